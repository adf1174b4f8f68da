"""Choosing a table's layout: its separator and decimal mark, then each column's notation.

Readings are scored in lines: each line of the file's sample that a reading explains counts one.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....errors import InputError
from ..axis import counts
from ..model import MAX_COLUMNS, Options, beyond_limit
from ..readings import Candidate, contenders
from .cells import UNKNOWN, Notation, shape_of, split

_SEPARATORS = "\t;|,"  # where a line has two of these, the earlier one parts the cells
_CLEAR_LINES = 2  # one odd line may be damage, and must not decide how the others are read
_CLEAR_SHARE = 0.05  # of a column's cells: fewer with letters in them are damage, and not hex
_SHORTEST_BINARY = 6  # digits: shorter runs of 0 and 1 may well be decimal
_CUT_NUMBER = re.compile(r"-0,|,0\d|,\d\d+[eE]")  # no program starts a cell so
_PADDED = re.compile(r"0\d")  # unless it pads them all
_ONE_MARK = re.compile(r"[+-]?\d{1,3}[.,]\d{3}")


@dataclass(frozen=True, eq=False)
class Layout:
    """One way to split a sample of lines, which is drawn from the whole file."""

    separator: str | None
    decimal: str
    lines: Sequence[str]

    @cached_property
    def _rows(self) -> list[tuple[list[str], str]]:
        rows = (split(line, self.separator) for line in self.lines)
        return [(row, shape_of(row, self.decimal)) for row in rows]

    @cached_property
    def shape(self) -> str:
        """That of a row of samples: the commonest in the later half, as headers come first."""
        shapes = [shape for _, shape in self._rows if "n" in shape]
        return Counter(shapes[len(shapes) // 2 :]).most_common(1)[0][0] if shapes else ""

    @cached_property
    def body(self) -> list[list[str]]:
        return [row for row, shape in self._rows if shape and shape == self.shape]

    @cached_property
    def columns(self) -> dict[int, list[str]]:
        """The cells of each column that may hold numbers."""
        places = [i for i, kind in enumerate(self.shape) if kind in "n?"]
        known = {i: [row[i] for row in self.body if not UNKNOWN.fullmatch(row[i])] for i in places}
        return {i: cells for i, cells in known.items() if cells}

    def numbers(self, row: Sequence[str]) -> list[float]:
        values = map(Notation(decimal=self.decimal).value, row)
        return [value for value in values if value is not None]


def find_layout(sample: Sequence[str], heading: str, options: Options) -> Layout:
    """`heading` is the line of words that may name the columns."""
    candidates = [
        Candidate(each, _fit(each) + _clues(each, heading, options), {"decimal": each.decimal})
        for each in _plausible(sample, options)
        if each.shape
    ]
    if not candidates:
        raise no_table()
    best, *others = contenders(candidates, min(_CLEAR_LINES, len(sample) / 2))
    rival = next((each for each in others if each.options != best.options), None)
    if rival and (line := _read_differently(best.value, rival.value)):
        one_split = best.value.shape == rival.value.shape
        doubt = "hold a decimal mark or a thousands mark" if one_split else "be one number or two"
        raise InputError(
            f"{line[:40]} may {doubt}; give {best.cure} or {rival.cure}", code="ambiguous"
        )
    if len(best.value.shape) > MAX_COLUMNS:
        raise beyond_limit(len(best.value.shape), "columns", MAX_COLUMNS)
    return best.value


def no_table() -> InputError:
    return InputError("it holds no column of numbers", code="no_samples")


def _plausible(sample: Sequence[str], options: Options) -> Iterator[Layout]:
    """Each separator that many lines have, and then spaces; with either decimal mark."""
    quoted = any('"' in line for line in sample[len(sample) // 2 :])
    common = [s for s in _SEPARATORS if 4 * sum(s in line for line in sample) > len(sample)]
    for separator in (*common, None):
        for decimal in [options.decimal] if options.decimal else ["point", "comma"]:
            if quoted or (separator, decimal) != (",", "comma"):
                yield Layout(separator, decimal, sample)


def _fit(layout: Layout) -> float:
    """The rows of samples, each less the share of its digits that lie in garbled cells."""
    stronger = _SEPARATORS.partition(layout.separator or " ")[0]
    others = [i for i, kind in enumerate(layout.shape) if kind != "n"]

    def explained(row: list[str]) -> float:
        if any(mark in row[i] for i in others for mark in stronger):
            return 0.1  # it was split at the wrong mark, unless nothing does better
        garbled = [row[i] for i in others if not row[i].strip("0123456789eE+-., ")]
        return 1 - len("".join(garbled)) / len("".join(row))

    return sum(map(explained, layout.body))


def _clues(layout: Layout, heading: str, options: Options) -> float:
    """What tells "1,234" as two numbers, as a fraction and as a thousand apart, which all fit."""
    columns = list(layout.columns.values())
    clues = 0
    if len(columns) > 1 and layout.separator == ",":
        rows = (",".join(row) for row in layout.body)
        if counts(np.array(layout.numbers(columns[0]))):
            clues += 2
        if options.column is not None or len(split(heading, ",")) == len(layout.body[0]):
            clues += 1
        if not any(map(_PADDED.match, columns[0])) and any(map(_CUT_NUMBER.search, rows)):
            clues -= 2
    if any(_needlessly_grouped(cells, layout.decimal) for cells in columns):
        clues -= 1
    return _CLEAR_LINES * clues


def _needlessly_grouped(cells: Sequence[str], decimal: str) -> bool:
    """A signal that reaches the thousands also passes through the hundreds."""
    group = "," if decimal == "point" else "."
    grouped = [cell for cell in cells if group in cell]
    hundreds = any(len(cell.lstrip("+-")) == 3 for cell in cells)
    return bool(grouped) and all(map(_ONE_MARK.fullmatch, grouped)) and not hundreds


def _read_differently(one: Layout, other: Layout) -> str | None:
    """A line from which the two get different numbers."""
    for line in one.lines[len(one.lines) // 2 :]:
        first, second = (each.numbers(split(line, each.separator)) for each in (one, other))
        if first and second and not (set(first) <= set(second) or set(second) <= set(first)):
            return line
    return None


def notation_of(
    cells: Sequence[str], layout: Layout, stated: str | None, options: Options
) -> Notation | None:
    """How a column is written, if it holds numbers. `stated` is the radix that the file gives."""
    decimal = Notation(decimal=layout.decimal)
    usual = [decimal, Notation("hex"), Notation("bin"), Notation("dec", layout.decimal, units=True)]
    if not options.decimal:  # a program may write its times one way, and its samples the other
        usual.append(Notation(decimal="comma" if layout.decimal == "point" else "point"))
    widths = {len(Notation("bin").digits(cell)) for cell in cells}
    if cells[-1].lower().startswith("0b") or (len(widths) == 1 and max(widths) >= _SHORTEST_BINARY):
        usual.insert(0, Notation("bin"))
    told = [Notation(stated, layout.decimal)] if stated else []
    if options.radix and not counts(np.array(layout.numbers(cells))):  # an index stays decimal
        told.insert(0, Notation(options.radix, layout.decimal))
    candidates = (
        Candidate(each, sum(each.value(cell) is not None for cell in cells))
        for each in (*told, *usual)
    )
    best = contenders(candidates, max(min(_CLEAR_LINES, len(cells)), _CLEAR_SHARE * len(cells)))[0]
    return best.value if 2 * best.score > len(cells) else None
