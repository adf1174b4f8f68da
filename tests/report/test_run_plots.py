import dataclasses

import pytest

import tiadc_lab as ti
from support import tone
from tiadc_lab.report.run_plots import filter_response, run_figure


@pytest.mark.parametrize(
    ("plan", "label"),
    [
        ({"temperature": [0, 70]}, "frequency (MHz)"),
        ({"tones": [1e8], "temperature": [0, 70]}, "temperature"),
        ({"tones": [1e8], "levels": [-1, -6]}, "level (dBFS)"),
        ({"tones": [1e8], "device": range(12)}, "device"),
        ({"tones": [1e8]}, "frequency (MHz)"),
    ],
)
def test_a_sweep_is_shown_against_what_it_varied(sweep, plan, label):
    assert run_figure(sweep(**plan)).axes[-1].get_xlabel() == label


@pytest.mark.slow
def test_a_figure_that_cannot_hold_the_whole_sweep_says_so(sweep):
    figure = run_figure(sweep(temperature=range(7), supply=range(6)))
    assert "in part" in figure.get_suptitle()


@pytest.mark.slow
def test_a_calibration_shows_its_spectra_and_a_tracking_run_its_history():
    ti.save_run(ti.analyze(tone(0.1234)), "once.h5")
    assert run_figure(ti.load_run("once.h5")).axes[0].get_title("left").startswith("Before")
    with ti.open_bench() as bench:
        ti.save_run(ti.track(bench, captures=2, samples=8192), "track.h5")
    assert run_figure(ti.load_run("track.h5")).axes[-1].get_xlabel() == "capture"


def test_a_run_with_no_points_is_refused(sweep):
    with pytest.raises(ti.InputError, match="nothing to plot"):
        run_figure(dataclasses.replace(sweep(), results={}))


@pytest.mark.slow
def test_runs_of_the_same_name_are_told_apart_however_many(sweep):
    figure = filter_response([sweep() for _ in range(13)])
    assert len({text.get_text() for text in figure.legends[0].get_texts()}) == 13
    assert len({(line.get_color(), line.get_marker()) for line in figure.axes[0].lines}) == 13
