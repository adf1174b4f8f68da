"""One column of numbers out of a text file."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .disk import AnyPath, read_text

_NUMBER = re.compile(r"[+-]?((\d+[.,]?\d*|[.,]\d+)(e[+-]?\d+)?|nan|inf)", re.IGNORECASE)
_SPECTRUM = re.compile(r"freq", re.IGNORECASE)
_COMMENT = ("#", "%", "//")


def read_column(path: AnyPath, column: str | int | None) -> tuple[Floats, str]:
    """The values of a column, and its name. With no `column`, the first that is a signal.

    No row between the first and the last is ever skipped for being broken, because that would
    move every later sample to another channel.
    """
    lines = [line.replace("−", "-") for line in read_text(path).rstrip().split("\n")]
    kept = [n for n, line in enumerate(lines) if not line.lstrip().startswith(_COMMENT)]
    delimiter = _delimiter([lines[n] for n in kept[-50:]])
    rows = _split([lines[n] for n in kept], delimiter, path)
    first = next((i for i, row in enumerate(rows) if _starts_data(row, rows[-1])), None)
    if first is None:
        raise InputError(f"{path} holds no column of numbers")
    names = next((row for row in reversed(rows[:first]) if any(row)), [])
    rows, numbers = rows[first:], [n + 1 for n in kept[first:]]
    if len(rows[-1]) > 1:  # with one column, an empty line may be a lost sample
        numbers = [number for number, row in zip(numbers, rows, strict=True) if row]
        rows = [row for row in rows if row]
    if names and _SPECTRUM.match(names[0]):
        raise InputError(f"{path} is a spectrum (its first column is {names[0]!r}), not samples")

    index = _choose(rows, names, column, path)
    name = names[index] if index < len(names) and names[index] else str(index)
    cells = [row[index] if index < len(row) else "" for row in rows]
    values = _floats(cells)
    if not np.isfinite(values).all():
        bad = int(np.isfinite(values).argmin())
        shown = "NaN" if cells[bad].lower() == "nan" else repr(cells[bad][:40])
        raise InputError(
            f"{path}, line {numbers[bad]}: {shown if cells[bad] else 'an empty cell'} is not a "
            "sample; mend it in place, as dropping it would shift the channels"
        )
    return values, name


def _delimiter(lines: Sequence[str]) -> str | None:
    """None stands for runs of spaces."""
    filled = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()]
    for candidate in ";\t|,":
        if 2 * sum(candidate in line for line in filled) > len(filled):
            return candidate
    return None


def _split(lines: Sequence[str], delimiter: str | None, path: AnyPath) -> list[list[str]]:
    if delimiter is None:
        return [line.replace('"', "").split() for line in lines]
    try:
        rows = [
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)) for line in lines
        ]
    except csv.Error as error:
        raise InputError(f"{path} is not a table: {error}") from None
    return [[cell.strip() for cell in row] if "".join(row).strip() else [] for row in rows]


def _numeric(row: Sequence[str]) -> list[int]:
    return [i for i, cell in enumerate(row) if _NUMBER.fullmatch(cell)]


def _starts_data(row: Sequence[str], last: Sequence[str]) -> bool:
    """The data start at the first row with a number where the last row has its first."""
    return bool(_numeric(row)) and (_numeric(last) or [0])[0] in _numeric(row)


def _choose(
    rows: Sequence[Sequence[str]], names: Sequence[str], column: str | int | None, path: AnyPath
) -> int:
    columns = _numeric(max(rows[len(rows) // 2 :][:20], key=lambda row: len(_numeric(row))))
    listing = ", ".join(f"{i} ({names[i]})" if i < len(names) else str(i) for i in columns)
    if column is not None:
        matches = [i for i, name in enumerate(names) if name.casefold() == str(column).casefold()]
        if len(matches) == 1:
            return matches[0]
        if str(column).isdecimal() and int(column) in columns:
            return int(column)
        raise InputError(f"{path} has no one column {column!r}; its columns are {listing}")
    signals = [i for i in columns if not _counts_up(_floats([r[i] for r in rows if i < len(r)]))]
    if (
        (len(columns) == 1 and len(names) < 2)
        or len(signals) == 1
        or (signals and columns[-1] < len(names))
    ):
        return (signals or columns)[0]
    raise InputError(
        f"{path} has no clear signal column; choose one of {listing} with --column "
        "(if its commas are decimal marks, save it with points instead)"
    )


def _counts_up(values: Floats) -> bool:
    """Index and time columns never fall; nor does a constant."""
    return bool((np.diff(values[np.isfinite(values)]) >= 0).all())


def _floats(cells: Sequence[str]) -> Floats:
    """NaN for what is not a number. A comma that survived the split is a decimal mark."""
    return np.array(
        [float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else np.nan for cell in cells]
    )
