"""Small multiples: grids of panels against one factor, in which every curve has a name."""

import math
import statistics
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FormatStrFormatter

from ...base.arrays import Floats
from ...base.display import shortened
from ...point import value_text
from ..figures.canvas import axis_unit, new_figure
from .factors import (
    DEVICE,
    LEVEL,
    MOST_CURVES,
    TONE,
    PointReading,
    grouped,
    name_of,
    numbers_in,
    values_of,
)

# What is drawn beside the curves, by its name in the legend
_MARKS: dict[str, dict[str, Any]] = {
    "limit": {"color": "#c0392b", "linestyle": "--", "linewidth": 1},
    "wideband fit": {"color": "0.3", "linestyle": "-.", "linewidth": 1.6},
    "lowest to highest": {"color": "0.8", "linewidth": 6, "solid_capstyle": "butt"},
    "not measured": {"color": "k", "linestyle": "none", "marker": "x", "markersize": 5},
}
# Each curve has a shape as well as a colour, for grey print and colour-blind eyes. Red is kept
# for limits.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#333333", "#8c564b", "#7b52ab")
_MARKERS = "os^vDP<>"
_ROW_INCHES, _LONE_ROW_INCHES = 1.55, 2.3
_LINE_CHARACTERS = 120  # of small text, across a figure
_HANDLE_CHARACTERS = 9  # what a legend's sample of a line takes, with its gaps
_LONGEST_NAME, _MOST_LINES = 90, 3  # a name is wrapped, and shortened only if it is beyond both
_SIDE_BY_SIDE = 0.6  # of the gap between two names on an axis: the room for their curves' marks
_MOST_MARKERS = 30  # on a curve: more would hide it
_MOST_TICKS = 6  # a condition with so few values has a tick at each
_Y_AXIS_CHARACTERS = 10  # of a panel's width, for its ticks and its label
_NARROWEST_WRAP = 10  # characters: with less room, names along an axis are turned on their side
_SIDEWAYS_CHARACTERS = 24  # a longer line, on its side, would take the panel's height
_CROWDED = 0.2  # tones whose median is in this lowest share of their range were spaced by ratio


@dataclass(frozen=True)
class Style:
    """`shift` sets a curve beside the others, along an axis of names."""

    colour: str
    marker: str
    shift: float


@dataclass(frozen=True)
class XAxis:
    """Where each value of a factor lies. Text is set out in the order that it came."""

    factor: str
    title: str
    positions: Mapping[Any, float]
    numeric: bool


def x_axis(readings: Sequence[PointReading], factor: str) -> XAxis:
    values = values_of(readings, factor)
    scale = None if factor == DEVICE else numbers_in(values)
    if scale is None:
        return XAxis(factor, factor, {value: i for i, value in enumerate(values)}, numeric=False)
    positions, unit = scale
    if factor == LEVEL:
        unit = "dBFS"
    elif factor == TONE:
        top_hz = max(positions.values())
        top, unit = axis_unit(top_hz)
        positions = {value: hertz / top_hz * top for value, hertz in positions.items()}
    title = f"{name_of(factor)} ({unit})" if unit else factor
    return XAxis(factor, title, positions, numeric=True)


