"""A run's results as the flat columns that a spreadsheet or a data frame takes."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from ..base.arrays import Samples
from ..point import MEASURED, PER_CHANNEL, SETTINGS, conditions_among

LEADING = ("fin_requested_hz", "level_requested_dbfs", "repeat", "verdict", "reason")
"""What follows the point and its conditions: the rest of its place in the plan, and its fate."""


def result_columns(
    results: Mapping[str, Samples], taken: Collection[str] = ()
) -> dict[str, Samples]:
    """The point, its conditions, the `LEADING` columns, the measurements, and the rest.

    A condition whose name is that of another column, or is `taken`, gets "condition_" before it.
    """
    count = len(results.get("fin_hz", ()))
    columns = {"point": np.array(results.get("point", np.arange(count)))}
    others = _by_channel(results, (*LEADING, *MEASURED, *SETTINGS))
    for name in conditions_among(results):
        title = name
        while title in others or title in taken or title in columns:
            title = f"condition_{title}"
        columns[title] = results[name].copy()
    return columns | others


def history_columns(history: Mapping[str, Samples]) -> dict[str, Samples]:
    """The captures are numbered from 1, as `track` shows them."""
    names = ("time_s", "held", "uploaded", "image_dbc", *PER_CHANNEL)
    return {"capture": np.arange(1, len(history["time_s"]) + 1), **_by_channel(history, names)}


def _by_channel(table: Mapping[str, Samples], names: Iterable[str]) -> dict[str, Samples]:
    """Copies of those of the columns that the table has, split where they are by channel."""
    columns = {}
    for name in names:
        if name not in table:
            continue
        if table[name].ndim == 1:
            columns[name] = table[name].copy()
        else:
            columns |= {f"{name}_{m}": values.copy() for m, values in enumerate(table[name].T)}
    return columns
