"""What stands beside the first sample must neither hide it nor pass for it."""

import json
import sys

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, read, refusal, rows, with_line

PLAIN = rows("{v}\n")
IN_EIGHTS = ",\n".join(", ".join(map(str, row)) for row in X.reshape(-1, 8))


def paged():
    heading = "Index   time   v(out)\n" + "-" * 40 + "\n"
    lines = rows("{n}\t{t:e}\t{v}\t\n").splitlines(keepends=True)
    return "\f\n".join(heading + "".join(lines[n : n + 55]) for n in range(0, len(X), 55))


SOUND = {
    "coe": "memory_initialization_radix=10;\nmemory_initialization_vector=" + rows("{v},\n"),
    "MATLAB": "data = [" + PLAIN.rstrip() + "];\n",
    "C": "int16_t d[] = {" + IN_EIGHTS + "};\n",
    "NumPy's repr": np.array2string(X, threshold=sys.maxsize, separator=", ").join(["array(", ")"]),
    "SCPI block": f"#9{len(PLAIN):09}{PLAIN}",
    "Tektronix .dat": f"{len(X)}\n1e-9\n2048\n0.0\n{PLAIN}",
    "ngspice's pages": paged(),
    "a range in the header": f"Range = [0, 4095]\n{PLAIN}",
    "an empty FIFO": "data,fifo_empty\n" + rows("{v},0\n{v},1\n"),
}


@pytest.mark.parametrize("name", SOUND)
def test_every_sample_is_read(name):
    assert read(SOUND[name]).samples.tolist() == X.tolist()


@pytest.mark.parametrize(
    "text",
    [
        with_line("code\n" + PLAIN, 2, "#NV"),
        with_line("code\n" + PLAIN, 902, "#N/D"),
        with_line("t,v\n" + rows("{t},{v}\n"), 2, "########,5"),
    ],
    ids=["first", "later", "a narrow column"],
)
def test_a_spreadsheets_broken_cell_is_no_comment(text):
    assert refusal(text).code == "broken_cell"


@pytest.mark.parametrize("first", ["", "########", f"> {X[0]}", f"Data: {X[0]}"])
def test_a_first_line_that_may_have_been_a_sample_is_told(first):
    assert [note.code for note in read(with_line(PLAIN, 1, first)).warnings] == [
        "taken_for_heading"
    ]
    assert read(f"{first}\n{PLAIN}").warnings == ()


def test_a_comment_in_place_of_a_sample_is_told():
    assert "jumps at line 900" in read(with_line(PLAIN, 900, "#VAL")).warnings[0]
    assert read(with_line(PLAIN, 900, f"# a remark\n{X[899]}")).warnings == ()


@pytest.mark.parametrize(("fs", "form", "start"), [(1e9, "f", 0), (2.5e9, ".2E", 1e-5)])
def test_times_with_few_digits_give_the_true_rate(fs, form, start):
    text = "".join(f"{start + n / fs:{form}},{v}\n" for n, v in enumerate(X))
    assert read(f"time,v\n{text}").fs == fs


def test_times_that_hardly_change_give_no_rate():
    capture = read("time,v\n" + "".join(f"{n / 1e9:f},{v}\n" for n, v in enumerate(X[:1200])))
    assert (capture.fs, [note.code for note in capture.warnings]) == (None, ["rate_unclear"])


def test_cadences_own_time_points_are_refused():
    times = np.cumsum(np.random.default_rng(0).uniform(1e-10, 2e-9, len(N)))
    text = "".join(f"{t:e},{np.cos(2e8 * t):e}\n" for t in times)
    assert refusal(f"/out X,/out Y\n{text}").code == "uneven_steps"


def test_json_as_pandas_writes_it_by_default(tmp_path):
    path = tmp_path / "frame.json"
    path.write_text(json.dumps({"code": dict(enumerate(X.tolist()))}), encoding="utf-8")
    assert ti.read_capture(path).samples.tolist() == X.tolist()
