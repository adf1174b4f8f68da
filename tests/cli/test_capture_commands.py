"""inspect, analyze and correct, on capture files."""

import csv
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io

import tiadc_lab as ti
from stored import X, rows
from support import tone


def test_cores_in_files_of_their_own_and_wildcards(tiadc):
    for core, number in enumerate((1, 2, 10, 11)):
        np.savetxt(f"core{number}.txt", X[core::4] * 0.25e-3)
    np.save("clean.npy", X)
    merged, clean = (
        tiadc("analyze", *files, "--fs", "1G", "--bits", 12, "--json").json
        for files in (["core*.txt", "--merge"], ["clean.npy", "--channels", 4])
    )
    assert merged["skew_t"] == pytest.approx(clean["skew_t"], abs=1e-9)
    assert merged["after"]["enob"] == pytest.approx(clean["after"]["enob"], abs=1e-3)


def test_inspect(tiadc):
    Path("x.csv").write_text("t,A,B\n" + rows("{t},{w},{v}\n"), encoding="utf-8")
    assert tiadc("inspect", "x.csv", "--column", "B", "--json").json == {
        **{"format": "text", "columns": ["t", "A", "B"], "column": "B", "samples": 4000},
        **{"first": X[0], "last": X[-1], "min": X.min(), "max": X.max()},
        **{"fs_hz": 1e9, "full_scale": None, "warnings": [], "warning_codes": []},
    }
    assert "Rate: 1 GS/s" in tiadc("inspect", "x.csv").out


def test_each_file_is_reported_and_a_bad_one_stops_nothing(tiadc):
    for k in (1, 3):
        np.save(f"{k}.npy", tone(0.1234, 4096, (0, k / 100)).samples)
    Path("2.npy").write_bytes(b"\x00junk")
    done = tiadc("analyze", "*.npy", "--each", "--json")
    first, bad, last = done.json["files"]
    assert done.status == 2
    assert bad["verdict"] == "error"
    assert (first["skew_t"][1], last["skew_t"][1]) == pytest.approx((0.01, 0.03), abs=1e-4)
    assert "2 of 3 files passed" in tiadc("analyze", "*.npy", "--each").out


@pytest.mark.parametrize(
    ("name", "load"),
    [
        ("y.npy", np.load),
        ("y.bin", lambda p: np.fromfile(p, "<f4")),
        ("y.csv", lambda p: np.loadtxt(p, np.float32)),
        ("y.mat", lambda p: scipy.io.loadmat(p)["samples"][:, 0]),
        ("y.h5", lambda p: h5py.File(p)["samples"][()]),
        ("y.sigmf-meta", lambda p: np.fromfile("y.sigmf-data", "<f4")),
    ],
)
def test_correct_writes_each_format_from_a_stream(tiadc, monkeypatch, name, load):
    monkeypatch.setattr("tiadc_lab.files.captures.reader._BLOCK", 250)
    X[:3999].astype("<i2").tofile("x.bin")
    tiadc("analyze", "x.bin", "--dtype", "int16", "--channels", 4, "--fs", "1G", "-o", "run.h5")
    assert (
        tiadc("correct", "x.bin", "--dtype", "int16", "--calibration", "run.h5", "-o", name).status
        == 0
    )
    np.testing.assert_array_equal(
        load(name), ti.load_correction("run.h5").apply(X[:3999].astype(np.int16))
    )
    if name.endswith((".mat", ".h5", "-meta")):
        assert ti.read_capture(name).fs == 1e9


def test_correct_holds_only_a_block_in_memory_and_checks_the_file(tiadc, monkeypatch):
    monkeypatch.setattr("tiadc_lab.files.captures.reader._BLOCK", 2**12)
    np.save("x.npy", X.astype(np.int16))
    tiadc("analyze", "x.npy", "--channels", 4, "--fs", "1G", "--bits", 12, "-o", "run.h5")
    np.save("big.npy", np.tile(X.astype(np.int16), 2000))
    line = ["--calibration", "run.h5", "-o", "y.npy", "--force"]
    tiadc("correct", "x.npy", *line)
    tracemalloc.start()
    assert tiadc("correct", "big.npy", *line).status == 0
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < Path("big.npy").stat().st_size / 3

    Path("x.csv").write_text("t,v\n" + rows("{n}e-8,{v}\n"), encoding="utf-8")
    assert "rate of 1 GHz, not 100 MHz" in tiadc("correct", "x.csv", *line).err
    assert "4 channels, not 2" in tiadc("correct", "x.npy", "--channels", 2, *line).err
    np.save("x.npy", X + 2048)
    assert "--coding offset" in tiadc("correct", "x.npy", *line).err


def test_a_refusal_points_to_the_column_that_holds_a_tone(tiadc):
    noise = np.random.default_rng(0).normal(size=len(X))
    np.savetxt("x.csv", np.column_stack([noise, X]), delimiter=",", header="GPIO,Input")
    done = tiadc("analyze", "x.csv", "--json")
    assert done.status == 2
    assert "column Input holds one, so give --column 1" in done.err
    assert done.json["warning_codes"] == ["tone_elsewhere"]
    assert tiadc("analyze", "x.csv", "--column", 1, "--channels", 4).status == 0


