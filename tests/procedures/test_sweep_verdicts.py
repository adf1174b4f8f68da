import dataclasses
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.procedures.sweeps.verdicts import conclude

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


def swept(frequency, more=""):
    plan = f"[sweep]\nfrequency = {frequency}\nsamples = 4096\n{more}"
    Path("plan.toml").write_text(plan, encoding="utf-8")
    with ti.open_bench() as bench:
        return ti.characterize(bench, "plan.toml", "sweep.h5").results


def test_a_tone_that_had_to_be_moved_far_is_not_measured():
    results = swept('[210, "250 MHz"]')
    assert results["verdict"].tolist() == ["not measured", "pass"]
    assert "check the unit" in results["reason"][0]


def test_a_failure_outside_the_filters_band_is_blamed_on_that():
    results = swept('["430 MHz", "490 MHz"]', "[limits]\nimage_after_dbc = { max = -80 }")
    assert results["verdict"].tolist() == ["pass", "fail"]
    assert ["outside_band" in codes for codes in results["warning_codes"]] == [False, True]
    assert "outside the band that the filters correct" in results["reason"][1]


@pytest.mark.parametrize("how", [["--dry-run"], ["-o", "sweep.h5"]])
def test_a_hook_that_cannot_take_the_conditions_is_refused_before_the_sweep(tiadc, how):
    Path("oven.py").write_text("def set_up(temperature): ...", encoding="utf-8")
    plan = '[sweep]\nfrequency = 1e8\n[conditions]\ntemp = [25]\n[hook]\ncall = "oven.py:set_up"'
    Path("plan.toml").write_text(plan, encoding="utf-8")
    done = tiadc("characterize", "plan.toml", *how)
    assert (done.status, Path("sweep.h5").exists()) == (2, False)
    assert "must take the plan's conditions (temp)" in done.err


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("frequency = [50, 210]", "only 50 Hz"),
        ("frequency = 1e8\n[limits]\nimage_after_dbc = { max = 85 }", "minus sign"),
        ("frequency = 1e8\n[limits]\ngain = { min = -2, max = 2 }", "gain is a ratio"),
        ("frequency = 1e8\n[limits]\ngain = { max = 1.02 }\nimage_after_dbc = { max = -85 }", None),
    ],
)
def test_a_slip_in_a_plan_is_told_before_the_sweep_and_after_it(tiadc, more, words):
    Path("plan.toml").write_text(f"[sweep]\n{more}", encoding="utf-8")
    before = tiadc("characterize", "plan.toml", "--dry-run", "--json").json["warnings"]
    stored = ti.load_run(Path(__file__).parents[1] / "files" / "version-1.h5")
    after = conclude(dataclasses.replace(stored, plan_text=f"[sweep]\n{more}", calibrations={}))[2]
    assert before == after
    assert [words in note for note in before] == ([True] if words else [])


def test_a_dry_run_says_that_a_sweep_with_no_hook_will_wait(tiadc):
    Path("plan.toml").write_text(PLAN, encoding="utf-8")
    assert "will wait for you" in tiadc("characterize", "plan.toml", "--dry-run").out
