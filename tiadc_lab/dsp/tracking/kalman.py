"""Following values that drift at an unknown pace."""

import numpy as np

from ...base.arrays import Floats

# Rates of drift, for each reading, from none to far more than any converter shows.
_PACES = np.logspace(-8, -3, 11)[:, None]
_WANDER = 0.1  # of its pace, by which each filter's rate may change in one reading
_TINY = 1e-12  # a sigma, for values that have none
_MEMORY = 0.95  # of each filter's record of predictions


class DriftFilter:
    """For each value, a bank of Kalman filters of its level and rate, one for each pace.

    The estimate is their mean, weighted by how well each has predicted the recent readings. So it
    averages for long on a steady converter, and keeps up with one that is warming.
    """

    def __init__(self, values: Floats, sigmas: Floats) -> None:
        shape = (len(_PACES), len(values))
        self._level, self._rate = np.zeros(shape) + values, np.zeros(shape)
        # The covariance of level and rate.
        self._ll, self._lr = np.zeros(shape) + sigmas**2, np.zeros(shape)
        self._rr = np.zeros(shape) + _PACES**2
        self._misfit = np.zeros(shape) + np.arange(len(_PACES))[:, None] / 2  # slow is likelier

    @property
    def values(self) -> Floats:
        return np.asarray((self._weights * self._level).sum(axis=0))

    @property
    def sigmas(self) -> Floats:
        spread = self._ll + (self._level - self.values) ** 2
        return np.asarray(np.sqrt((self._weights * spread).sum(axis=0)))

    def advance(self, *, coast: bool) -> None:
        """Let one reading's time pass. Unless it may `coast`, only the doubt grows."""
        if not coast:
            self._rr += self._rate**2
            self._rate[:] = 0
        self._level += self._rate
        self._ll += 2 * self._lr + self._rr
        self._lr += self._rr
        self._rr += (_PACES * _WANDER) ** 2

    def surprise(self, values: Floats, sigmas: Floats) -> float:
        """How many sigmas a reading is from the estimate, in its worst value."""
        return float((np.abs(values - self.values) / (np.hypot(sigmas, self.sigmas) + _TINY)).max())

    def update(self, values: Floats, sigmas: Floats) -> None:
        error, variance = values - self._level, self._ll + sigmas**2 + _TINY**2
        self._misfit = _MEMORY * self._misfit + (error**2 / variance + np.log(variance)) / 2
        self._misfit -= self._misfit.min(axis=0)
        level_gain, rate_gain = self._ll / variance, self._lr / variance
        self._level += level_gain * error
        self._rate += rate_gain * error
        self._rr -= rate_gain * self._lr
        self._lr *= 1 - level_gain
        self._ll *= 1 - level_gain

    @property
    def _weights(self) -> Floats:
        weights = np.exp(-self._misfit)
        return np.asarray(weights / weights.sum(axis=0))
