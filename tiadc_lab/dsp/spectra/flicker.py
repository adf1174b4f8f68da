"""Slow noise near DC, as a spectrum of white + size/k in bin k.

It is highest in the very bins that a fit takes, for DC and for any image beside it. So it is
carried on to those from the bins that are left.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats

_FEWEST_BINS = 4  # two parameters need as many
_REWEIGHTINGS = 3  # the weights change little after these
_BELIEVED_SIGMAS = 1.5  # a rise towards DC is allowed for from here; missing one costs more
_SURE_SIGMAS = 4  # and warned of from here: white noise rises so in under 1 % of records
_BETTER_FIT = 4.5  # in log likelihood: 3 sigma for one more parameter
_AT_DC = 3  # 1/f noise moves a record's mean as it does a bin 1/3 of the way from DC


@dataclass(frozen=True)
class Flicker:
    """Both are variances of white noise that would put as much into a bin: `size` into bin 1."""

    white: float = 0.0
    size: float = 0.0
    is_sure: bool = False

    @property
    def at_dc(self) -> float:
        return self.white + _AT_DC * self.size


def flicker_in(power: Floats, bins: Floats, floor: float, is_raised: bool = False) -> Flicker:
    """Fit the power in some bins. The result is all zero if it does not rise towards DC.

    `floor` is the white noise elsewhere. With `is_raised`, these bins clearly hold more. A few of
    them may look level by chance, so the excess is taken for 1/f noise unless they refute it.
    """
    if len(power) < _FEWEST_BINS or not power.all():
        return Flicker()
    shape = 1 / bins
    white, size = _fitted(power, shape)
    if is_raised and floor:
        over_floor = _size_over(floor, power, shape)
        gain = _misfit(power, floor + over_floor * shape) - _misfit(power, white + size * shape)
        if gain < _BETTER_FIT:
            return Flicker(floor, over_floor, is_sure=True)
    scatter = 1 / math.sqrt(shape @ shape - shape.sum() ** 2 / len(shape))  # for unit white noise
    if size <= _BELIEVED_SIGMAS * scatter * white:
        return Flicker()
    # From a few bins, the white part can come out near zero.
    return Flicker(white, size, is_sure=size > _SURE_SIGMAS * scatter * max(white, floor))


def _fitted(power: Floats, shape: Floats) -> tuple[float, float]:
    """The white part and the size."""
    terms = np.array([np.ones(len(power)), shape, shape**2, power, shape * power])
    weights = terms[0]
    for _ in range(_REWEIGHTINGS):  # each bin scatters by as much as it is expected to hold
        count, first, second, level, slope = (terms @ weights).tolist()
        determinant = count * second - first**2
        white = max((second * level - first * slope) / determinant, 0)
        size = max((count * slope - first * level) / determinant, 0)
        weights = ((white + size) / (white + size * shape)) ** 2
    return white, size


def _size_over(white: float, power: Floats, shape: Floats) -> float:
    """The size, if the white part is known."""
    size = max(float((power - white).sum() / shape.sum()), 0)
    for _ in range(_REWEIGHTINGS):
        weights = shape / (white + size * shape) ** 2
        size = max(float(weights @ (power - white) / (weights @ shape)), 0)
    return size


def _misfit(power: Floats, expected: Floats) -> float:
    """Minus the log likelihood: the power in a bin of noise is exponential."""
    return float((np.log(expected) + power / expected).sum())
