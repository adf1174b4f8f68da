"""Reading columns from every line of a table: by NumPy where it can, and else line by line."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from ....base.arrays import Floats, Samples
from ..model import MAX_SAMPLES, beyond_limit
from .cells import BASES, NO_VALUE, Notation, is_comment, split
from .layout import Layout


class Scan:
    """Some columns from line `start` on, in which `missing` marks each cell that is no number.

    `lines` has the number of each row's line, and `blanks` and `comments` those of other lines.
    Rows that are `timed` may be too long, as two lines run together would show as a gap.
    """

    def __init__(self, layout: Layout, start: int, places: Sequence[int], *, timed: bool) -> None:
        self.layout, self.places, self._timed = layout, places, timed
        self._notations = [layout.notations[i] for i in places]
        self.blanks: list[int] = []
        self.comments: list[int] = []
        # A paged listing repeats its headings. If that hid a row, the times would show it.
        self._headings = {
            text.strip() for n, text in layout.source.head.items() if timed and n < start
        } - {""}
        parts, line = [], start
        for text in layout.source.chunks(start):
            count = text.count("\n") + 1
            part = self._at_once(text, count)
            parts.append(self._line_by_line(text, line) if part is None else part)
            line += count
            if (line - start) * len(places) > MAX_SAMPLES:
                raise beyond_limit(f"over {MAX_SAMPLES}", "numbers", MAX_SAMPLES)
        self._table = np.concatenate(parts)
        self.missing = self._table != self._table  # NaN, which isnan cannot find among objects
        self._table[self.missing] = 0
        passed = np.array(self.blanks + self.comments, int)
        self.lines: Sequence[int] = range(start, line)  # an array would double the memory
        if passed.size:
            self.lines = np.delete(np.arange(start, line), passed - start).data

    def column(self, k: int) -> Samples:
        """That at the k-th of the `places`. Hex and binary words are objects, of any width."""
        return np.asarray(self._table[:, k], float if self._notations[k].radix == "dec" else object)

    def _at_once(self, text: str, count: int) -> Samples | None:
        separator, decimal = self.layout.separator, self.layout.decimal
        cells = len(self.layout.body[-1])
        if set(self._notations) != {Notation(decimal=decimal)}:
            return _words(text, self._notations[0].radix) if cells == 1 else None
        if decimal == "comma":
            if separator == "," or "." in text:
                return None
            text = text.replace(",", ".")
        if separator and not self._timed and text.count(separator) != count * (cells - 1):
            return None
        try:
            if cells == 1 and "," not in text:  # NumPy reads a long row faster than short ones
                table = _numbers([text.replace("\n", ",")], ",", None).T
            elif separator:
                table = _numbers(text.split("\n"), separator, self.places)
            else:  # between spaces, a lost cell shows only in the length of its row
                table = _numbers(text.split("\n"), None, None).reshape(count, cells)[:, self.places]
        except (ValueError, Warning):
            return None
        whole = table.shape == (count, len(self.places))
        return table if whole and -NO_VALUE < table.min() <= table.max() < NO_VALUE else None

    def _line_by_line(self, text: str, first: int) -> Samples:
        rows = []
        for number, line in enumerate(text.split("\n"), first):
            if is_comment(line) or line.strip() in self._headings:
                self.comments.append(number)
            elif cells := split(line, self.layout.separator):
                values = self.layout.values(cells, self.places)
                if None not in values and self._is_misshapen(cells):
                    values = [None] * len(values)
                rows.append([np.nan if value is None else value for value in values])
            else:
                self.blanks.append(number)
        has_words = any(each.radix != "dec" for each in self._notations)
        return np.array(rows, object if has_words else float).reshape(-1, len(self.places))

    def _is_misshapen(self, cells: list[str]) -> bool:
        """Two lines run together, a number split in two, or a cell lost between spaces."""
        shape = self.layout.shape
        if self.layout.separator is None and len(cells) <= shape.rindex("n"):
            return True
        beyond = cells[len(shape) :]
        return bool(beyond and not self._timed and re.match(r"[-+.]*\d", beyond[0]))


def _words(text: str, radix: str) -> Samples | None:
    """A lone column of hex or binary."""
    if radix == "dec" or "-" in text or "+" in text:
        return None
    base = BASES[radix]
    try:
        return np.array([int(line, base) for line in text.split("\n")], object)[:, None]
    except ValueError:
        return None


def _numbers(lines: list[str], separator: str | None, columns: Sequence[int] | None) -> Floats:
    load = partial(
        np.loadtxt,
        lines,
        delimiter=separator,
        usecols=columns,
        comments=None,
        quotechar='"',
        ndmin=2,
    )
    # NumPy only warns of an empty chunk; older versions also of a fraction cut to an integer.
    with warnings.catch_warnings(action="error"):
        if "." not in lines[0]:
            with suppress(ValueError, Warning):
                return load(dtype=np.int64).astype(float)  # three times as fast
        return load(dtype=float)
