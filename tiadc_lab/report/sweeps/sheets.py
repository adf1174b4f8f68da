"""The figures and the mismatch of runs against whatever was swept. Several runs share each plot."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...files.load import Run
from ...metrics import STAGES
from . import multiples
from .factors import (
    DEVICE,
    LEVEL,
    MOST_CURVES,
    MOST_PANELS,
    TONE,
    PointReading,
    at_highest,
    describe,
    descriptions,
    grouped,
    share_out,
    thinned,
    values_of,
    varied,
)
from .multiples import Style, XAxis
from .quantities import (
    ChannelError,
    channel_errors,
    channels_of,
    figures_followed,
    limits_on,
    runs_among,
)

_STAGE_LINES = {
    "corrected": Line2D([], [], color="0.3", linewidth=1.1, marker="o", markersize=4),
    "uncorrected": Line2D(
        [],
        [],
        color="0.3",
        linewidth=1.1,
        linestyle=":",
        marker="o",
        markersize=4,
        markerfacecolor="none",
    ),
}


@dataclass(frozen=True)
class Panel:
    """A column of a figure: its settings, and the points of each curve by the curve's name."""

    settings: Sequence[str]
    curves: Mapping[str, Sequence[PointReading]]
    channel: int = 0  # the reference, which stands for none in particular

    @property
    def lines(self) -> list[str]:
        return [*([f"channel {self.channel}"] if self.channel else []), *self.settings]


@dataclass(frozen=True)
class Sheet:
    """One figure before it is drawn. `held` names the settings that all its points share."""

    x: XAxis
    panels: Sequence[Panel]
    styles: Mapping[str, Style]
    held: Sequence[str]

    @property
    def readings(self) -> list[PointReading]:
        return [each for panel in self.panels for curve in panel.curves.values() for each in curve]


def figure_sheets(
    readings: Sequence[PointReading], x: str, pooled: Sequence[str] = ()
) -> list[Sheet]:
    """For `draw_figures`. Points that differ only in the `pooled` factors share a curve.

    Predicted figures are left out, lest they pass for measured ones.
    """
    measured = [each for each in readings if not each.predicted]
    if not values_of(measured, x):
        return []
    panels, styles, held = _arranged(measured, x, pooled, room=MOST_PANELS)
    axis = multiples.x_axis(measured, x)
    return [Sheet(axis, some, styles, held) for some in _in_rows(panels)]


