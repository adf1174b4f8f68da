"""What the lines above a table's samples say."""

import re
from collections.abc import Iterator, Sequence

from ....notes import Note, option
from ....units import hz
from ..axis import counts
from ..labels import (
    SECONDS,
    iq_setting,
    names_axis,
    names_signal,
    names_unit,
    rate_from,
    stated_unit,
    words_of,
)
from ..model import iq_data
from .cells import Notation, radix_named, shape_of
from .layout import Layout
from .lines import SPACES, TOKENS, cell_at, split, starts_with_number

_UNIT = re.compile(
    rf"[(\[].*[)\]]|{SECONDS}|[fpnuμm]?[va]|volts?|sequence|lsb|codes?|counts?|-+|[kmg]?hz|db\w*"
)
_USUAL_WORDS = {"n", "t", "x", "time", "index", "probe", "gain", "offset", "scale", "range"}
_USUAL_WORDS |= {"level", "magnitude", "current", "core", "lane", "rx", "spannung", "wert"}
# A letter, a setting, a bus or an address
_NO_SAMPLE = re.compile(r"[A-Za-z]|(?![-+.\d]).*[:=,;\[{].*|@\w+")
_FIRST_CELL = re.compile(r"\s*\S+")
_WORD = re.compile(r"\w")
_SPOILT_NUMBER = re.compile(r"[-+.\d]|.{1,3}\d{3}$")
_SETTING = re.compile(
    r"([A-Za-z][\w ()\[\]/]*?) *[:=] *([-+.]*\d(?:[\w.,/+-]*\w)?(?: [\w/]++(?! *[:=]))?)"
)
_UNIT_SETTING = re.compile(r"([\w ]{1,40}) *[:=] *([\w/]+)")
_TONE_SETTING = re.compile(r"freq\w*[ :=]+\d", re.IGNORECASE)  # and no heading of a spectrum
_LONGEST_SETTING = 500  # characters in its line
_ROUNDED_INTERVAL = 0.01  # how far the rate may be off that an interval of three digits gives
_SETTING_CELLS = 4  # as in "fs = 1 GHz"; a longer row may have names beside it
_HEADING_ROWS = 3  # as many as Origin writes
_SIDE_TABLE_ROWS = 40  # some programs put their settings beside the first samples


def is_name(cell: str) -> bool:
    """Whether it is a usual name for a column or a setting."""
    is_usual = names_signal(cell) or not _USUAL_WORDS.isdisjoint(words_of(cell))
    return is_usual and not _SPOILT_NUMBER.match(cell)


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell.casefold()))


def describes(cell: str) -> bool:
    """Whether it is what headers usually hold, such as a name for a column, a unit or a radix."""
    return bool(is_name(cell) or is_unit(cell) or radix_named(cell) or _NO_SAMPLE.fullmatch(cell))


