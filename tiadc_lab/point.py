"""What is measured at one tone, and its row in a table of results."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .base.arrays import Samples
from .capture import Capture
from .metrics import Metrics, Prediction
from .mismatch import Mismatch

Row = dict[str, float | int | str | Samples]

PER_CHANNEL = {
    "offset": "capture units",
    "gain": "ratio",
    "skew_t": "T",
    "offset_sigma": "capture units",
    "gain_sigma": "ratio",
    "skew_t_sigma": "T",
}
# column name, with {} for "before" or "after": (field of Metrics, unit)
_FIGURES = {
    "sinad_{}_db": ("sinad_db", "dB"),
    "snr_{}_db": ("snr_db", "dB"),
    "sfdr_{}_db": ("sfdr_db", "dB"),
    "thd_{}_dbc": ("thd_dbc", "dBc"),
    "enob_{}": ("enob", "bits"),
    "nsd_{}_dbfs_hz": ("nsd_dbfs_hz", "dBFS/Hz"),
    "image_{}_dbc": ("image_dbc", "dBc"),
    "offset_{}_dbc": ("offset_dbc", "dBc"),
}
MEASURED = {
    "fin_hz": "Hz",
    "level_dbfs": "dBFS",
    **{
        name.format(when): unit
        for when in ("before", "after")
        for name, (_, unit) in _FIGURES.items()
    },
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
}
"""The columns that a sweep adds, beside one for each condition."""


@dataclass(frozen=True, eq=False)
class Point:
    """Whatever could not be had is None."""

    raw: Capture | None = None
    corrected: Capture | None = None
    mismatch: Mismatch | None = None
    before: Metrics | Prediction | None = None
    after: Metrics | Prediction | None = None
    warnings: tuple[str, ...] = ()

    def row(self, channels: int) -> Row:
        """The MEASURED columns, with NaN for what is absent."""
        values = {name: getattr(self.before, name, None) for name in ("fin_hz", "level_dbfs")}
        for when, metrics in (("before", self.before), ("after", self.after)):
            for name, (field, _) in _FIGURES.items():
                values[name.format(when)] = getattr(metrics, field, None)
        row: Row = {name: np.nan if v is None else float(v) for name, v in values.items()}
        for name in PER_CHANNEL:
            array = getattr(self.mismatch, name, None)
            row[name] = np.full(channels, np.nan) if array is None else array
        return row


def conditions_among(columns: Iterable[str]) -> list[str]:
    """The columns that a plan's conditions added."""
    return [name for name in columns if name not in MEASURED | SETTINGS]