def styles(count: int) -> list[Style]:
    """Beyond `MOST_CURVES` the colours come round again, each with another shape."""
    return [
        Style(
            colour,
            _MARKERS[(i + i // MOST_CURVES) % len(_MARKERS)],
            shift=(i - (count - 1) / 2) * _SIDE_BY_SIDE / count,
        )
        for i, colour in zip(range(count), cycle(_COLOURS))
    ]


def new_grid(
    rows: Sequence[str], panels: Sequence[str], x: XAxis, heading: str, *, same_scale: bool
) -> tuple[Figure, list[list[Axes]]]:
    """Axes by [quantity][panel], under a heading and the panels' titles.

    The quantities of a lone panel sit abreast.
    """
    if len(panels) > 1:
        columns, height = len(panels), _ROW_INCHES
    else:
        columns, height = (2 if len(rows) % 3 else 3), _LONE_ROW_INCHES
    used = len(rows) * len(panels)
    sharey = "row" if same_scale and len(panels) > 1 else False
    figure, axes = new_figure(math.ceil(used / columns), columns, height, sharey=sharey)
    for spare in axes[used:]:
        spare.remove()
    grid = [axes[start : start + len(panels)] for start in range(0, used, len(panels))]
    for title, row in zip(rows, grid, strict=True):
        row[0].set_ylabel(title, fontsize=9)
    width = _LINE_CHARACTERS // columns
    for index, ax in enumerate(axes[:used]):
        _dress(ax, x, width, lowest=index + columns >= used)
        if index < columns:
            title = _wrapped(panels[index % len(panels)], width - 4)
            ax.set_title(title, fontsize=9, parse_math=False)
    figure.align_ylabels()
    if heading:
        figure.suptitle(_wrapped(heading, _LINE_CHARACTERS), fontsize=9, parse_math=False)
    return figure, grid


def _dress(ax: Axes, x: XAxis, width: int, *, lowest: bool) -> None:
    ax.tick_params(labelsize=8, labelbottom=lowest)
    ax.ticklabel_format(useOffset=False)
    places = list(x.positions.values())
    if not x.numeric:
        in_title = "device " if x.factor == DEVICE else ""
        names = [value_text(value).removeprefix(in_title) for value in x.positions]
        room = (width - _Y_AXIS_CHARACTERS) // len(names) - 1
        upright = room >= min(max(map(len, names)), _NARROWEST_WRAP)
        labels = [_wrapped(name, room if upright else _SIDEWAYS_CHARACTERS) for name in names]
        ax.set_xticks(places, labels, rotation=0 if upright else 90, parse_math=False)
        ax.set_xlim(-0.5, len(places) - 0.5)
    elif x.factor == TONE and np.median(places) < min(places) + _CROWDED * np.ptp(places):
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
        ax.tick_params(which="minor", labelbottom=False)
    elif x.factor != TONE and len(places) <= _MOST_TICKS:
        ax.set_xticks(places, [f"{place:g}" for place in places])
    ax.update_datalim([(place, 0) for place in places], updatey=False)  # also where there is no y
    ax.autoscale_view(scaley=False)
    if lowest:
        ax.set_xlabel(_wrapped(x.title, width), fontsize=9, parse_math=False)


def draw_curve(
    ax: Axes,
    x: XAxis,
    readings: Sequence[PointReading],
    value_at: Callable[[PointReading], tuple[float, float]],
    style: Style,
    *,
    faint: bool = False,
) -> None:
    """`value_at` gives a point's value and its sigma, which is drawn as a bar of 2 sigma.

    Where several points share an x, the curve is their mean and a band spans them. A point that
    was not measured leaves a gap.
    """
    rows = []
    for (setting,), group in grouped(readings, [x.factor]).items():
        place = x.positions[setting] + (0 if x.numeric else style.shift)
        pairs = [value_at(each) for each in group if each.measured]
        values = [value for value, _ in pairs if math.isfinite(value)]
        if values:
            sigma = pairs[0][1] if len(pairs) == 1 else 0.0
            rows.append((place, statistics.fmean(values), min(values), max(values), sigma))
        elif not pairs:
            rows.append((place, math.nan, math.nan, math.nan, 0.0))
    places, means, lows, highs, sigmas = np.reshape(rows, (-1, 5)).T
    look: dict[str, Any] = {"color": style.colour, "linewidth": 1.1, "markersize": 3.5}
    if faint:
        look |= {"markerfacecolor": "none", "markeredgewidth": 0.6, "alpha": 0.7}
    line = (":" if faint else "-") if x.numeric else "none"
    marked = len(places) // _MOST_MARKERS + 1
    ax.plot(places, means, linestyle=line, marker=style.marker, markevery=marked, **look)
    if (highs > lows).any():
        span: dict[str, Any] = {"color": style.colour, "alpha": 0.2, "gid": "lowest to highest"}
        if x.numeric:
            ax.fill_between(places, lows, highs, linewidth=0, **span)
        else:
            ax.vlines(places, lows, highs, linewidth=5, **span)
    if (sigmas > 0).any():
        ax.vlines(places, means - 2 * sigmas, means + 2 * sigmas, color=style.colour, linewidth=0.8)


def end_on_whole_units(row: Sequence[Axes]) -> None:
    """Widen the y axis that some panels share to whole bits or decibels.

    Fitted closely to a flat curve, it would make a thousandth of a bit look like a trend.
    """
    low, high = row[0].get_ylim()
    row[0].set_ylim(math.floor(low), math.ceil(high))


def draw_limits(ax: Axes, values: Iterable[float]) -> None:
    for value in values:
        ax.axhline(value, gid="limit", **_MARKS["limit"])


def draw_fit(ax: Axes, places: Floats, values: Floats, style: Style) -> None:
    look: dict[str, Any] = {**_MARKS["wideband fit"], "color": style.colour}
    ax.plot(places, values, gid="wideband fit", **look)


def mark_unmeasured(ax: Axes, x: XAxis, readings: Iterable[PointReading]) -> None:
    """With crosses on the x axis."""
    missed = values_of((each for each in readings if not each.measured), x.factor)
    if missed:
        places = [x.positions[value] for value in missed]
        on_axis: dict[str, Any] = {"transform": ax.get_xaxis_transform(), "clip_on": False}
        ax.plot(places, [0] * len(places), gid="not measured", **_MARKS["not measured"], **on_axis)


def add_legend(
    figure: Figure, curves: Mapping[str, Style], more: Mapping[str, Artist] | None = None
) -> None:
    """Name the curves, then the lines in `more`, then any of the `_MARKS` that were drawn."""
    entries: list[tuple[str, Artist]] = [
        (name, Line2D([], [], color=style.colour, marker=style.marker, markersize=4, linewidth=1.1))
        for name, style in curves.items()
        if name
    ]
    entries += (more or {}).items()
    drawn = {part.get_gid() for ax in figure.axes for part in ax.get_children()}
    entries += [(name, Line2D([], [], **look)) for name, look in _MARKS.items() if name in drawn]
    if not entries:
        return
    names = [_wrapped(name, _LINE_CHARACTERS // 3) for name, _ in entries]
    longest = max(len(line) for name in names for line in name.splitlines())
    rows = math.ceil(len(entries) / (_LINE_CHARACTERS // (longest + _HANDLE_CHARACTERS)))
    legend = figure.legend(
        [handle for _, handle in entries],
        [f" {name}" for name in names],  # Matplotlib drops a name that starts with "_"
        loc="outside lower center",
        ncols=math.ceil(len(entries) / rows),
        fontsize=8,
        frameon=False,
        handletextpad=0.3,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # users' text is not TeX


def _wrapped(text: str, width: int) -> str:
    lines = (shortened(line, max(_LONGEST_NAME, _MOST_LINES * width)) for line in text.splitlines())
    return "\n".join(textwrap.fill(line, width, break_on_hyphens=False) for line in lines)
