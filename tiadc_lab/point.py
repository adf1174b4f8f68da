"""What is measured at one tone, and its row in a table of results."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .base.arrays import Samples, settle
from .capture import Capture
from .metrics import FIGURES, STAGES, Metrics, Prediction
from .mismatch import Mismatch
from .notes import Note, distinct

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


@dataclass(frozen=True, eq=False)
class Point:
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
