"""What the lines above a table's samples say."""

import re
from collections.abc import Iterator, Mapping, Sequence

from ..labels import SECONDS, iq_setting, rate_from, words_of
from ..model import iq_data
from .cells import Notation, cell_at, shape_of, split
from .layout import Layout

Rows = Mapping[int, list[str]]  # by their lines' numbers

# The names that Vivado and SignalTap give; but not DEC, which is a hex number.
_RADIXES = {"hex": "hex", "bin": "bin", "binary": "bin", "octal": "oct"} | dict.fromkeys(
    ("signed", "unsigned", "signed_dec", "unsigned_dec", "decimal"), "dec"
)
_UNIT = re.compile(
    rf"[(\[].*[)\]]|{SECONDS}|[fpnuμm]?[va]|volts?|sequence|lsb|codes?|counts?|-|[kmg]?hz|db\w*"
)
_USUAL_NAMES = {"time", "t", "n", "index", "sample", "samples", "data", "value", "signal", "adc"}
_USUAL_NAMES |= {"voltage", "amplitude", "ch", "channel", "x", "y", "v"}
_BEYOND_HEX = re.compile("[g-zG-Z]")
_SETTING = re.compile(r"([A-Za-z][\w ()\[\]/]*?) *[:=] *([-+.\d][\w.,/+-]*\w ?[\w/]*|\d ?[\w/]*)")
_LONGEST_SETTING = 500  # characters in its line
_SIDE_TABLE_ROWS = 40  # some programs put their settings beside the first samples


def stated_radixes(rows: Rows) -> dict[int, str]:
    """From Vivado's row of radixes, or from SignalTap's lines that define buses."""
    stated: dict[int, str] = {}
    buses: dict[str, str] = {}
    for row in rows.values():
        if not _BEYOND_HEX.search("".join(row)):
            continue
        words = {i: _plain(cell) for i, cell in enumerate(row) if cell}
        if all(word in _RADIXES for word in words.values()):
            stated |= {i: _RADIXES[word] for i, word in words.items()}
        elif row[0].endswith("=") and words[max(words)] in _RADIXES:
            buses[row[0].rstrip("= ")] = _RADIXES[words[max(words)]]
        else:
            stated |= {i: buses[cell] for i, cell in enumerate(row) if cell in buses}
    return stated


def _plain(cell: str) -> str:
    return cell.casefold().removeprefix("radix - ")


def is_under_names(row: list[str], above: list[str]) -> bool:
    """Words that are neither names nor units, in a row under the names, may be a spoilt sample."""

    def describes(cell: str) -> bool:
        word = _plain(cell)
        return bool(_USUAL_NAMES & set(words_of(cell)) or word in _RADIXES or _UNIT.fullmatch(word))

    named = len(above) == len(row) and all(map(describes, above))
    return named and not any(map(describes, row))


class Header:
    """The columns' names and units, and any settings that matter."""

    def __init__(
        self, lines: Sequence[str], body: Rows, layout: Layout, numeric: Sequence[int]
    ) -> None:
        lines = [line.strip(" ").lstrip("#%/! ") for line in lines if line.strip()]
        rows = [row for line in lines if (row := split(line, layout.separator))]
        self.names, self.units = _headings(rows, numeric)
        if setting := iq_setting(lines):
            raise iq_data(f"its header has {setting[:40]!r}")
        first_rows = list(body.values())[:_SIDE_TABLE_ROWS]
        beside = [row for row in first_rows if shape_of(row, layout.decimal) != layout.shape]
        settings = list(_settings([*rows, *beside], lines))
        self.fs = next(filter(None, (rate_from(*setting) for setting in settings)), None)
        lengths = (text for key, text, _ in settings if key.lower() == "record length")
        self.length = next(filter(None, map(Notation().value, lengths)), None)

    def label(self, index: int) -> str:
        return f"{self.names.get(index, '')} {self.units.get(index, '')}"


def _headings(
    above: Sequence[list[str]], numeric: Sequence[int]
) -> tuple[dict[int, str], dict[int, str]]:
    """The nearest row above the samples names the columns, unless it gives their units or radix."""
    units: dict[int, str] = {}
    for row in reversed(above):
        cells = {i: cell for i in numeric if (cell := cell_at(row, i))}
        words = [_plain(cell) for cell in cells.values()]
        if len(cells) < len(numeric) - 1 or (len(row) == 2 and rate_from(*row)):
            break
        are_units = not units and len(above) > 1 and all(map(_UNIT.fullmatch, words))
        if not (are_units or all(word in _RADIXES for word in words)):
            return cells, units
        units = cells
    return units, units


def _settings(rows: Sequence[list[str]], lines: Sequence[str]) -> Iterator[tuple[str, str, str]]:
    """Each (key, value, unit) that may be meant: side by side, above each other, or key = value."""
    for row, below in zip(rows, [*rows[1:], []], strict=False):
        for i, cell in enumerate(row):
            if cell:
                yield cell, cell_at(row, i + 1), cell_at(row, i + 2)
                yield cell, cell_at(below, i), ""
    for line in lines:  # a header need not have the separator of the samples
        row = split(line, next((mark for mark in "\t;" if mark in line), ","))
        yield cell_at(row, 0), cell_at(row, 1), cell_at(row, 2)
        for key, value in _SETTING.findall(line[:_LONGEST_SETTING]):
            yield key, value, ""
