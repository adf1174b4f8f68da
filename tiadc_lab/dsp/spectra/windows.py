"""A window for a record of any signal: smooth at the ends, and shut around clipped samples."""

import numpy as np

from ...base.arrays import Floats, Mask
from ...capture import Capture

_GATE = 256  # samples to open or shut in; a faster gate would splash into the empty bands
_TAPER = 0.1  # of the record at each end
_SAME_CODE = 0.25  # of an LSB: allows for a file's rounding
_SMALLEST_PILE = 3  # two equal extremes are chance
_FINE_LEVELS = 100  # with fewer levels in its span, a record repeats its extremes anyway
_LEVELS_BESIDE = 3  # a pile is compared with this many levels next to it
_PILE_RATIO = 3  # a sine's own peak holds less than this many times their samples


def at_rails(x: Floats, capture: Capture) -> Mask:
    """Samples at the converter's end codes, signed or offset binary."""
    if not (capture.bits and capture.full_scale):
        return np.zeros(x.shape, bool)
    bottom = -capture.full_scale / 2 if x.min() < 0 else 0.0
    lsb = capture.full_scale / 2**capture.bits
    top = bottom + capture.full_scale - lsb
    near = _SAME_CODE * lsb
    return np.asarray((np.abs(x - bottom) < near) | (np.abs(x - top) < near))


def clipped(x: Floats, capture: Capture) -> Mask:
    """Samples at the rails; or, as the rails may be unknown, piled up at an extreme."""
    found = at_rails(x, capture)
    for edge in (x.min(), x.max()):
        pile = x == edge
        beside = np.abs(x[~pile] - edge)
        if pile.sum() < _SMALLEST_PILE or not beside.size:
            continue
        gap = beside.min()
        neighbours = (beside <= _LEVELS_BESIDE * gap).sum()
        if gap < np.ptp(x) / _FINE_LEVELS and pile.sum() > _PILE_RATIO * neighbours + 1:
            found |= pile
    return found


def window_for(shut: Mask) -> Floats:
    n = np.arange(len(shut))
    window = _rise(np.minimum(n + 1, len(n) - n) / (_TAPER * len(n)))
    if shut.any():
        from scipy.ndimage import distance_transform_cdt  # slow to import, and rarely needed

        window *= _rise(distance_transform_cdt(~shut) / _GATE)
    return window


def _rise(progress: Floats) -> Floats:
    """From 0 to 1, with two derivatives that vanish at each end."""
    rising = progress < 1
    level = np.ones(len(progress))
    level[rising] = progress[rising] - np.sin(2 * np.pi * progress[rising]) / (2 * np.pi)
    return level
