"""The ways that a text table writes a number."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import InputError
from ...notes import option

_DECIMAL = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE)
_MARKED = {
    "hex": re.compile(r"(?:0x|#h|\$|\d*'h)([\da-f_]+)|([\da-f]+)h", re.IGNORECASE),
    "bin": re.compile(r"(?:0b|#b|\d*'b)([01_]+)()", re.IGNORECASE),
}
_BARE = {"hex": re.compile(r"[\da-f_]+", re.IGNORECASE), "bin": re.compile(r"[01][01_ ]*")}
_ODD_CHARACTERS = str.maketrans({"−": "-", "\u00a0": "", "\u202f": "", "\ufeff": ""})


def split(line: str, delimiter: str | None) -> list[str]:
    """A `delimiter` of None is any run of spaces. A row of empty cells has none."""
    line = line.translate(_ODD_CHARACTERS) if not line.isascii() else line
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    return cells if any(cells) or '"' in line else []


def cell_at(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def is_number(cell: str) -> bool:
    """In a form that needs no hint."""
    return bool(_DECIMAL.fullmatch(cell) or any(form.fullmatch(cell) for form in _MARKED.values()))


@dataclass(frozen=True)
class Notation:
    """`digits` is the most that a hex or binary cell has."""

    radix: str = "dec"
    decimal: str = "point"
    grouped: bool = False
    digits: int = 0

    def value(self, cell: str) -> float | int | None:
        if self.radix != "dec":
            digits = self.digits_of(cell)
            return None if digits is None else int(digits, 16 if self.radix == "hex" else 2)
        if not _DECIMAL.fullmatch(cell):
            return None
        mark, other = ",." if self.decimal == "comma" else ".,"
        if other in cell and not self.grouped:
            return None
        try:
            number = float(cell.replace(other, "").replace(mark, "."))
        except ValueError:
            return None
        return number if abs(number) < 1e37 else None  # instruments write 9.9e37 for "no value"

    def digits_of(self, cell: str) -> str | None:
        marked = _MARKED[self.radix].fullmatch(cell)
        digits = (
            (marked[1] or marked[2])
            if marked
            else cell
            if _BARE[self.radix].fullmatch(cell)
            else ""
        )
        return digits.replace("_", "").replace(" ", "") or None


def notation_of(cells: Sequence[str], radix: str | None, decimal: str | None) -> Notation | None:
    """How a column's cells are written; None if most are no numbers. Hints win."""
    filled = [cell for cell in cells if cell]
    if len(filled) < len(cells) / 2 or not filled:
        return None
    radix = radix or _radix_of(filled)
    if radix != "dec":
        lengths = [len(Notation(radix).digits_of(cell) or "") for cell in filled]
        found = Notation(radix, digits=max(lengths))
    else:
        found = Notation("dec", *_marks_of(filled, decimal))
    return (
        found if 2 * sum(found.value(cell) is not None for cell in filled) > len(filled) else None
    )


def _radix_of(cells: Sequence[str]) -> str:
    most = 0.8 * len(cells)
    if (
        len(cells) > 8
        and sum(len(c) == len(cells[-1]) > 5 and not c.strip("01") for c in cells) > most
    ):
        return "bin"
    for radix in ("hex", "bin"):
        if sum(bool(_MARKED[radix].fullmatch(cell)) for cell in cells) > most:
            return radix
    words = [cell for cell in cells if _BARE["hex"].fullmatch(cell)]
    lettered = sum(not _DECIMAL.fullmatch(word) for word in words)
    return "hex" if len(words) > most and lettered > max(1, len(cells) / 20) else "dec"


def _marks_of(cells: Sequence[str], decimal: str | None) -> tuple[str, bool]:
    """The decimal mark, and whether the other mark groups thousands."""
    numbers = [cell for cell in cells if _DECIMAL.fullmatch(cell)]
    marked = [cell for cell in numbers if "," in cell or "." in cell]
    if decimal or not marked:
        return decimal or "point", bool(decimal)
    if both := next((cell for cell in marked if "," in cell and "." in cell), None):
        return "comma" if both.rfind(",") > both.rfind(".") else "point", True
    # Whole numbers under 1000 beside others like 1,234 may all be whole.
    plain = [abs(float(cell)) for cell in numbers if "," not in cell and "." not in cell]
    if (
        plain
        and 100 <= max(plain) < 1000
        and all(re.fullmatch(r"[+-]?[1-9]\d?[.,]\d{3}", c) for c in marked)
    ):
        raise InputError(
            f"{marked[0]} may hold a decimal mark or a thousands mark; give "
            f"{option('decimal', 'point')} "
            "or comma"
        )
    return "comma" if 2 * sum("," in cell for cell in marked) > len(marked) else "point", False
