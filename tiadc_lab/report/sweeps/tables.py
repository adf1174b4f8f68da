"""The tables that sum a sweep up. Each is its titles and its rows, as plain text."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...base.display import fixed
from ...metrics import FIGURES, FigureOfMerit
from .factors import DEVICE, LEVEL, TONE, PointReading, at_highest, grouped
from .quantities import channel_errors, channels_of, figures_followed, limits_on, runs_among

TextTable = tuple[list[str], list[list[str]]]

_ERROR_DIGITS = 3  # of an LSB, a percent or a picosecond: about what a record resolves
_SPREAD: dict[str, Callable[[Floats], Any]] = {
    "lowest": np.min,
    "mean": np.mean,
    "highest": np.max,
    "std. deviation": partial(np.std, ddof=1),  # of the batch that the devices came from
}


def failures_table(readings: Sequence[PointReading]) -> TextTable:
    rows = [
        [
            f"{each.get('point'):.0f}",
            each.place,
            each.verdict,
            each.run.results["reason"][each.index],
        ]
        for each in readings
        if each.verdict != "pass"
    ]
    return ["point", "at", "verdict", "reason"], rows


def warnings_table(readings: Sequence[PointReading]) -> TextTable:
    """A row for each kind of warning, with the wording of its first."""
    kinds: dict[str, list[PointReading]] = {}
    for each in readings:
        results = each.run.results
        if "warnings" in results and results["warnings"][each.index]:
            codes = results["warning_codes"][each.index] if "warning_codes" in results else ""
            kinds.setdefault(codes or results["warnings"][each.index], []).append(each)
    rows = [
        [str(len(points)), points[0].place, points[0].run.results["warnings"][points[0].index]]
        for points in kinds.values()
    ]
    return ["points", "first at", "warning"], rows


def ranges_table(readings: Sequence[PointReading]) -> TextTable:
    """How far each corrected figure ranges, with its limits and where it is worst."""
    runs, rows = runs_among(readings), []
    for figure in figures_followed(runs):
        column = figure.column.format("after")
        if not (points := _with_figure(readings, figure)):
            continue
        extent = np.quantile([each.get(column) for each in points], [0, 0.5, 1])
        limits = ", ".join(f"{end} {value:g}" for end, value in limits_on(runs, column))
        values = [fixed(value, figure.digits) for value in extent]
        rows.append([figure.title, *values, limits or "-", _worst(points, figure).place])
    return ["corrected", "lowest", "median", "highest", "limit", "worst at"], rows


def devices_table(readings: Sequence[PointReading]) -> TextTable:
    """Each device's worst figures and largest mismatch at its highest level; then their spread."""
    figures = [figure for figure in FIGURES if figure.headline]
    errors = channel_errors(readings[0].run)
    digits = [figure.digits for figure in figures] + [_ERROR_DIGITS] * len(errors)
    names, values = [], []
    for (device,), points in grouped(readings, [DEVICE]).items():
        strongest = at_highest(points, LEVEL)
        names.append(str(device))
        largest = [_largest_error(at_highest(strongest, TONE), error.title) for error in errors]
        values.append([_worst_value(strongest, figure) for figure in figures] + largest)
    known = [column[np.isfinite(column)] for column in np.array(values).T]
    for name, statistic in _SPREAD.items():
        names.append(name)
        values.append([statistic(column) if len(column) > 1 else math.nan for column in known])
    rows = [[name, *map(fixed, row, digits)] for name, row in zip(names, values, strict=True)]
    return ["", *(each.title for each in figures), *(each.title for each in errors)], rows


def _with_figure(readings: Sequence[PointReading], figure: FigureOfMerit) -> list[PointReading]:
    column = figure.column.format("after")
    measured = (each for each in readings if each.measured and not each.predicted)
    return [each for each in measured if math.isfinite(each.get(column))]


def _worst(readings: Sequence[PointReading], figure: FigureOfMerit) -> PointReading:
    """The point with the most unwanted power."""
    column = figure.column.format("after")
    return max(readings, key=lambda each: each.get(column) * figure.db_per_unit)


def _worst_value(readings: Sequence[PointReading], figure: FigureOfMerit) -> float:
    points = _with_figure(readings, figure)
    return _worst(points, figure).get(figure.column.format("after")) if points else math.nan


def _largest_error(readings: Sequence[PointReading], title: str) -> float:
    """In any channel, with its sign. A run that has it only in another unit gives NaN."""
    values = [
        error.at(each, channel)[0]
        for each in readings
        for error in channel_errors(each.run)
        if each.measured and error.title == title
        for channel in range(1, channels_of(each.run))
    ]
    return max(filter(math.isfinite, values), key=abs, default=math.nan)
