"""Rows that are not all numbers, and empty lines. None is dropped without a word."""

from bisect import bisect
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ....base.arrays import Mask, Samples
from ....errors import InputError
from ....notes import Note, option
from ..signals import jumps_at
from .cells import UNKNOWN, is_broken
from .ends import first_total, is_cut_short
from .lines import cell_at, starts_with_number
from .scan import Scan
from .start import empty_line

_LONGEST_HEADER = 100  # rows: words further down are not the end of a header


def sound_rows(scan: Scan, signals: int, idle: Mask, notes: list[Note]) -> slice:
    """Those between any unknown values at the start and any words or totals at the end.

    Only an `idle` row among them may lack numbers; or the last, as samples in turn may stop short.
    """
    missing = scan.missing
    sound = ~missing.any(axis=1) | idle
    untimed = np.asarray(missing[:, signals:].any(axis=1))
    end = first_total(scan.columns[0], missing[:, 0], untimed) or len(sound)
    is_odd = is_cut_short(scan.columns[:signals], missing[-1])
    if is_odd and scan.timed and sound[-1]:  # no later time is there to show a gap
        check_joined(scan, scan.lines[-1])
    is_cut = is_odd and scan.layout.source.is_cut
    end = min(end, len(sound) - 1) if is_cut else end
    first, stop = int(sound.argmax()), end - int(sound[:end][::-1].argmax())
    if first and UNKNOWN.fullmatch(_bad_cell(scan, 0)):
        if not UNKNOWN.fullmatch(_bad_cell(scan, first - 1)):
            raise broken_row(scan, first - 1)
        text = f"the samples up to line {scan.lines[first - 1]} are unknown (X), and were left out"
        notes.append(Note(text, "unknown_samples"))
    else:
        first = 0
    if len(broken := first + np.flatnonzero(~sound[first:stop])):
        raise broken_row(scan, broken[0], _advice(scan, broken))
    if stop < end and (present := int(missing[stop].argmax())):
        absent = not any(cell_at(_cells(scan, stop), i) for i in scan.places[present:signals])
        if absent and not untimed[stop]:
            stop += 1
    if stop < end:
        opening, *rest = [*filter(None, _cells(scan, stop))] or [""]
        ends_a_dump = signals > 1 and scan.timed and not (rest or untimed[stop])  # a last address
        if is_broken(opening) and not (ends_a_dump or UNKNOWN.fullmatch(_bad_cell(scan, stop))):
            raise broken_row(scan, stop)
    if stop < len(sound):
        fault = "seems to be cut short" if is_cut else "holds no samples"
        text = f"the text from line {scan.lines[stop]} on {fault}, and was left out"
        notes.append(Note(text, "footer_left_out"))
    return slice(first, stop)


def check_passed(scan: Scan, read: list[Samples], lines: Sequence[int], notes: list[Note]) -> None:
    """A line that is no row is harmless, or a lost sample, or the start of another record.

    `read` is a signal, and then its times if it has any. `lines` has each sample's line.
    """

    def first_jump(passed: Sequence[int], column: Samples = read[0]) -> int | None:
        inside = [line for line in passed if line < lines[-1]]
        jumps = jumps_at(column, [bisect(lines, line) for line in inside]) if inside else []
        return next(compress(inside, jumps), None)

    if line := first_jump(scan.repeats, read[-1]):
        raise InputError(
            f"its header comes again at line {line}, and another record after it; keep one",
            code="several_records",
        )
    if line := first_jump(scan.messages):
        raise _broken(line, scan.layout.source.line(line))
    if scan.messages:
        text = (
            f"the lines without the samples' labels were passed over, from line {scan.messages[0]}"
            f" on ({len(scan.messages)} in all); check that none is a spoilt sample"
        )
        notes.append(Note(text, "other_lines"))
    if scan.timed:
        return
    if scan.repeats and scan.repeats[0] < lines[-1]:
        text = f"its header comes again at line {scan.repeats[0]}; check that it holds one record"
        notes.append(Note(text, "segments"))
    if line := first_jump(scan.comments):
        text = f"the signal jumps at line {line}, which was taken for a comment"
        notes.append(Note(f"{text}; a sample may be missing there", "blank_line"))
    blanks = [line for line in scan.blanks if line < lines[-1]]
    if 0 < len(blanks) < len(lines) - 2:  # with more, the file is just double-spaced
        if line := first_jump(blanks):
            raise _broken(line, "")
        notes.append(empty_line(blanks[0]))


def check_joined(scan: Scan, line: int) -> None:
    """For a timed row in doubt. Where two lines ran together, the number at the join is false."""
    text = scan.layout.source.line(line)
    if scan.seems_doubled(scan.layout.split(text)):
        raise _broken(line, text)


def broken_row(scan: Scan, row: int, advice: str = "") -> InputError:
    return _broken(scan.lines[row], _bad_cell(scan, row), advice)


def _advice(scan: Scan, broken: Samples) -> str:
    """To skip the broken rows, if they may end a header, or if a scope left them empty."""
    last, cell = broken[-1], _bad_cell(scan, broken[-1])
    skip = option("skip", scan.lines[last])
    if last == len(broken) - 1 > 0 and not cell:
        return f" (if the instrument left its first rows empty, give {skip})"
    has_numbers = starts_with_number(cell) or not scan.missing[last].all()
    if is_broken(cell) or has_numbers or last > _LONGEST_HEADER:
        return ""
    return f" (if the samples start below line {scan.lines[last]}, give {skip})"


def _cells(scan: Scan, row: int) -> list[str]:
    return scan.layout.split(scan.layout.source.line(int(scan.lines[row])))


def _bad_cell(scan: Scan, row: int) -> str:
    """The first that is no number; or them all, if it is their count that is wrong."""
    cells = _cells(scan, row)
    for index in sorted(scan.places):
        if scan.layout.values(cells, [index]) == [None]:
            return cell_at(cells, index)
    return scan.layout.separator.join(cells)


def _broken(line: int, cell: str, advice: str = "") -> InputError:
    shown = repr(cell[:40]) if cell else "an empty cell"
    return InputError(
        f"line {line}: {'NaN' if cell.lower() == 'nan' else shown} is not a sample; mend it in "
        f"place, as dropping it would shift the channels{advice}",
        code="broken_cell",
    )
