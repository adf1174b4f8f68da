"""The spectrum of a record that holds no tone to measure. `measure` gives that of any other."""

import numpy as np
import scipy.fft

from ...capture import Capture
from ...errors import InputError
from ...metrics import Periodogram

_KAISER_BETA = 19  # side lobes 150 dB down
_LONGEST = 2**16  # samples in one transform: a longer record is averaged, in little memory
_SHORTEST = 8  # samples: fewer give no curve


def periodogram(capture: Capture) -> Periodogram:
    """Through a window, and scaled so that the peak of a line reads as its power."""
    x = capture.interior
    if len(x) < _SHORTEST:
        raise InputError(f"{len(x)} usable samples are too few for a spectrum", code="too_short")
    length = min(len(x), _LONGEST)
    window, starts = np.kaiser(length, _KAISER_BETA), range(0, len(x) - length + 1, length)
    power = np.zeros(length // 2 + 1)
    for start in starts:
        part = x[start : start + length].astype(float)
        power += np.abs(scipy.fft.rfft((part - part.mean()) * window)) ** 2
    power *= 2 / (window.sum() ** 2 * len(starts))
    if length % 2 == 0:
        power[-1] /= 2  # a line at fs/2 has no mirror
    return Periodogram(power, length, float(power.max()) or 1.0, capture.fs, capture.full_scale)
