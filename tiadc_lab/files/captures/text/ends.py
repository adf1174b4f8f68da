"""Numbers at the ends of a column that are no samples: a count above them, or totals below."""

import numpy as np

from ....base.arrays import Mask, Samples
from ....notes import Note, option
from ..signals import FEWEST, leads_into
from .source import MOST_TOTALS
from .start import taken_for_heading

_MOST_BARE_SETTINGS = 8
_JUDGED_ROWS = 400  # enough to predict the row after them
_ROUNDED = 0.005  # of a total, or of the signal's span: how far printing may have moved it


def without_heading(signal: Samples, line: int, bare_zero: bool, notes: list[Note]) -> Samples:
    """A number above the samples may be their count, or the 0 by which pandas names a column.

    A few settings may follow the count, as in the ASCII files of Tektronix.
    """
    if leads_into(signal):
        if bare_zero and len(signal) % 2:  # in a weak or noisy signal, any number fits
            text = (
                f"line {line} was kept as a sample; if its 0 is pandas' name for the column, give "
                f"{option('skip', line)}, as it moves the others to the wrong channels"
            )
            notes.append(Note(text, "odd_first_sample"))
        return signal
    if (header := len(signal) - signal[0]) in range(2, _MOST_BARE_SETTINGS):
        text = f"{header:.0f} numbers from line {line} on were taken for a header"
        notes.append(Note(f"{text}, as the first is the count of the rest", "taken_for_heading"))
        return signal[int(header) :]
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


def first_total(column: Samples, missing: Mask, untimed: Mask) -> int | None:
    """The row from which the numbers are statistics of those above, and leave the signal.

    An `untimed` row lacks its time or index, so it is no sample even if it fits the signal.
    """
    end = len(column) - int(missing[::-1].argmin())
    if column.dtype == object or end < FEWEST:
        return None
    for row in range(end - MOST_TOTALS, end):
        fits = not untimed[row] and leads_into(column[row::-1][:_JUDGED_ROWS])
        if fits or missing[row:end].any():
            continue
        x, totals = column[:row], column[row:end, None]
        statistics = [x.sum(), x.mean(), x.min(), x.max(), x.std(), len(x)]
        if np.isclose(totals, statistics, _ROUNDED, _ROUNDED * np.ptp(x)).any(axis=1).all():
            return row
    return None


def is_cut_short(signals: list[Samples], missing: Mask) -> bool:
    """Whether a number in the last row leaves its signal, as one does that has lost digits."""
    present = (x for x, is_missing in zip(signals, missing, strict=False) if not is_missing)
    return not all(leads_into(x[::-1][:_JUDGED_ROWS]) for x in present)
