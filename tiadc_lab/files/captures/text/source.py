"""Text in chunks, and the lines by which a table is judged."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import dropwhile, islice, zip_longest
from typing import TextIO, TypeVar

from ....errors import InputError
from ..model import MAX_LINE
from ..signals import FEWEST
from .cells import shape_of
from .lines import is_comment, labels_of, labels_of_samples

Opener = Callable[[], TextIO]
_T = TypeVar("_T")

MOST_TOTALS = 6  # rows of statistics under the samples

_CHUNK = 2**18  # characters
_HEAD_LINES = 3000  # a longer header has to be skipped
_HEAD_CHUNKS = 2  # of a wide table, fewer lines will do
_SAMPLE_LINES = 400
_SAMPLE_SIZE = 2**16  # characters
_RUN = 20  # the sample is of runs of lines, in which a counter still counts
_FEW_ROWS = 8
_LONG_ROW = 16  # cells for each row: so flat a table has its records in rows, and is turned
# What stands on the line of an array's first number: in source code, a .coe file, an SCPI block
_OPENING = re.compile(
    r"^(?! *[-+.]?\d).{0,80}[\[{(]"
    r"(?= *[^\s\[\]{}()][^\[\]{}()\n]*+\n(?P<indent>[ \t]*+)[^\[{(\n]*+$)"
    r"|^memory_initialization_vector *=(?= *\w)"
    r"|\A#(?:9\d{9}|8\d{8})(?= ?[-+.\d])",
    re.MULTILINE,
)
_CLOSING = re.compile(r"(?<=[\d.])[ \t]*[\]})](?:, dtype=[\w.]+)?\)?;?\s*\Z")
_NUMPY_SCALAR = re.compile(r"np\.(?:u?int|float)\d+\(([^()\n]{1,40})\)")  # in a printed list
_ENDS = 2**12  # characters in which those are looked for


class Source:
    """`head` has the first lines by their numbers, and `sample` some from all through the text.

    `labels` are those of the samples, if it is a log. A text that `is_cut` has no last line end.
    """

    def __init__(self, opener: Opener, skip: int) -> None:
        self._opener, self.skip, self._prefix, self.is_cut = opener, skip, "", False
        self._survey()
        if self._is_transcript():
            self._prefix = "# "
            self._survey()
        rows = list(dropwhile(lambda line: not _is_long_row(line), self.sample))
        table = [_cells(row) for row in rows] if len(rows) <= _FEW_ROWS else []
        if table and min(map(len, table)) > _LONG_ROW * len(rows):
            above = "\n".join(self.chunks()).partition(rows[0])[0]
            text = above + "".join(
                "\t".join(row) + "\n" for row in zip_longest(*table, fillvalue="")
            )
            self._opener = lambda: io.StringIO(text)
            self._survey()
        self.labels = labels_of_samples(later_half(self.sample))
        self.sample: list[str] = above_totals([x for x in self.sample if not self.is_message(x)])

    def is_message(self, line: str) -> bool:
        """Whether it lacks the labels of a log's samples, as a setting or a report does."""
        return bool(self.labels) and labels_of(line) not in self.labels

    def chunks(self, start: int = 1) -> Iterator[str]:
        """Whole lines from the one numbered `start`, many at a time, without the last one's end."""
        above, first, opened = start - 1, True, None
        with self._opener() as stream:
            while text := stream.read(_CHUNK):
                rest = stream.readline(MAX_LINE)
                if len(rest) == MAX_LINE:
                    raise InputError(
                        f"it has a line of over {MAX_LINE} characters", code="beyond_limit"
                    )
                text += rest
                self.is_cut |= text[-1].isalnum()
                if self._prefix:
                    text = f"\n{text}".replace(f"\n{self._prefix}", "\n")[1:]
                if "np." in text:
                    text = _NUMPY_SCALAR.sub(r"\1", text)
                if first and (opened := _OPENING.search(text[:_ENDS])):
                    text = text[: opened.start()] + (opened["indent"] or "") + text[opened.end() :]
                if opened and not rest:
                    text = text[:-_ENDS] + _CLOSING.sub("", text[-_ENDS:])
                parts = text.removesuffix("\x1a").removesuffix("\n").split("\n", above)
                yield from parts[above:]
                above, first = max(above - len(parts), 0), False

    def line(self, number: int) -> str:
        return next(self.chunks(number)).partition("\n")[0]

    def _is_transcript(self) -> bool:
        """ModelSim and Questa put "# " before all that a simulation prints."""
        printed = sum(line.startswith("# ") for line in self.head.values())
        rows = any(_is_long_row(line) for line in self.sample)
        return printed >= FEWEST and len(self.sample) < FEWEST and not rows

    def _survey(self) -> None:
        table = self._lines_from(self.skip + 1)
        self.head = self._lines_from(1) | table if self.skip else table
        later = self.chunks(self.skip + len(table) + 1)
        runs = [line for text in later for line in text.rsplit("\n", _RUN)[-_RUN:]]
        lines = [*table.values(), *_spread(runs, _HEAD_LINES)]
        lines = [line for line in lines if re.search(r"\w", line) and not is_comment(line)]
        wanted = _SAMPLE_SIZE * len(lines) // (sum(map(len, lines)) + 1)
        count = min(max(wanted, _RUN), _SAMPLE_LINES)
        self.sample = lines[: count // 4] + _spread(lines[count // 4 :], count)

    def _lines_from(self, start: int) -> dict[int, str]:
        lines = "\n".join(islice(self.chunks(start), _HEAD_CHUNKS)).split("\n", _HEAD_LINES)
        return dict(enumerate(lines[:_HEAD_LINES], start))


def later_half(rows: list[_T]) -> list[_T]:
    """These are of the table itself, as headers come first."""
    return rows[len(rows) // 2 :]


def above_totals(rows: list[_T]) -> list[_T]:
    """A table is not judged by its last rows, if it has enough others."""
    return rows[: max(len(rows) - MOST_TOTALS, FEWEST)]


def _spread(lines: list[str], count: int) -> list[str]:
    """About `count` lines, in runs that reach back from the end."""
    if len(lines) <= count:
        return lines
    ends = range(len(lines), _RUN - 1, -(len(lines) * _RUN // count))
    return [line for end in reversed(ends) for line in lines[end - _RUN : end]]


def _cells(row: str) -> list[str]:
    """Within any brackets. An empty first cell stays, as pandas leaves one above its index."""
    row = re.sub(r"^.{0,80}[\[{(](?=[^\[\]{}()]{40})", "", row).lstrip(" ").rstrip(" ]}),;\t")
    return re.split(r"[;\t]" if re.search(r"[;\t]", row) else r", *| +,? *", row)


def _is_long_row(line: str) -> bool:
    cells = _cells(line)
    return (
        len(cells) > _LONG_ROW
        and shape_of([cells[-2].strip('" ').replace(",", ".")], "point") == "n"
    )
