from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti

VALUES = [5, -3.5, 12, 0, -7]


def read(text, encoding="utf-8", **options):
    Path("capture.csv").write_bytes(text.encode(encoding))
    return ti.read_capture("capture.csv", **options).samples.tolist()


def rows(pattern):
    return "".join(pattern.format(n=n, v=v, t=n * 1e-9) for n, v in enumerate(VALUES))


@pytest.mark.parametrize(
    "text",
    [
        rows("{v}\n"),
        rows("  {v:e}\r\n") + "\r\n\r\n",
        "# made by a script\ncode\n" + rows("{v}\r"),
        "index,code,range\n" + rows("{n},{v},1.36\n"),
        "Scope 1\n\nTime (s);Volts\n" + rows("{t};{v}\n").replace(".", ","),
        rows("{t}\t{v}\n"),
        rows("{n} {v}\n"),
        '"n","code",\n' + rows('"{n}","{v}",\n'),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_signal_column_is_found(text, encoding):
    assert read(text, encoding) == VALUES


@pytest.mark.parametrize("column", ["B", "b", 2, "2"])
def test_a_column_by_name_or_position(column):
    assert read("n,A,B\n" + rows("{n},-{n},{v}\n"), column=column) == VALUES


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1\n2\nnan\n0\n", {}, "line 3: NaN"),
        ("1\n2\n\n0\n", {}, "line 3: an empty cell"),
        ("1\n2\n3x\n0\n", {}, "line 3: '3x'"),
        ("n,v\n0,5\n1,\n2,3\n3,1\n", {}, "line 3: an empty cell"),
        ("n,v\n0,5\n1,2\n2,3\n3", {}, "line 5: an empty cell"),
        ("1,5\n-2,25\n3,0\n", {}, "decimal marks"),
        ("n,v\n0,5\n1,2\n", {"column": "w"}, r"columns are 0 \(n\), 1 \(v\)"),
        ("Frequency,Amplitude\n0,-3\n1,-90\n", {}, "is a spectrum"),
        ("", {}, "no column of numbers"),
        ("\x01\x02\x03", {}, "not a text file"),
        ("1\n0\n", {"order": [0, 0]}, "each of the channels"),
    ],
)
def test_nothing_is_dropped_or_guessed(text, options, cause):
    with pytest.raises(ti.InputError, match=cause):
        read(text, **options)


def test_order_puts_each_stored_position_into_its_time_slot():
    assert read("1\n2\n0\n4\n5\n3\n7\n", order=[2, 0, 1]) == [0, 1, 2, 3, 4, 5]


@pytest.mark.parametrize("array", [np.array([3, -1, 2], ">i2"), np.array([[3.0], [-1], [2]])])
def test_npy(array):
    np.save("x.npy", array)
    assert ti.read_capture("x.npy").samples.tolist() == [3, -1, 2]


@pytest.mark.parametrize(
    ("array", "cause"),
    [
        (np.array([{}, 1]), "no plain array"),
        (np.zeros((9, 2)), "--column"),
        (np.array([1, np.nan]), "x.npy.*NaN"),
    ],
)
def test_npy_that_is_no_record(array, cause):
    np.save("x.npy", array)
    with pytest.raises(ti.InputError, match=cause):
        ti.read_capture("x.npy")


def test_a_missing_or_truncated_file():
    with pytest.raises(ti.InputError, match=r"cannot read x\.npy"):
        ti.read_capture("x.npy")
    np.save("x.npy", np.zeros(100))
    Path("x.npy").write_bytes(Path("x.npy").read_bytes()[:-8])
    with pytest.raises(ti.InputError, match="cut short"):
        ti.read_capture("x.npy")
