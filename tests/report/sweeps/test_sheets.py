import dataclasses
import io

import numpy as np
import pytest

from tiadc_lab.report.sweeps.factors import DEVICE, LEVEL, TONE, readings_of, swept
from tiadc_lab.report.sweeps.sheets import (
    draw_figures,
    draw_mismatch,
    figure_sheets,
    mismatch_sheets,
    must_pool,
)

CORNERS = {"temperature": [25, -40, 85], "supply": [1.7, 1.9], "levels": [-1, -6]}


def figures(run, x, pooled=()):
    (sheet,) = figure_sheets(readings_of([run]), x, pooled)
    return draw_figures(sheet, uncorrected=False)


def legend(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


def curve(ax, number=0):
    return [list(values) for values in ax.lines[number].get_data()]


@pytest.mark.parametrize("runs", [1, 2, 5])
@pytest.mark.parametrize("x", [TONE, LEVEL, "temperature", "supply"])
def test_every_point_is_on_a_curve_of_its_own_name_and_look(sweep, runs, x):
    readings = readings_of([sweep(**CORNERS) for _ in range(runs)])
    sheets = figure_sheets(readings, x)
    assert sum(len(sheet.readings) for sheet in sheets) == 24 * runs
    for sheet in sheets:
        assert len(sheet.panels) <= 4
        assert len({style.colour for style in sheet.styles.values()}) == len(sheet.styles)
        assert len({style.marker for style in sheet.styles.values()}) == len(sheet.styles)
        for points in (points for panel in sheet.panels for points in panel.curves.values()):
            assert len({each.setting[x] for each in points}) == len(points)


@pytest.mark.slow
def test_the_legend_and_the_titles_lead_to_the_right_points(sweep):
    figure = figures(sweep(**CORNERS), TONE)
    assert legend(figure) == ["temperature -40", "temperature 25", "temperature 85", "limit"]
    (ax,) = [ax for ax in figure.axes if ax.get_title() == "supply 1.9\n-6 dBFS"]
    assert curve(ax, 2) == [[100, 400], [70 - 21, 70 - 23]]
    assert ax.lines[2].get_color() == figure.legends[0].legend_handles[2].get_color()
    assert curve(ax, 3)[1] == [66, 66]


def test_sfdr_and_skew_are_drawn_against_temperature(sweep):
    run = sweep([1e8], temperature=[25, -40, 85])
    sfdr = figures(run, "temperature").axes[1]
    assert (sfdr.get_ylabel(), curve(sfdr)) == ("SFDR (dB)", [[-40, 25, 85], [89, 90, 88]])
    (sheet,) = mismatch_sheets(readings_of([run]), "temperature")
    offset, _, skew = draw_mismatch(sheet).axes
    assert skew.get_ylabel() == "skew (ps)"
    assert curve(skew)[1] == pytest.approx([11, 10, 12])
    assert skew.collections[0].get_segments()[0][:, 1] == pytest.approx([10.8, 11.2])
    assert curve(offset)[1] == [1, 1, 1]


def test_mismatch_is_shown_at_the_highest_tone_and_level_that_were_measured(sweep):
    run = sweep([1e8, 2e8, 4e8], [-6, -1], temperature=[0, 70], unmeasured=[4, 5, 10, 11])
    (sheet,) = mismatch_sheets(readings_of([run]), "temperature")
    assert sheet.held == ["-1 dBFS", "200 MHz"]


def test_every_channel_but_the_reference_has_a_panel(sweep):
    sheets = mismatch_sheets(readings_of([sweep(channels=16), sweep()]), TONE)
    assert [panel.channel for sheet in sheets for panel in sheet.panels] == list(range(1, 16))


def test_a_point_that_was_not_measured_is_a_gap_and_a_cross(sweep):
    figure = figures(sweep([1e8, 2e8, 4e8], unmeasured=[1]), TONE)
    assert curve(figure.axes[0], 0)[0] == [200]
    np.testing.assert_equal(curve(figure.axes[0], 1)[1], [70, np.nan, 68])
    assert "not measured" in legend(figure)


def test_too_many_devices_become_their_mean_and_a_band(sweep):
    run = sweep(device=range(9))
    figure = figures(run, TONE, must_pool(readings_of([run])))
    assert curve(figure.axes[0]) == [[100, 400], [62, 61]]
    assert set(figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]) == {70, 54, 69, 53}
    assert "lowest to highest" in legend(figure)


@pytest.mark.slow
@pytest.mark.parametrize("x", [TONE, "mode"])
def test_users_text_is_not_tex(sweep, x):
    names = ["$\\bad{$", "_" + "long " * 50]
    runs = [sweep(mode=names, clock=names, attrs={"serial": name}) for name in names]
    sheet = figure_sheets(readings_of(runs), x)[0]
    figure = draw_figures(sheet, uncorrected=False)
    figure.savefig(io.BytesIO())
    assert len(legend(figure)) == len(sheet.styles) + 1


def test_numbers_with_a_unit_make_a_numeric_axis(sweep):
    ax = figures(sweep([1e8], temperature=["85 °C", "-40 °C"]), "temperature").axes[-1]
    assert (ax.get_xlabel(), curve(ax)[0]) == ("temperature (°C)", [-40, 85])
    (mixed,) = figure_sheets(readings_of([sweep(supply=["900 mV", "1.8 V"])]), "supply")
    assert not mixed.x.numeric


def test_tones_that_are_spaced_by_ratio_get_a_log_axis(sweep):
    assert figures(sweep(np.geomspace(1e6, 4e8, 5)), TONE).axes[0].get_xscale() == "log"
    assert figures(sweep(np.linspace(1e6, 4e8, 5)), TONE).axes[0].get_xscale() == "linear"


def test_a_figure_with_a_limit_is_drawn_too(sweep):
    plan = "[sweep]\nfrequency = 1e8\n[limits]\nthd_after_dbc = {max = -70}\nskew_t = {max = 0.02}"
    run = dataclasses.replace(sweep(), plan_text=plan)
    assert "THD (dBc)" in [ax.get_ylabel() for ax in figures(run, TONE).axes]
    (sheet,) = mismatch_sheets(readings_of([run]), TONE)
    assert curve(draw_mismatch(sheet).axes[2], 1)[1] == [20, 20]


def test_three_tones_stand_for_many_against_a_condition(sweep):
    run = sweep(np.arange(1, 10) * 1e7, temperature=[0, 70])
    (sheet,) = figure_sheets(readings_of([run]), "temperature")
    assert list(sheet.styles) == ["10 MHz", "50 MHz", "90 MHz"]


def test_runs_at_stated_temperatures_are_a_sweep_of_temperature(sweep):
    stated = [{"serial": "A", "temperature": each} for each in ("85 C", "0 C")]
    assert swept(readings_of([sweep(attrs=attrs) for attrs in stated])) == [TONE, "temperature"]
    swept_too = readings_of([sweep(attrs=attrs, temperature=[25]) for attrs in stated])
    assert len({each.setting[DEVICE] for each in swept_too}) == 2


def test_predictions_are_not_drawn_as_measurements(sweep):
    run = sweep()
    run.results["sinad_before_db"][:] = np.nan
    assert figure_sheets(readings_of([run]), TONE) == []


def test_a_flat_enob_is_drawn_flat_between_whole_bits(sweep):
    run = sweep()
    run.results["enob_after"][:] = [11.478, 11.481]
    (ax,) = (ax for ax in figures(run, TONE).axes if ax.get_ylabel() == "ENOB (bits)")
    assert ax.get_ylim() == (11, 12)
