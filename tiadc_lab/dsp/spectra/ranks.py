"""Quantiles of finite values. NumPy's own take several times as long on a short array."""

import numpy as np

from ...base.arrays import Samples


def quantile(values: Samples, share: float) -> float:
    """As `numpy.quantile`, for one dimension."""
    place = share * (len(values) - 1)
    below = int(place)
    parted = np.partition(values, below)
    low = float(parted[below])
    if below == place:
        return low
    return low + (place - below) * (float(parted[below + 1 :].min()) - low)


def median(values: Samples) -> float:
    return quantile(values, 0.5)
