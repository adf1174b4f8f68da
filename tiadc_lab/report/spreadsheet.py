"""The results of runs as one CSV table."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import Any

from ..files.columns import LEADING, result_columns
from ..files.load import DEVICE_ATTRS, Run
from ..point import conditions_among

_NUMBER = re.compile(r" *[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *", re.ASCII)
_ABOUT_THE_RUN = ("run", *(f"device_{name}" for name in DEVICE_ATTRS))


def spreadsheet(runs: Sequence[Run]) -> str:
    """A row for each point, which starts with the point and its conditions.

    The columns are those of `Run.table`, with the run's name and its device's after the verdict.
    """
    names_differ = len({run.path.name for run in runs}) == len(runs)
    first: list[str] = []
    rest: list[str] = []
    rows = []
    for run in runs:
        columns = result_columns(run.results, taken=_ABOUT_THE_RUN)
        first += list(columns)[: 1 + len(conditions_among(run.results))]
        rest += columns
        about = {"run": run.path.name if names_differ else str(run.path)}
        about |= {f"device_{name}": run.attrs[name] for name in DEVICE_ATTRS if name in run.attrs}
        rest += about
        for values in zip(*(column.tolist() for column in columns.values()), strict=True):
            row = dict(zip(columns, values, strict=True)) | about
            rows.append({name: _cell(value) for name, value in row.items()})
    second = [name for name in (*LEADING, *_ABOUT_THE_RUN) if name in rest]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys([*first, *second, *rest])))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; a quote mark keeps it text."""
    if not isinstance(value, str):
        return "" if math.isnan(value) else value
    like_formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return f"'{value}" if like_formula and not _NUMBER.fullmatch(value) else value
