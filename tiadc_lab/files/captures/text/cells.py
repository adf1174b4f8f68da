"""The ways that a cell writes a number, and which of them a column has."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..axis import counts, swings
from ..labels import PREFIXES
from ..model import Options
from ..readings import Candidate, contenders

NO_VALUE = 1e37  # instruments write 9.9e37 for a sample that they lack
UNKNOWN = re.compile("[xX]+")  # as logic analysers write while a bus has no value
BASES = {"bin": 2, "oct": 8, "hex": 16}
CLEAR_LINES = 2  # one odd line may be damage, and must not decide how the others are read
FEW_WORDS = 8  # so many different cells may be names, or all of 0 and 1 by chance

_FRACTION = r"(?:M\d*+(?<!,))?"  # "5." and ".5" are numbers; "5," and ",5" are in a list
_GROUPED = rf"[1-9]\d{{0,2}}(?:G\d{{3}})++{_FRACTION}"
_NUMBER = rf"[+-]?(?:{_GROUPED}|(?:\d++{_FRACTION}|(?!,)M\d++)(?:(?:[eE][+-]?|D[+-])\d++)?)"
_UNIT = rf"(?P<prefix>[{''.join(PREFIXES)}µ]?)(?:s|sec|V)?"
# M, the decimal mark; and G, those that group thousands
_MARKS = {"point": (".", ",'\u2019"), "comma": (",", ".")}
_DECIMAL = {
    name: re.compile(rf"({_NUMBER.replace('M', f'[{mark}]').replace('G', f'[{group}]')}) ?{_UNIT}")
    for name, (mark, group) in _MARKS.items()
}
_TO_PLAIN = {name: str.maketrans(f"{mark}D", ".e", group) for name, (mark, group) in _MARKS.items()}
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
_CLEAR_SHARE = 0.05  # of a column's cells: fewer with letters in them are damage, and not hex
_SHORTEST_BINARY = 6  # digits: shorter runs of 0 and 1 may well be decimal
_OD_ADDRESS = re.compile("0[0-7]{6}")
_BEYOND_HEX = re.compile("[g-zG-Z]")
# The names that Vivado and SignalTap give; but not DEC, which is a hex number.
_RADIXES = {"hex": "hex", "bin": "bin", "binary": "bin", "octal": "oct"} | dict.fromkeys(
    ("signed", "unsigned", "signed_dec", "unsigned_dec", "decimal"), "dec"
)


def is_broken(cell: str) -> bool:
    """Whether a cell is empty, a spoilt number, or what programs write in place of one."""
    return bool(_BROKEN.fullmatch(cell))


def _common_prefix(cells: Sequence[str], decimal: str) -> float:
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
        number = float(found[1].translate(_TO_PLAIN[self.decimal]))
        number *= PREFIXES[found["prefix"].casefold()] / self.prefix
        return number if abs(number) < NO_VALUE else None

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """The values of those cells that have one."""
        return [value for value in map(self.value, cells) if value is not None]

    def digits(self, cell: str) -> str:
        found = _WORD[self.radix].fullmatch(cell)
        return found[1].replace("_", "").replace(" ", "") if found else ""


def notation_of(
    cells: Sequence[str], decimal: str, stated: str | None, options: Options
) -> Notation | None:
    """None if the column holds no numbers. `stated` is the radix that the file gives."""
    plain = Notation(decimal=decimal)
    with_units = Notation("dec", decimal, "units", _common_prefix(cells, decimal))
    usual = [
        plain,
        Notation("hex"),
        Notation("bin"),
        with_units,
        Notation("dec", decimal, "signed"),
    ]
    if numbers := plain.numbers(cells):  # with none, (1), (2) and (3) are labels
        usual.append(Notation(decimal=decimal, style="ledger"))
    if not options.decimal:  # a program may write its times one way, and its samples the other
        usual.append(Notation(decimal="comma" if decimal == "point" else "point"))
    widths = {len(Notation("bin").digits(cell)) for cell in cells}
    unpadded = min(widths) > 0 and len(set(cells)) > FEW_WORDS  # as a spreadsheet leaves them
    long_enough = (len(widths) == 1 or unpadded) and max(widths) >= _SHORTEST_BINARY
    if cells[-1].lower().startswith("0b") or long_enough:
        usual.insert(0, Notation("bin"))
    if all(map(_OD_ADDRESS.fullmatch, cells)) and not swings(numbers):
        usual.insert(0, Notation("oct"))
    asked = None if counts(numbers) else options.radix  # an index stays decimal
    told = [Notation(radix, decimal) for radix in (asked, stated) if radix]
    if not told and usual[0] is plain and len(numbers) == len(cells):
        return plain  # nothing can beat it, and scoring the others is slow
    candidates = (Candidate(each, len(each.numbers(cells))) for each in (*told, *usual))
    best = contenders(candidates, max(min(CLEAR_LINES, len(cells)), _CLEAR_SHARE * len(cells)))[0]
    return best.value if 2 * best.score > len(cells) else None


def radix_named(cell: str) -> str | None:
    return _RADIXES.get(cell.casefold().removeprefix("radix - "))


def stated_radixes(rows: Iterable[list[str]]) -> dict[int, str | None]:
    """From Vivado's row of radixes, or from SignalTap's lines that define buses."""
    stated: dict[int, str | None] = {}
    buses: dict[str, str] = {}
    for row in rows:
        if not _BEYOND_HEX.search("".join(row)):
            continue
        radixes = {i: radix_named(cell) for i, cell in enumerate(row) if cell}
        if all(radixes.values()):
            stated |= radixes
        elif row[0].endswith("=") and (radix := radixes[max(radixes)]):
            buses[row[0].rstrip("= ")] = radix
        else:
            stated |= {i: buses[cell] for i, cell in enumerate(row) if cell in buses}
    return stated
