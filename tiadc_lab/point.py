"""What is measured at one tone, and its row in a table of results."""

from collections.abc import Iterable, Mapping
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

Row = dict[str, float | int | str | Samples]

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
    conditions = conditions_text({name: row[name] for name in conditions_among(row)})
    signal = f"{hz(row['fin_requested_hz'])}, {row['level_requested_dbfs']:g} dBFS"
    return f"{conditions}, {signal}" if conditions else signal


def points_table(
    results: Mapping[str, Samples], indices: Iterable[int]
) -> tuple[list[str], list[list[str]]]:
    """The titles and the rows of a table of some points, with their headline figures."""
    leading = [name for name in ("point", *conditions_among(results)) if name in results]
    trailing = ["verdict"] if "verdict" in results else []
    tones_hz = results.get("fin_set_hz", results["fin_hz"])
    figures = [
        (figure, when)
        for figure in FIGURES
        if figure.headline
        for when in (STAGES if figure.brief else ("after",))
    ]
    titles = [f"{figure.name} {when} ({figure.unit})" for figure, when in figures]
    rows = [
        [
            *(value_text(results[name][i]) for name in leading),
            "-" if np.isnan(tones_hz[i]) else hz(tones_hz[i]),
            fixed(results["level_dbfs"][i], 1),
            *(fixed(results[each.column.format(when)][i], each.digits) for each, when in figures),
            *(results[name][i] for name in trailing),
        ]
        for i in indices
    ]
    return [*leading, "tone", "level (dBFS)", *titles, *trailing], rows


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
