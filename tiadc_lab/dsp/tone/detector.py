"""The paper's skew detector (Fig. 6), driven to its null on a whole record.

The detector notches the corrected stream with 1 + z⁻², chops it by (-1)ⁿ, passes that through a
Hilbert filter, and averages its product with the notched stream. By Parseval's theorem, that mean
is a sum over the spectrum of |notch|² Im(Y(f) Y(fs/2 - f)). Working there makes H and the Hilbert
filter exact, where short FIRs would lend the estimate their own error.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from ...base.arrays import Complexes, Floats
from ...base.parallel import in_parallel
from ..filters.closed_forms import h_response, rotation
from ..spectra.sinusoids import turns

# The warnings that say only why the skew is from the sine fit
DETECTOR_CODES = ("detector_blind", "detector_disagrees", "detector_unsuited")

_TAPER = 0.05  # of the record at each end; a plain mean leaks when the tone is not coherent
TAPER_COST = 1.027  # sqrt(N Σw⁴) / Σw²: how much the taper raises the noise
_BLOCKS = 2**9  # of bins: H turns by a few thousandths of a radian across each, at the most
_AT_ONCE = 2**16  # samples that are transformed together, which stay in the cache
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


@dataclass(frozen=True, eq=False)
class _Plan:
    """What depends only on the length of a segment. Bins run from 0 to fs/4; above, they mirror."""

    half: int  # points in the transform of each channel
    ramp: Floats
    energy: float  # of the taper
    notch: Floats  # its power gain in each bin
    weights: Complexes  # the same, with the delay of the odd samples
    omega: Floats  # the middle of each block of bins
    within: Floats  # each bin's distance from that


@lru_cache(1)
def _plan(length: int) -> _Plan:
    half = scipy.fft.next_fast_len(length // 2, real=True)
    ramp = np.sin(np.linspace(0, np.pi / 2, round(_TAPER * length) + 1, endpoint=False)) ** 2
    delay = turns(-0.5 / half, half // 2 + 1)  # the odd samples are one T later
    notch = 4 * delay.real**2
    notch[0] /= 2
    block = max(half // _BLOCKS, 1)
    return _Plan(
        half,
        ramp,
        energy=length - 2 * float((1 - ramp**2).sum()),
        notch=notch,
        weights=delay * notch,
        omega=np.pi / half * (np.arange(0, len(delay), block) + (block - 1) / 2),
        within=np.pi / half * (np.arange(block) - (block - 1) / 2),
    )


def _spectra(parts: Floats, offset: Sequence[float], plan: _Plan) -> tuple[Complexes, Floats]:
    """O E* and |O|², summed over a record by [segment, row, channel].

    Single precision adds noise at -135 dBc.
    """
    at_once = max(_AT_ONCE // parts[0].size, 2)  # the transform takes four lanes in one go
    groups = -(-len(parts) // at_once)
    cross = np.empty((groups, len(plan.notch)), np.complex64)
    squares = np.empty((groups, 2 * len(plan.notch)), np.float32)

    def transform(which: slice) -> None:
        group, some = which.start // at_once, parts[which]
        lanes = np.empty((2, *some.shape[:2]), np.float32)
        for m, lane in enumerate(lanes):
            rise, fall = plan.ramp[m::2], plan.ramp[1 - m :: 2][::-1]
            np.subtract(some[:, :, m], offset[m], out=lane)
            lane[:, : len(rise)] *= rise
            lane[:, -len(fall) :] *= fall
        even, odd = scipy.fft.rfft(lanes, plan.half)
        np.conjugate(even, out=even)
        np.multiply(even, odd, out=even).sum(axis=0, out=cross[group])
        np.square(odd.view(np.float32)).sum(axis=0, out=squares[group])

    in_parallel(transform, len(parts), at_once)
    power = squares.sum(axis=0, dtype=float)
    return cross.sum(axis=0, dtype=complex), power[::2] + power[1::2]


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
        plan = _plan(length)
        cross, squares = _spectra(x[: segments * length].reshape(segments, -1, 2), offset, plan)
        # H hardly changes over a block of bins, so they enter by their sum and its first moment.
        blocks = np.zeros((len(plan.omega), len(plan.within)), complex)
        np.multiply(cross, plan.weights, out=blocks.ravel()[: len(cross)])
        sums = blocks @ np.array([np.ones(len(plan.within)), plan.within]).T
        self._cross, self._moment = sums.T / (gain[0] * gain[1])
        self._omega = plan.omega

        notch, energy = plan.notch, segments * plan.energy
        noise = noise_power * energy / 2
        # The converter's own noise was never skewed, so H skews it. Leave that part out.
        self._odd_power = float(notch @ (squares / gain[1] ** 2 - noise))
        self._wander = _WANDER * noise * math.sqrt(notch @ notch / segments)
        self._scale: float = -2 / (plan.half * energy)
        self._zone = zone

    def mean(self, skew_t: float) -> float:
        """The detector's mean after H for this skew.

        With E and O the spectra of the even and odd samples, Y = E + H O, and Im(Y(f) Y(fs/2 - f))
        comes to Im((H(f) + H*(fs/2 - f)) O E*) - sin(2θ) |O|², θ being H's `rotation`. For a unit
        tone and no correction, the mean is -4 cos²ω sin(ωd/2) cos(ωd/2).
        """
        turn = 2 * rotation(skew_t, self._zone)
        after_h = h_response(self._omega, skew_t, self._zone) @ (
            self._cross - 1j * skew_t * self._moment
        )
        cross = float((after_h * (1 + cmath.exp(-1j * turn))).imag)  # H*(fs/2 - f) = H(f) exp(-2jθ)
        return self._scale * (cross - math.sin(turn) * self._odd_power)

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
