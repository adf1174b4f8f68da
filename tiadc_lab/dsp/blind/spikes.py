"""Finding glitches in a signal that is not known, as samples that its own past does not predict.

One glitch spreads over every band, and is the same in each. In the empty bands, which count for
most, it would pass for a large mismatch.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...base.arrays import SIGMA_PER_MEDIAN, Floats, Mask
from ..spectra.windows import window_for

_ORDER = 16  # samples that predict the next: enough to take out a few bands or tones
_LOADING = 1e-9  # of the power: keeps the predictor finite for a record without noise
_BLOCK = 128  # samples over which the signal's level is taken to be steady
_WILD_SIGMAS = 8  # Gaussian errors never reach this, though their sigma is only known to 10 %
_WILD_PEAKS = 3  # times a block's usual peak, for signals that have sharp edges of their own
_LEAST_CODES = 0.3  # the rms of rounding, which a quiet stretch hides from a median
_ROUNDING = 1e-6  # of the rms: the same where the samples are not quantized
_MOST_ROUNDS = 3  # large glitches spoil the predictor, and hide small ones for a round


def find_spikes(x: Floats, shut: Mask, step: float) -> Mask:
    """Glitches, and the few samples after each, apart from those that are already `shut`.

    `x` has no offsets, and `step` is the size of a code.
    """
    spikes = np.zeros(len(x), bool)
    near_shut = maximum_filter1d(shut, 2 * _ORDER + 1)
    for _ in range(_MOST_ROUNDS):
        windowed = x * window_for(shut | spikes)
        if not windowed.any():
            break
        whitener = _whitener(windowed)
        # The first samples have no past, and are predicted from their future instead.
        head = np.correlate(x[: 2 * _ORDER], whitener)
        error = np.abs(np.r_[head, np.convolve(x, whitener, "valid")])
        rounding = _LEAST_CODES * step or _ROUNDING * windowed.std()
        sigma = np.maximum(_local_sigma(error), rounding * np.linalg.norm(whitener))
        score = error / sigma
        usual_peak = np.median(_blocks(score).max(axis=1))
        found = (score > max(_WILD_SIGMAS, _WILD_PEAKS * usual_peak)) & ~near_shut
        if not (found & ~spikes).any():
            break
        spikes |= found
    return spikes


def _whitener(x: Floats) -> Floats:
    """The filter that leaves what cannot be predicted, by the Yule-Walker equations."""
    lags = np.arange(_ORDER + 1)
    products = np.array([x[lag:] @ x[: len(x) - lag] for lag in lags])
    products[0] *= 1 + _LOADING
    matrix = products[np.abs(lags[1:, None] - lags[1:])]
    return np.asarray(np.r_[1, -np.linalg.solve(matrix, products[1:])])


def _blocks(x: Floats) -> Floats:
    return x[: len(x) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)


def _local_sigma(error: Floats) -> Floats:
    """By the louder of the blocks around, so that the start of a burst is no glitch."""
    sigmas = maximum_filter1d(SIGMA_PER_MEDIAN * np.median(_blocks(error), axis=1), 3)
    return np.asarray(np.repeat(np.r_[sigmas, sigmas[-1]], _BLOCK)[: len(error)])
