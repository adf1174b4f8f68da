"""Quantiles of finite values. NumPy's own take several times as long on a short array."""

from functools import lru_cache

import numpy as np

from ...base.arrays import Floats, Integers, Samples

_ENOUGH = 2**13  # samples for a quantile near either end
FOR_A_SCALE = 2**11  # samples that give the size of noise to about 2 %


@lru_cache(16)
def some_of(length: int, count: int = _ENOUGH) -> Integers:
    """Enough indices for quantiles. In a long record they are places that no tone can lock to."""
    if length <= count:
        return np.arange(length)
    return np.sort(np.random.default_rng(0).integers(length, size=count))


def quantile(values: Samples, share: float) -> float:
    """As `numpy.quantile`, for one dimension."""
    place = share * (len(values) - 1)
    below = int(place)
    parted = values.copy()
    parted.partition(below)
    low = float(parted[below])
    if below == place:
        return low
    return low + (place - below) * (float(parted[below + 1 :].min()) - low)


def ranked(values: Samples, rank: int) -> float:
    """The value that would have this index if they were sorted."""
    return float(np.partition(values, rank)[rank])


def median(values: Samples) -> float:
    return quantile(values, 0.5)


def medians(values: Floats) -> Floats:
    """Of each column."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)
