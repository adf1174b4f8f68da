"""Files that hold more than one record, less than a whole one, or one from last to first."""

import numpy as np
import pytest

from stored import N, X, codes_of, read, refusal, rows, with_line

HEADERS = ["#CHANNEL:CH{}\n#UNITS:V\n\n", "Event Number: {}\n", "run {}\ncode\n"]


@pytest.mark.parametrize("header", HEADERS)
def test_a_second_record_under_its_own_header_is_refused(header):
    text = "".join(header.format(k) + rows("{v}\n", X[:999]) for k in (1, 2))
    assert refusal(text).code == "several_records"


@pytest.mark.parametrize("header", HEADERS)
def test_a_header_that_comes_again_is_told_though_the_signal_runs_on(header):
    capture = read("".join(header.format(7) + rows("{v}\n", x) for x in X.reshape(2, -1)))
    assert capture.samples.tolist() == X.tolist()
    assert "segments" in codes_of(capture)


def test_times_that_start_again_show_a_second_record_of_a_coherent_tone():
    run = "t,v\n" + rows("{t},{v}\n", np.rint(1000 * np.cos(2 * np.pi * 0.123 * N[:1000])))
    assert refusal(run + run).code == "several_records"
    assert codes_of(read(f"# {run}# {run}")) == ["time_gap"]


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("{n}: {u:012b}", {}),
        ("mem[{n}] = {v}", {}),
        ("@{n:x} {u:03x}", {}),
        ("{n},{v}", {"column": 1}),
    ],
)
def test_rows_that_are_numbered_from_the_top_are_told(pattern, options):
    lines = rows(pattern + "\n", X[:500]).splitlines(keepends=True)
    assert "rows_backwards" in codes_of(read("".join(reversed(lines)), **options))
    assert codes_of(read("".join(lines), **options)) == []


def test_times_that_count_down_beside_a_rising_index_are_told_and_not_used():
    text = "".join(f"{n},{3 - 0.004 * n:.4f},{v}\n" for n, v in enumerate(X))
    capture = read("n,Time(ms),CH1\n" + text)
    assert capture.samples.tolist() == X.tolist()
    assert (capture.fs, codes_of(capture)) == (None, ["rows_backwards"])


@pytest.mark.parametrize("pattern", ["{v}\n", "{t},{v}\n", "{v}, "])
def test_a_last_number_that_has_lost_digits_is_left_out(pattern):
    x = X[: 1000 + np.argmax(X[1000:]) + 1]
    whole = rows(pattern, x).rstrip(", \n")
    assert (read(whole).samples.tolist(), read(whole).warnings) == (x.tolist(), ())
    capture = read(whole[:-1])
    assert capture.samples.tolist() == x[:-1].tolist()
    assert "cut short" in capture.warnings[0]


def test_a_last_sample_that_leaves_the_signal_is_kept_if_its_line_is_ended():
    assert len(read(rows("{v}, ") + "777\n")) == len(X) + 1


def test_skipping_is_advised_only_if_it_gets_past_every_broken_row():
    lines = rows("{t},{v}\n").splitlines()
    lines[3] = lines[6] = "oops"
    assert "skip=7" in str(refusal("\n".join(lines)))
    lines[900] = "oops"
    assert "skip" not in str(refusal("\n".join(lines)))


def test_times_before_the_trigger_are_not_numbered_backwards():
    text = "".join(f"{(n - len(X)) * 1e-4:.8f};{v}\n" for n, v in enumerate(X))
    assert read("Time (ms);A\n" + text.replace(".", ",")).warnings == ()


def test_broken_rows_that_were_skipped_are_no_header():
    text = with_line(with_line(rows("{t},{v}\n"), 1, "0,nan"), 900, "8.99e-7,nan")
    assert refusal(text, skip=1).code == "broken_cell"
