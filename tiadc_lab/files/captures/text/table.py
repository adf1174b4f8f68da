"""A table's columns: which are signals, and what its other columns say of their rows."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ....base.arrays import Floats, Samples
from ....notes import Note
from .. import axis
from ..labels import time_unit
from ..model import Column, Contents, Options, spectrum, unsuited
from . import continuity
from .cells import BITS_PER_DIGIT, cell_at, is_comment, split
from .header import Header, stated_radixes
from .layout import find_layout, no_table, notation_of
from .scan import Scan, broken
from .source import Opener, Source
from .start import Start
from .validity import flag_of, flags_among, valid_rows

_BOOKKEEPING = re.compile(r"trigger|sample in (buffer|window)|window|duration", re.IGNORECASE)
_FREQUENCY = re.compile(r"^freq|^(?!time).*\b[kmg]?hz\b", re.IGNORECASE)
_BUS = re.compile(r"\[(\d{1,4})(?::|\.\.)(\d{1,4})\]")  # as in adc[11:0]
_JUDGED_LINES = 1024  # of samples: enough to show a column's tone
_LARGEST = 1e100  # the widest words are beyond any float
_FEWEST_DIGITS = 5  # a shorter time is exact, and has only lost its trailing zeros


def read_table(opener: Opener, options: Options, format: str = "text") -> Contents:
    return _Table(Source(opener, options.skip or 0), options, format).contents


class _Table:
    def __init__(self, source: Source, options: Options, format: str) -> None:
        self._source, self._options = source, options
        self.contents = Contents(format, [], self._load, is_table=True)
        self._layout = layout = find_layout(source.sample, source.heading, options)
        head = {n: split(line, layout.separator) for n, line in source.head.items()}
        rows = {n: row for n, row in head.items() if row and not is_comment(source.head[n])}
        radixes = stated_radixes(rows)
        self._notations = {
            i: notation
            for i, cells in layout.columns.items()
            if (notation := notation_of(cells, layout, radixes.get(i), options))
        }
        if not self._notations:
            raise no_table()
        skip = options.skip or 0
        rows = {n: row for n, row in rows.items() if n > skip}
        self._start = Start(rows, layout, self._notations).line(self.contents.warnings)
        self._body = {n: row for n, row in rows.items() if 0 <= n - self._start < _JUDGED_LINES}
        above = [
            line
            for n, line in source.head.items()
            if n < self._start and not (n <= skip and re.match(r"\s*[-+.]*\d", line))
        ]
        self._header = Header(above, self._body, layout, list(self._notations))
        self.contents.header_fs = self._header.fs
        self._heads = {i: self._floats(self._body.values(), i) for i in self._notations}
        self._levels = {i: self._levels_of(i) for i in self._notations}
        self._axes = self._find_axes()
        self._logic = {
            i: self._header.names.get(i, "")
            for i, levels in self._levels.items()
            if levels <= {0, 1} and len(self._notations) > 1
        }
        self._flags = flags_among(self._logic)
        self._places = {self._column(i): i for i in self._notations}
        self.contents.columns = list(self._places)

    def _floats(self, rows: Iterable[list[str]], index: int) -> Floats:
        """With NaN for a cell that is no number."""
        values = (self._notations[index].value(cell_at(row, index)) for row in rows)
        return np.array([np.nan if each is None else min(each, _LARGEST) for each in values], float)

    def _levels_of(self, index: int) -> set[float]:
        seen = np.r_[self._heads[index], self._floats(self._layout.body, index)]
        return set(seen[np.isfinite(seen)])

    def _find_axes(self) -> dict[int, float | None]:
        """The index and time columns, each with its unit in seconds."""
        axes: dict[int, float | None] = {}
        for place, (index, head) in enumerate(self._heads.items()):
            name, label = self._header.names.get(index, ""), self._header.label(index)
            leading = place == len(axes)
            repeated = axes and np.array_equal(head, self._heads[next(iter(axes))])
            alone = len(self._heads) == 1 and not name
            if repeated or (not alone and axis.is_axis(name, head, first=leading)):
                if leading and _FREQUENCY.search(label) and not time_unit(label):
                    raise spectrum(f"its first column is {name!r}")
                has_units = self._notations[index].units
                axes[index] = 1.0 if has_units else axis.seconds_per_unit(label, head)
        return axes

    def _column(self, index: int) -> Column:
        notation, name = self._notations[index], self._header.names.get(index, "")
        width = None
        if bus := _BUS.search(name):
            width = abs(int(bus[1]) - int(bus[2])) + 1
        elif notation.radix != "dec":
            digits = max(len(notation.digits(cell)) for cell in self._layout.columns[index])
            width = digits * BITS_PER_DIGIT[notation.radix]
        usable = np.isfinite(self._heads[index])
        if (flag := flag_of(name, self._flags)) and flag.kind == "valid":
            usable &= self._heads[flag.index] != flag.idle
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
        radix = self._options.radix
        if radix and any(self._notations[i].radix != radix for i in places):
            raise unsuited("radix", f"column {columns[0].name} is not written in {radix}")
        timing = max(self._axes, key=lambda i: bool(self._axes[i]), default=None)
        flag = flag_of(columns[0].name, [f for f in self._flags if f.index not in places])
        scan = Scan(self._layout, self._notations, self._start, places, timing, flag)
        for text in self._source.chunks():
            scan.feed(text)
        loaded = scan.finish(notes)
        signals = loaded[: len(places)]
        if not len(signals[0]):
            raise no_table()
        if (stated := self._header.length) and len(signals[0]) < stated:
            text = f"the header gives {stated:.0f} samples, but there are {len(signals[0])}"
            notes.append(Note(f"{text}; it may be cut short", "fewer_samples"))
        blanks = self._blank_start(timed=timing is not None)
        if timing is None:
            blanks += scan.blanks
        else:
            self._survey(timing, loaded[len(places)], signals[0], scan)
        continuity.check_blanks(signals[0], blanks, notes)
        if flag:
            valid = valid_rows(flag, loaded[-1], signals, self.contents)
            if kept := [row for row in scan.voids if valid[row]]:
                raise broken(scan.line_of(kept[0]), scan.voids[kept[0]])
            return [signal[valid[: len(signal)]] for signal in signals]
        if timing is None and len(signals) == 1:
            bare_zero = self._body[self._start] == ["0"] and not self._header.names
            return [continuity.without_heading(signals[0], self._start, bare_zero, notes)]
        return signals

    def _blank_start(self, *, timed: bool) -> list[tuple[int, int]]:
        """An empty line between the names and the samples may be a lost first sample."""
        names, blank = (self._source.head.get(self._start - k, "") for k in (2, 1))
        named = self._header.names and names.strip() and not is_comment(names)
        if timed and not blank.strip():  # scopes leave a line there, but without separators
            return []
        if named and not self._options.skip and not split(blank, self._layout.separator):
            return [(self._start - 1, 0)]
        return []

    def _survey(self, index: int, values: Samples, signal: Samples, scan: Scan) -> None:
        seconds, times = self._axes[index], values.astype(float)
        self.contents.timed_fs = axis.Axis(
            "the time column" if seconds else "the index column",
            times,
            seconds,
            _resolution(self._layout.columns[index], times) if seconds else 0.0,
            lambda row: f"line {scan.line_of(row)}",
        ).survey(signal, self.contents.warnings)


def _resolution(cells: Sequence[str], values: Floats) -> float:
    """The size of the last printed digit, at the largest value."""
    parts = [re.match(r"[+-]?(\d*)[.,]?(\d*)(.*)", cell) for cell in cells]
    numbers = [found.groups() for found in parts if found]
    decimals = {len(fraction) for _, fraction, _ in numbers}
    if len(decimals) == 1 and not any(scale for _, _, scale in numbers):
        return 10.0 ** -decimals.pop()
    digits = max(len((whole + fraction).lstrip("0")) for whole, fraction, _ in numbers)
    size = np.floor(np.log10(np.abs(values).max() or 1)) + 1
    return float(10 ** (size - max(digits, _FEWEST_DIGITS)))
