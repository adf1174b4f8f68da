"""The paper's skew detector (Fig. 6), driven to its null on a whole record.

The detector notches the corrected stream with 1 + z⁻², chops it by (-1)ⁿ, passes that through a
Hilbert filter, and averages its product with the notched stream. By Parseval's theorem, that mean
is a sum over the spectrum of |notch|² Im(Y(f) Y(fs/2 - f)). Working there makes H and the Hilbert
filter exact, where short FIRs would lend the estimate their own error.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy.fft

from ...base.arrays import Floats, Samples
from ..filters.closed_forms import h_response, rotation
from ..spectra.sinusoids import turns

# The warnings that say only why the skew is from the sine fit
DETECTOR_CODES = ("detector_blind", "detector_disagrees", "detector_unsuited")

_TAPER = 0.05  # of the record at each end; a plain mean leaks when the tone is not coherent
TAPER_COST = 1.027  # sqrt(N Σw⁴) / Σw²: how much the taper raises the noise
_BLOCKS = 2**11  # of bins: H turns by under a thousandth of a radian across each
_WANDER = 1.5  # noise times noise scatters this much more than the sum of its bins' variances
_FIRST_STEP_T = 1e-4  # small beside any curvature of the mean, and far above its rounding
_MOST_STEPS = 20  # the secant method needs about four
_RUNAWAY_T = 2  # a search that gets this far has left every real skew behind
_SETTLED_T = 1e-9  # under the rounding of single precision


@dataclass(frozen=True)
class Null:
    """The skew at the null, and the sigma that noise times noise adds to it."""

    skew_t: float
    extra_sigma: float


class Detector:
    """For a two-channel record with these offsets and gains, and with white noise of a power.

    A long record is quicker in `segments`, each tapered on its own.
    """

    def __init__(
        self,
        x: Floats,
        zone: int,
        offset: Sequence[float] = (0, 0),
        gain: Sequence[float] = (1, 1),
        noise_power: float = 0.0,
        segments: int = 1,
    ) -> None:
        length = len(x) // (2 * segments) * 2
        parts = x[: segments * length].reshape(segments, -1, 2)
        half = scipy.fft.next_fast_len(length // 2, real=True)
        ramp = np.sin(np.linspace(0, np.pi / 2, round(_TAPER * length) + 1, endpoint=False)) ** 2

        def spectra(m: int) -> Samples:
            """From 0 to fs/4; above, they mirror. Single precision adds noise at -135 dBc."""
            rise, fall = ramp[m::2], ramp[1 - m :: 2][::-1]
            lanes = np.empty(parts.shape[:2], np.float32)
            np.subtract(parts[:, :, m], offset[m], out=lanes)
            lanes[:, : len(rise)] *= rise
            lanes[:, -len(fall) :] *= fall
            return np.asarray(scipy.fft.rfft(lanes, half, overwrite_x=True))

        even, odd = spectra(0), spectra(1)
        np.conjugate(even, out=even)
        cross = np.multiply(even, odd, out=even).sum(axis=0, dtype=complex) / (gain[0] * gain[1])
        squares = np.square(odd.view(np.float32)).sum(axis=0, dtype=float)
        delay = turns(-0.5 / half, len(cross))  # the odd samples are one T later
        notch = 4 * delay.real**2
        notch[0] /= 2
        # H hardly changes over a block of bins, so they enter by their sum and its first moment.
        block = max(half // _BLOCKS, 1)
        blocks = np.pad(cross * delay * notch, (0, -len(cross) % block)).reshape(-1, block)
        within = np.pi / half * (np.arange(block) - (block - 1) / 2)
        self._cross, self._moment = blocks.sum(axis=1), blocks @ within
        self._omega = np.pi / half * (np.arange(len(blocks)) * block + (block - 1) / 2)

        energy = segments * (length - 2 * float((1 - ramp**2).sum()))
        noise = noise_power * energy / 2
        # The converter's own noise was never skewed, so H skews it. Leave that part out.
        self._odd_power = float(notch @ ((squares[::2] + squares[1::2]) / gain[1] ** 2 - noise))
        self._wander = _WANDER * noise * math.sqrt(notch @ notch / segments)
        self._scale: float = -2 / (half * energy)
        self._zone = zone

    def mean(self, skew_t: float) -> float:
        """The detector's mean after H for this skew.

        With E and O the spectra of the even and odd samples, Y = E + H O, and Im(Y(f) Y(fs/2 - f))
        comes to Im((H(f) + H*(fs/2 - f)) O E*) - sin(2θ) |O|², θ being H's `rotation`. For a unit
        tone and no correction, the mean is -4 cos²ω sin(ωd/2) cos(ωd/2).
        """
        both = h_response(self._omega, skew_t, self._zone)
        both += h_response(np.pi - self._omega, skew_t, self._zone).conj()
        cross = float((both @ (self._cross - 1j * skew_t * self._moment)).imag)
        return self._scale * (cross - math.sin(2 * rotation(skew_t, self._zone)) * self._odd_power)

    def null(self, start: float) -> Null | None:
        """Find the nearest null by the secant method; None if there is none."""
        last, now = start + _FIRST_STEP_T, start
        at_last = self.mean(last)
        for _ in range(_MOST_STEPS):
            at_now = self.mean(now)
            slope = (at_now - at_last) / (now - last)
            if slope == 0 or abs(now) > _RUNAWAY_T:
                return None
            last, at_last, now = now, at_now, now - at_now / slope
            if abs(now - last) < _SETTLED_T:
                return Null(now, abs(self._scale * self._wander / slope))
        return None
