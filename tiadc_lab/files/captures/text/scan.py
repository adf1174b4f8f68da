"""Reading columns from every line of a table: by NumPy where it can, and else line by line."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.arrays import Samples
from ..model import MAX_SAMPLES, beyond_limit
from .bulk import read_at_once
from .cells import is_comment, split
from .layout import Layout


class Scan:
    """Some columns from line `start` on, in which `missing` marks each cell that is no number.

    Hex and binary words are objects, of any width. `lines` has the number of each row's line.
    `blanks`, `comments` and a log's `messages` have those of the other lines, where a sample may
    have been lost. Among `timed` rows a loss shows as a gap; so do two lines run together.
    """

    def __init__(self, layout: Layout, start: int, places: Sequence[int], *, timed: bool) -> None:
        self.layout, self.places, self._timed = layout, places, timed
        self._notations = [layout.notations[i] for i in places]
        self.blanks: list[int] = []
        self.comments: list[int] = []
        self.messages: list[int] = []
        # A paged listing repeats its headings. If that hid a row, the times would show it.
        self._headings = {
            text.strip() for n, text in layout.source.head.items() if timed and n < start
        } - {""}
        parts, line = [], start
        for text in layout.source.chunks(start):
            part = None if layout.labels else read_at_once(text, layout, places, timed)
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
        if passed := self.blanks + self.comments + self.messages:
            self.lines = np.delete(np.arange(start, line), np.array(passed) - start).data
        if timed:
            self.blanks, self.comments = [], []
        if start - 1 > layout.source.skip and self._is_emptied(layout.source.head[start - 1]):
            self.blanks.insert(0, start - 1)

    def _is_emptied(self, line: str) -> bool:
        """Scopes leave an empty line above their times, but without separators."""
        return not split(line, self.layout.separator) and bool(line.strip() or not self._timed)

    def _line_by_line(self, text: str, first: int) -> Samples:
        rows = []
        for number, line in enumerate(text.split("\n"), first):
            if is_comment(line) or line.strip() in self._headings:
                self.comments.append(number)
            elif not (cells := split(line, self.layout.separator)):
                self.blanks.append(number)
            elif self.layout.is_message(cells):
                self.messages.append(number)
            else:
                values = self.layout.values(cells, self.places)
                if None not in values and self._is_misshapen(cells):
                    values = [None] * len(values)
                rows.append([np.nan if value is None else value for value in values])
        dtype = np.result_type(*(each.dtype for each in self._notations))
        return np.array(rows, dtype).reshape(-1, len(self.places))

    def _is_misshapen(self, cells: list[str]) -> bool:
        """Two lines run together, a number split in two, or a cell lost between spaces."""
        shape = self.layout.shape
        if self.layout.separator is None and len(cells) <= shape.rindex("n"):
            return True
        beyond = cells[len(shape) :]
        return bool(beyond and not self._timed and re.match(r"[-+.]*\d", beyond[0]))
