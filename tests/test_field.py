"""Other people's captures, which are not ours to ship. TIADC_FIELD_DATA names their folder."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti

FOLDER = os.environ.get("TIADC_FIELD_DATA")
pytestmark = pytest.mark.skipif(not FOLDER, reason="TIADC_FIELD_DATA is not set")


def residual_db(x, f):
    """SINAD by a plain sine fit, at the best of a fine grid of frequencies."""
    n = np.arange(len(x))

    def at(f):
        basis = np.column_stack([np.cos(2 * np.pi * f * n), np.sin(2 * np.pi * f * n), n**0])
        weights, squares, *_ = np.linalg.lstsq(basis, x)
        return 10 * np.log10(weights[:2] @ weights[:2] / 2 / (squares[0] / len(x)))

    return max(at(f + step / len(x)) for step in np.linspace(-0.004, 0.004, 9))


def fitted_offsets(files, expected):
    """The constant of a plain sine fit to each channel alone, as a mean over the files."""

    def offset(x, f):
        n = np.arange(len(x))
        basis = np.column_stack([np.cos(2 * np.pi * f * n), np.sin(2 * np.pi * f * n), n**0])
        return np.linalg.lstsq(basis, x)[0][2]

    channels = expected["channels"]
    f = channels * expected["fin_hz"] / expected["fs_hz"]
    records = [ti.read_capture(path).samples for path in files]
    return np.mean([[offset(x[m::channels], f) for m in range(channels)] for x in records], axis=0)


@pytest.mark.parametrize(
    "name", ["iadc", "adc5g", "ad9695-100MHz", "ad9695-200MHz", "adc32rf45", "ad9253"]
)
def test_real_captures(name, tiadc):
    expected = json.loads((Path(FOLDER) / "expected.json").read_text(encoding="utf-8"))[name]
    files = sorted(Path(FOLDER).glob(expected["files"]))
    converter = ["--fs", expected["fs_hz"], "--channels", expected["channels"]]
    found = tiadc(
        "analyze", *files, *converter, "--bits", expected["bits"], "-o", "run.h5", "--json"
    ).json
    assert found["verdict"] == "pass"
    assert found["fin_hz"] == pytest.approx(expected["fin_hz"], rel=1e-4)
    assert found["skew_t"] == pytest.approx(expected["skew_t"], abs=3 * expected["skew_t_sigma"])
    assert found["gain"] == pytest.approx(expected["gain"], abs=2e-4)
    offsets = expected.get("offset") or fitted_offsets(files, expected)
    assert found["offset"] == pytest.approx(offsets, abs=0.01)
    assert found["before"]["sinad_db"] == pytest.approx(expected["sinad_before_db"], abs=0.1)
    assert found["after"]["sinad_db"] == pytest.approx(expected["sinad_best_db"], abs=1)
    assert found["after"]["enob"] < expected["bits"]

    edge = tiadc("correct", files[0], "--calibration", "run.h5", "-o", "out.npy", "--json").json[
        "edge"
    ]
    really = residual_db(np.load("out.npy")[edge:-edge], found["fin_hz"] / found["fs_hz"])
    assert really == pytest.approx(expected["sinad_best_db"], abs=1)


def test_a_real_spectrum_file_is_refused(tiadc):
    assert "is a spectrum" in tiadc("analyze", Path(FOLDER) / "formats/visualanalog/fft2.csv").err


@pytest.mark.parametrize(
    ("name", "samples", "fs", "first"),
    [
        ("visualanalog/samples.csv", 16384, 125e6, -0.43054),
        ("vivado-ila/iladata.csv", 1024, None, 0x26808 - 2**18),
        ("signaltap/stp1.csv", 129, None, 0x9E),
        ("rigol/DS1054Z-A.csv", 1200, 2e9, 3.28),
        ("keysight/scope_0.csv", 2000, 1e9, -402.01e-6),
        ("tektronix/F0000CH1.CSV", 2500, 250, 1.84),
        ("tektronix/tek0000.csv", 10000, 25e6, -0.00190625),
        ("labview/short.lvm", 10, 25600, 0.914018),
        ("labview/raw1.tdms", 2000, 50000, -0.184027),
        ("matlab/analog_waveform.mat", 50000, 25e9, -0.148),
        ("tektronix/tek1.h5", 10000, 1e8, -0.06),
        ("tektronix/analog_waveform.wfm", 50000, 25e9, -0.148),
        ("tektronix/example.isf", 10000, 2.5e9, 0.1),
        ("keysight/agilent_1.bin", 2000, 2e6, 1.84925),
        ("rigol/DHO824-ch1.bin", 10000, 2.5e6, 0.127547),
        ("lecroy/lecroy_4.trc", 502, 1e9, -0.023959),
    ],
)
def test_real_files_need_no_flags(tiadc, name, samples, fs, first):
    if name.endswith((".tdms", ".wfm", ".isf", ".bin", ".trc")):
        pytest.importorskip("nptdms" if name.endswith(".tdms") else "RigolWFM")
    found = tiadc("inspect", Path(FOLDER) / "formats" / name, "--json").json
    assert found["samples"] == samples
    assert found["fs_hz"] == (fs and pytest.approx(fs, rel=1e-07))
    assert found["first"] == pytest.approx(first, rel=1e-5)


def test_the_slow_keysight_tone_gives_offsets_and_no_skew(tiadc):
    pytest.importorskip("RigolWFM")
    path = Path(FOLDER) / "captures" / "keysight-slow-tone.bin"
    found = tiadc("analyze", path, "--channels", 8, "--json").json
    x = np.frombuffer(path.read_bytes(), "<f4", 20000, 164).reshape(-1, 8)
    assert found["skew_t"] is None
    assert np.diff(found["offset"]) == pytest.approx(np.diff(x.mean(axis=0)), abs=0.002)
