"""Telling a step in a short series from noise, and from a slow wander."""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats

_PLACES_A_VALUE = 4  # a step may come part of the way through the samples that make a value
_MARGIN = 2  # values at each end: a step there cannot be told from one wild value
_SLOPES = (1, 2, 3, 4)  # a wander's spectrum falls as one of these powers of frequency
_STRENGTHS = np.r_[0, np.logspace(0, 8, 17)]  # of its slowest part, over the white noise
_PLAUSIBLE = 25  # chi squared: places within 5 sigma of the best
_ROUNDING = 1e-12  # of a sum of squares


@dataclass(frozen=True)
class Jump:
    """It comes `at` this many values from the start; in any case, between `first` and `last`.

    `evidence` is chi squared for one degree of freedom, at the best of all the places. `left` is
    the weighted sum of the squares that a step and a ramp leave.
    """

    at: float
    first: float
    last: float
    size: float
    evidence: float
    left: float


def likeliest_step(values: Floats, weights: Floats) -> Jump:
    """Compare the likeliest noise with a step and the likeliest without, a ramp being free in both.

    The noise is white, with variances as the inverse `weights`, plus a wander of any strength.
    """
    count, root = len(values), np.sqrt(weights / weights.mean())
    index = np.arange(count)
    places = np.arange(_MARGIN, count - _MARGIN, 1 / _PLACES_A_VALUE)
    frame = np.linalg.qr(np.column_stack([root, root * index]), mode="complete")[0]
    unramped = frame[:, 2:].T * root
    steps = unramped @ np.clip(index[:, None] + 1 - places, 0, 1)
    cosines = unramped @ np.cos(np.pi * np.outer(index + 0.5, index[1:]) / count)

    without, with_step, sizes = [], [], []
    for slope in _SLOPES:
        powers, modes = np.linalg.eigh(cosines / index[1:] ** slope @ cosines.T)
        variances = 1 + np.outer(_STRENGTHS, np.abs(powers) / powers.max())
        seen, shapes = modes.T @ unramped @ values, modes.T @ steps
        energy = (seen**2 / variances).sum(axis=1, keepdims=True)
        overlap = (seen / variances) @ shapes
        size = overlap / (1 / variances @ shapes**2)
        left = np.maximum(energy - size * overlap, _ROUNDING * energy)
        # Minus twice the log likelihood, at the best scale of the noise.
        spread = np.log(variances).sum(axis=1, keepdims=True)
        without.append(len(seen) * np.log(energy) + spread)
        with_step.append(len(seen) * np.log(left) + spread)
        sizes.append(size)

    cost = np.vstack(with_step)
    noise, place = np.unravel_index(cost.argmin(), cost.shape)
    plausible = places[cost[noise] <= cost.min() + _PLAUSIBLE]
    return Jump(
        at=float(places[place]),
        first=float(plausible[0] - 1 / _PLACES_A_VALUE),
        last=float(plausible[-1] + 1 / _PLACES_A_VALUE),
        size=float(np.vstack(sizes)[noise, place]),
        evidence=float(np.min(without) - cost.min()),
        left=float(weights.mean() * np.exp(cost[0].min() / (count - 2))),
    )
