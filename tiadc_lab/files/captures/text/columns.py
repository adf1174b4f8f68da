"""A table's columns: which are signals, which count or time the rows, and which are flags."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.arrays import Floats
from ....notes import Note, option
from .. import axis
from ..labels import time_unit
from ..model import Column, spectrum
from ..validity import Flag, flags_among, flags_of, marked_idle, unnamed_flag
from .header import Header
from .layout import Layout
from .lines import is_numbered_backwards
from .source import above_totals

_BOOKKEEPING = re.compile(r"trigger|sample in (buffer|window)|window|duration", re.IGNORECASE)
_FREQUENCY = re.compile(r"^freq|^(?!time).*\b[kmg]?hz\b", re.IGNORECASE)
_BUS = re.compile(r"\[(\d{1,4})(?::|\.\.)(\d{1,4})\]")  # as in adc[11:0]
_JUDGED_LINES = 1024  # of samples: enough to show a column's tone
_LARGEST = 1e100  # the widest words are beyond any float


class Columns:
    """`places` has each column's place in a row, and `axes` each axis's unit in seconds, if any."""

    def __init__(self, layout: Layout, header: Header, start: int) -> None:
        self._layout, self._header = layout, header
        rows = [row for n, row in layout.rows.items() if 0 <= n - start < _JUDGED_LINES]
        self._heads, self._spreads = self._floats(above_totals(rows)), self._floats(layout.body)
        seen = {i: np.r_[head, self._spreads[i]] for i, head in self._heads.items()}
        self._levels = {i: np.unique(values[np.isfinite(values)]) for i, values in seen.items()}
        self.axes = self._find_axes()
        self._falling = [i for i in self.axes if (np.diff(self._heads[i]) < 0).all()]
        self._logic = [i for i in seen if set(self._levels[i]) <= {0, 1} and len(seen) > 1]
        self._flags = flags_among({i: header.names.get(i, "") for i in self._logic})
        self.places = {self._column(i): i for i in layout.notations}

    def axis_of(self, signals: Sequence[int]) -> int | None:
        """A time rather than an index; but one that rises rather than one that falls."""
        axes = [i for i in self.axes if i not in signals]
        rising = [i for i in axes if i not in self._falling]
        return max(rising or axes, key=lambda i: bool(self.axes[i]), default=None)

    def flags_of(self, signals: Sequence[int]) -> list[Flag]:
        """Those with a flag's name. If they all stand still, another column may be one too."""
        unread = [each for each in self._flags if set(signals).isdisjoint(each.places)]
        named = flags_of(self._header.names.get(signals[0], ""), unread, self._levels)
        if signals[0] in self._logic or any(self._varies(each.places[0]) for each in named):
            return named
        head = self._heads[signals[0]]
        sound = np.isfinite(head)
        logic = {i: (self._name(i), self._heads[i][sound]) for i in self._logic if i not in signals}
        unnamed = unnamed_flag(head[sound], logic)
        return [*named, unnamed] if unnamed else named

    def check_order(self, notes: list[Note]) -> None:
        """A memory may be listed from its top, and Vivado may fill its buffer in windows."""
        source = self._layout.source
        if self._falling or is_numbered_backwards(source.sample):
            text = "its rows' numbers or times fall; if the first row is the latest, reverse them"
            notes.append(Note(text, "rows_backwards"))
        if len(source.labels) > 1:
            text = f"lines with different labels were read in turn; check {option('channels')}"
            notes.append(Note(text, "samples_in_turn"))
        counters = {self._name(i).casefold(): values for i, values in self._spreads.items()}
        buffer, window = (counters.get(f"sample in {each}") for each in ("buffer", "window"))
        if buffer is not None and window is not None and np.ptp(buffer - window) > 0:
            text = "it has several capture windows, with gaps between; capture one long window"
            notes.append(Note(text, "segments"))

    def _floats(self, rows: Sequence[list[str]]) -> dict[int, Floats]:
        """The columns of some rows, with NaN for a cell that is no number."""
        values = map(self._layout.values, rows)
        table = [[np.nan if v is None else min(v, _LARGEST) for v in row] for row in values]
        return dict(zip(self._layout.notations, np.array(table, float).T, strict=True))

    def _find_axes(self) -> dict[int, float | None]:
        axes: dict[int, float | None] = {}
        tone, last = bool(self._layout.signals), max(self._heads)
        after_a_signal = False
        for index, head in self._heads.items():
            name = self._header.names.get(index, "")
            label = f"{name} {self._header.units.get(index, '')}"
            # An axis comes before the signals, which may start right after a time.
            leading = not (after_a_signal or index == last or any(axes.values()))
            if axis.is_axis(name, head, first=leading, spread=self._spreads[index], tone=tone):
                if leading and _FREQUENCY.search(label) and not time_unit(label):
                    raise spectrum(f"its first column is {name!r}")
                seconds = axis.seconds_per_unit(label, head, self._header.time_unit)
                axes[index] = 1.0 if self._layout.notations[index].style == "units" else seconds
            elif self._varies(index):
                after_a_signal = True
        return axes

    def _column(self, index: int) -> Column:
        name = self._header.names.get(index, "")
        bus = _BUS.search(name)
        width = abs(int(bus[1]) - int(bus[2])) + 1 if bus else self._layout.width_of(index)
        idle = marked_idle(flags_of(name, self._flags, self._levels), self._heads)
        usable = np.isfinite(self._heads[index]) & ~idle
        is_bookkeeping = _BOOKKEEPING.fullmatch(name) or axis.names_lanes(self._heads[index])
        is_bookkeeping = is_bookkeeping or self._layout.is_label(index)
        return Column(
            name or str(self._layout.place_of(index)),
            self._heads[index][usable],
            is_signal=not (index in self.axes or index in self._logic or is_bookkeeping),
            is_time=bool(self.axes.get(index)),
            varies=self._varies(index),
            width=width,
            headings=self._header.headings_of(index),
        )

    def _varies(self, index: int) -> bool:
        return len(self._levels[index]) > 1

    def _name(self, index: int) -> str:
        return self._header.names.get(index) or f"column {index}"
