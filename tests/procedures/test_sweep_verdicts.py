import dataclasses
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.procedures.sweep_verdicts import conclude

PLAN = "[sweep]\nfrequency = 1e8\n[conditions]\ntemperature = [25, 85]\nsupply = [1.7, 1.9]"


def reason(*verdicts, ending=None):
    stored = ti.load_run(Path(__file__).parents[1] / "files" / "version-1.h5")
    results = stored.results | {
        "temperature": np.array([25.0, 25, 85, 85]),
        "supply": np.array([1.7, 1.9, 1.7, 1.9]),
        "verdict": np.array(verdicts, object),
    }
    reached = {name: column[: len(verdicts)] for name, column in results.items()}
    run = dataclasses.replace(stored, results=reached, plan_text=PLAN, calibrations={})
    return conclude(run, ending)[1]


@pytest.mark.parametrize(
    ("verdicts", "expected"),
    [
        ("pass pass pass pass", "4 of 4 points passed"),
        ("pass pass fail fail", "2 failed; it failed only at temperature 85"),
        ("pass fail pass pass", "1 failed; it failed only at temperature 25, supply 1.9"),
        ("pass fail fail pass", "2 failed; it failed first at temperature 25, supply 1.9"),
    ],
)
def test_the_reason_names_the_conditions_of_the_failures(verdicts, expected):
    assert reason(*verdicts.split()).endswith(expected)


def test_a_sweep_that_stops_short_says_where():
    assert reason("pass", "pass", ending="no tone") == (
        "2 of 4 points passed, 2 not reached; no tone (at temperature 85, supply 1.7)"
    )
