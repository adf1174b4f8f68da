"""What is measured at one tone, and its row in a table of results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .base.arrays import Samples, settle
from .base.display import Shown, fixed, html_table
from .capture import Capture
from .metrics import FIGURES, STAGES, Metrics, Prediction
from .mismatch import Mismatch, mismatch_table
from .notes import Note, distinct
from .units import hz

MAX_POINTS = 1_000_000  # in a plan, and so in a run

Row = dict[str, float | int | str | Samples]

_GAP = 2  # characters between the cells of a table
_ROOM_FOR_CONDITIONS = 21  # characters: what the figures leave of a line of A4

PER_CHANNEL = {
    "offset": "capture units",
    "gain": "ratio",
    "skew_t": "T",
    "offset_sigma": "capture units",
    "gain_sigma": "ratio",
    "skew_t_sigma": "T",
}
MEASURED = {
    "fin_hz": "Hz",
    "level_dbfs": "dBFS",
    **{figure.column.format(when): figure.unit for when in STAGES for figure in FIGURES},
    **PER_CHANNEL,
}
"""The columns that every run has, with their units."""
SETTINGS = {
    "point": "count",
    "fin_requested_hz": "Hz",
    "fin_set_hz": "Hz",
    "level_requested_dbfs": "dBFS",
    "level_set_dbm": "dBm",
    "repeat": "count",
    "calibration": "count",
    "time_utc": "text",
    "verdict": "text",
    "reason": "text",
    "warnings": "text",
    "warning_codes": "text",
}
"""The columns that a sweep adds, beside one for each condition."""


@dataclass(frozen=True, eq=False, repr=False)
class Point(Shown):
    """What was measured at one tone of a wideband calibration. What could not be had is None.

    Parameters
    ----------
    raw, corrected : Capture, optional
        The records from before and after the correction.
    mismatch : Mismatch, optional
        The estimate from `raw`.
    before, after : Metrics or Prediction, optional
        The figures of the two records.
    warnings : tuple of Note
        What limits this point.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> point = ti.Point(capture, before=ti.measure(capture))
    >>> round(point.row(channels=2)["sinad_before_db"])
    39
    """

    raw: Capture | None = None
    corrected: Capture | None = None
    mismatch: Mismatch | None = None
    before: Metrics | Prediction | None = None
    after: Metrics | Prediction | None = None
    warnings: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        settle(self, warnings=distinct(self.warnings))

    def _facts(self) -> dict[str, object]:
        fin_hz = getattr(self.before, "fin_hz", None)
        return ({"fin_hz": fin_hz} if fin_hz else {}) | brief_figures(self.before, self.after)

    def _html_tables(self) -> list[str]:
        return measured_tables(self.mismatch, self.before, self.after)

    def row(self, channels: int) -> Row:
        """This point as a row of a run's results.

        Parameters
        ----------
        channels : int
            The length of the columns that have a value for each channel.

        Returns
        -------
        dict
            A value for each measured column of the run format, with NaN for what is absent.
        """
        values = {name: getattr(self.before, name, None) for name in ("fin_hz", "level_dbfs")}
        for when, metrics in (("before", self.before), ("after", self.after)):
            for figure in FIGURES:
                values[figure.column.format(when)] = getattr(metrics, figure.field, None)
        row: Row = {name: np.nan if v is None else float(v) for name, v in values.items()}
        for name in PER_CHANNEL:
            array = getattr(self.mismatch, name, None)
            row[name] = np.full(channels, np.nan) if array is None else array
        return row


def conditions_among(columns: Iterable[str]) -> list[str]:
    """The columns that a plan's conditions added."""
    return [name for name in columns if name not in MEASURED | SETTINGS]


def row_of(results: Mapping[str, Samples], index: int) -> dict[str, Any]:
    return {name: values[index] for name, values in results.items()}


def value_text(value: object) -> str:
    """A condition's value as the plan had it: 25, not 25.0."""
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def conditions_text(conditions: Mapping[str, object]) -> str:
    return ", ".join(f"{name} {value_text(value)}" for name, value in conditions.items())


def place_of(row: Mapping[str, Any]) -> str:
    """Where a point of a sweep lies, such as "temperature 85, 400 MHz, -1 dBFS"."""
    conditions = conditions_text(conditions_of(row))
    signal = f"{hz(row['fin_requested_hz'])}, {row['level_requested_dbfs']:g} dBFS"
    return f"{conditions}, {signal}" if conditions else signal


def points_table(
    results: Mapping[str, Samples], indices: Iterable[int]
) -> tuple[list[str], list[tuple[str, ...]]]:
    """The titles and the rows of a table of some points, with their headline figures."""
    rows = [row_of(results, index) for index in indices]
    tones_hz = [row.get("fin_set_hz", row["fin_hz"]) for row in rows]
    columns = [("point", [str(row["point"]) for row in rows])] if "point" in results else []
    columns += _condition_columns(rows)
    columns.append(("tone", ["-" if np.isnan(tone) else hz(tone) for tone in tones_hz]))
    columns.append(("level (dBFS)", [fixed(row["level_dbfs"], 1) for row in rows]))
    for figure in (figure for figure in FIGURES if figure.headline):
        for when in STAGES if figure.brief else ("after",):
            cells = [fixed(row[figure.column.format(when)], figure.digits) for row in rows]
            columns.append((f"{figure.name} {when} ({figure.unit})", cells))
    if "verdict" in results:
        columns.append(("verdict", [row["verdict"] for row in rows]))
    titles, by_column = zip(*columns, strict=True)
    return list(titles), list(zip(*by_column, strict=True))


def conditions_of(row: Mapping[str, object]) -> dict[str, str]:
    return {name: value_text(row[name]) for name in conditions_among(row)}


def _condition_columns(rows: Sequence[Mapping[str, object]]) -> list[tuple[str, list[str]]]:
    """A column for each condition if there is room for those; else one column for all."""
    each = [conditions_of(row) for row in rows]
    widths = [max(len(name), *(len(values[name]) for values in each)) for name in each[0]]
    if sum(width + _GAP for width in widths) <= _ROOM_FOR_CONDITIONS:
        return [(name, [values[name] for values in each]) for name in each[0]]
    return [("conditions", [conditions_text(values) for values in each])]


def brief_figures(
    before: Metrics | Prediction | None, after: Metrics | Prediction | None
) -> dict[str, object]:
    """For a repr: the SINAD of each stage, or its image where that could only be predicted."""
    facts: dict[str, object] = {}
    for when, figures in zip(STAGES, (before, after), strict=True):
        if isinstance(figures, Metrics):
            facts[f"sinad_{when}_db"] = round(figures.sinad_db, 1)
        elif figures:
            facts[f"predicted_image_{when}_dbc"] = round(figures.image_dbc, 1)
    return facts


def measured_tables(
    mismatch: Mismatch | None,
    before: Metrics | Prediction | None,
    after: Metrics | Prediction | None,
) -> list[str]:
    """For a notebook: the mismatch by channel, and the figures before and after."""
    tables = [html_table(*mismatch_table(mismatch))] if mismatch else []
    titles = [
        f"{when} (predicted)" if isinstance(figures, Prediction) else when
        for when, figures in zip(STAGES, (before, after), strict=True)
    ]
    rows = []
    for figure in FIGURES:
        values = [getattr(figures, figure.field, None) for figures in (before, after)]
        if any(value is not None for value in values):
            rows.append([figure.title, *(fixed(value, figure.digits) for value in values)])
    return [*tables, html_table(["", *titles], rows)] if rows else tables
