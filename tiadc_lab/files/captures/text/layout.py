"""One way to split a table's lines, and the columns that it makes of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..axis import swings
from ..model import Options
from .cells import BASES, UNKNOWN, Notation, notation_of, shape_of, stated_radixes
from .lines import SPACES, TOKENS, cell_at, is_comment, split
from .source import Source, later_half

Values = list[float | None]  # of a row's cells

_MAY_BE_HEADINGS = 0.1  # of the rows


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

    def width_of(self, index: int) -> int | None:
        """The bits in a column's digits, if it holds words."""
        if (notation := self.notations[index]).radix == "dec":
            return None
        digits = max(len(notation.digits(cell)) for cell in self.columns[index])
        return int(BASES[notation.radix] ** digits - 1).bit_length()

    def place_of(self, index: int) -> int:
        """As a user counts a column between spaces, where "5 ns" is two."""
        earlier = self.body[0][:index] if self.separator == SPACES else []
        return index + sum(" " in cell and i in self.notations for i, cell in enumerate(earlier))

    def values(self, row: Sequence[str], columns: Sequence[int] = ()) -> Values:
        return [self.notations[i].value(cell_at(row, i)) for i in columns or self.notations]
