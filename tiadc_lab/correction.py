"""What undoes a mismatch, and applying it on the host."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from .base.arrays import Floats, Samples, frozen, settle
from .capture import Capture
from .errors import InputError
from .mismatch import Mismatch
from .units import hz


@dataclass(frozen=True, eq=False)
class Correction:
    """Remove each channel's offset and gain, then filter with one FIR for each output phase.

        u[n] = (x[n] - mismatch.offset[n % M]) / mismatch.gain[n % M]
        y[n] = sum over k of filters[n % M, k] * u[n + taps // 2 - k]

    `band_fs` is the range of true input frequencies, over fs, that the filters serve, and
    `worst_image_dbc` the largest image that they leave there if `mismatch` is exact. `h` is the
    paper's single filter, where the bank was made from one.
    """

    mismatch: Mismatch
    filters: Floats
    _: KW_ONLY
    filter: str
    band_fs: tuple[float, float]
    worst_image_dbc: float | None
    h: Floats | None = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        settle(
            self,
            filters=frozen(self.filters, "filters", ndim=2),
            h=None if self.h is None else frozen(self.h, "h"),
        )
        if len(self.filters) != self.mismatch.channels or self.taps % 2 == 0:
            raise InputError("filters needs one row for each channel, of odd length")

    @property
    def taps(self) -> int:
        return int(self.filters.shape[1])

    @cached_property
    def bank(self) -> Floats:
        """The filters with the gains folded in: they take samples less their offsets."""
        return frozen(
            self.filters / self.mismatch.gain[tap_sources(*self.filters.shape)], "bank", 2
        )

    @overload
    def apply(self, capture: Capture) -> Capture: ...
    @overload
    def apply(self, capture: ArrayLike) -> Samples: ...
    def apply(self, capture: Capture | ArrayLike) -> Capture | Samples:
        """Correct a capture, or bare samples that start on channel 0.

        The result has the input's length and alignment. Its first and last `taps // 2` samples
        lack neighbours, and a Capture marks them as its edge.
        """
        if not isinstance(capture, Capture):
            x = frozen(capture, "samples", dtype=None)
            return self._filter(x, 0, len(x))
        check_fits(self.mismatch, capture.fs, capture.channels, capture.full_scale)
        samples = self._filter(capture.samples, 0, len(capture))
        samples.flags.writeable = False
        # Not a new Capture: checking the samples again would take as long.
        corrected = copy(capture)
        settle(corrected, samples=samples, edge=capture.edge + self.taps // 2)
        return corrected

    def stream(self, blocks: Iterable[ArrayLike]) -> Iterator[Samples]:
        """Correct consecutive blocks of any size; joined, the output is exactly that of `apply`.

        The output runs `taps // 2` samples behind, and catches up when the blocks end.
        """
        reach, channels = self.taps // 2, self.mismatch.channels
        held: Samples = np.empty(0)
        done = 0
        for block in blocks:
            if np.size(block) == 0:
                continue
            x = frozen(block, "samples", dtype=None)
            held = np.concatenate([held, x]) if len(held) else x
            ready = max(len(held) - reach, done)
            yield self._filter(held, done, ready)
            spent = max(ready - reach, 0) // channels * channels
            held, done = held[spent:], ready - spent
        if done < len(held):
            yield self._filter(held, done, len(held))

    def _filter(self, x: Samples, start: int, stop: int) -> Samples:
        from .base.kernel import Polyphase  # numba is slow to import

        # Single precision is ample for codes of up to 16 bits, and twice as fast.
        dtype = np.result_type(x.dtype, np.float32)
        if dtype.itemsize > 8 or x.dtype == np.float16:
            x, dtype = x.astype(float), np.dtype(float)
        if dtype not in self._kernels:
            self._kernels[dtype] = Polyphase(self.mismatch.offset, self.bank.astype(dtype))
        return self._kernels[dtype](x, start, stop)

    @cached_property
    def _kernels(self) -> dict[object, Callable[[Samples, int, int], Samples]]:
        return {}


def tap_sources(channels: int, taps: int) -> Samples:
    """The channel whose sample meets tap k of the filter for output phase p, as [p, k]."""
    return (np.arange(channels)[:, None] + taps // 2 - np.arange(taps)) % channels


def check_fits(
    mismatch: Mismatch, fs: float | None, channels: int, full_scale: float | None
) -> None:
    """Refuse a converter that the mismatch does not describe."""
    if channels != mismatch.channels:
        raise InputError(f"the calibration is for {mismatch.channels} channels, not {channels}")
    if fs and mismatch.fs and not math.isclose(fs, mismatch.fs, rel_tol=1e-3):
        raise InputError(f"the calibration is for a rate of {hz(mismatch.fs)}, not {hz(fs)}")
    ours = mismatch.full_scale
    if ours and full_scale and not math.isclose(ours, full_scale, rel_tol=1e-2):
        raise InputError(
            f"the calibration is for a full scale of {ours:g}, not {full_scale:g}; "
            "their units differ, so the offsets would be wrong"
        )