def mismatch_sheets(
    readings: Sequence[PointReading], x: str, pooled: Sequence[str] = ()
) -> list[Sheet]:
    """For `draw_mismatch`, with a panel for each channel but the reference.

    Of the level and the tone, whichever is not `x` is held at its highest, where the mismatch is
    best measured.
    """
    clearest = list(readings)
    for factor in (LEVEL, TONE):
        if factor != x:
            devices = grouped(clearest, [DEVICE]).values()
            clearest = [each for device in devices for each in at_highest(device, factor)]
    channels = max(channels_of(run) for run in runs_among(readings))
    panels, styles, held = _arranged(clearest, x, pooled, room=MOST_PANELS // (channels - 1))
    by_channel = [replace(panel, channel=m) for m in range(1, channels) for panel in panels]
    axis = multiples.x_axis(clearest, x)
    return [Sheet(axis, some, styles, held) for some in _in_rows(by_channel)]


def draw_figures(sheet: Sheet, *, uncorrected: bool) -> Figure:
    """The corrected figures of merit and their limits; and the `uncorrected` ones, if wanted.

    Those lie so far off that they squeeze the corrected curves together.
    """
    stages = STAGES if uncorrected else ("after",)
    runs = runs_among(sheet.readings)
    followed = figures_followed(runs)
    figure, grid = _new_figure(sheet, [each.title for each in followed], same_scale=True)
    for merit, row in zip(followed, grid, strict=True):
        for panel, ax in zip(sheet.panels, row, strict=True):
            for when in stages:
                column = merit.column.format(when)
                for name, curve in panel.curves.items():
                    style, value_at = sheet.styles[name], partial(_figure_at, column)
                    multiples.draw_curve(
                        ax, sheet.x, curve, value_at, style, faint=when == "before"
                    )
                multiples.draw_limits(ax, (value for _, value in limits_on(runs, column)))
        multiples.end_on_whole_units(row)
    multiples.add_legend(figure, sheet.styles, _STAGE_LINES if uncorrected else None)
    return figure


def draw_mismatch(sheet: Sheet) -> Figure:
    """Offset, gain and skew against channel 0's, with 2-sigma bars and any wideband fit."""
    runs = runs_among(sheet.readings)
    errors = {run: channel_errors(run) for run in runs}
    one_channel = len({panel.channel for panel in sheet.panels}) == 1
    titles = [
        " or ".join(dict.fromkeys(error.title for error in alike))
        for alike in zip(*errors.values(), strict=True)
    ]
    figure, grid = _new_figure(sheet, titles, same_scale=one_channel)
    for kind, row in enumerate(grid):
        by_run = {run: errors[run][kind] for run in runs}
        for panel, ax in zip(sheet.panels, row, strict=True):
            value_at = partial(_error_at, by_run, panel.channel)
            for name, curve in panel.curves.items():
                style = sheet.styles[name]
                multiples.draw_curve(ax, sheet.x, curve, value_at, style)
                if sheet.x.factor == TONE:
                    _draw_fits(ax, sheet.x, curve, kind, panel.channel, style)
            for run, error in by_run.items():
                if error.column != "offset":  # its limits are on each channel's own offset
                    limits = limits_on([run], error.column)
                    multiples.draw_limits(ax, (error.from_column(value) for _, value in limits))
    multiples.add_legend(figure, sheet.styles)
    return figure


def must_pool(readings: Sequence[PointReading]) -> list[str]:
    """The device, if there are too many for a curve each."""
    return [DEVICE] if len(values_of(readings, DEVICE)) > MOST_CURVES else []


def _arranged(
    readings: Sequence[PointReading], x: str, pooled: Sequence[str], room: int
) -> tuple[list[Panel], dict[str, Style], list[str]]:
    """The panels, the style of each curve, and the settings that are held."""
    shown = thinned([each for each in readings if each.setting.get(x) is not None], [x, *pooled])
    differing = varied(shown)
    factors = [name for name in differing if name not in (x, *pooled)]
    by_curve, by_panel = share_out(shown, factors, room)
    names = [describe(by_curve, key) for key in grouped(shown, by_curve)]
    panels = [
        Panel(
            descriptions(by_panel, key),
            {describe(by_curve, k): curve for k, curve in grouped(points, by_curve).items()},
        )
        for key, points in grouped(shown, by_panel).items()
    ]
    first = shown[0]
    held = [name for name, v in first.setting.items() if v is not None and name not in differing]
    styles = dict(zip(names, multiples.styles(len(names)), strict=True))
    return panels, styles, descriptions(held, first.key(held))


def _in_rows(panels: Sequence[Panel]) -> Iterator[Sequence[Panel]]:
    """Six panels make two rows of three, not a row of four and one of two."""
    rows = math.ceil(len(panels) / MOST_PANELS)
    width = math.ceil(len(panels) / rows)
    return (panels[start : start + width] for start in range(0, len(panels), width))


def _new_figure(
    sheet: Sheet, rows: Sequence[str], *, same_scale: bool
) -> tuple[Figure, list[list[Axes]]]:
    """What all the panels share is said once, in the heading."""
    shared = [line for line in sheet.panels[0].lines if all(line in p.lines for p in sheet.panels)]
    titles = ["\n".join(line for line in p.lines if line not in shared) for p in sheet.panels]
    heading = ", ".join([*shared, *sheet.held])
    heading = f"For {heading}" if heading else ""
    figure, grid = multiples.new_grid(rows, titles, sheet.x, heading, same_scale=same_scale)
    for row in grid:
        for panel, ax in zip(sheet.panels, row, strict=True):
            points = (each for curve in panel.curves.values() for each in curve)
            multiples.mark_unmeasured(ax, sheet.x, points)
    return figure, grid


def _figure_at(column: str, reading: PointReading) -> tuple[float, float]:
    return reading.get(column), 0.0


def _error_at(
    errors: Mapping[Run, ChannelError], channel: int, reading: PointReading
) -> tuple[float, float]:
    return errors[reading.run].at(reading, channel)


def _draw_fits(
    ax: Axes, x: XAxis, curve: Sequence[PointReading], kind: int, channel: int, style: Style
) -> None:
    """The gain or skew of each wideband calibration that a curve's points were corrected with."""
    hertz, place = next(iter(x.positions.items()))
    for run, number in dict.fromkeys((each.run, each.calibration) for each in curve):
        known, error = run.calibrations[number].correction.mismatch, channel_errors(run)[kind]
        if known.response and known.fs and error.column != "offset" and channel < known.channels:
            places = known.response.f_fs * known.fs * place / hertz
            values = error.from_column(getattr(known.response, error.column)[:, channel])
            multiples.draw_fit(ax, places, values, style)
