"""A window for a record of any signal: smooth at the ends, and shut around clipped samples."""

import numpy as np
from scipy.ndimage import distance_transform_cdt

from ...base.arrays import Floats, Mask
from ...capture import Capture

_GATE = 256  # samples to open or shut in; a faster gate would splash into the empty bands


def at_rails(x: Floats, capture: Capture) -> Mask:
    """Samples at the converter's end codes, signed or offset binary."""
    if not (capture.bits and capture.full_scale):
        return np.zeros(len(x), bool)
    bottom = -capture.full_scale / 2 if x.min() < 0 else 0.0
    lsb = capture.full_scale / 2**capture.bits
    top = bottom + capture.full_scale - lsb
    return np.asarray((np.abs(x - bottom) < lsb / 4) | (np.abs(x - top) < lsb / 4))


def clipped(x: Floats, capture: Capture) -> Mask:
    """Samples at the rails; or, as the rails may be unknown, piled up at an extreme."""
    found = at_rails(x, capture)
    for edge in (x.min(), x.max()):
        pile = x == edge
        beside = np.abs(x[~pile] - edge)
        # Few distinct values, as of a tone at fs/10, are no sign of clipping.
        if pile.sum() >= 3 and beside.size and (gap := beside.min()) < np.ptp(x) / 100:
            found |= pile & (pile.sum() > 3 * (beside <= 3 * gap).sum() + 1)
    return found


def window_for(shut: Mask) -> Floats:
    n = np.arange(len(shut))
    window = _rise(np.minimum(n + 1, len(n) - n) / (0.1 * len(n)))
    if shut.any():
        window *= _rise(distance_transform_cdt(~shut) / _GATE)
    return window


def _rise(progress: Floats) -> Floats:
    """From 0 to 1, with two derivatives that vanish at each end."""
    rising = progress < 1
    level = np.ones(len(progress))
    level[rising] = progress[rising] - np.sin(2 * np.pi * progress[rising]) / (2 * np.pi)
    return level
