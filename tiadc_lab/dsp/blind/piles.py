"""The error that rounding leaves in a blind estimate when many samples fall on one level.

A carrier that is locked to fs crosses zero at the same samples again and again, and a square wave
rests on two levels. Without noise those samples all round alike, so their error does not average
out. Each pile shows as a spike in a channel's histogram of codes.
"""

import numpy as np
import scipy.fft

from ...base.arrays import Floats, Integers
from ..spectra.lines import unfold

_MOST_ROWS = 2**14  # they show any pile that matters
_FOLDED_CODES = 4096  # a longer histogram is wrapped around, which keeps its spikes
_BEND_OF_A_SPIKE = 6  # the sum of the squares of its second differences: 1, -2 and 1


def pile_variances(rows: Floats, window: Floats, step: float, zone: int) -> Floats:
    """By [offset, relative gain or skew; channel]. `rows` and `window` are by [row, channel]."""
    rows, window = rows[:_MOST_ROWS], window[:_MOST_ROWS]
    variances = np.zeros((3, rows.shape[1]))
    if not step or not window.any(axis=0).all():
        return variances
    codes = np.rint((rows - rows[0]) / step).astype(int) % _FOLDED_CODES
    signal = rows - np.average(rows, axis=0, weights=window)
    # How much each sample changes with the channel's offset, gain and skew
    effects = np.ones(rows.shape), signal, _slope(signal, zone)
    for variance, effect in zip(variances, effects, strict=True):
        energy = (window * effect**2).sum(axis=0)
        pulls = window * np.abs(effect) / np.where(energy > 0, energy, np.inf)
        variance[:] = [_spikiness(*channel) for channel in zip(codes.T, pulls.T, strict=True)]
    return variances * step**2 / 12


def _slope(signal: Floats, zone: int) -> Floats:
    """The signal's rate of change, for each T, but for its sign."""
    true_f = unfold(scipy.fft.rfftfreq(signal.size), zone)
    slope = scipy.fft.irfft(2j * np.pi * true_f * scipy.fft.rfft(signal.ravel()), signal.size)
    return np.asarray(slope.reshape(signal.shape))


def _spikiness(codes: Integers, weights: Floats) -> float:
    """The sum of the squares of a histogram's spikes, beyond those that chance makes."""
    histogram = np.bincount(codes, weights, _FOLDED_CODES)
    bend = np.roll(histogram, 1) - 2 * histogram + np.roll(histogram, -1)
    return max(float(bend @ bend / _BEND_OF_A_SPIKE - weights @ weights), 0)
