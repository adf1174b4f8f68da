"""Reading columns from every line of a table. No row of samples is dropped without a word."""

import re
import warnings
from collections.abc import Mapping, Sequence

import numpy as np

from ....base.arrays import Floats, Samples
from ....errors import InputError
from ....notes import Note, option
from ..model import MAX_SAMPLES, beyond_limit
from .cells import (
    BITS_PER_DIGIT,
    NO_VALUE,
    UNKNOWN,
    Notation,
    cell_at,
    is_broken,
    is_comment,
    split,
)
from .layout import Layout
from .validity import Flag


class Scan:
    """Reads some columns. NumPy takes each chunk whole if it can; if not, it goes line by line.

    The `signals` come first in a row of the result, then the `axis`, then the valid `flag`.
    """

    def __init__(
        self,
        layout: Layout,
        notations: Mapping[int, Notation],
        start: int,
        signals: Sequence[int],
        axis: int | None,
        flag: Flag | None,
    ) -> None:
        self._layout, self._start, self._signals = layout, start, signals
        self._columns = [i for i in (*signals, axis, flag.index if flag else None) if i is not None]
        self._idle = flag.idle if flag and flag.kind == "valid" else None
        self._wanted = [(i, notations[i]) for i in self._columns]
        plain = all(each == Notation(decimal=layout.decimal) for _, each in self._wanted)
        self._quick = plain and not any(each.units for each in notations.values())
        self._guarded = axis is None  # else two lines run together would show as a gap
        self._parts: list[list[Samples]] = []
        self._lines = self._rows = 0
        self._skipped: list[int] = []  # for each line passed over, the number of rows before it
        self._stray: InputError | None = None  # to be raised if samples follow
        self._lacking = 0  # the signals that the last row is short of
        self._notes: dict[str, Note] = {}
        self.blanks: list[tuple[int, int]] = []  # of each empty line, its number and rows before
        self.voids: dict[int, str] = {}  # by row, cells that are no numbers, but are not valid

    def feed(self, text: str) -> None:
        """Take the next whole lines, without the last one's end."""
        count = text.count("\n") + 1
        above = max(self._start - 1 - self._lines, 0)
        if above < count:
            body = text.split("\n", above)[-1]
            table = None if self._stray else self._at_once(body, count - above)
            if table is None:
                self._parts.append(self._line_by_line(body, self._lines + above + 1))
            else:
                self._parts.append(list(table.T))
            self._rows += len(self._parts[-1][0])
        self._lines += count
        if self._rows * len(self._signals) > MAX_SAMPLES:
            raise beyond_limit(f"over {MAX_SAMPLES}", "samples", MAX_SAMPLES)

    def finish(self, notes: list[Note]) -> list[Samples]:
        notes += self._notes.values()
        self.blanks = [(line, row) for line, row in self.blanks if row < self._rows]
        columns = [np.concatenate(parts) for parts in zip(*self._parts, strict=True)]
        for k in range(len(self._signals) - self._lacking, len(self._signals)):
            columns[k] = columns[k][:-1]
        return columns

    def line_of(self, row: int) -> int:
        return self._start + row + sum(before <= row for before in self._skipped)

    def _at_once(self, text: str, count: int) -> Samples | None:
        separator, cells = self._layout.separator, len(self._layout.body[-1])
        if not self._quick:
            return _words(text, self._wanted[0][1].radix) if cells == 1 else None
        if self._layout.decimal == "comma":
            if separator == "," or "." in text:
                return None
            text = text.replace(",", ".")
        if separator and self._guarded and text.count(separator) != count * (cells - 1):
            return None
        try:
            with warnings.catch_warnings(action="ignore"):
                if cells == 1 and "," not in text:  # NumPy reads a long row faster than short ones
                    table = _numbers([text.replace("\n", ",")], ",", None).T
                elif separator:
                    table = _numbers(text.split("\n"), separator, self._columns)
                else:  # between spaces, a lost cell shows only in the length of its row
                    table = _numbers(text.split("\n"), None, None).reshape(count, cells)
                    table = table[:, self._columns]
        except ValueError:
            return None
        whole = table.shape == (count, len(self._columns))
        return table if whole and -NO_VALUE < table.min() <= table.max() < NO_VALUE else None

    def _line_by_line(self, text: str, first: int) -> list[Samples]:
        rows: list[list[float | int]] = []
        for number, line in enumerate(text.split("\n"), first):
            done, comment = self._rows + len(rows), is_comment(line)
            cells = [] if comment else split(line, self._layout.separator)
            if cells and (values := self._values(cells, number, done)):
                rows.append(values)
                continue
            self._skipped.append(done)
            if not cells and not comment:
                self.blanks.append((number, done))
        table = np.array(rows, object).reshape(-1, len(self._columns))
        return [
            table[:, k].astype(float if each.radix == "dec" else object)
            for k, (_, each) in enumerate(self._wanted)
        ]

    def _values(self, cells: list[str], line: int, done: int) -> list[float | int] | None:
        """Those of a row of samples. Any other row is refused, or left out with a warning."""
        values = [each.value(cell_at(cells, i)) for i, each in self._wanted]
        if None in values:
            bad = cell_at(cells, self._columns[values.index(None)])
            if self._idle is not None and values[-1] == self._idle:
                self.voids[done] = bad
            elif not self._stray and (lacking := self._lacks(cells, values)):
                self._stray, self._lacking = broken(line, ""), lacking  # so it must be the last
                return [value or 0 for value in values]
            else:
                self._leave_out(cells, bad, line, done)
                return None
        elif self._is_misshapen(cells):
            raise broken(line, (self._layout.separator or " ").join(cells))
        if self._stray:
            raise self._stray
        return [value or 0 for value in values]

    def _lacks(self, cells: list[str], values: list[float | None]) -> int:
        """How many signals a row stops short of, as the last may where it has samples in turn."""
        absent = sum(not cell_at(cells, i) for i in self._signals)
        present = len(self._signals) - absent
        stops_short = present and None not in values[:present] + values[len(self._signals) :]
        return absent if stops_short else 0

    def _leave_out(self, cells: list[str], bad: str, line: int, done: int) -> None:
        """Unknown values may come before the samples, and words after them."""
        unknown = UNKNOWN.fullmatch(bad)
        is_prose = any(cells) and not self._layout.numbers(cells) and not (bad and is_broken(bad))
        if unknown and not done:
            text = f"the samples up to line {line} are unknown (X), and were left out"
            self._notes["start"] = Note(text, "unknown_samples")
        elif self._stray or unknown or is_prose:
            self._stray = self._stray or broken(line, bad)
            text = f"the text from line {line} on holds no samples, and was left out"
            self._notes.setdefault("end", Note(text, "footer_left_out"))
        else:
            raise broken(line, bad)

    def _is_misshapen(self, cells: list[str]) -> bool:
        """Two lines run together, a number split in two, or a cell lost between spaces."""
        width, spaced = len(self._layout.shape), self._layout.separator is None
        if spaced and len(cells) <= self._layout.shape.rindex("n"):
            return True
        return self._guarded and len(cells) > width and bool(re.match(r"[-+.]*\d", cells[width]))


def _words(text: str, radix: str) -> Samples | None:
    """A lone column of hex or binary."""
    if radix == "dec" or "-" in text or "+" in text:
        return None
    base = 2 ** BITS_PER_DIGIT[radix]
    try:
        return np.array([int(line, base) for line in text.split("\n")], object)[:, None]
    except ValueError:
        return None


def _numbers(lines: list[str], separator: str | None, columns: list[int] | None) -> Floats:
    return np.loadtxt(
        lines, delimiter=separator, usecols=columns, comments=None, quotechar='"', ndmin=2
    )


def broken(line: int, cell: str) -> InputError:
    shown = repr(cell[:40]) if cell else "an empty cell"
    cure = "mend it in place, as dropping it would shift the channels"
    if not is_broken(cell):  # words may be the end of a header
        cure += f" (if the samples start below it, give {option('skip', line)})"
    return InputError(
        f"line {line}: {'NaN' if cell.lower() == 'nan' else shown} is not a sample; {cure}",
        code="broken_cell",
    )
