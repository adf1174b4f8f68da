"""A rate or a time whose unit stands somewhere else in the file, or nowhere."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows

TIMED = "".join(f"{2.5 * n},{v}\n" for n, v in enumerate(X))


@pytest.mark.parametrize(
    ("text", "fs"),
    [
        ("Time Unit,ns\nTime,code\n" + TIMED, 400e6),
        ("# XUnits: us\nTime,code\n" + TIMED, 400e3),
        ("Time Unit,ms\nTime (ns),code\n" + TIMED, 400e6),
        ("Time(10ns),code\n" + TIMED, 40e6),
        ("Time (x1e-9 s),code\n" + TIMED, 400e6),
        ("Time Unit,ns\nindex,code\n" + rows("{n},{v}\n"), None),
        ("Horizontal Units,ns\nSample Interval,2.5\ncode\n" + rows("{v}\n"), 400e6),
        ("Sample Rate,500\nSample Rate Unit,MHz\ncode\n" + rows("{v}\n"), 500e6),
        ("Sample Rate,5e8\nTone Unit,MHz\ncode\n" + rows("{v}\n"), 500e6),
        ("Sample Interval,CH1:0.000002\nHorizontal Units,us\ncode\n" + rows("{v}\n"), 500e3),
        ("# fs=1.25e9 fin=97e6\n" + rows("{v}\n"), 1.25e9),
        ("XDelta\t4e-9\nY\n" + rows("{v}\n"), 250e6),
        ("META samplerate: 2000000\nn,code\n" + rows("{n},{v}\n"), 2e6),
        ("FS,4096\ncode\n" + rows("{v}\n"), None),
        ("FS,1e9\ncode\n" + rows("{v}\n"), 1e9),
    ],
    ids=lambda value: str(value).partition("\n")[0],
)
def test_a_table(text, fs):
    capture = read(text)
    assert (capture.fs, capture.samples.tolist(), codes_of(capture)) == (fs, X.tolist(), [])


@pytest.mark.parametrize(
    "settings",
    [
        {"sample_rate": 500, "sample_rate_unit": "MHz"},
        {"sample_rate": {"value": 500, "unit": "MS/s"}},
        {"dt": 2, "time_unit": "ns"},
        {"time": (2 * N).tolist(), "time_unit": "ns"},
        {"fs": 500e6, "tone": {"value": 61.7, "unit": "MHz"}},
    ],
)
def test_json(settings):
    Path("a.json").write_text(json.dumps(settings | {"data": X.tolist()}), "utf-8")
    assert ti.read_capture("a.json").fs == 500e6


@pytest.mark.parametrize(("name", "values", "unit"), [("time", 2.0 * N, "ns"), ("fs", 500, "MHz")])
@pytest.mark.parametrize("as_stored", [str, np.bytes_])
def test_an_attribute_in_hdf5(name, values, unit, as_stored):
    with h5py.File("a.h5", "w") as file:
        file["data"], file[name], file["delay"] = X, values, 3
        file[name].attrs["units"] = as_stored(unit)
        file["delay"].attrs["units"] = as_stored("us")
    assert ti.read_capture("a.h5").fs == 500e6


def test_simulink_calls_its_time_tout():
    scipy.io.savemat("a.mat", {"tout": N * 1e-9, "yout": X})
    assert ti.read_capture("a.mat").fs == 1e9


def test_a_rate_that_has_lost_its_unit_is_doubted():
    capture = read("time,code\n" + TIMED)
    assert (capture.fs, codes_of(capture)) == (0.4, ["rate_doubtful"])
    assert codes_of(read("time,code\n" + TIMED, fs=400e6)) == ["rate_overridden"]


def test_a_headers_rate_is_not_multiplied_without_a_word():
    lines = "".join(",".join(map(str, row)) + "\n" for row in X.reshape(-1, 4))
    capture = read("Sample rate: 1 GS/s\na,b,c,d\n" + lines)
    assert (capture.fs, codes_of(capture)) == (4e9, ["samples_in_turn", "rate_doubtful"])


def test_rows_with_the_newest_first_are_refused():
    text = "time,v\n" + "".join(reversed(rows("{t:.6e},{v}\n").splitlines(keepends=True)))
    assert "runs backwards" in str(refusal(text))
    assert "runs backwards" in str(refusal(text, column=1))


@pytest.mark.parametrize(("fs", "codes"), [(2.5, ["rate_doubtful"]), (1, []), ("2.5GS/s", [])])
def test_a_rate_that_is_given_without_its_unit_is_doubted(fs, codes):
    assert codes_of(read(rows("{v}\n"), fs=fs)) == codes


def test_two_rates_in_a_header_are_told_unless_something_else_gives_the_rate():
    header = "Sampling time: 1.5 us\nSample rate: 1 GHz\n"
    assert codes_of(read(header + rows("{v}\n"))) == ["rates_disagree"]
    assert codes_of(read(header + rows("{v}\n"), fs=1 / 1.5e-6)) == []
    assert codes_of(read("dt: 1 ns\nSample rate: 1 GHz\n" + rows("{v}\n"))) == []
