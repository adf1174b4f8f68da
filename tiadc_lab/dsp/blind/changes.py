"""Whether the mismatch is the same all through a record.

Lost samples renumber the channels. A signal that is not known has no phase to show that, but each
offset, gain and skew then steps to another channel's.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats

_CHANGE_SIGMAS = 6  # the scatter is known only roughly, and up to 46 values are tried at each place
_LEAST_SIDE = 0.005  # of the weight: less on one side of a place says too little


@dataclass(frozen=True, eq=False)
class Change:
    """`size` is the step in each value, after the part `at` of the record."""

    at: int
    size: Floats


def find_change(errors: Floats, weights: Floats) -> Change | None:
    """The clearest step, if chance cannot explain it. Both arrays are by [part of record, value].

    `errors` are each part's share of the error in a value, and `weights` its share of the evidence.
    """
    errors = errors - weights * errors.sum(axis=0)
    shares = np.cumsum(weights, axis=0)
    places = np.flatnonzero((np.minimum(shares, 1 - shares) > _LEAST_SIDE).all(axis=1))
    before, excess = shares[places], np.cumsum(errors, axis=0)[places]  # by [place, value]
    balance = before * (1 - before)
    sizes = -excess / balance

    # What each step leaves, by [place, part, value]. Differences keep a slow drift out of that.
    parts = np.arange(len(errors))
    shapes = (parts > places[:, None])[:, :, None] - (1 - before[:, None])
    scatter = np.diff(errors - sizes[:, None] * shapes * weights, axis=1) ** 2 / 2
    scatter[np.abs(parts[:-1] - places[:, None]) <= 1] = 0  # the step may lie within a part
    if_bursts = (shapes[:, 1:] ** 2 * scatter).sum(axis=1)
    variance = np.maximum(if_bursts, balance * scatter.sum(axis=1))
    squares = np.divide(excess**2, variance, out=np.zeros(excess.shape), where=variance > 0)
    if squares.max(initial=0) < _CHANGE_SIGMAS**2:
        return None
    best = int(squares.max(axis=1).argmax())
    return Change(int(places[best]), sizes[best])
