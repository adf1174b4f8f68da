"""Reading columns from the lines of a table. No row of the signal is dropped without a word."""

import re
import warnings

import numpy as np

from ...base.arrays import Samples
from ...errors import InputError
from ...notes import Note, option
from .cells import cell_at, is_number, split
from .layout import DAMAGED, Layout, is_comment
from .model import MAX_SAMPLES


class Scan:
    """Reads some columns. NumPy takes each chunk whole if it can; if not, it goes line by line."""

    def __init__(self, layout: Layout, columns: list[int]) -> None:
        self._layout, self._columns = layout, columns
        self._notations = [layout.notations[i] for i in columns]
        self._parts: list[list[Samples]] = []
        self._lines = self._rows = 0
        self._skipped: list[int] = []  # for each line passed over, the number of rows before it
        self._stray: tuple[int, str] | None = None
        self.blanks: list[tuple[int, int]] = []
        """(line, rows before it) of each empty line among the data."""
        self.notes: list[Note] = []

    def feed(self, lines: list[str]) -> None:
        preamble = min(max(self._layout.start - self._lines, 0), len(lines))
        self._lines += preamble
        if lines := lines[preamble:]:
            part = self._at_once(lines) if self._stray is None else None
            self._parts.append(self._line_by_line(lines) if part is None else part)
            self._lines += len(lines)
            self._rows += len(self._parts[-1][0])
        if self._rows > MAX_SAMPLES:
            raise InputError(f"it has over {MAX_SAMPLES} samples")

    def finish(self) -> list[Samples]:
        if self._stray:
            self.notes.append(
                Note(
                    f"the text from line {self._stray[0]} on holds no samples, and was left out",
                    "footer_left_out",
                )
            )
        self.blanks = [blank for blank in self.blanks if 0 < blank[1] < self._rows]
        return [np.concatenate(column) for column in zip(*self._parts, strict=True)]

    def line_of(self, row: int) -> int:
        return self._layout.start + row + 1 + sum(before <= row for before in self._skipped)

    def _at_once(self, lines: list[str]) -> list[Samples] | None:
        if any(each.radix != "dec" or each.grouped for each in self._notations):
            return None
        if any(each.decimal == "comma" for each in self._notations):
            if self._layout.delimiter == ",":
                return None
            lines = "\n".join(lines).replace(",", ".").split("\n")
        try:
            with warnings.catch_warnings(action="ignore"):
                table = np.loadtxt(
                    lines,
                    delimiter=self._layout.delimiter,
                    comments=None,
                    quotechar='"',
                    ndmin=2,
                    usecols=self._columns if len(self._layout.body[-1]) > 1 else None,
                )
        except ValueError:
            return None
        sound = table.shape == (len(lines), len(self._columns)) and np.abs(table).max() < 1e37
        return list(table.T) if sound else None

    def _line_by_line(self, lines: list[str]) -> list[Samples]:
        rows: list[list[float | int]] = []
        for number, line in enumerate(lines, self._lines + 1):
            cells = [] if is_comment(line) else split(line, self._layout.delimiter)
            ours = [cell_at(cells, i) for i in self._columns]
            values = [each.value(cell) for each, cell in zip(self._notations, ours, strict=True)]
            count = self._rows + len(rows)
            # One column split in two, or two lines run together, is no sample either.
            crowded = len(self._layout.body[-1]) == 1 and any(map(is_number, cells[1:]))
            if None not in values and not crowded:
                if self._stray:
                    raise broken(*self._stray)
                rows.append([value or 0 for value in values])
                continue
            self._skipped.append(count)
            unknown = re.fullmatch(r"[xX]+", ours[0])  # as logic analysers write before a trigger
            if not cells:
                self.blanks += [(number, count)] * (not is_comment(line))
            elif unknown and count == 0:
                self.notes[:] = [
                    Note(
                        f"the samples up to line {number} are unknown (X), and were left out",
                        "unknown_samples",
                    )
                ]
            elif (
                unknown
                or self._stray
                or not (any(map(is_number, cells)) or DAMAGED.fullmatch(ours[0]))
            ):
                self._stray = self._stray or (number, ours[0])  # a footer, unless samples follow
            else:
                raise broken(number, line.strip() if crowded else ours[values.index(None)])
        columns = zip(*rows, strict=True) if rows else [()] * len(self._columns)
        return [
            np.array(column, float if each.radix == "dec" else object)
            for column, each in zip(columns, self._notations, strict=True)
        ]


def broken(line: int, cell: str) -> InputError:
    shown = "NaN" if cell.lower() == "nan" else repr(cell[:40]) if cell else "an empty cell"
    return InputError(
        f"line {line}: {shown} is not a sample; mend it in place, as dropping it would shift the "
        f"channels (if the samples start below it, give {option('skip')})"
    )
