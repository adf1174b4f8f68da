"""The paper's skew detector (Fig. 6), driven to its null on a whole record.

The detector notches the corrected stream with 1 + z⁻², chops it by (-1)ⁿ, passes that through a
Hilbert filter, and averages its product with the notched stream. By Parseval's theorem, that mean
is a sum over the spectrum of |notch|² Im(Y(f) Y(fs/2 - f)). Working there makes H and the Hilbert
filter exact, where short FIRs would lend the estimate their own error.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft

from ..arrays import Floats
from .paper import h_response, rotation

_TAPER = 0.05  # of the record at each end; a plain mean leaks when the tone is not coherent
TAPER_COST = 1.027  # sqrt(N Σw⁴) / Σw²: how much the taper raises the noise


@dataclass(frozen=True)
class Null:
    """The skew at the null, and the sigma that noise times noise adds to it."""

    skew_t: float
    extra_sigma: float


class Detector:
    """For a two-channel record without offset or gain mismatch, and with white noise of a power."""

    def __init__(self, x: Floats, zone: int, noise_power: float = 0.0) -> None:
        window = np.ones(len(x))
        ramp = np.sin(np.linspace(0, np.pi / 2, round(_TAPER * len(x)) + 1, endpoint=False)) ** 2
        window[: len(ramp)], window[-len(ramp) :] = ramp, ramp[::-1]
        tapered = x * window
        half = scipy.fft.next_fast_len(-(-len(x) // 2), real=True)
        self._zone = zone
        # From 0 to fs/4. Above, each channel's spectrum mirrors itself.
        self._omega = np.pi * np.arange(half // 2 + 1) / half
        self._even = scipy.fft.rfft(tapered[0::2], half)
        self._odd = scipy.fft.rfft(tapered[1::2], half) * np.exp(-1j * self._omega)
        self._notch = 4 * np.cos(self._omega) ** 2
        self._notch[0] /= 2
        self._energy = float(window @ window)
        self._scale: float = -2 / (half * self._energy)
        self._noise = noise_power * self._energy / 2

    def mean(self, skew_t: float) -> float:
        """The detector's mean after H for this skew.

        For a unit tone and no correction, it is -4 cos²ω sin(ωd/2) cos(ωd/2).
        """
        low = self._even + h_response(self._omega, skew_t, self._zone) * self._odd
        high = (
            self._even.conj()
            - h_response(np.pi - self._omega, skew_t, self._zone) * self._odd.conj()
        )
        # The converter's own noise was never skewed, so H skews it. Take that part out again.
        products = (low * high).imag + self._noise * math.sin(2 * rotation(skew_t, self._zone))
        return self._scale * float(self._notch @ products)

    def null(self, start: float) -> Null | None:
        """Find the nearest null by the secant method; None if there is none."""
        last, now = start + 1e-4, start
        at_last = self.mean(last)
        for _ in range(20):
            at_now = self.mean(now)
            slope = (at_now - at_last) / (now - last)
            if slope == 0 or abs(now) > 2:
                return None
            last, at_last, now = now, at_now, now - at_now / slope
            if abs(now - last) < 1e-9:
                wander = 1.5 * self._noise * math.sqrt(self._notch @ self._notch)
                return Null(now, abs(self._scale * wander / slope))
        return None
