"""With no time or index column, only the signal can tell that a line is missing or is no sample."""

from collections.abc import Sequence

from ....base.arrays import Samples
from ....notes import Note, option
from ..signals import jumps_at, leads_into
from .scan import broken
from .start import taken_for_heading


def check_blanks(signal: Samples, blanks: Sequence[tuple[int, int]], notes: list[Note]) -> None:
    """An empty line is harmless, or a lost sample. `blanks` has (line, rows before it)."""
    if not blanks or len(blanks) >= len(signal) - 2:  # the file is just double-spaced
        return
    for (line, _), lost in zip(blanks, jumps_at(signal, [row for _, row in blanks]), strict=True):
        if lost:
            raise broken(line, "")
    text = (
        f"line {blanks[0][0]} is empty, and was passed over; if a sample is missing there, the "
        "later ones are on the wrong channels"
    )
    notes.append(Note(text, "blank_line"))


def without_heading(signal: Samples, line: int, bare_zero: bool, notes: list[Note]) -> Samples:
    """A number above the samples may be their count, or the 0 by which pandas names a column."""
    if leads_into(signal):
        return signal
    rest = signal[1:]
    # A converter's latency also puts a 0 first; but then the codes are even in number with it.
    if signal[0] == len(rest) or (bare_zero and (len(rest) % 2 == 0 or (rest % 1).any())):
        notes.append(taken_for_heading(line))
        return rest
    text = (
        f"line {line} does not fit the signal; if it is no sample, give {option('skip', line)}, "
        "as it moves the others to the wrong channels"
    )
    notes.append(Note(text, "odd_first_sample"))
    return signal
