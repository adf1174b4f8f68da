"""Choosing a table's separator and decimal mark.

Readings are scored in lines: each line of the file's sample that a reading explains counts one.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from ....errors import InputError
from ..axis import counts
from ..model import MAX_COLUMNS, Options, beyond_limit
from ..readings import Candidate, contenders
from .cells import UNKNOWN, Notation, cell_at, is_comment, labels_of, shape_of, split
from .notations import CLEAR_LINES, notation_of, stated_radixes
from .source import Source

Values = list[float | None]  # of a row's cells

_SEPARATORS = "\t;|,"  # where a line has two of these, the earlier one parts the cells
_CUT_NUMBER = re.compile(r"-0,|,0\d|,\d\d+[eE]")  # no program starts a cell so
_HEADING = re.compile(r"(?![-+.\d]).*[^\W\deE]")  # it has a letter, and starts with no number
_PADDED = re.compile(r"0\d")  # unless it pads them all
_MOSTLY = 0.75  # of the rows: if fewer share their labels, those count the samples instead
_ONE_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Layout:
    """One way to split a file's lines, and what it makes of them."""

    separator: str | None
    decimal: str
    source: Source
    options: Options

    @cached_property
    def _sample(self) -> list[tuple[list[str], str]]:
        rows = (split(line, self.separator) for line in self.source.sample)
        return [(row, shape_of(row, self.decimal)) for row in rows]

    @cached_property
    def shape(self) -> str:
        """That of a row of samples: the commonest in the later half, as headers come first."""
        shapes = [shape for _, shape in self._sample if "n" in shape]
        return Counter(shapes[len(shapes) // 2 :]).most_common(1)[0][0] if shapes else ""

    @cached_property
    def body(self) -> list[list[str]]:
        """The rows of that shape, from all through the file."""
        return [row for row, shape in self._sample if shape and shape == self.shape]

    @cached_property
    def columns(self) -> dict[int, list[str]]:
        """The cells of each column that may hold numbers."""
        places = [i for i, kind in enumerate(self.shape) if kind in "n?"]
        known = {i: [row[i] for row in self.body if not UNKNOWN.fullmatch(row[i])] for i in places}
        return {i: cells for i, cells in known.items() if cells}

    @cached_property
    def head(self) -> dict[int, list[str]]:
        """The first rows, of any shape, by their lines' numbers."""
        lines = {n: line for n, line in self.source.head.items() if not is_comment(line)}
        return {n: row for n, line in lines.items() if (row := split(line, self.separator))}

    @cached_property
    def notations(self) -> dict[int, Notation]:
        """That of each column which does hold numbers."""
        stated = stated_radixes(self.head.values())
        return {
            i: notation
            for i, cells in self.columns.items()
            if (notation := notation_of(cells, self.decimal, stated.get(i), self.options))
        }

    @cached_property
    def labels(self) -> set[tuple[str, ...]]:
        """Those of the usual rows of a log: one set of them, or one for each channel."""
        seen = Counter(map(labels_of, self.body))
        usual = {labels for labels, count in seen.items() if 2 * count > max(seen.values())}
        is_log = () not in usual and sum(seen[each] for each in usual) > _MOSTLY * len(self.body)
        return usual if is_log else set()

    def is_message(self, row: Sequence[str]) -> bool:
        """Whether it lacks the labels of a log's samples, as a setting or a report does."""
        return bool(self.labels) and labels_of(row) not in self.labels

    def values(self, row: Sequence[str], columns: Sequence[int] = ()) -> Values:
        return [self.notations[i].value(cell_at(row, i)) for i in columns or self.notations]


def find_layout(source: Source, options: Options) -> Layout:
    candidates = [
        Candidate(each, _fit(each) + CLEAR_LINES * _clues(each), {"decimal": each.decimal})
        for each in _plausible(source, options)
    ]
    best, *others = contenders(candidates, min(CLEAR_LINES, len(source.sample) / 2))
    rival = next((each for each in others if each.options != best.options), None)
    if rival and (line := _read_differently(best.value, rival.value)):
        one_split = best.value.shape == rival.value.shape
        doubt = "hold a decimal mark or a thousands mark" if one_split else "be one number or two"
        raise InputError(
            f"{line[:40]} may {doubt}; give {best.cure} or {rival.cure}", code="ambiguous"
        )
    if len(best.value.shape) > MAX_COLUMNS:
        raise beyond_limit(len(best.value.shape), "columns", MAX_COLUMNS)
    if not best.value.notations:
        raise InputError("it holds no column of numbers", code="no_samples")
    return best.value


def _plausible(source: Source, options: Options) -> Iterator[Layout]:
    """Each separator that many lines have, and then spaces; with either decimal mark."""
    sample = source.sample
    quoted = any('"' in line for line in sample[len(sample) // 2 :])
    common = [s for s in _SEPARATORS if 4 * sum(s in line for line in sample) > len(sample)]
    for separator in (*common, None):
        for decimal in [options.decimal] if options.decimal else ["point", "comma"]:
            if quoted or (separator, decimal) != (",", "comma"):
                yield Layout(separator, decimal, source, options)


def _fit(layout: Layout) -> float:
    """The rows of samples, each less the share of its digits that lie in garbled cells."""
    stronger = _SEPARATORS.partition(layout.separator or " ")[0]
    others = [i for i, kind in enumerate(layout.shape) if kind != "n"]

    def explained(row: list[str]) -> float:
        if any(mark in row[i] for i in others for mark in stronger):
            return 0.1  # it was split at the wrong mark, unless nothing does better
        garbled = [row[i] for i in others if not row[i].strip("0123456789eE+-., ")]
        return 1 - len("".join(garbled)) / len("".join(row))

    return sum(map(explained, layout.body)) if layout.shape else -math.inf


def _clues(layout: Layout) -> int:
    """What tells "1,234" as two numbers, as a fraction and as a thousand apart, which all fit."""
    columns = list(layout.columns.values())
    clues = 0
    if len(columns) > 1 and layout.separator == ",":
        rows = (",".join(row) for row in layout.body)
        if counts(Notation().numbers(columns[0])):
            clues += 2
        headings = [row for row in layout.head.values() if _HEADING.match(",".join(row))]
        named = headings and len(headings[-1]) == len(layout.body[0])
        if named or layout.options.column is not None:
            clues += 1
        if not any(map(_PADDED.match, columns[0])) and any(map(_CUT_NUMBER.search, rows)):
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
    for line in one.source.sample[len(one.source.sample) // 2 :]:
        first, second = (
            set(Notation(decimal=each.decimal).numbers(split(line, each.separator)))
            for each in (one, other)
        )
        if first - second and second - first:
            return line
    return None
