"""The paper's background calibration loop (Fig. 7), for a stream from two channels.

It may import `filters`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Floats, frozen, whole
from ...errors import InputError
from ...mismatch import MAX_ZONE
from ..filters.banks import MAX_TAPS
from ..filters.closed_forms import h_taps, hann, hilbert_taps, zone_factor
from . import kernel

# Each has its centre in the middle, and only odd lags.
HILBERT_FILTERS = {
    "fir": hilbert_taps(21),
    "delay": np.array([0.0, 0.0, 1.0]),
    "difference": np.array([-1.0, 0.0, 1.0]),
}
# The zeros, and the pole in z⁻². Both notches have a gain of 2 at DC.
_NOTCHES = {"paper": ([1.0, 0.0, 1.0], 0.0), "sharp": ([1.9, 0.0, 1.9], 0.9), "none": ([1.0], 0.0)}
_POLE_SETTLES = 200  # samples in which the sharp notch's ringing falls by 90 dB
_NARROWEST_FS = 0.005  # the filter for a narrower band would not fit the kernel's delay lines
_WIDEST_FS = 0.25  # where a band meets its mirror
# A Kaiser window with side lobes near -70 dB, and the length and cut-off, both scaled by the band,
# that put the end of its transition at the band's edge.
_KAISER_BETA, _REACH, _CUT_OFF = 7, 3, 3.2
_FINEST_STEP_T = 1e-5  # the table then takes some 40 MB at 29 taps
_COARSEST_STEP_T = 0.1  # a coarser table corrects next to nothing


class LoopOutput(NamedTuple):
    """One value for each input sample. `corrected` runs `taps // 2` samples behind the input."""

    corrected: Floats
    skew_t: Floats
    detector: Floats


class SkewLoop:
    """The paper's loop: an adaptive H on the odd samples, the detector, and an accumulator.

    The input starts on channel 0, with offset and gain mismatch already removed.

    Parameters
    ----------
    mu : float
        The accumulator's step, for a tone of amplitude 1. The zone sets its sign, so a negative
        one diverges.
    taps : int
        The length of H, which must be odd.
    zone : int
        The Nyquist zone of the signal, from 1.
    hilbert : {"fir", "delay", "difference"}
        The Hilbert filter: 21 taps, z⁻¹, or z⁻¹ - z.
    notch : {"paper", "sharp", "none"}
        The notch at fs/4. The paper's is 1 + z⁻².
    band_fs : float, optional
        Let the detector see only this fraction of the sample rate above DC, and its mirror
        below fs/2. One of the two should be empty.
    table_step_t : float, optional
        Look H up at multiples of about this skew, in sample periods, instead of computing it.
    skew_t : float
        The first estimate, in sample periods.

    Raises
    ------
    InputError
        If an argument is out of range.

    Examples
    --------
    >>> n = np.arange(40_000)
    >>> loop = ti.SkewLoop(mu=2**-12)
    >>> output = loop.process(np.cos(2 * np.pi / 3 * (n + 0.02 * (n % 2))))
    >>> round(loop.skew_t, 3)
    0.02
    """

    def __init__(
        self,
        mu: float = 2**-12,
        *,
        taps: int = 29,
        zone: int = 1,
        hilbert: str = "fir",
        notch: str = "paper",
        band_fs: float | None = None,
        table_step_t: float | None = None,
        skew_t: float = 0.0,
    ) -> None:
        for name, value, known in (
            ("hilbert", hilbert, HILBERT_FILTERS),
            ("notch", notch, _NOTCHES),
        ):
            if value not in known:
                raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}")
        if whole(taps, "taps", 1, MAX_TAPS) % 2 == 0:
            raise InputError("taps must be odd, so that the filter has a centre")
        if not (math.isfinite(mu) and abs(skew_t) <= kernel.LIMIT_T):
            raise InputError(f"mu must be finite, and skew_t within {kernel.LIMIT_T:g} T")
        zone = whole(zone, "zone", 1, MAX_ZONE)
        zeros, self._pole = _NOTCHES[notch]
        self._notch: Floats = np.convolve(zeros, _edge_bands(band_fs)).astype(float)
        self._hilbert = HILBERT_FILTERS[hilbert]
        self._window = hann(taps)
        self._table = _table(table_step_t, zone, taps)
        self._k = zone_factor(zone)
        self._mu = float(mu if zone % 2 else -mu)
        self.skew_t = float(skew_t)
        """The accumulator: the present estimate."""
        self.restart()

    def restart(self) -> None:
        """Forget the samples but not the estimate, for input that follows a gap."""
        lengths = (len(self._window), len(self._notch), len(self._hilbert))
        self._lines = np.zeros((4, kernel.LINE_LENGTH))
        self._counters = np.array(
            [0, sum(lengths) + (_POLE_SETTLES if self._pole else 0)], np.int64
        )

    def process(self, block: ArrayLike) -> LoopOutput:
        """Take the next samples. The output does not depend on how the stream is cut up.

        Parameters
        ----------
        block : array_like
            Any number of samples.

        Returns
        -------
        LoopOutput
            Three arrays with a value for each sample: `corrected`, which runs ``taps // 2`` behind
            the input; `skew_t`, the estimate in sample periods; and `detector`.
        """
        if np.size(block) == 0:
            return LoopOutput(*np.empty((3, 0)))
        x = frozen(block, "samples")
        out = np.empty((3, len(x)))
        self.skew_t = kernel.run(
            x,
            out,
            self._lines,
            self._counters,
            self.skew_t,
            self._mu,
            self._k,
            self._window,
            self._table,
            self._notch,
            self._pole,
            self._hilbert,
        )
        return LoopOutput(*out)


def _edge_bands(width_fs: float | None) -> Floats:
    """A low-pass filter in z², which treats f and fs/2 - f alike, and stops from `width_fs` on."""
    if width_fs is None:
        return np.ones(1)
    if not _NARROWEST_FS <= width_fs < _WIDEST_FS:
        raise InputError(
            f"band_fs must be from {_NARROWEST_FS} to under {_WIDEST_FS}, not {width_fs}"
        )
    reach = math.ceil(_REACH / width_fs)
    lags = np.arange(-reach, reach + 1)
    low_pass = np.sinc(_CUT_OFF * width_fs * lags) * np.kaiser(len(lags), _KAISER_BETA)
    taps = np.zeros(2 * len(lags) - 1)
    taps[::2] = low_pass / low_pass.sum()
    return taps


def _table(step_t: float | None, zone: int, taps: int) -> Floats:
    if step_t is None:
        return np.empty((0, taps))
    if not _FINEST_STEP_T <= step_t <= _COARSEST_STEP_T:
        raise InputError(
            f"table_step_t must be from {_FINEST_STEP_T} to {_COARSEST_STEP_T}, not {step_t}"
        )
    limit = kernel.LIMIT_T
    skews = np.linspace(-limit, limit, 2 * round(limit / step_t) + 1)
    return h_taps(skews[:, None], zone, taps)
