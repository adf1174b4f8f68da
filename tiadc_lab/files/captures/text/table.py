"""A table's columns: which are signals, and what its other columns say of their rows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ....base.arrays import Floats, Samples
from ....notes import Note
from .. import axis
from ..labels import time_unit
from ..model import Column, Contents, Options, spectrum, unsuited
from .cells import BASES, split
from .faults import broken_row, check_blanks, jump_among, sound_rows
from .header import Header
from .layout import Layout, find_layout
from .scan import Scan
from .source import Opener, Source
from .start import find_start, taken_for_heading, without_heading
from .validity import flag_of, flags_among, valid_rows

_BOOKKEEPING = re.compile(r"trigger|sample in (buffer|window)|window|duration", re.IGNORECASE)
_FREQUENCY = re.compile(r"^freq|^(?!time).*\b[kmg]?hz\b", re.IGNORECASE)
_BUS = re.compile(r"\[(\d{1,4})(?::|\.\.)(\d{1,4})\]")  # as in adc[11:0]
_JUDGED_LINES = 1024  # of samples: enough to show a column's tone
_LARGEST = 1e100  # the widest words are beyond any float


def read_table(opener: Opener, options: Options, format: str = "text") -> Contents:
    return _Table(find_layout(Source(opener, options.skip or 0), options), format).contents


class _Table:
    def __init__(self, layout: Layout, format: str) -> None:
        self.contents = Contents(format, [], self._load, is_table=True)
        self._layout, self._skip = layout, layout.options.skip or 0
        self._start, self._heading = find_start(layout, self._skip, self.contents.warnings)
        self._header = Header(layout, self._start, self._skip)
        self.contents.header_fs = self._header.fs
        rows = [row for n, row in layout.head.items() if 0 <= n - self._start < _JUDGED_LINES]
        self._heads, self._spreads = self._floats(rows), self._floats(layout.body)
        seen = {i: np.r_[head, self._spreads[i]] for i, head in self._heads.items()}
        self._levels = {i: set(values[np.isfinite(values)]) for i, values in seen.items()}
        self._axes = self._find_axes()
        self._logic = [i for i in seen if self._levels[i] <= {0, 1} and len(seen) > 1]
        self._flags = flags_among({i: self._header.names.get(i, "") for i in self._logic})
        self._places = {self._column(i): i for i in layout.notations}
        self.contents.columns = list(self._places)

    def _floats(self, rows: Iterable[list[str]]) -> dict[int, Floats]:
        """The columns of some rows, with NaN for a cell that is no number."""
        values = map(self._layout.values, rows)
        table = [[np.nan if v is None else min(v, _LARGEST) for v in row] for row in values]
        return dict(zip(self._layout.notations, np.array(table, float).T, strict=True))

    def _find_axes(self) -> dict[int, float | None]:
        """The index and time columns, each with its unit in seconds."""
        axes: dict[int, float | None] = {}
        tone = any(map(axis.swings, self._spreads.values()))
        for place, (index, head) in enumerate(self._heads.items()):
            name = self._header.names.get(index, "")
            label = f"{name} {self._header.units.get(index, '')}"
            # An axis comes before the signals; and after a time, another only repeats it.
            leading = place == len(axes) < len(self._heads) - 1 and not any(axes.values())
            repeated = axes and np.array_equal(head, self._heads[next(iter(axes))])
            scored = axis.is_axis(name, head, first=leading, spread=self._spreads[index], tone=tone)
            if repeated or scored:
                if leading and _FREQUENCY.search(label) and not time_unit(label):
                    raise spectrum(f"its first column is {name!r}")
                has_units = self._layout.notations[index].units
                axes[index] = 1.0 if has_units else axis.seconds_per_unit(label, head)
        return axes

    def _column(self, index: int) -> Column:
        notation, name = self._layout.notations[index], self._header.names.get(index, "")
        width = None
        if bus := _BUS.search(name):
            width = abs(int(bus[1]) - int(bus[2])) + 1
        elif notation.radix != "dec":
            digits = max(len(notation.digits(cell)) for cell in self._layout.columns[index])
            width = (BASES[notation.radix] ** digits - 1).bit_length()
        usable = np.isfinite(self._heads[index])
        if flag := flag_of(name, self._flags):
            usable &= ~flag.marks_idle(self._heads[flag.index])
        is_bookkeeping = _BOOKKEEPING.fullmatch(name)
        return Column(
            name or str(index),
            self._heads[index][usable],
            is_signal=not (index in self._axes or index in self._logic or is_bookkeeping),
            is_time=bool(self._axes.get(index)),
            varies=len(self._levels[index]) > 1,
            width=width,
        )

    def _load(self, columns: Sequence[Column]) -> list[Samples]:
        places, notes = [self._places[column] for column in columns], self.contents.warnings
        radix = self._layout.options.radix
        if radix and any(self._layout.notations[i].radix != radix for i in places):
            raise unsuited("radix", f"column {columns[0].name} is not written in {radix}")
        axes = [i for i in self._axes if i not in places]
        timing = max(axes, key=lambda i: bool(self._axes[i]), default=None)
        flag = flag_of(columns[0].name, [f for f in self._flags if f.index not in places])
        beside = [i for i in (timing, flag.index if flag else None) if i is not None]
        scan = Scan(self._layout, self._start, places + beside, timed=timing is not None)
        idle = ~scan.missing[:, -1] & (flag.marks_idle(scan.column(-1)) if flag else False)
        rows = sound_rows(scan, len(places), idle, notes)
        signals, lines = [scan.column(k)[rows] for k in range(len(places))], scan.lines[rows]
        if self._heading and len(lines) % 2:  # records are even in length, so one may be lost
            notes.append(taken_for_heading(self._heading))
        self._header.check_length(len(lines), notes)
        blanks = self._blank_start(timed=timing is not None)
        if timing is None:
            blanks += scan.blanks
            if line := jump_among(signals[0], lines, [n for n in scan.comments if n < lines[-1]]):
                text = f"the signal jumps at line {line}, which was taken for a comment"
                notes.append(Note(f"{text}; a sample may be missing there", "blank_line"))
        else:
            self._survey(timing, scan.column(len(places))[rows], signals[0], lines)
        check_blanks(signals[0], lines, blanks, notes)
        last = len(lines) - 1
        if flag:
            valid = valid_rows(flag, scan.column(-1)[rows], signals, self.contents)
            broken = (idle & scan.missing.any(axis=1))[rows] & valid  # and kept against the flag
            if broken.any():
                raise broken_row(scan, rows.start + broken.argmax())
            signals, last = [signal[valid] for signal in signals], int(np.flatnonzero(valid)[-1])
        elif timing is None and len(signals) == 1:
            bare_zero = self._layout.head[self._start] == ["0"] and not self._header.names
            return [without_heading(signals[0], self._start, bare_zero, notes)]
        lacking = scan.missing[rows.start + last]  # a last row may stop short
        return [signal[:-1] if lacking[k] else signal for k, signal in enumerate(signals)]

    def _blank_start(self, *, timed: bool) -> list[int]:
        """An empty line between the names and the samples may be a lost first sample."""
        line = self._layout.source.head.get(self._start - 1, "")
        if self._skip or (timed and not line.strip()):  # scopes leave one, but without separators
            return []
        named = self._header.names and self._start - 2 in self._layout.head
        return [self._start - 1] if named and not split(line, self._layout.separator) else []

    def _survey(self, index: int, values: Samples, signal: Samples, lines: Sequence[int]) -> None:
        seconds, times = self._axes[index], np.asarray(values, float)
        self.contents.timed_fs = axis.Axis(
            "the time column" if seconds else "the index column",
            times,
            seconds,
            _resolution(self._layout.columns[index], times) if seconds else 0.0,
            lambda row: f"line {lines[row]}",
        ).survey(signal, self.contents.warnings)


def _resolution(cells: Sequence[str], values: Floats) -> float:
    """The size of the last printed digit, at the largest value."""
    mantissas = (cell.lower().partition("e")[0] for cell in cells)
    digits = max(len(re.sub(r"\D", "", each).lstrip("0")) for each in mantissas)
    size = np.floor(np.log10(max(-values.min(), values.max()) or 1)) + 1
    return float(10 ** (size - digits))
