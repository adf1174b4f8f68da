"""Text tables of any origin."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...base.arrays import Floats, Samples
from ...errors import InputError
from ...notes import Note, option
from ..disk import open_text
from . import axis
from .cells import cell_at
from .continuity import blank_lines, starts_oddly
from .layout import Layout, find_layout
from .model import MAX_LINE, Column, Contents, Options
from .scan import Scan

_CHUNK = 2**20  # characters
_HEAD_LINES = 3000
_NOT_A_SIGNAL = re.compile(r"trigger|sample in (buffer|window)|window|duration", re.IGNORECASE)


def read_table(path: Path, options: Options) -> Contents:
    head = _head(path, options)
    layout = find_layout(head, options)
    if re.match(r"freq", layout.names.get(min(layout.notations), ""), re.IGNORECASE):
        name = layout.names[min(layout.notations)]
        raise InputError(
            f"it is a spectrum (its first column is {name!r}); save the samples instead"
        )
    contents = Contents("text", [], header_fs=layout.fs)
    table = _Table(path, layout, contents)
    for i, notation in layout.notations.items():
        name = layout.names.get(i, str(i))
        if re.search(r"valid$", name, re.IGNORECASE) and table.varies(i):
            contents.warnings.append(
                Note(f"{name} is low on some rows, yet all rows are taken as samples", "valid_flag")
            )
        stated = re.search(r"\[(\d+)(?::|\.\.)(\d+)\]", name)
        width = abs(int(stated[1]) - int(stated[2])) + 1 if stated else None
        if notation.radix != "dec" and not width:
            width = notation.digits * (4 if notation.radix == "hex" else 1)
        contents.columns.append(
            Column(name, partial(table.load, i), table.is_signal(i), width, table.varies(i))
        )
    return contents


def _head(path: Path, options: Options) -> list[str]:
    head: list[str] = []
    for lines in _chunks(path):
        head += lines[: _HEAD_LINES + (options.skip or 0) - len(head)]
        if len(head) >= _HEAD_LINES + (options.skip or 0) or sum(map(len, head)) > MAX_LINE // 4:
            break
    return head


def _chunks(path: Path) -> Iterator[list[str]]:
    """The lines, a few thousand at a time. A file that is one long row is turned into a column."""
    with open_text(path) as stream:
        first = True
        while text := stream.read(_CHUNK):
            text += stream.readline(MAX_LINE)
            if len(text) - text.rfind("\n", 0, -1) > MAX_LINE:
                raise InputError(f"it has a line of over {MAX_LINE} characters")
            lines = text.removesuffix("\x1a").removesuffix("\n").split("\n")
            if first and len(lines) == 1:
                cells = re.split(
                    r"[;\t]" if re.search(r"[;\t]", text) else r"\s*,\s*|\s+",
                    lines[0].strip(" []{},;\t"),
                )
                lines = cells if len(cells) > 16 else lines
            first = False
            yield lines


class _Table:
    def __init__(self, path: Path, layout: Layout, contents: Contents) -> None:
        self._path, self._layout, self._contents = path, layout, contents
        self._samples = {
            i: np.array(
                [np.nan if (v := n.value(cell_at(row, i))) is None else v for row in layout.body],
                float,
            )
            for i, n in layout.notations.items()
        }
        self._axes: list[int] = []
        for place, (i, values) in enumerate(self._samples.items()):
            nameless_and_alone = len(self._samples) == 1 and i not in layout.names
            leading = place == len(self._axes)
            if not nameless_and_alone and axis.is_axis(
                layout.names.get(i, ""), values, first=leading
            ):
                self._axes.append(i)
        timed = [i for i in self._axes if self._seconds(i)]
        self._axis = next(iter(timed or self._axes), None)

    def is_signal(self, index: int) -> bool:
        values = self._samples[index]
        one_bit = len(self._samples) > 1 and np.isin(values[np.isfinite(values)], (0, 1)).all()
        whole = all("." not in row[index] for row in self._layout.body[:9] if index < len(row))
        named = _NOT_A_SIGNAL.fullmatch(self._layout.names.get(index, ""))
        return not (index in self._axes or named or (one_bit and whole))

    def varies(self, index: int) -> bool:
        return len(np.unique(self._samples[index])) > 1

    def load(self, index: int) -> Samples:
        wanted = [index] if self._axis in (None, index) else [index, self._axis]
        scan = Scan(self._layout, [i for i in wanted if i is not None])
        for lines in _chunks(self._path):
            scan.feed(lines)
        signal, *timing = scan.finish()
        notes = self._contents.warnings
        notes += scan.notes
        if timing and len(signal) > 1:
            self._survey(timing[0].astype(float), scan)
        elif scan.blanks and len(scan.blanks) < len(signal) - 2:  # else it is just double-spaced
            notes.append(blank_lines(signal, scan.blanks))
        if len(self._samples) == 1 and signal.dtype != object and starts_oddly(signal):
            signal = self._without_heading(signal)
        if (stated := self._layout.stated_length) and len(signal) < stated:
            notes.append(
                Note(
                    f"the header gives {stated} samples, but there are {len(signal)}; it may be "
                    "cut short",
                    "fewer_samples",
                )
            )
        return signal

    def _without_heading(self, signal: Samples) -> Samples:
        """A number above the samples may be their count, or the name that pandas gives a column."""
        first, line = signal[0], self._layout.start + 1
        if first == len(signal) - 1 or (first == 0 and (signal != np.rint(signal)).any()):
            self._contents.warnings.append(
                Note(f"line {line} was taken for a heading, not a sample", "numeric_heading")
            )
            return signal[1:]
        self._contents.warnings.append(
            Note(
                f"line {line} does not fit the signal; if it is no sample, give "
                f"{option('skip', line)}, as it "
                "moves the others to the wrong channels",
                "odd_first_sample",
            )
        )
        return signal

    def _seconds(self, index: int) -> float | None:
        layout = self._layout
        return axis.seconds_per_unit(
            layout.names.get(index, ""), layout.units.get(index, ""), self._samples[index]
        )

    def _survey(self, values: Floats, scan: Scan) -> None:
        assert self._axis is not None
        scale = self._seconds(self._axis)
        cells = [row[self._axis] for row in self._layout.body if self._axis < len(row)]
        resolution = _resolution(cells, float(np.abs(values).max())) if scale else 0.0
        step, gap = axis.survey(values, resolution)
        if gap is not None:
            self._contents.warnings.append(
                Note(
                    f"the {'time' if scale else 'index'} column has a gap at line "
                    f"{scan.line_of(gap)}; "
                    "if samples are missing there, the later ones are on the wrong channels",
                    "time_gap",
                )
            )
        if scale and step > 0:
            self._contents.timed_fs = axis.rate_of(
                step * scale, min(resolution, step) / (step * len(values))
            )


def _resolution(cells: Sequence[str], largest: float) -> float:
    """The size of the last printed digit, at the largest value."""
    mantissas = [re.split("[eE]", cell)[0].lstrip("+-") for cell in cells]
    digits = max(len(re.sub(r"\D", "", each).lstrip("0")) for each in mantissas)
    decimals = {len(re.split("[.,]", each + ".")[1]) for each in mantissas}
    if len(decimals) == 1 and not any("e" in cell.lower() for cell in cells):
        return 10.0 ** -decimals.pop()
    # Short numbers with their trailing zeros dropped are exact, so allow at least five digits.
    return float(10 ** (np.floor(np.log10(largest or 1)) + 1 - max(digits, 5)))
