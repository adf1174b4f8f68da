"""Reading columns from every line of a table: by NumPy where it can, and else line by line."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.arrays import Samples
from ..model import MAX_SAMPLES, beyond_limit
from .bulk import read_at_once
from .cells import shape_of
from .layout import Layout
from .lines import TOKENS, cell_at, is_comment, topic_of

_NUMERIC = re.compile(r"[-+]?\.?\d")


class Scan:
    """Some columns from line `start` on, in which `missing` marks each cell that is no number.

    Hex and binary words are objects, of any width. `lines` has the number of each row's line.
    `blanks`, `comments`, a log's `messages` and `repeats` of the header have those of the other
    lines. Among `timed` rows a lost sample shows as a gap; so do two lines run together.
    """

    def __init__(self, layout: Layout, start: int, places: Sequence[int], *, timed: bool) -> None:
        self.layout, self.places, self.timed = layout, places, timed
        self._notations = [layout.notations[i] for i in places]
        self.blanks: list[int] = []
        self.comments: list[int] = []
        self.messages: list[int] = []
        self.repeats: list[int] = []
        self._topics = {topic_of(text) for n, text in layout.source.head.items() if n < start}
        self._topics.discard(())
        # Before each number, a log must have its usual mark, as any other may be a sign.
        texts = [i - 1 for i in places if i and i - 1 not in layout.notations]
        ends = {i: layout.body[0][i][-1:] for i in texts if not layout.is_delimited}
        self._marks = {i: end for i, end in ends.items() if not end.isalnum()}
        parts, line = [], start
        for text in layout.source.chunks(start):
            part = read_at_once(text, layout, places, timed)
            parts.append(self._line_by_line(text, line) if part is None else part)
            line += text.count("\n") + 1 if part is None else len(part)
            if (line - start) * len(places) > MAX_SAMPLES:
                raise beyond_limit(f"over {MAX_SAMPLES}", "numbers", MAX_SAMPLES)
        self.columns: list[Samples] = [
            np.concatenate([part[:, k] for part in parts]).astype(each.dtype, copy=False)
            for k, each in enumerate(self._notations)
        ]
        self.missing = np.array([each != each for each in self.columns]).T  # isnan takes no objects
        for column, missing in zip(self.columns, self.missing.T, strict=True):
            column[missing] = 0
        self.lines: Sequence[int] = range(start, line)  # an array would double the memory
        if passed := self.blanks + self.comments + self.messages + self.repeats:
            self.lines = np.delete(np.arange(start, line), np.array(passed) - start).data

    def _line_by_line(self, text: str, first: int) -> Samples:
        rows: list[Sequence[float | None]] = []
        for number, line in enumerate(text.split("\n"), first):
            cells = self.layout.split(line)
            if not cells:
                self.blanks.append(number)
            elif is_comment(line):
                is_repeat = not self.timed and topic_of(line) in self._topics
                (self.repeats if is_repeat else self.comments).append(number)
            elif self.layout.source.is_message(line):
                self.messages.append(number)
            elif None not in (values := self.layout.values(cells, self.places)):
                is_doubled = not self.timed and self.seems_doubled(cells)
                is_broken = is_doubled or self._is_misshapen(cells)
                rows.append([np.nan] * len(values) if is_broken else values)
            elif topic_of(line) in self._topics:
                self.repeats.append(number)
            else:
                rows.append([np.nan if value is None else value for value in values])
        dtype = np.result_type(*(each.dtype for each in self._notations))
        return np.array(rows, dtype).reshape(-1, len(self.places))

    def _is_misshapen(self, cells: list[str]) -> bool:
        """A number in pieces or apart from its sign, or a cell lost."""
        shape, beyond = self.layout.shape, cells[len(self.layout.shape) :]
        if not self.layout.is_delimited and len(cells) <= shape.rindex("n"):
            return True
        if any(not cells[i].endswith(mark) for i, mark in self._marks.items()):
            return True
        if self.layout.separator != TOKENS:
            return False
        is_remark = all(map(str.isalpha, beyond[:1])) and not any(map(_NUMERIC.match, beyond))
        return not is_remark

    def seems_doubled(self, cells: list[str]) -> bool:
        """Whether a number follows the row's last; or a second row, which may run into it."""
        shape, width = self.layout.shape, len(self.layout.body[0])
        if shape.endswith("n") and _NUMERIC.match(cell_at(cells, len(shape))):
            return True
        second = cells[-width:]
        return (
            width > 1
            and len(cells) in (2 * width - 1, 2 * width)
            and shape_of(second, self.layout.decimal)[1:] == shape[1:]
            and any(map(_NUMERIC.search, second))
        )
