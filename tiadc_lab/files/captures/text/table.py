"""A table's columns: which are signals, and what its other columns say of their rows."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.arrays import Floats, Samples
from ....errors import InputError
from ....notes import Note, option, without
from .. import axis
from ..labels import time_unit
from ..model import Column, Contents, Options, iq_data, spectrum, unsuited
from ..validity import Flag, flags_among, flags_of, marked_idle, unnamed_flag, valid_rows
from .cells import BASES
from .ends import without_heading
from .faults import broken_row, check_passed, sound_rows
from .header import Header
from .layout import Layout, find_layout, needlessly_grouped
from .lines import is_numbered_backwards
from .scan import Scan
from .source import Opener, Source, above_totals
from .start import find_start

_BOOKKEEPING = re.compile(r"trigger|sample in (buffer|window)|window|duration", re.IGNORECASE)
_FREQUENCY = re.compile(r"^freq|^(?!time).*\b[kmg]?hz\b", re.IGNORECASE)
_COMPLEX = re.compile(r"(?<![\w.])[\d.]++([eE][-+]?\d++)? ?[-+] ?[\d.]++([eE][-+]?\d++)?[ij]\b")
_BUS = re.compile(r"\[(\d{1,4})(?::|\.\.)(\d{1,4})\]")  # as in adc[11:0]
_JUDGED_LINES = 1024  # of samples: enough to show a column's tone
_LARGEST = 1e100  # the widest words are beyond any float


def read_table(opener: Opener, options: Options, format: str = "text") -> Contents:
    source = Source(opener, options.skip or 0)
    if source.sample and (found := _COMPLEX.search(source.sample[-1])):
        raise iq_data(f"it has complex numbers such as {found[0][:60]}")
    return _Table(find_layout(source, options), format).contents


class _Table:
    def __init__(self, layout: Layout, format: str) -> None:
        self.contents = Contents(format, [], self._load, is_table=True)
        self._layout = layout
        self._start = find_start(layout, self.contents.warnings)
        self._header = Header(layout, self._start)
        self.contents.header_fs = self._header.fs
        rows = [row for n, row in layout.rows.items() if 0 <= n - self._start < _JUDGED_LINES]
        self._heads, self._spreads = self._floats(above_totals(rows)), self._floats(layout.body)
        seen = {i: np.r_[head, self._spreads[i]] for i, head in self._heads.items()}
        self._levels = {i: np.unique(values[np.isfinite(values)]) for i, values in seen.items()}
        self._axes = self._find_axes()
        self._falling = [i for i in self._axes if (np.diff(self._heads[i]) < 0).all()]
        self._logic = [i for i in seen if set(self._levels[i]) <= {0, 1} and len(seen) > 1]
        self._flags = flags_among({i: self._header.names.get(i, "") for i in self._logic})
        self._places = {self._column(i): i for i in layout.notations}
        self.contents.columns = list(self._places)
        self._check_order()

    def _floats(self, rows: Sequence[list[str]]) -> dict[int, Floats]:
        """The columns of some rows, with NaN for a cell that is no number."""
        values = map(self._layout.values, rows)
        table = [[np.nan if v is None else min(v, _LARGEST) for v in row] for row in values]
        return dict(zip(self._layout.notations, np.array(table, float).T, strict=True))

    def _find_axes(self) -> dict[int, float | None]:
        """The index and time columns, each with its unit in seconds."""
        axes: dict[int, float | None] = {}
        tone = any(map(axis.swings, self._spreads.values()))
        for index, head in self._heads.items():
            name = self._header.names.get(index, "")
            label = f"{name} {self._header.units.get(index, '')}"
            # An axis comes before the signals; and after a time, another only runs beside it.
            earlier = (i for i in self._heads if i < index and len(self._levels[i]) > 1)
            leading = index < max(self._heads) and set(earlier) <= set(axes)
            leading &= not any(axes.values())
            repeated = axes and axis.run_together(head, self._heads[next(iter(axes))])
            scored = axis.is_axis(name, head, first=leading, spread=self._spreads[index], tone=tone)
            if repeated or scored:
                if leading and _FREQUENCY.search(label) and not time_unit(label):
                    raise spectrum(f"its first column is {name!r}")
                seconds = axis.seconds_per_unit(label, head, self._header.time_unit)
                axes[index] = 1.0 if self._layout.notations[index].style == "units" else seconds
        return axes

    def _column(self, index: int) -> Column:
        notation, name = self._layout.notations[index], self._header.names.get(index, "")
        width = None
        if bus := _BUS.search(name):
            width = abs(int(bus[1]) - int(bus[2])) + 1
        elif notation.radix != "dec":
            digits = max(len(notation.digits(cell)) for cell in self._layout.columns[index])
            width = (BASES[notation.radix] ** digits - 1).bit_length()
        idle = marked_idle(flags_of(name, self._flags, self._levels), self._heads)
        usable = np.isfinite(self._heads[index]) & ~idle
        is_bookkeeping = _BOOKKEEPING.fullmatch(name) or axis.names_lanes(self._heads[index])
        return Column(
            name or str(self._layout.place_of(index)),
            self._heads[index][usable],
            is_signal=not (index in self._axes or index in self._logic or is_bookkeeping),
            is_time=bool(self._axes.get(index)),
            varies=len(self._levels[index]) > 1,
            width=width,
        )

    def _load(self, columns: Sequence[Column]) -> list[Samples]:
        places, notes = [self._places[column] for column in columns], self.contents.warnings
        self._check_radixes(columns)
        self._check_commas(places[0])
        axes = [i for i in self._axes if i not in places]
        rising = [i for i in axes if i not in self._falling]
        timing = max(rising or axes, key=lambda i: bool(self._axes[i]), default=None)
        flags = self._flags_of(columns[0].name, places)
        timed = places if timing is None else [*places, timing]
        wanted = [*timed, *(place for flag in flags for place in flag.places)]
        scan = Scan(self._layout, self._start, wanted, timed=timing is not None)
        idle = np.asarray(~scan.missing[:, len(timed) :].any(axis=1))
        idle &= marked_idle(flags, dict(zip(wanted, scan.columns, strict=True)))
        rows = sound_rows(scan, len(places), idle, notes)
        read, lines = [column[rows] for column in scan.columns], scan.lines[rows]
        signals, last = read[: len(places)], len(lines) - 1
        self._header.check_length(len(lines), notes)
        check_passed(scan, [signals[0], *read[len(places) : len(timed)]], lines, notes)
        if timing is not None:
            self._survey(timing, read[len(places)], signals[0], lines)
        if not (self.contents.timed_fs or self._layout.options.fs):
            self._header.check_rates(notes)
        if flags:
            valid = valid_rows(flags, dict(zip(wanted, read, strict=True)), signals, self.contents)
            broken = (idle & scan.missing.any(axis=1))[rows] & valid  # and kept against the flag
            if broken.any():
                raise broken_row(scan, rows.start + broken.argmax())
            signals, last = [signal[valid] for signal in signals], int(np.flatnonzero(valid)[-1])
        elif len(read) == 1:
            bare_zero = self._layout.head[self._start] == ["0"] and not self._header.names
            return [without_heading(signals[0], self._start, bare_zero, notes)]
        lacking = scan.missing[rows.start + last]  # a last row may stop short
        return [signal[:-1] if lacking[k] else signal for k, signal in enumerate(signals)]

    def _check_radixes(self, columns: Sequence[Column]) -> None:
        """The few hex words that a round tone puts in one column may all look decimal."""
        radixes = {self._layout.notations[self._places[each]].radix for each in columns}
        if (asked := self._layout.options.radix) and radixes != {asked}:
            raise unsuited("radix", f"column {columns[0].name} is not written in {asked}")
        if len(radixes) > 1:
            raise InputError(
                f"its columns seem to be in {' and '.join(sorted(radixes))}; if they are all in "
                f"hex, give {option('radix', 'hex')}",
                code="ambiguous",
            )

    def _check_commas(self, index: int) -> None:
        """A spreadsheet writes 44451 as "44,451", and in another country 44.451 the same way."""
        layout, cells = self._layout, self._layout.columns[index]
        guessed = layout.notations[index].decimal == "comma" and not layout.options.decimal
        if guessed and needlessly_grouped(cells, "point"):
            text = (
                f"the comma in {cells[0]} was taken for a decimal mark; if it marks thousands, "
                f"give {option('decimal', 'point')}"
            )
            self.contents.warnings.append(Note(text, "comma_unclear"))

    def _flags_of(self, signal: str, places: Sequence[int]) -> list[Flag]:
        unread = [each for each in self._flags if set(places).isdisjoint(each.places)]
        named = flags_of(signal, unread, self._levels)
        if places[0] in self._logic or any(len(self._levels[f.places[0]]) > 1 for f in named):
            return named
        head = self._heads[places[0]]
        sound = np.isfinite(head)
        logic = {i: (self._name(i), self._heads[i][sound]) for i in self._logic if i not in places}
        unnamed = unnamed_flag(head[sound], logic)
        return [*named, unnamed] if unnamed else named

    def _name(self, index: int) -> str:
        return self._header.names.get(index) or f"column {index}"

    def _check_order(self) -> None:
        """A memory may be listed from its top, and Vivado may fill its buffer in windows."""
        source, notes = self._layout.source, self.contents.warnings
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

    def _survey(self, index: int, values: Samples, signal: Samples, lines: Sequence[int]) -> None:
        seconds, times = self._axes[index], np.asarray(values, float)
        notes: list[Note] = []
        self.contents.timed_fs = axis.Axis(
            "the time column" if seconds else "the index column",
            times,
            seconds,
            _resolution(self._layout.columns[index], times) if seconds else 0.0,
            lambda row: f"line {lines[row]}",
        ).survey(signal, notes)
        self.contents.warnings += without(notes, "rate_unclear") if self._header.fs else notes


def _resolution(cells: Sequence[str], values: Floats) -> float:
    """The size of the last printed digit, at the largest value."""
    mantissas = (cell.lower().partition("e")[0] for cell in cells)
    digits = max(len(re.sub(r"\D", "", each).lstrip("0")) for each in mantissas)
    size = np.floor(np.log10(max(-values.min(), values.max()) or 1)) + 1
    return float(10 ** (size - digits))
