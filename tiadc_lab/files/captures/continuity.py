"""Using a signal's own predictability to tell whether a line of a table belongs to it."""

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Floats, Samples
from ...notes import Note
from .scan import broken

_ORDER = 12


def blank_lines(signal: Samples, blanks: Sequence[tuple[int, int]]) -> Note:
    """An empty line is harmless, or a lost sample. `blanks` has (line, rows before it)."""
    spans = [slice(max(row - _ORDER, 0), row) for _, row in blanks]
    for (line, _), jumps in zip(blanks, _jumps(signal[: 2**22].astype(float), spans), strict=True):
        if jumps:
            raise broken(line, "")
    return Note(
        f"line {blanks[0][0]} is empty, and was passed over; if a sample is missing there, the "
        "later ones are on the wrong channels",
        "blank_line",
    )


def starts_oddly(signal: Samples) -> bool:
    """Whether the first value, and it alone, is not what the later ones lead back to."""
    x = signal[:1024][::-1].astype(float)
    last = len(x) - _ORDER - 1
    return _jumps(x, [slice(last, last + 1), slice(last - _ORDER, last)]) == [True, False]


def _jumps(x: Floats, spans: Sequence[slice]) -> list[bool]:
    """For each span of windows, whether a linear predictor fitted elsewhere clearly fails there."""
    if len(x) <= 20 * _ORDER:
        return [False] * len(spans)
    windows = np.lib.stride_tricks.sliding_window_view(x, _ORDER + 1)
    clear = np.ones(len(windows), bool)
    for span in spans:
        clear[span] = False
    sample = windows[clear][:20_000]
    if len(sample) <= 5 * _ORDER:
        return [False] * len(spans)
    weights = np.r_[-np.linalg.lstsq(sample[:, :-1], sample[:, -1])[0], 1]
    limit = 10 * (sample @ weights).std() + 1e-5 * np.ptp(x)
    return [bool(np.abs(windows[span] @ weights).max(initial=0) > limit) for span in spans]
