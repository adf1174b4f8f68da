"""Rows that are not all numbers, and empty lines. None is dropped without a word."""

from bisect import bisect
from collections.abc import Sequence

from ....base.arrays import Mask, Samples
from ....errors import InputError
from ....notes import Note, option
from ..signals import jumps_at
from .cells import UNKNOWN, cell_at, is_broken, split
from .scan import Scan

_LONGEST_HEADER = 100  # rows: words further down are not the end of a header


def sound_rows(scan: Scan, signals: int, idle: Mask, notes: list[Note]) -> slice:
    """Those between any unknown values at the start and any words at the end.

    Only an `idle` row among them may lack numbers; or the last, as samples in turn may stop short.
    """
    missing = scan.missing
    sound = ~missing.any(axis=1) | idle
    first, stop = int(sound.argmax()), len(sound) - int(sound[::-1].argmax())
    if first:
        for row in (0, first - 1):
            if not UNKNOWN.fullmatch(_bad_cell(scan, row)):
                raise broken_row(scan, row)
        text = f"the samples up to line {scan.lines[first - 1]} are unknown (X), and were left out"
        notes.append(Note(text, "unknown_samples"))
    if not sound[first:stop].all():
        raise broken_row(scan, first + int(sound[first:stop].argmin()))
    if stop < len(sound) and (present := int(missing[stop].argmax())):
        absent = not any(cell_at(_cells(scan, stop), i) for i in scan.places[present:signals])
        if absent and not missing[stop, signals:].any():
            stop += 1
    if stop < len(sound):
        opening = next(filter(None, _cells(scan, stop)), "")
        if is_broken(opening) and not UNKNOWN.fullmatch(_bad_cell(scan, stop)):
            raise broken_row(scan, stop)
        text = f"the text from line {scan.lines[stop]} on holds no samples, and was left out"
        notes.append(Note(text, "footer_left_out"))
    return slice(first, stop)


def check_blanks(
    signal: Samples, lines: Sequence[int], blanks: Sequence[int], notes: list[Note]
) -> None:
    """An empty line is harmless, or a lost sample. `lines` has the line of each sample."""
    blanks = [line for line in blanks if line < lines[-1]]
    if not blanks or len(blanks) >= len(signal) - 2:  # the file is just double-spaced
        return
    if lost := jump_among(signal, lines, blanks):
        raise _broken(lost, "")
    text = (
        f"line {blanks[0]} is empty, and was passed over; if a sample is missing there, the "
        "later ones are on the wrong channels"
    )
    notes.append(Note(text, "blank_line"))


def jump_among(signal: Samples, lines: Sequence[int], passed: Sequence[int]) -> int | None:
    """The first of some lines that were passed over, at which the signal jumps."""
    jumps = jumps_at(signal, [bisect(lines, line) for line in passed])
    return next((line for line, jump in zip(passed, jumps, strict=True) if jump), None)


def broken_row(scan: Scan, row: int) -> InputError:
    cell, line = _bad_cell(scan, row), int(scan.lines[row])
    if is_broken(cell) or row > _LONGEST_HEADER:
        return _broken(line, cell)
    return _broken(line, cell, f" (if the samples start below it, give {option('skip', line)})")


def _cells(scan: Scan, row: int) -> list[str]:
    text = next(scan.layout.source.chunks(int(scan.lines[row])))
    return split(text.partition("\n")[0], scan.layout.separator)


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
