"""What undoes a mismatch, and applying it on the host."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import overload

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .base.arrays import Floats, Samples, frozen, settle, tap_instants
from .base.display import Shown, facts_table, html_table
from .capture import Capture
from .errors import InputError
from .mismatch import Mismatch, mismatch_table
from .notes import Note, aside, distinct
from .units import hz

SAME_RATE = 1e-3  # relative: a rate read from a rounded time column is off by less
_SMALL_JOB = 2**22  # multiplications, which NumPy does in a few milliseconds
_SAME_SCALE = 1e-2  # relative: a full scale inferred from rounded volts is off by less


@dataclass(frozen=True, eq=False, repr=False)
class Correction(Shown):
    """Removes each channel's offset and gain, then filters with one FIR for each output phase.

    ::

        u[n] = (x[n] - mismatch.offset[n % M]) / mismatch.gain[n % M]
        y[n] = sum over k of filters[n % M, k] * u[n + taps // 2 - k]

    `design` and `load_correction` make one.

    Parameters
    ----------
    mismatch : Mismatch
        What it undoes.
    filters : array_like
        The taps, by [output phase, tap]. Their number is odd.
    filter : str
        The kind of design: "reconstruct", "minimax" or "hann"; or "none" where there is no skew.
    band_fs : tuple of float
        The lowest and highest true input frequency that the filters serve, over fs.
    worst_image_dbc : float or None
        The largest image that the filters leave in that band if `mismatch` is exact, in dBc.
    h : array_like, optional
        The paper's single filter H, where the bank was made from one.
    warnings : tuple of Note
        What limits the correction.

    Raises
    ------
    InputError
        If there is not one filter of odd length for each channel.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> clean = ti.design(ti.estimate(capture)).apply(capture)
    >>> round(ti.measure(capture).sinad_db), round(ti.measure(clean).sinad_db)
    (39, 74)
    """

    mismatch: Mismatch
    filters: Floats
    _: KW_ONLY
    filter: str
    band_fs: tuple[float, float]
    worst_image_dbc: float | None
    h: Floats | None = None
    warnings: tuple[Note, ...] = ()

    def __post_init__(self) -> None:
        settle(
            self,
            filters=frozen(self.filters, "filters", ndim=2),
            h=None if self.h is None else frozen(self.h, "h"),
            warnings=distinct(self.warnings),
        )
        if len(self.filters) != self.mismatch.channels or self.taps % 2 == 0:
            raise InputError("filters needs one row for each channel, of odd length")

    def _facts(self) -> dict[str, object]:
        filters = self._present(["filter", "taps", "band_fs", "worst_image_dbc"])
        return {"channels": self.mismatch.channels, **filters}

    def _html_tables(self) -> list[str]:
        return [facts_table(self._facts()), html_table(*mismatch_table(self.mismatch))]

    @property
    def taps(self) -> int:
        """The length of each filter."""
        return int(self.filters.shape[1])

    @cached_property
    def bank(self) -> Floats:
        """The filters with the gains folded in: they take samples less their offsets."""
        return frozen(
            self.filters / self.mismatch.gain[tap_sources(*self.filters.shape)], "bank", 2
        )

    @overload
    def apply(self, capture: Capture, *, keep_dc: bool = False) -> Capture: ...
    @overload
    def apply(self, capture: ArrayLike, *, keep_dc: bool = False) -> Samples: ...
    def apply(self, capture: Capture | ArrayLike, *, keep_dc: bool = False) -> Capture | Samples:
        """Correct a capture on the host.

        Parameters
        ----------
        capture : Capture or array_like
            A record that starts on channel 0, in the units of the calibration.
        keep_dc : bool
            Remove only the differences between the channels' offsets. Without this, the mean level
            of the calibration's own record is taken from the samples too.

        Returns
        -------
        Capture or ndarray
            The same kind of thing, with the same length and alignment. Its first and last
            ``taps // 2`` samples lack neighbours, and a Capture marks them as its `edge`.

        Raises
        ------
        InputError
            If the capture's channels, rate or full scale are not those of the calibration.
        """
        if not isinstance(capture, Capture):
            x = frozen(capture, "samples", dtype=None)
            return self._filter(x, 0, len(x), keep_dc)
        check_fits(self.mismatch, capture.fs, capture.channels, capture.full_scale)
        samples = self._filter(capture.samples, 0, len(capture), keep_dc)
        return _corrected(capture, samples, self.taps)

    def stream(self, blocks: Iterable[ArrayLike], *, keep_dc: bool = False) -> Iterator[Samples]:
        """Correct a record that comes in blocks. Joined, the output is exactly that of `apply`.

        Parameters
        ----------
        blocks : iterable of array_like
            Consecutive pieces of any size. The first starts on channel 0.
        keep_dc : bool
            Remove only the differences between the channels' offsets, as for `apply`.

        Yields
        ------
        ndarray
            Corrected samples. They run ``taps // 2`` behind, and catch up when the blocks end.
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
            yield self._filter(held, done, ready, keep_dc)
            spent = max(ready - reach, 0) // channels * channels
            held, done = held[spent:], ready - spent
        if done < len(held):
            yield self._filter(held, done, len(held), keep_dc)

    def _filter(self, x: Samples, start: int, stop: int, keep_dc: bool) -> Samples:
        from .base.kernel import Polyphase  # numba is slow to import

        # Single precision is ample for codes of up to 16 bits, and twice as fast.
        dtype = np.result_type(x.dtype, np.float32)
        if dtype.itemsize > np.dtype(float).itemsize or x.dtype == np.float16:  # not in numba
            x, dtype = x.astype(float), np.dtype(float)
        if dtype not in self._kernels:
            self._kernels[dtype] = Polyphase(self.mismatch.offset, self.bank.astype(dtype))
        corrected = self._kernels[dtype](x, start, stop)
        if keep_dc:  # after the filters: above zone 1 they would turn DC into offset tones
            corrected += float(self.mismatch.offset.mean())
        return corrected

    @cached_property
    def _kernels(self) -> dict[object, Callable[[Samples, int, int], Samples]]:
        return {}


def apply_once(correction: Correction, capture: Capture) -> Capture:
    """As `apply`, to within rounding, for a program that may correct nothing else.

    Loading the compiled kernel takes half a second, so a small job is done in NumPy.
    """
    taps, channels = correction.taps, correction.mismatch.channels
    if len(capture) * taps > _SMALL_JOB:
        return correction.apply(capture)
    check_fits(correction.mismatch, capture.fs, capture.channels, capture.full_scale)
    centred = capture.samples - np.resize(correction.mismatch.offset, len(capture))
    neighbours = sliding_window_view(np.pad(centred, taps // 2), taps)
    samples = np.empty(len(capture), np.result_type(capture.samples.dtype, np.float32))
    for phase, weights in enumerate(correction.bank):
        samples[phase::channels] = neighbours[phase::channels] @ weights[::-1]
    return _corrected(capture, samples, taps)


def _corrected(capture: Capture, samples: Samples, taps: int) -> Capture:
    samples.flags.writeable = False
    corrected = copy(capture)  # not a new Capture: checking the samples again would take as long
    settle(corrected, samples=samples, edge=capture.edge + taps // 2)
    return corrected


def tap_sources(channels: int, taps: int) -> Samples:
    """The channel whose sample meets tap k of the filter for output phase p, as [p, k]."""
    return tap_instants(channels, taps) % channels


def check_fits(
    mismatch: Mismatch, fs: float | None, channels: int, full_scale: float | None
) -> None:
    """Refuse a converter that the mismatch does not describe."""
    if channels != mismatch.channels:
        raise InputError(
            f"the calibration is for {mismatch.channels} channels, not {channels}; use one that "
            "was made for this converter",
            code="other_converter",
        )
    if fs and mismatch.fs and not math.isclose(fs, mismatch.fs, rel_tol=SAME_RATE):
        raise InputError(
            f"the calibration is for a rate of {hz(mismatch.fs)}, not {hz(fs)}",
            code="other_converter",
        )
    ours = mismatch.full_scale
    if ours and full_scale and not math.isclose(ours, full_scale, rel_tol=_SAME_SCALE):
        raise InputError(
            f"the calibration is for a full scale of {ours:g}, not {full_scale:g}; "
            "their units differ, so the offsets would be wrong; read both files alike"
            f"{aside('justify', 'full_scale')}",
            code="other_converter",
        )