class Header:
    """The columns' names and units, and any settings that matter."""

    def __init__(self, layout: Layout, start: int) -> None:
        skip = layout.source.skip
        above = [
            line
            for n, line in layout.source.head.items()
            if n < start and _WORD.search(line) and not (n <= skip and starts_with_number(line))
        ]
        lines = [line.strip(" ").lstrip("#%/! ") for line in above]
        separator = SPACES if layout.separator == TOKENS else layout.separator
        rows = [row for line in lines if (row := split(line, separator))]
        numeric = list(layout.notations)
        if layout.separator == TOKENS:  # only numbers that start a line stand under their names
            leading = [i for place, i in enumerate(numeric) if i == place]
            names, self.units = _headings(rows, leading)
            self.names = names | _labels(layout.body[-1], numeric)
        else:
            nearest = [_aligned(row, above[-1], layout) for row in rows[-1:]]
            self.names, self.units = _headings([*rows[:-1], *nearest], numeric)
        as_wide = (row for row in rows[-_HEADING_ROWS:] if len(row) == len(layout.body[0]))
        self._rows = [] if layout.separator == TOKENS else list(as_wide)
        if setting := iq_setting(lines):
            raise iq_data(f"its header has {setting[:40]!r}")
        first_rows = [row for n, row in layout.head.items() if 0 <= n - start < _SIDE_TABLE_ROWS]
        beside = [row for row in first_rows if shape_of(row, layout.decimal) != layout.shape]
        settings = list(_settings([*rows, *beside], lines))
        units = [(key, value) for key, value, _ in settings if names_unit(key)]
        units += [(each[1], each[2]) for each in map(_UNIT_SETTING.fullmatch, lines) if each]
        self.time_unit = stated_unit(units, of_rate=False)
        self._rates = [rate for setting in settings if (rate := rate_from(*setting, units))]
        self.fs = self._rates[0] if self._rates else None
        lengths = (text for key, text, _ in settings if key.lower() == "record length")
        self._length = next(filter(None, map(Notation().value, lengths)), 0)

    def headings_of(self, index: int) -> list[str]:
        """A column may have a short name, a long one, a unit and a comment, in any order."""
        return [row[index] for row in self._rows if row[index]]

    def check_rates(self, notes: list[Note]) -> None:
        """For a table whose rate can only come from its header."""
        first, *others = self._rates or [0]
        if odd := [rate for rate in others if abs(rate - first) > _ROUNDED_INTERVAL * first]:
            text = f"the header gives a rate of {hz(first)}, which is used, but also {hz(odd[0])}"
            notes.append(Note(f"{text}; {option('fs')} overrides both", "rates_disagree"))

    def check_length(self, count: int, notes: list[Note]) -> None:
        if count < self._length:
            text = f"the header gives {self._length:.0f} samples, but there are {count}"
            notes.append(Note(f"{text}; it may be cut short", "fewer_samples"))


def _labels(row: list[str], numeric: Sequence[int]) -> dict[int, str]:
    """In a log, a number is named by the word before it, as in "adc=701"."""
    labelled = (i for i in numeric if i > 1 and row[i - 1].lstrip("'\"") in (":", "="))
    return {i: row[i - 2] for i in labelled if row[i - 2][0].isalpha()}


def _aligned(names: list[str], line: str, layout: Layout) -> list[str]:
    """The cells of the line above the samples, each at the place of its column."""
    spaced = split(names[0], SPACES)
    if len(names) == 1 and len(spaced) == len(layout.shape) and names_axis(spaced[0]):
        return spaced  # ngspice has spaces between its names, and tabs between its numbers
    # pandas leaves a space over its index, and R quotes its rows' numbers and gives them no name.
    row = layout.source.sample[-1]
    is_unnamed = line[: len(_FIRST_CELL.findall(row)[0])].isspace() or line[0] == row[0] == '"'
    lacks_a_name = is_unnamed and len(names) == len(layout.shape) - 1
    if lacks_a_name and counts(Notation().numbers(layout.columns.get(0, []))):
        return ["", *names]
    return names


def _headings(
    above: Sequence[list[str]], numeric: Sequence[int]
) -> tuple[dict[int, str], dict[int, str]]:
    """The nearest row above the samples names the columns, unless it gives their units or radix."""
    units: dict[int, str] = {}
    # A title such as "Step Information: R=1K" may stand between the names and the samples.
    under_a_title = above and len(above[-1]) == 1 < len(numeric) and ":" in above[-1][0]
    for row in reversed(above[:-1] if under_a_title else above):
        cells = {i: cell for i in numeric if (cell := cell_at(row, i))}
        words = cells.values()
        gives_rate = any(rate_from(*each) for each in _settings([row], [" ".join(row)]))
        is_setting = gives_rate or _TONE_SETTING.match(" ".join(row))
        if len(cells) < len(numeric) - 1 or (is_setting and len(row) <= _SETTING_CELLS):
            break
        are_units = not units and len(above) > 1 and all(map(is_unit, words))
        if are_units or all(map(radix_named, words)):
            units = cells
        elif len(set(words)) > 1 or len(cells) <= 1:  # a setting may stand over every column
            return cells, units or _units_above(above, numeric)
    return units, units


def _units_above(above: Sequence[list[str]], numeric: Sequence[int]) -> dict[int, str]:
    """Origin has a row of comments under its units."""
    cells = {i: cell_at(row, i) for row in above[-2:-1] for i in numeric}
    return cells if len(cells) > 1 and all(map(is_unit, cells.values())) else {}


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
