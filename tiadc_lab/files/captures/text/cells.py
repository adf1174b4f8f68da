"""The ways that a cell writes a number."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from ..labels import PREFIXES

NO_VALUE = 1e37  # instruments write 9.9e37 for a sample that they lack
UNKNOWN = re.compile("[xX]+")  # as logic analysers write while a bus has no value
BASES = {"bin": 2, "oct": 8, "hex": 16}

_FRACTION = r"(?:M\d*+(?<!,))?"  # "5." is a number, but "5," is one in a list
_GROUPED = rf"[1-9]\d{{0,2}}(?:G\d{{3}})++{_FRACTION}"
_NUMBER = rf"[+-]?(?:{_GROUPED}|(?:\d++{_FRACTION}|M\d++)(?:(?:[eE][+-]?|D[+-])\d++)?)"
_UNIT = rf"(?P<prefix>[{''.join(PREFIXES)}µ]?)(?:s|sec|V)?"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # M, the decimal mark; G groups thousands
_DECIMAL = {
    name: re.compile(rf"({_NUMBER.replace('M', f'[{mark}]').replace('G', f'[{group}]')}) ?{_UNIT}")
    for name, (mark, group) in _MARKS.items()
}
_LEDGER = re.compile(r"\(([\d.,]++)\)|([\d.,]++)-")
_SIGNED = re.compile(r"-?0(x[\da-f]{1,13}|b[01]{1,52})", re.IGNORECASE)
_WORD = {
    "hex": re.compile(r"(?:0x|#h|\$|\d*'s?h)?([\da-f][\da-f_]*+)h?", re.IGNORECASE),
    "oct": re.compile(r"([0-7]+)"),
    "bin": re.compile(r"(?:0b|#b|\d*'s?b)?([01][01_ ]*+)", re.IGNORECASE),
}
_TRUTHS = {"true": 1.0, "false": 0.0}
_BROKEN = re.compile(
    r"[+-]{0,2}(nan|inf|infinity|∞|x+|#[^=]*|n/?a|null|none|err(or)?|over(flow|load)?|\?*|-*"
    r"|0x\w*|\.?\d[\d.,]*+\S{0,3})",
    re.IGNORECASE,
)


def is_broken(cell: str) -> bool:
    """Whether a cell is empty, a spoilt number, or what programs write in place of one."""
    return bool(_BROKEN.fullmatch(cell))


def common_prefix(cells: Sequence[str], decimal: str) -> float:
    """The size of that which all their volts have, as in "12 mV" and "15 mV"; or else 1."""
    units = filter(
        None, (_DECIMAL[decimal].fullmatch(cell) for cell in cells if cell.endswith("V"))
    )
    sizes = {PREFIXES[found["prefix"].casefold()] for found in units}
    return sizes.pop() if len(sizes) == 1 else 1.0


def shape_of(row: Sequence[str], decimal: str) -> str:
    """A character for each cell: n for any number, w for a word, - if empty, else its mark or ?."""

    def kind(cell: str) -> str:
        forms = (_DECIMAL[decimal], _LEDGER, _SIGNED, *_WORD.values(), UNKNOWN)
        if any(form.fullmatch(cell) for form in forms) or cell.lower() in _TRUTHS:
            return "n"
        if not re.search(r"\w", cell):
            return cell[-1:] or "-"
        return "w" if cell[0].isalpha() else "?"

    return "".join(map(kind, row)).rstrip("-")


@dataclass(frozen=True)
class Notation:
    """How a column is written.

    A `style` allows more: "1.5 ns" and "20m" have units, a ledger writes -5 as "(5)" or "5-", and
    "-0x5" is signed. Volts are given with `prefix`.
    """

    radix: str = "dec"
    decimal: str = "point"
    style: Literal["plain", "units", "ledger", "signed"] = "plain"
    prefix: float = 1.0

    @property
    def dtype(self) -> type:
        return float if self.radix == "dec" else object

    def value(self, cell: str) -> float | int | None:
        if self.radix != "dec":
            digits = self.digits(cell)
            return int(digits, BASES[self.radix]) if digits else None
        if self.style == "signed":
            return float(int(cell, 0)) if _SIGNED.fullmatch(cell) else None
        if self.style == "ledger" and (negative := _LEDGER.fullmatch(cell)):
            cell = f"-{negative[1] or negative[2]}"
        found = _DECIMAL[self.decimal].fullmatch(cell)
        if not found or (found[1] != cell and self.style != "units"):
            return _TRUTHS.get(cell.lower())
        mark, group = _MARKS[self.decimal]
        number = float(found[1].replace(group, "").replace(mark, ".").replace("D", "e"))
        number *= PREFIXES[found["prefix"].casefold()] / self.prefix
        return number if abs(number) < NO_VALUE else None

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """The values of those cells that have one."""
        return [value for value in map(self.value, cells) if value is not None]

    def digits(self, cell: str) -> str:
        found = _WORD[self.radix].fullmatch(cell)
        return found[1].replace("_", "").replace(" ", "") if found else ""
