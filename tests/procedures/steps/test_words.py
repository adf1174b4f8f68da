"""Every road from a calibration to words has the same checks."""

from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, plan, tone

CODES = tone(0.4123, offset=[0, 5], gain=[1, 1.01]).samples


def calibration(samples, **converter):
    result = ti.analyze(ti.Capture(samples, FS, **converter))
    ti.save_run(result, "cal.h5", force=True)
    return result.correction


@pytest.mark.parametrize(
    ("samples", "converter", "code"),
    [
        (CODES + 2048, {"bits": 12}, "offset_binary"),
        (CODES + 2048, {}, "offset_binary"),
        (CODES * 0.25e-3, {}, "offset_units_unknown"),
        (CODES * 0.25, {}, "offset_units_unknown"),
        (CODES * 16, {}, "offset_units_unknown"),
        (CODES, {"bits": 14}, "other_converter"),
    ],
    ids=["offset binary", "the same, no bits", "volts", "millivolts", "left-justified", "14 bits"],
)
def test_a_calibration_that_does_not_suit_the_board_reaches_it_by_no_road(
    rig, tiadc, samples, converter, code
):
    bench, start = rig(), calibration(samples, **converter)
    with pytest.raises(ti.InputError) as caught:
        ti.track(bench.bench, captures=1, start=start)
    assert caught.value.code == code
    for line in (
        ["upload", "cal.h5"],
        ["track", "--calibration", "cal.h5", "--captures", 1],
        ["characterize", plan(), "--calibration", "cal.h5", "-o", "run.h5"],
    ):
        assert tiadc(*line, "--bench", bench.path, "--force", "--json").json["error_code"] == code
    assert not bench.sent("CORR:COMM")


@pytest.mark.parametrize("released", [False, True])
def test_offsets_in_volts_are_not_exported_as_zeros(tiadc, released):
    correction = calibration(CODES * 0.25e-3)
    if released:
        with h5py.File("cal.h5", "r+") as run:
            del run["correction"].attrs["in_codes"], run["warning_codes"]
    found = tiadc("export", "cal.h5", "-o", "x.coe", "--json").json
    assert found["error_code"] == "offset_units_unknown"
    assert "--bits" in found["error"]
    assert not Path("x.coe").exists()
    with pytest.raises(ti.InputError, match="bits="):
        ti.quantize(correction, ti.FixedFormat(18, 16))


def test_volts_with_a_resolution_become_the_boards_codes_on_every_road(rig, tiadc):
    bench, start = rig(), calibration(CODES * 0.25e-3, bits=12)
    tiadc("export", "cal.h5", "-o", "x.csv")
    assert np.loadtxt("x.csv", delimiter=",", skiprows=1, usecols=4)[1] == pytest.approx(
        5, abs=0.02
    )
    assert ti.track(bench.bench, captures=1, start=start).passed
    assert bench.sim.board.active.offset[1] == pytest.approx(5 * 256, abs=8)


@pytest.mark.parametrize(
    ("samples", "converter", "code"),
    [
        (CODES, {}, "bits_unknown"),
        (CODES + 2048, {}, "offset_binary"),
        (CODES + 2048, {"bits": 12}, "offset_binary"),
    ],
)
def test_export_says_what_codes_its_words_take(tiadc, samples, converter, code):
    calibration(samples, **converter)
    assert code in tiadc("export", "cal.h5", "-o", "x.coe", "--json").json["warning_codes"]


def test_upload_wants_force_for_an_unknown_resolution(rig, tiadc):
    calibration(CODES)
    line = ["upload", "cal.h5", "--bench", rig().path, "--json"]
    assert tiadc(*line).json["error_code"] == "bits_unknown"
    assert "bits_unknown" in tiadc(*line, "--force").json["warning_codes"]


def test_a_failed_calibration_is_refused_by_its_code_and_not_its_wording(rig, tiadc):
    bench = rig()
    result = ti.analyze(ti.Capture(CODES, FS, bits=12))
    ti.save_run(replace(result, warnings=("this calibration failed to be dull",)), "good.h5")
    ti.save_run(replace(result, passed=False), "bad.h5")
    assert tiadc("upload", "bad.h5", "--bench", bench.path).status == 2
    with pytest.raises(ti.InputError, match="force=True"):
        ti.track(bench.bench, captures=1, start=ti.load_correction("bad.h5"))
    assert not bench.sent("CORR:COMM")
    assert tiadc("upload", "good.h5", "--bench", bench.path).status == 0


def test_few_fraction_bits_get_a_warning_and_still_pass(rig):
    result = ti.calibrate(rig("offset = [0, 1.4]\ndata_fraction_bits = 0").bench)
    assert result.passed
    assert "offsets_coarse" in [note.code for note in result.warnings]
    assert result.after.offset_dbc == pytest.approx(20 * np.log10(0.2 / 1290), abs=1)
