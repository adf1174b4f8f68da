import os
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from support import plan


@pytest.fixture(scope="module")
def result():
    with ti.open_bench() as bench:
        return ti.calibrate(bench)


def test_plain_h5py_reads_the_whole_run(result):
    ti.save_run(result, "run.h5")
    with h5py.File("run.h5") as run:
        assert [run.attrs[key] for key in ("format", "format_version", "status", "verdict")] == [
            "tiadc-lab",
            1,
            "complete",
            "pass",
        ]
        assert run.attrs["started_utc"].endswith("+00:00")
        assert all(len(column) == 1 and column.attrs["units"] for column in run["results"].values())
        assert run["results/skew_t"][()] == pytest.approx(np.array([[0, 0.01]]), abs=1e-5)
        assert run["results/sinad_after_db"][0] == result.after.sinad_db
        raw, corrected = run["captures/0/raw"], run["captures/0/corrected"]
        assert raw.dtype == np.int16
        assert corrected.dtype == np.int32
        assert (raw[()] == result.raw[0].samples).all()
        assert (corrected[()] * corrected.attrs["scale"] == result.corrected[0].samples).all()
        assert (run["uploaded/filters"][()] == result.uploaded.filters).all()
        assert "Simulated board" in run["instruments/board"].attrs["identity"]
        assert run["instruments/generator"].attrs["level_dbm"] == pytest.approx(3, abs=0.1)
        assert run["bench"].asstr()[()] == "[simulate]\n"
        assert run["versions"].attrs["tiadc_lab"] == ti.__version__


def test_a_loaded_correction_does_what_the_saved_one_did(result):
    ti.save_run(result, "run.h5")
    loaded, raw = ti.load_correction("run.h5"), result.raw[0]
    assert (loaded.apply(raw).samples == result.correction.apply(raw).samples).all()
    assert ti.quantize(loaded, result.uploaded.format) == result.uploaded


def test_a_failed_run_says_so_when_loaded(result):
    ti.save_run(replace(result, passed=False, reason="it fell"), "run.h5")
    assert ti.load_correction("run.h5").warnings == ("this calibration failed: it fell",)


def test_nothing_is_overwritten_unasked(result):
    Path("run.h5").write_bytes(b"precious")
    with pytest.raises(ti.InputError, match="force=True"):
        ti.save_run(result, "run.h5")
    assert Path("run.h5").read_bytes() == b"precious"


def test_a_failed_write_leaves_the_old_file_and_no_litter(result, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    Path("run.h5").write_bytes(b"precious")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(ti.InputError, match="No space left"):
        ti.save_run(result, "run.h5", force=True)
    assert [path.read_bytes() for path in Path().iterdir()] == [b"precious"]


@pytest.mark.parametrize(
    ("attrs", "cause"),
    [
        ({}, "not a tiadc-lab run"),
        ({"format": "tiadc-lab", "format_version": 99}, "upgrade"),
        ({"format": "tiadc-lab", "format_version": 1}, "damaged"),
    ],
)
def test_other_files_get_a_clear_message(attrs, cause):
    with h5py.File("run.h5", "w") as run:
        run.attrs.update(attrs)
    with pytest.raises(ti.InputError, match=cause):
        ti.load_correction("run.h5")


def test_the_first_format_version_opens_whole():
    """version-1.h5 must never be made again: it stands for the files that users have."""
    run = ti.load_run(Path(__file__).with_name("version-1.h5"))
    assert run.attrs["format_version"] == 1
    assert run.attrs["serial"] == "FIX-1"
    assert run.verdict == "fail"
    assert run.results["verdict"].tolist() == ["pass", "fail"] * 2
    assert run.results["skew_t"] == pytest.approx(np.array([[0, 0.01]] * 4), abs=2e-4)
    assert "[limits]" in run.plan_text
    raw, corrected = run.capture(3), run.capture(3, corrected=True)
    for capture in (
        corrected,
        run.calibration.correction.apply(raw),
        run.calibration.uploaded.apply(raw),
    ):
        assert ti.measure(capture).sinad_db == pytest.approx(
            run.results["sinad_after_db"][3], abs=1.5
        )


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs pipes and links")
def test_force_replaces_neither_a_special_file_nor_a_link(result):
    os.mkfifo("pipe")
    with pytest.raises(ti.InputError, match="ordinary file"):
        ti.save_run(result, "pipe", force=True)
    Path("link.h5").symlink_to("real.h5")
    ti.save_run(result, "link.h5", force=True)
    assert Path("link.h5").is_symlink()
    assert ti.load_run("real.h5").verdict == "pass"


def test_taking_the_first_of_several_calibrations_is_said():
    with ti.open_bench() as bench:
        ti.characterize(bench, plan(frequency='["100M", "700M"]'), "run.h5")
    assert [note.code for note in ti.load_correction("run.h5").warnings] == ["several_calibrations"]


@pytest.mark.parametrize("wrong", [None, "run.h5", ti.Capture([1, 2]), ti.Point()])
def test_only_a_result_can_be_saved(wrong):
    with pytest.raises(ti.InputError, match=f"type {type(wrong).__name__}"):
        ti.save_run(wrong, "run.h5")
    assert list(Path().iterdir()) == []


def test_a_run_needs_a_path(result):
    with pytest.raises(ti.InputError, match="the path must be"):
        ti.save_run(result, None)
