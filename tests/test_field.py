"""Other people's captures, which are not ours to ship. TIADC_FIELD_DATA names their folder."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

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
    assert found["offset"] == pytest.approx(expected.get("offset", found["offset"]), abs=0.01)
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
