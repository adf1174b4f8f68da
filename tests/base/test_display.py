"""Values at the prompt and in a notebook."""

import dataclasses
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import tiadc_lab as ti
from support import scattered, tone

STORED = Path(__file__).parents[1] / "files" / "version-1.h5"
NASTY = "<script>$x$ & </table>"
OWNERS = [
    "Capture",
    "Mismatch",
    "Correction",
    "Point",
    "Result",
    "Tracking",
    "Calibration",
    "Run",
    "Metrics",
]
UNWARNED = ["Response", "Spur", "Prediction", "FixedCorrection"]


@pytest.fixture(scope="module")
def values():
    """Large ones, each with a user's text in a warning if it can have one."""
    warned = {"warnings": (ti.Note(NASTY * 40, "held"),)}
    capture = tone(0.1234, 8192, **scattered(16))
    result = dataclasses.replace(ti.analyze(capture), reason=NASTY * 40, **warned)
    shared = {name: v for name, v in vars(result).items() if name not in ("points", "trims")}
    correction = dataclasses.replace(result.correction, **warned)
    run = ti.load_run(STORED)
    long = {name: np.repeat(column, 500, axis=0) for name, column in run.results.items()}
    return {
        "Capture": dataclasses.replace(capture, **warned),
        "Mismatch": dataclasses.replace(result.mismatch, **warned),
        "Response": ti.Response(np.arange(99), np.ones((99, 16)), np.zeros((99, 16))),
        "Correction": correction,
        "Metrics": dataclasses.replace(result.before, **warned),
        "Spur": result.before.spurs[0],
        "Prediction": ti.Prediction(-80.0, offset_dbc=-70.0),
        "FixedCorrection": ti.quantize(result.correction, ti.FixedFormat(18, 16)),
        "Point": ti.Point(capture, capture, result.mismatch, result.before, **warned),
        "Result": result,
        "Tracking": ti.Tracking(**shared, history=np.zeros(1000), uploads=3),
        "Calibration": ti.Calibration(correction, None, NASTY),
        "Run": dataclasses.replace(
            run, results=long | {"mode": np.full(2000, NASTY, object)}, **warned
        ),
    }


def cells(value):
    page = ElementTree.fromstring(value._repr_html_())
    return [[cell.text or "" for cell in row] for row in page.iter("tr")]


@pytest.mark.parametrize("name", OWNERS + UNWARNED)
def test_a_repr_is_one_short_line_that_owns_up_to_warnings(values, name):
    text = repr(values[name])
    assert text.startswith(f"<{name} ")
    assert len(text) < 300
    assert "\n" not in text
    assert ("warnings=['held']" in text) == (name in OWNERS)


@pytest.mark.parametrize("name", OWNERS + UNWARNED)
def test_a_notebook_gets_tables_in_which_text_stays_text(values, name):
    page = ElementTree.fromstring(values[name]._repr_html_())
    assert page.find("table") is not None
    assert page.find(".//script") is None
    assert (NASTY in "".join(page.itertext())) == (name in OWNERS)
    assert "tex2jax_ignore" in page.get("class")
    assert len(cells(values[name])) < 40


def test_a_mismatch_is_shown_as_it_was_given():
    mismatch = ti.Mismatch([0, 5], [1, 1.01], [0, 0.01], skew_t_sigma=[0, 2e-5], fs=1e9)
    assert repr(mismatch) == (
        "<Mismatch offset=[0, 5], gain=[1, 1.01], skew_t=[0, 0.01], zone=1, method='given'>"
    )
    assert cells(mismatch)[2] == ["1", "+5", "+1", "+10.000 ± 0.020", "+0.010000"]


def test_a_prediction_is_called_one():
    point = ti.Point(before=ti.Prediction(-40.0))
    assert repr(point) == "<Point predicted_image_before_dbc=-40>"
    assert cells(point) == [["", "before (predicted)", "after"], ["image (dBc)", "-40.0", "-"]]


def test_a_point_with_nothing_in_it_can_be_shown():
    assert (repr(ti.Point()), cells(ti.Point())) == ("<Point empty>", [])
