"""The ways to split a line into cells, and what else a line may be."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from ..labels import PREFIXES, names_signal

Labels = tuple[str, ...]

MARKS = "\t;|,"  # where a line has two of these, the earlier one parts the cells
SPACES = " "  # any run of them
TOKENS = ""  # no separator: each number, each word and each stretch between them is a cell

_SPACED_UNIT = rf"(?<=\d) [{''.join(PREFIXES)}µ]?[sV]"
_SPACED_CELL = re.compile(rf'"[^"]*"|\S*\d{_SPACED_UNIT},?(?!\S)|\S+')
_DATE = r"\d++[-/.]\d\d?[-/.]\d[\w:.]*"
_TIME_OF_DAY = r"\d++:\d\d:\d\d(?:[.:]\d+)?(?:,\d{3}\b)?"
_SIGN = r"(?<!\d)[-+](?=\.?\d)"  # after a digit, it parts two numbers
_POINT = r"(?<!\.)\.(?=\d)|(?<=\d)\."  # but not the last of "..."
_VERILOG_TICK = r"'(?=s?[hbd][\da-fA-F]++\b)"
_EXPONENT = r"(?<=[\d.][eE])[-+]\d+"
_TOKEN = {
    decimal: re.compile(
        rf"({_DATE}|{_TIME_OF_DAY}|(?:{_SIGN})?(?:\w|{mark}|{_VERILOG_TICK})++"
        rf"(?:{_EXPONENT})?(?:{_SPACED_UNIT}\b)?)"
    )
    for decimal, mark in (("point", _POINT), ("comma", rf"{_POINT}|(?<=\d),(?=\d)"))
}
_ODD_CHARACTERS = str.maketrans({"−": "-", "\u00a0": "", "\u202f": "", "\ufeff": ""})
_DASH_FOR_MINUS = re.compile(r"(?<!\w)\u2013(?=\d)")
_HASH_CELL = r"(H[\dA-F]+|B[01]+|N/?[ABDV]|[A-Z/0]+[!?])($|[,;\s])|#+[,;\t][-+.#\d]"
_PAGE = r"Columns? \d+( (through|and) \d+)?:?\s*$"  # as MATLAB and Octave wrap a row
_COMMENT = re.compile(rf"\s*(%|//|!|#(?!{_HASH_CELL})|{_PAGE})")
_RULED = re.compile(r"(?=[-=+|:\s─-╿]++$).*(----|====|\|-|──).*")
_DIGITS = re.compile(r"\d[\da-fA-Fx.]*|(?<=_)(?:[\dA-F]+|[\da-f]+)\b")  # in any radix
_ADDRESS = re.compile(r"^ *(?=[a-f]*\d)[\da-f]+: ", re.IGNORECASE)
_LABEL = re.compile(r"""\b([A-Za-z_]\w{0,40})(?:\[[^\]]{0,20}\])?['"]? ?[:=]""")
_ROW = re.compile(r"\s*[-+.]*\d")
_NUMERIC = re.compile(r"[-+.a-f]*\d", re.IGNORECASE)
_WHOLE = re.compile(r"(0x)?[\da-f]+", re.IGNORECASE)
_INDEXED = 40  # characters at the start of a line, in which its index stands
_NEARLY_ALL = 0.9  # of the lines: a signal falls on fewer
_MOSTLY = 0.75  # of the lines: if fewer share their labels, those count the samples instead


def split(line: str, separator: str, decimal: str = "point") -> list[str]:
    """A row of empty cells has none."""
    if not line.isascii():
        line = _DASH_FOR_MINUS.sub("-", line.translate(_ODD_CHARACTERS))
    if separator == TOKENS:
        parts = _TOKEN[decimal].split(line.rstrip(" ,;)]}"))
        return [cell for part in parts if (cell := part.strip())]
    if separator != ";":
        line = line.removesuffix(";")  # as it ends a statement
    if separator == SPACES:
        cells = _SPACED_CELL.findall(line)
        return [cell.strip('", ' if " " in cell else '"') for cell in cells]
    if '"' not in line:
        cells = [cell.strip() for cell in line.split(separator)]
        return cells if any(cells) else []
    try:
        (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def cell_at(row: Sequence[str], index: int) -> str:
    return row[index] if index < len(row) else ""


def is_comment(line: str) -> bool:
    """A ruled line is one too. But #H1F is a number, and #N/A or ### a spreadsheet's cell."""
    return bool(_COMMENT.match(line) or _RULED.fullmatch(line))


def starts_with_number(line: str) -> bool:
    return bool(_ROW.match(line))


def labels_of(line: str) -> Labels:
    """The names in "adc: 5" and "buf[7]=5", less their numbers, which may count."""
    return tuple(_DIGITS.sub("", name) for name in _LABEL.findall(_ADDRESS.sub("", line)))


def topic_of(line: str) -> Labels:
    """What stays of a header's line from one record to the next. A row has none."""
    if starts_with_number(line):
        return ()
    return labels_of(line)[:1] or tuple(re.findall(r"[^\W\d]+", _DIGITS.sub("", line)))


def labels_of_samples(lines: Sequence[str]) -> set[Labels]:
    """One set of them, or one for each channel; or none, if these are not the lines of a log."""
    seen = Counter(map(labels_of, lines))
    usual = {labels for labels, count in seen.items() if 2 * count > max(seen.values())}
    if () in usual or sum(seen[each] for each in usual) <= _MOSTLY * len(lines):
        return set()
    return {labels for labels in usual if any(map(names_signal, labels))} or usual


def is_numbered_backwards(lines: Sequence[str]) -> bool:
    """Whether they start with an index or an address that falls. Hex keeps any radix in order."""
    rows = (split(line[:_INDEXED], TOKENS)[:-1] for line in lines)
    firsts = (next(filter(_NUMERIC.match, row), "") for row in rows)
    numbers = [int(cell, 16) for cell in firsts if _WHOLE.fullmatch(cell)]
    return sum(a > b for a, b in pairwise(numbers)) > _NEARLY_ALL * len(lines)
