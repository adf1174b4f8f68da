"""Choosing a table's separator and decimal mark.

Readings are scored in lines: each line of the file's sample that a reading explains counts one.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product, zip_longest

from ....errors import InputError
from ..axis import counts, swings
from ..model import MAX_COLUMNS, Options, beyond_limit
from ..readings import Candidate, contenders
from .cells import UNKNOWN, Notation, shape_of
from .lines import MARKS, SPACES, TOKENS, cell_at, is_comment, split
from .notations import CLEAR_LINES, notation_of, stated_radixes
from .source import Source, later_half

Values = list[float | None]  # of a row's cells

_NUMBER = r"[-+]?\d[\d.]*+(?:[eE][-+]?\d+)?"
_UNPARTED = re.compile(rf"(?:.*[\t;|] *|{_NUMBER}[ ,]++){_NUMBER}")  # two cells in one
_CUT_NUMBER = re.compile(r"-0,|\d,0\d|\d,\d\d+[eE]")  # no program starts a cell so
_PADDED = re.compile(r"(?<![\d.,])0\d++,")  # unless it pads them all
_IN_A_WORD = re.compile(r"(?<=[^\W\d])\d++|(?<!\d)\d++(?=[^\W\d])")
_QUOTED = re.compile(r'"[^"\n]*"')
_HEADING = re.compile(r"(?![-+.\d]).*[^\W\deE]")  # it has a letter, and starts with no number
_ONE_MARK = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MAY_BE_HEADINGS = 0.1  # of the rows
_MAY_BE_SPOILT = 0.1  # of the lines; with a decimal comma, one that has lost a cell still fits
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

    @cached_property
    def signals(self) -> list[int]:
        """Those of them whose numbers swing."""
        return [i for i, each in self.notations.items() if swings(each.numbers(self.columns[i]))]

    @cached_property
    def texts(self) -> dict[int, list[str]]:
        """The cells of each column that holds something else."""
        filled = (i for i, kind in enumerate(self.shape) if kind != "-")
        return {i: [row[i] for row in self.body] for i in filled if i not in self.notations}

    def place_of(self, index: int) -> int:
        """As a user counts a column between spaces, where "5 ns" is two."""
        earlier = self.body[0][:index] if self.separator == SPACES else []
        return index + sum(" " in cell and i in self.notations for i, cell in enumerate(earlier))

    def values(self, row: Sequence[str], columns: Sequence[int] = ()) -> Values:
        return [self.notations[i].value(cell_at(row, i)) for i in columns or self.notations]


def find_layout(source: Source, options: Options) -> Layout:
    """Tokens make numbers of anything, so they must do clearly better than every separator."""
    sample = source.sample
    marks = [mark for mark in MARKS if 4 * sum(mark in line for line in sample) > len(sample)]
    margin = min(CLEAR_LINES, len(sample) / 2)
    readings = _readings([*marks, SPACES], source, options)
    to_beat = max(each.score for each in readings) + margin
    if to_beat <= len(sample) and all(len(line) <= MAX_COLUMNS for line in sample):
        tokens = _readings([TOKENS], source, options)
        readings = [each for each in tokens if each.score >= to_beat] or readings
    weighed = (replace(each, score=each.score + _comma_signs(each.value)) for each in readings)
    best, *others = contenders(weighed, margin)
    _check_numbers(best.value)
    rival = next((each for each in others if each.options != best.options), None)
    if rival and (line := _read_differently(best.value, rival.value)):
        one_split = best.value.shape == rival.value.shape
        doubt = "hold a decimal mark or a thousands mark" if one_split else "be one number or two"
        raise InputError(
            f"{line[:40]} may {doubt}; give {best.cure} or {rival.cure}", code="ambiguous"
        )
    return best.value


def _readings(separators: list[str], source: Source, options: Options) -> list[Candidate[Layout]]:
    """Each separator with each decimal mark that the file may have."""
    decimals = [options.decimal or "point"]
    if not options.decimal and any("," in line for line in source.sample):
        decimals.append("comma")
    quoted = any('"' in line for line in later_half(source.sample))
    pairs = (each for each in product(separators, decimals) if quoted or each != (",", "comma"))
    layouts = (Layout(separator, decimal, source, options) for separator, decimal in pairs)
    return [Candidate(each, _score(each), {"decimal": each.decimal}) for each in layouts]


def _score(layout: Layout) -> float:
    """The lines that it reads; but they count for little if it splits them in the wrong places."""
    rows = layout.fitting if layout.separator == TOKENS else [row for row, _ in layout.sample]
    if not layout.notations or len(rows) < _MOSTLY * len(layout.sample):
        return 0
    lines = sum(None not in layout.values(row) for row in rows)
    return _LAST_RESORT * lines if _hides_numbers(layout) or _cuts_numbers(layout) else lines


def _hides_numbers(layout: Layout) -> bool:
    """Whether a column of text holds two cells; or the first signal, as "adc=701" does."""
    if any(_UNPARTED.fullmatch(cells[-1]) for cells in layout.texts.values()):
        return True
    first_signal = min(layout.signals, default=len(layout.shape))
    for texts in (cells for i, cells in layout.texts.items() if i < first_signal):
        for cells in zip_longest(*(split(text, TOKENS) for text in texts), fillvalue=""):
            notation = notation_of(cells, "point", None, layout.options)
            if notation and swings(notation.numbers(cells)):
                return True
    return False


def _check_numbers(layout: Layout) -> None:
    """A counter must not be read in place of samples that no layout finds."""
    if (width := len(layout.shape)) > MAX_COLUMNS:
        raise beyond_limit(width, "columns", MAX_COLUMNS)
    for cells in () if layout.signals else layout.texts.values():
        numbers = zip_longest(*map(_IN_A_WORD.findall, cells), fillvalue="")
        if any(swings(Notation().numbers(each)) for each in numbers):
            raise InputError(
                f"its samples seem to stand within words, as in {cells[-1][:40]!r}; write each "
                "number apart from any letters",
                code="no_samples",
            )
    if not layout.notations:
        raise InputError("it holds no column of numbers", code="no_samples")


def _cuts_numbers(layout: Layout) -> bool:
    """Whether it parts cells at commas that can only be decimal marks."""
    if layout.separator not in (",", TOKENS) or layout.decimal == "comma" or _has_index(layout):
        return False
    text = _QUOTED.sub("", "\n".join(later_half(layout.source.sample)))
    return bool(_CUT_NUMBER.search(text) and not _PADDED.search(text))


def _has_index(layout: Layout) -> bool:
    """Whether it has a counter just before a comma."""
    return any(
        counts(Notation().numbers(cells))
        for i, cells in layout.columns.items()
        if layout.separator == "," or layout.shape[i + 1 :].startswith(",n")
    )


def _comma_signs(layout: Layout) -> float:
    """In lines, what tells "1,234" as two numbers, as a fraction and as a thousand apart."""
    if not layout.notations:
        return 0
    columns = layout.columns.values()
    headings = [row for row in layout.head.values() if _HEADING.match(",".join(row))]
    is_named = layout.is_delimited and headings and len(headings[-1]) == len(layout.body[0])
    is_expected = is_named or layout.options.column is not None
    signs = [
        (CLEAR_LINES + _MAY_BE_SPOILT * len(layout.sample), _has_index(layout)),
        (CLEAR_LINES, is_expected and layout.separator in (",", TOKENS) and len(columns) > 1),
        (-CLEAR_LINES, any(needlessly_grouped(cells, layout.decimal) for cells in columns)),
    ]
    return sum(weight for weight, seen in signs if seen)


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
