"""Choosing a table's separator and decimal mark.

Readings are scored in lines: each line of the file's sample that a reading explains counts one.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ....errors import InputError
from ..axis import counts, swings
from ..model import MAX_COLUMNS, Options, beyond_limit
from ..readings import Candidate, contenders
from .cells import UNKNOWN, Notation, shape_of
from .lines import MARKS, SPACES, TOKENS, cell_at, is_comment, split
from .notations import CLEAR_LINES, notation_of, stated_radixes
from .source import Source, later_half

Values = list[float | None]  # of a row's cells

_GARBLED = re.compile(r"(?=.*\d)[-+.,eE \d]+")
_HIDDEN_NUMBER = re.compile(  # as in "[701", "adc=701" and "701}"
    r"""(?:[\[({]|[^\W\d]['"]? ?[:=]|^(?=.*}$)) *([-+.\de]++)[,}]?$""", re.MULTILINE
)
_CUT_NUMBER = re.compile(r"-0,|,0\d|,\d\d+[eE]")  # no program starts a cell so
_CUT_VALUE = re.compile(r"= *(-0,|\d+,0\d)")  # the same, after a label
_HEADING = re.compile(r"(?![-+.\d]).*[^\W\deE]")  # it has a letter, and starts with no number
_PADDED = re.compile(r"0\d")  # unless it pads them all
_ONE_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MAY_BE_HEADINGS = 0.1  # of the rows
_MOSTLY = 0.8  # of the lines: tokens are only believed if so many have one form
_LAST_RESORT = 0.1  # of a line: enough to win only if nothing does better


@dataclass(frozen=True, eq=False)
class Layout:
    """One way to split a file's lines, and what it makes of them."""

    separator: str
    decimal: str
    source: Source
    options: Options

    @property
    def is_delimited(self) -> bool:
        """Whether an empty cell keeps its place."""
        return self.separator not in (SPACES, TOKENS)

    def split(self, line: str) -> list[str]:
        return split(line, self.separator, self.decimal)

    @cached_property
    def sample(self) -> list[tuple[list[str], str]]:
        """The cells and the shape of each line that the table is judged by."""
        return [(row, shape_of(row, self.decimal)) for row in map(self.split, self.source.sample)]

    @cached_property
    def shape(self) -> str:
        """That of a row of samples."""
        shapes = [shape for _, shape in self.sample if "n" in shape]
        return Counter(later_half(shapes)).most_common(1)[0][0] if shapes else ""

    @cached_property
    def fitting(self) -> list[list[str]]:
        """The rows of that shape, from all through the file."""
        return [row for row, shape in self.sample if shape and shape == self.shape]

    @cached_property
    def body(self) -> list[list[str]]:
        """Less the first of them, as a heading such as "A" or "0,1" has that shape too."""
        return self.fitting[round(_MAY_BE_HEADINGS * len(self.fitting)) :]

    @cached_property
    def columns(self) -> dict[int, list[str]]:
        """The cells of each column that may hold numbers."""
        places = [i for i, kind in enumerate(self.shape) if kind in "n?"]
        known = {i: [row[i] for row in self.body if not UNKNOWN.fullmatch(row[i])] for i in places}
        labels = [i for i in known if self.separator == TOKENS and self.is_label(i)]
        return {i: cells for i, cells in known.items() if cells and i not in labels}

    def is_label(self, index: int) -> bool:
        """A word such as "ADC" on every line of a log is no signal, though it passes for hex."""
        word = self.body[0][index]
        is_log = not self.is_delimited and len(self.shape) > 1
        return is_log and word[:1].isalpha() and all(row[index] == word for row in self.body)

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first lines, of any shape, by their numbers."""
        lines = {n: line for n, line in self.source.head.items() if not is_comment(line)}
        return {n: row for n, line in lines.items() if (row := self.split(line))}

    @cached_property
    def rows(self) -> dict[int, list[str]]:
        """Those of them that are neither skipped nor a log's messages."""
        lines = (n for n in self.head if n > self.source.skip)
        return {n: self.head[n] for n in lines if not self.source.is_message(self.source.head[n])}

    @cached_property
    def stated(self) -> dict[int, str | None]:
        """The radixes that the header gives."""
        return {} if self.separator == TOKENS else stated_radixes(self.head.values())

    @cached_property
    def notations(self) -> dict[int, Notation]:
        """That of each column which does hold numbers."""
        return {
            i: notation
            for i, cells in self.columns.items()
            if (notation := notation_of(cells, self.decimal, self.stated.get(i), self.options))
        }

    def place_of(self, index: int) -> int:
        """As a user counts a column between spaces, where "5 ns" is two."""
        earlier = self.body[0][:index] if self.separator == SPACES else []
        return index + sum(" " in cell and i in self.notations for i, cell in enumerate(earlier))

    def values(self, row: Sequence[str], columns: Sequence[int] = ()) -> Values:
        return [self.notations[i].value(cell_at(row, i)) for i in columns or self.notations]


def find_layout(source: Source, options: Options) -> Layout:
    """Tokens make numbers of anything, so they must do clearly better than the best separator."""
    sample = source.sample
    marks = [mark for mark in MARKS if 4 * sum(mark in line for line in sample) > len(sample)]
    separated = _likeliest([*marks, SPACES], source, options)
    if (width := len(separated[0].value.shape)) > MAX_COLUMNS:
        raise beyond_limit(width, "columns", MAX_COLUMNS)
    kinds = [Candidate(separated, _worth(separated[0].value))]
    may_be_beaten = kinds[0].score + CLEAR_LINES <= len(sample)
    are_short = all(len(line) <= MAX_COLUMNS for line in sample)  # each character may be a token
    if may_be_beaten and are_short:
        tokens = _likeliest([TOKENS], source, options)
        kinds.append(Candidate(tokens, _worth(tokens[0].value)))
    best, *others = contenders(kinds, CLEAR_LINES)[0].value
    rival = next((each for each in others if each.options != best.options), None)
    if rival and (line := _read_differently(best.value, rival.value)):
        one_split = best.value.shape == rival.value.shape
        doubt = "hold a decimal mark or a thousands mark" if one_split else "be one number or two"
        raise InputError(
            f"{line[:40]} may {doubt}; give {best.cure} or {rival.cure}", code="ambiguous"
        )
    if not best.value.notations:
        raise InputError("it holds no column of numbers", code="no_samples")
    return best.value


def _likeliest(separators: list[str], source: Source, options: Options) -> list[Candidate[Layout]]:
    """Of each separator with either decimal mark."""
    quoted = any('"' in line for line in later_half(source.sample))
    layouts = (
        Layout(separator, decimal, source, options)
        for separator in separators
        for decimal in ([options.decimal] if options.decimal else ["point", "comma"])
        if quoted or (separator, decimal) != (",", "comma")
    )
    scored = (
        Candidate(each, _fit(each) + CLEAR_LINES * _clues(each), {"decimal": each.decimal})
        for each in layouts
    )
    return contenders(scored, min(CLEAR_LINES, len(source.sample) / 2))


def _fit(layout: Layout) -> float:
    """The rows of samples, each less the share of its digits that lie in garbled cells."""
    stronger = MARKS.partition(layout.separator)[0] if layout.separator != TOKENS else ""
    others = [i for i, kind in enumerate(layout.shape) if kind != "n"]

    def explained(row: list[str]) -> float:
        texts = [row[i] for i in others]
        if any(mark in text for text in texts for mark in stronger):
            return _LAST_RESORT
        return 1 - len("".join(filter(_GARBLED.fullmatch, texts))) / len("".join(row))

    return sum(map(explained, layout.fitting)) if layout.shape else -math.inf


def _worth(layout: Layout) -> float:
    """The lines that it reads; but little if it finds no signal, or leaves one within a text."""
    rows = layout.fitting if layout.separator == TOKENS else [row for row, _ in layout.sample]
    if not layout.notations or len(rows) < _MOSTLY * len(layout.sample):
        return -math.inf
    lines = sum(None not in layout.values(row) for row in rows)
    read = (each.numbers(layout.columns[i]) for i, each in layout.notations.items())
    texts = ([row[i] for row in layout.body] for i, kind in enumerate(layout.shape) if kind != "n")
    hidden = (Notation().numbers(_HIDDEN_NUMBER.findall("\n".join(cells))) for cells in texts)
    is_cut = layout.separator == "," and any(map(_CUT_VALUE.search, layout.source.sample))
    has_the_signals = any(map(swings, read)) and not any(map(swings, hidden)) and not is_cut
    return lines if has_the_signals else _LAST_RESORT * lines


def _clues(layout: Layout) -> int:
    """What tells "1,234" as two numbers, as a fraction and as a thousand apart, which all fit."""
    columns = list(layout.columns.values())
    clues = 0
    parted = [
        cells
        for i, cells in layout.columns.items()
        if layout.separator == "," or layout.shape[i + 1 :].startswith(",n")
    ]
    if parted and len(columns) > 1:
        if any(counts(Notation().numbers(cells)) for cells in parted):
            clues += 2
        head = layout.head.values() if layout.is_delimited else ()
        headings = [row for row in head if _HEADING.match(",".join(row))]
        named = headings and len(headings[-1]) == len(layout.body[0])
        if named or layout.options.column is not None:
            clues += 1
        rows = map(layout.separator.join, layout.body)
        if not any(map(_PADDED.match, parted[0])) and any(map(_CUT_NUMBER.search, rows)):
            clues -= 2
    if any(needlessly_grouped(cells, layout.decimal) for cells in columns):
        clues -= 1
    return clues


def needlessly_grouped(cells: Sequence[str], decimal: str) -> bool:
    """Whether every cell has one thousands mark, and so more likely has three decimal places."""
    group = "," if decimal == "point" else "."
    return all(group in cell and _ONE_MARK.fullmatch(cell) for cell in cells)


def _read_differently(one: Layout, other: Layout) -> str | None:
    """A line from which the two get different numbers."""
    for line in later_half(one.source.sample):
        first, second = (
            set(Notation(decimal=each.decimal).numbers(each.split(line))) for each in (one, other)
        )
        if first - second and second - first:
            return line
    return None
