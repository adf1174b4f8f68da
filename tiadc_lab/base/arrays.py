"""Array types, and the checks that the immutable values share."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ..errors import InputError

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Samples = NDArray[Any]

MAX_CHANNELS = 256
SIGMA_PER_MEDIAN = 1.4826  # of Gaussian noise, over the median of its size


def frozen(values: ArrayLike, name: str, ndim: int = 1, dtype: DTypeLike | None = float) -> Samples:
    """Return finite real numbers in an array that nobody can change."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name}: the rows differ in length") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be real numbers, not {array.dtype.name}")
    if array.ndim != ndim or array.size == 0:
        raise InputError(f"{name} must be a {ndim}-D array with values, not of shape {array.shape}")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        bad = np.flatnonzero(~np.isfinite(array))
        kind = "NaN" if np.isnan(array.flat[bad[0]]) else "infinite"
        raise InputError(
            f"{name}: value {bad[0]} (from 0) is {kind}; {bad.size} in all are not finite numbers"
        )
    private = array.flags.owndata and not array.flags.writeable
    array = array.astype(dtype or array.dtype.newbyteorder("="), order="C", copy=not private)
    array.flags.writeable = False
    return array


def whole(value: object, name: str, low: int, high: int) -> int:
    """Return `value` if it is an integer from `low` to `high`."""
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def settle(instance: object, **fields: object) -> None:
    """Store checked fields on a frozen dataclass, from its `__post_init__`."""
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def reordered(samples: Samples, order: Sequence[int] | Integers) -> Samples:
    """Put each group of stored samples in time order. An incomplete last group is dropped."""
    groups = samples[: len(samples) // len(order) * len(order)].reshape(-1, len(order))
    return groups[:, list(order)].ravel()


def tap_instants(channels: int, taps: int) -> Integers:
    """The index of the sample that meets tap k of the filter for output p, as [p, k]."""
    return np.arange(channels)[:, None] + taps // 2 - np.arange(taps)
