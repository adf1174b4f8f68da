"""Rows that are not all numbers, and empty lines. None is dropped without a word."""

from bisect import bisect
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ....base.arrays import Mask, Samples
from ....errors import InputError
from ....notes import Note, option
from ..signals import jumps_at
from .cells import UNKNOWN, cell_at, is_broken, split
from .ends import first_total
from .scan import Scan

_LONGEST_HEADER = 100  # rows: words further down are not the end of a header


def sound_rows(scan: Scan, signals: int, idle: Mask, notes: list[Note]) -> slice:
    """Those between any unknown values at the start and any words or totals at the end.

    Only an `idle` row among them may lack numbers; or the last, as samples in turn may stop short.
    """
    missing = scan.missing
    sound = ~missing.any(axis=1) | idle
    untimed = np.asarray(missing[:, signals:].any(axis=1))
    end = first_total(scan.columns[0], missing[:, 0], untimed) or len(sound)
    first, stop = int(sound.argmax()), end - int(sound[:end][::-1].argmax())
    if first:
        for row in (0, first - 1):
            if not UNKNOWN.fullmatch(_bad_cell(scan, row)):
                raise broken_row(scan, row)
        text = f"the samples up to line {scan.lines[first - 1]} are unknown (X), and were left out"
        notes.append(Note(text, "unknown_samples"))
    if not sound[first:stop].all():
        raise broken_row(scan, first + int(sound[first:stop].argmin()))
    if stop < end and (present := int(missing[stop].argmax())):
        absent = not any(cell_at(_cells(scan, stop), i) for i in scan.places[present:signals])
        if absent and not untimed[stop]:
            stop += 1
    if stop < end:
        opening = next(filter(None, _cells(scan, stop)), "")
        if is_broken(opening) and not UNKNOWN.fullmatch(_bad_cell(scan, stop)):
            raise broken_row(scan, stop)
    if stop < len(sound):
        text = f"the text from line {scan.lines[stop]} on holds no samples, and was left out"
        notes.append(Note(text, "footer_left_out"))
    return slice(first, stop)


def check_passed(scan: Scan, signal: Samples, lines: Sequence[int], notes: list[Note]) -> None:
    """An empty line or a comment is harmless, or a lost sample. `lines` has each sample's line."""
    if line := _first_jump(signal, lines, scan.messages):
        raise _broken(line, _line(scan, line))
    if scan.messages:
        text = (
            f"the lines without the samples' labels were passed over, from line {scan.messages[0]}"
            f" on ({len(scan.messages)} in all); check that none is a spoilt sample"
        )
        notes.append(Note(text, "other_lines"))
    if line := _first_jump(signal, lines, scan.comments):
        text = f"the signal jumps at line {line}, which was taken for a comment"
        notes.append(Note(f"{text}; a sample may be missing there", "blank_line"))
    blanks = [line for line in scan.blanks if line < lines[-1]]
    if not blanks or len(blanks) >= len(signal) - 2:  # the file is just double-spaced
        return
    if line := _first_jump(signal, lines, blanks):
        raise _broken(line, "")
    text = (
        f"line {blanks[0]} is empty, and was passed over; if a sample is missing there, the "
        "later ones are on the wrong channels"
    )
    notes.append(Note(text, "blank_line"))


def _first_jump(signal: Samples, lines: Sequence[int], passed: Sequence[int]) -> int | None:
    """The first of some lines that were passed over, at which the signal jumps."""
    inside = [line for line in passed if line < lines[-1]]
    jumps = jumps_at(signal, [bisect(lines, line) for line in inside]) if inside else []
    return next(compress(inside, jumps), None)


def broken_row(scan: Scan, row: int) -> InputError:
    cell, line = _bad_cell(scan, row), int(scan.lines[row])
    if " ".join(_cells(scan, row)).startswith("Step Information"):  # as LTspice marks each run
        return InputError("it holds a stepped simulation; export one step", code="several_records")
    if not row and not cell and (empty := int(scan.missing[:, 0].argmin())) > 1:
        start = option("skip", int(scan.lines[empty - 1]))
        return _broken(line, cell, f" (if the instrument left its first rows empty, give {start})")
    if is_broken(cell) or row > _LONGEST_HEADER:
        return _broken(line, cell)
    return _broken(line, cell, f" (if the samples start below it, give {option('skip', line)})")


def _cells(scan: Scan, row: int) -> list[str]:
    return split(_line(scan, int(scan.lines[row])), scan.layout.separator)


def _line(scan: Scan, number: int) -> str:
    return next(scan.layout.source.chunks(number)).partition("\n")[0]


def _bad_cell(scan: Scan, row: int) -> str:
    """The first that is no number; or them all, if it is their count that is wrong."""
    cells = _cells(scan, row)
    for index in sorted(scan.places):
        if scan.layout.values(cells, [index]) == [None]:
            return cell_at(cells, index)
    return (scan.layout.separator or " ").join(cells)


def _broken(line: int, cell: str, advice: str = "") -> InputError:
    shown = repr(cell[:40]) if cell else "an empty cell"
    return InputError(
        f"line {line}: {'NaN' if cell.lower() == 'nan' else shown} is not a sample; mend it in "
        f"place, as dropping it would shift the channels{advice}",
        code="broken_cell",
    )