def test_advice_of_several_flags_can_be_typed_as_it_is(tiadc):
    (X + 2048).astype("<u2").tofile("x.bin")
    np.savetxt("x.txt", np.fromfile("x.bin", "<u4"), "0x%08X")
    advice = tiadc("analyze", "x.txt").err.partition("give ")[2].split()
    assert advice == ["--pack", "2", "--coding", "offset", "--bits", "12"]
    assert tiadc("inspect", "x.txt", *advice, "--json").json["first"] == X[0]


def test_skip_works_on_a_streamed_file(tiadc, monkeypatch):
    monkeypatch.setattr("tiadc_lab.files.captures.reader._BLOCK", 250)
    np.save("x.npy", X)
    found = tiadc("inspect", "x.npy", "--skip", 3, "--json").json
    assert found["samples"] == len(X) - 3
    assert found["first"] == X[3]
    assert found["last"] == X[-1]
    assert "leaves none" in tiadc("inspect", "x.npy", "--skip", len(X)).err


def test_inspect_summarises_a_run(tiadc):
    ti.save_run(ti.analyze(tone(0.1234, 4096)), "run.h5")
    found = tiadc("inspect", "run.h5", "--json").json
    expected = {"format": "run", "verdict": "pass", "points": 1, "channels": 2, "fs_hz": 1e9}
    assert {name: found[name] for name in expected} == expected
    assert "PASS: SINAD went from" in tiadc("inspect", "run.h5").out
    assert "--skip does not apply" in tiadc("inspect", "run.h5", "--skip", 1).err
    part = tiadc("inspect", "run.h5", "--column", "captures/0/raw", "--json").json
    assert part["samples"] == 4096


@pytest.mark.parametrize(
    ("temperature", "cell"), [("-40", "-40"), ("+2.5e1", "+2.5e1"), ("-40+A1", "'-40+A1")]
)
def test_a_signed_number_in_the_results_table_is_not_marked_as_text(tiadc, temperature, cell):
    ti.save_run(ti.analyze(tone(0.1234, 4096)), "run.h5")
    with h5py.File("run.h5", "a") as run:
        run.attrs["temperature"] = temperature
    tiadc("report", "run.h5", "--csv", "out.csv")
    (row,) = csv.DictReader(Path("out.csv").read_text(encoding="utf-8").splitlines())
    assert row["device_temperature"] == cell


def test_every_refusal_keeps_the_warnings_from_reading(tiadc):
    assert tiadc("calibrate", "--samples", 4096, "-o", "run.h5").status == 0
    times = np.arange(4096) * 2e-9
    clipped = np.clip(np.rint(4000 * np.cos(0.7e9 * times)), -2048, 2047)
    np.savetxt("x.csv", np.c_[times, clipped], delimiter=",", header="time,code", comments="")
    wrong_rate = ["x.csv", "--fs", "0.7G", "--json"]
    row = tiadc("analyze", *wrong_rate, "--each").json["files"][0]
    refusal = tiadc("correct", *wrong_rate, "--calibration", "run.h5", "-o", "y.npy").json
    with pytest.raises(ti.InputError) as caught:
        ti.analyze(ti.read_capture("x.csv", fs=0.7e9))
    assert "rate_overridden" in row["warning_codes"]
    assert "rate_overridden" in refusal["warning_codes"]
    assert "rate_overridden" in [note.code for note in caught.value.__notes__]
    for option in (["--skip", 4], ["--zone", 2]):
        assert f"{option[0]} does not apply" in tiadc("analyze", "run.h5", *option).err


@pytest.mark.parametrize(
    ("line", "victim"),
    [
        ("analyze x.npy", "x.npy"),
        ("correct x.npy --calibration run.h5", "run.h5"),
        ("export run.h5 --format csv", "run.h5"),
        ("report run.h5", "run.h5"),
    ],
)
def test_force_does_not_overwrite_an_input_of_another_kind(tiadc, line, victim):
    capture = tone(0.4366, 4096)
    np.save("x.npy", capture.samples)
    ti.save_run(ti.analyze(capture), "run.h5")
    before = Path(victim).read_bytes()
    done = tiadc(*line.split(), "-o", Path(victim).resolve(), "--force", "--json")
    assert (done.json["error_code"], Path(victim).read_bytes()) == ("output_is_input", before)


def test_a_report_is_not_written_under_the_name_of_a_pdf(tiadc):
    ti.save_run(ti.analyze(tone(0.4366, 4096)), "run.h5")
    assert "web page" in tiadc("report", "run.h5", "-o", "run.pdf").err
    assert not Path("run.pdf").exists()


def test_a_page_and_a_table_cannot_share_a_file(tiadc):
    ti.save_run(ti.analyze(tone(0.4366, 4096)), "run.h5")
    done = tiadc("report", "run.h5", "-o", "both", "--csv", Path("both").resolve(), "--force")
    assert "a name of their own" in done.err
    assert not Path("both").exists()
