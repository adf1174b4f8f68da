"""The ways that a table splits a line, and writes a number."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..labels import PREFIXES

NO_VALUE = 1e37  # instruments write 9.9e37 for a sample that they lack
UNKNOWN = re.compile("[xX]+")  # as logic analysers write while a bus has no value
# A number in any radix, within other text
DIGITS = re.compile(r"\d[\da-fA-Fx.]*|(?<=[_\[])(?:[\dA-F]+|[\da-f]+)\b")
BASES = {"bin": 2, "oct": 8, "hex": 16}

_NUMBER = r"[+-]?(?:(?:[1-9]\d{0,2}(?:G\d{3})++|\d++)(?:M\d*+)?|M\d++)(?:(?:[eE][+-]?|D[+-])\d++)?"
_UNIT = rf"(?P<prefix>[{''.join(PREFIXES)}µ]?)(?:s|sec|V)?"
_MARKS = {"point": (".", ","), "comma": (",", ".")}  # M, the decimal mark; G groups thousands
_DECIMAL = {
    name: re.compile(rf"({_NUMBER.replace('M', f'[{mark}]').replace('G', f'[{group}]')}) ?{_UNIT}")
    for name, (mark, group) in _MARKS.items()
}
_LEDGER = re.compile(r"\(([\d.,]++)\)|([\d.,]++)-")
_WORD = {
    "hex": re.compile(r"(?:0x|#h|\$|\d*'h)?([\da-f][\da-f_]*+)h?", re.IGNORECASE),
    "oct": re.compile(r"([0-7]+)"),
    "bin": re.compile(r"(?:0b|#b|\d*'b)?([01][01_ ]*+)", re.IGNORECASE),
}
_SPACED_CELL = re.compile(rf'"[^"]*"|\S*\d [{"".join(PREFIXES)}µ]?[sV](?!\S)|\S+')
_MARKED = re.compile(r"[:=\[(]")
_RESPACED = {  # so that every line of a log or a dump splits alike
    re.compile(r"(?<=[\[(]) +(?=[-\d])"): "",  # a padded index, as in "buf[  7]"
    re.compile(r"^ *((?=[a-f]*\d)[\da-f]+:)(?= )", re.IGNORECASE): r"@\1",  # an address
    re.compile(r"(?:^>?|[,; ] ?)([A-Za-z_][\w\[\]]{0,40}) ?([:=])(?= *[-+.\d])"): r" \1\2 ",
}
_LABEL = re.compile(r"[A-Za-z_].*[:=]")
_ODD_CHARACTERS = str.maketrans({"−": "-", "\u00a0": "", "\u202f": "", "\ufeff": ""})
_HASH_CELL = r"(H[\dA-F]+|B[01]+|N/?[ABDV]|[A-Z/0]+[!?])($|[,;\s])|#+[,;\t][-+.#\d]"
_COMMENT = re.compile(rf"\s*(%|//|!|#(?!{_HASH_CELL}))")
_RULED = re.compile(r"(?=[-+|:\s]++$).*(----|\|-).*")
_TRUTHS = {"true": 1.0, "false": 0.0}
_BROKEN = re.compile(
    r"[+-]{0,2}(nan|inf|infinity|x+|#.*|n/?a|null|none|err(or)?|over(flow|load)?|\?*|-*"
    r"|0x\w*|\.?\d[\d.,]*+\S{0,3})",
    re.IGNORECASE,
)


def is_comment(line: str) -> bool:
    """A ruled line is one too. But #H1F is a number, and #N/A or ### a spreadsheet's cell."""
    return bool(_COMMENT.match(line) or _RULED.fullmatch(line))


def is_broken(cell: str) -> bool:
    """Whether a cell is empty, a spoilt number, or what programs write in place of one."""
    return bool(_BROKEN.fullmatch(cell))


def split(line: str, separator: str | None) -> list[str]:
    """A `separator` of None is any run of spaces. A row of empty cells has none."""
    if not line.isascii():
        line = line.translate(_ODD_CHARACTERS)
    if separator != ";":
        line = line.removesuffix(";")  # as it ends a statement
    if separator is None:
        for pattern, respaced in _RESPACED.items() if _MARKED.search(line) else ():
            line = pattern.sub(respaced, line)
        return [cell.strip('"') for cell in _SPACED_CELL.findall(line)]
    if '"' not in line:
        cells = [cell.strip() for cell in line.split(separator)]
        return cells if any(cells) else []
    try:
        (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def labels_of(row: Sequence[str]) -> tuple[str, ...]:
    """The cells such as "adc:" and "buf[7]=", less their numbers, which may count."""
    return tuple(DIGITS.sub("", cell) for cell in row if _LABEL.fullmatch(cell))


def cell_at(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def shape_of(row: Sequence[str], decimal: str) -> str:
    """A letter for each cell: n for a number of any kind, w for a word, - if empty, else ?."""

    def kind(cell: str) -> str:
        forms = (_DECIMAL[decimal], _LEDGER, *_WORD.values(), UNKNOWN)
        if any(form.fullmatch(cell) for form in forms) or cell.lower() in _TRUTHS:
            return "n"
        if not cell:
            return "-"
        return "w" if cell[0].isalpha() else "?"

    return "".join(map(kind, row)).rstrip("-")


@dataclass(frozen=True)
class Notation:
    """How a column is written.

    With `units`, a number may end as in "1.5 ns" or "20m". In a `ledger`, "(5)" and "5-" are -5.
    """

    radix: str = "dec"
    decimal: str = "point"
    units: bool = False
    ledger: bool = False

    @property
    def dtype(self) -> type:
        return float if self.radix == "dec" else object

    def value(self, cell: str) -> float | int | None:
        if self.radix != "dec":
            digits = self.digits(cell)
            return int(digits, BASES[self.radix]) if digits else None
        if self.ledger and (negative := _LEDGER.fullmatch(cell)):
            cell = f"-{negative[1] or negative[2]}"
        found = _DECIMAL[self.decimal].fullmatch(cell)
        if not found or (found[1] != cell and not self.units):
            return _TRUTHS.get(cell.lower())
        mark, group = _MARKS[self.decimal]
        number = float(found[1].replace(group, "").replace(mark, ".").replace("D", "e"))
        number *= PREFIXES[found["prefix"].casefold()]
        return number if abs(number) < NO_VALUE else None

    def numbers(self, cells: Sequence[str]) -> list[float]:
        """The values of those cells that have one."""
        return [value for value in map(self.value, cells) if value is not None]

    def digits(self, cell: str) -> str:
        found = _WORD[self.radix].fullmatch(cell)
        return found[1].replace("_", "").replace(" ", "") if found else ""
