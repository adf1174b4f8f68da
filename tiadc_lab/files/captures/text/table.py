"""Reading a table: its layout, its header, and then the rows of the columns that are chosen."""

import re
from collections.abc import Sequence

import numpy as np

from ....base.arrays import Floats, Samples
from ....errors import InputError
from ....notes import Note, option, without
from .. import axis
from ..model import Column, Contents, Options, iq_data, unsuited
from ..validity import marked_idle, valid_rows
from .columns import Columns
from .ends import without_heading
from .faults import broken_row, check_joined, check_passed, sound_rows
from .header import Header
from .layout import Layout
from .scan import Scan
from .scoring import find_layout, needlessly_grouped
from .source import Opener, Source
from .start import find_start

_COMPLEX = re.compile(r"(?<![\w.])[\d.]++([eE][-+]?\d++)? ?[-+] ?[\d.]++([eE][-+]?\d++)?[ij]\b")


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
        self._columns = Columns(layout, self._header, self._start)
        self._columns.check_order(self.contents.warnings)
        self.contents.columns = list(self._columns.places)

    def _load(self, columns: Sequence[Column]) -> list[Samples]:
        places, notes = [self._columns.places[column] for column in columns], self.contents.warnings
        self._check_radixes(places, columns[0].name)
        self._check_commas(places[0])
        timing, flags = self._columns.axis_of(places), self._columns.flags_of(places)
        timed = places if timing is None else [*places, timing]
        wanted = [*timed, *(place for flag in flags for place in flag.places)]
        scan = Scan(self._layout, self._start, wanted, timed=timing is not None)
        for k, width in enumerate(map(self._layout.width_of, places)):
            if width:  # two words that ran together would pass for the second
                scan.missing[:, k] |= scan.columns[k] >= 2**width
        idle = np.asarray(~scan.missing[:, len(timed) :].any(axis=1))
        idle &= marked_idle(flags, dict(zip(wanted, scan.columns, strict=True)))
        rows = sound_rows(scan, len(places), idle, notes)
        read, lines = [column[rows] for column in scan.columns], scan.lines[rows]
        signals, last = read[: len(places)], len(lines) - 1
        self._header.check_length(len(lines), notes)
        check_passed(scan, [signals[0], *read[len(places) : len(timed)]], lines, notes)
        if timing is not None:
            times = np.asarray(read[len(places)], float)
            self._survey(timing, times, signals[0], lines)
            if any(note.code == "time_gap" for note in notes):
                check_joined(scan, lines[int(np.diff(times).argmax())])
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

    def _check_radixes(self, places: Sequence[int], name: str) -> None:
        """The few hex words that a round tone puts in one column may all look decimal."""
        radixes = {self._layout.notations[i].radix for i in places}
        if (asked := self._layout.options.radix) and radixes != {asked}:
            raise unsuited("radix", f"column {name} is not written in {asked}")
        if len(radixes) > 1 and not self._layout.stated:
            raise InputError(
                f"its columns seem to be in {' and '.join(sorted(radixes))}; if they are all in "
                f"hex, give {option('radix', 'hex')}",
                code="ambiguous",
            )

    def _check_commas(self, index: int) -> None:
        """A spreadsheet writes 44451 as "44,451", and in another country 44.451 the same way."""
        layout, cells = self._layout, self._layout.columns[index]
        guessed = layout.notations[index].decimal == "comma" and not layout.options.decimal
        marked = (each for each in layout.columns.values() if "," in each[-1])
        if guessed and "," in cells[-1] and all(needlessly_grouped(x, "point") for x in marked):
            text = (
                f"the comma in {cells[0]} was taken for a decimal mark; if it marks thousands, "
                f"give {option('decimal', 'point')}"
            )
            self.contents.warnings.append(Note(text, "comma_unclear"))

    def _survey(self, index: int, times: Floats, signal: Samples, lines: Sequence[int]) -> None:
        seconds = self._columns.axes[index]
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
