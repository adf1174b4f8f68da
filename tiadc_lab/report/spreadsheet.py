"""The results of runs as one CSV table."""

import csv
import io
import math
import re
from collections.abc import Sequence
from typing import Any

from ..files.load import Run

_NUMBER = re.compile(r" *[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)? *", re.ASCII)


def spreadsheet(runs: Sequence[Run]) -> str:
    """A row for each point, and a column for each channel of a per-channel figure."""
    rows = []
    for run in runs:
        about = {"run": run.path.name} | {
            f"device_{name}": run.attrs[name]
            for name in ("serial", "temperature", "notes")
            if name in run.attrs
        }
        for index in range(len(run)):
            row = dict(about)
            for name, values in run.results.items():
                value = values[index : index + 1].tolist()[0]
                row |= (
                    {f"{name}_{m}": v for m, v in enumerate(value)}
                    if values.ndim > 1
                    else {name: value}
                )
            rows.append({name: _cell(value) for name, value in row.items()})
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(name for row in rows for name in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; a quote mark keeps it text."""
    if not isinstance(value, str):
        return "" if math.isnan(value) else value
    like_formula = value.lstrip().startswith(("=", "+", "-", "@")) or value.startswith(("\t", "\r"))
    return f"'{value}" if like_formula and not _NUMBER.fullmatch(value) else value
