"""Standard deviations of a fitted mismatch, from the fit's own residual.

White noise gives the textbook bound. Three things move the true figure away from it, and each is
measured: noise that follows the tone's slope (jitter) or differs between channels; noise that is
stronger near the images than elsewhere; and errors that repeat with the tone.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ..arrays import Floats
from .lines import RESOLUTION_BINS, fold
from .sinefit import SineFit
from .sinusoids import correlate


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Sigmas for each channel; gain is relative and phase in radians, both against channel 0."""

    offset: Floats
    gain: Floats
    phase: Floats
    white_power: float  # the variance of the flat part of the noise
    steady: bool


def uncertainty(fit: SineFit, step: float) -> Uncertainty:
    """`step` is the size of a code, or zero if the samples are not quantized."""
    length = len(fit.residual)
    padded = 2 * scipy.fft.next_fast_len(-(-length // 2), real=True)
    density = np.abs(scipy.fft.rfft(fit.residual, padded)) ** 2 / length
    mean = float(density.mean()) or 1.0
    image_share = fit.power[fit.select("image")].mean() / fit.power[0]
    repeating = _repeating_error(fit, step)

    def colour(*kinds: str) -> tuple[float, bool]:
        """The noise at some lines over the mean noise, and whether the lines are steady."""
        places = np.array([fold(fit.lines[i].f) for i in fit.select(*kinds)])
        wide, close = (_mean_around(density, places, bins) for bins in (256, 4))
        # The tone's phase noise is also on its images, and does no harm there.
        shared = (
            _mean_around(density, np.array([fold(fit.f)]), 4) * image_share * ("image" in kinds)
        )
        steady = close < 8 * (wide + shared) or close < 1e-14 * length * fit.power[0]
        return ((wide if steady else close) + repeating) / mean, steady

    at_images, images_steady = colour("image")
    at_offsets, _ = colour("dc", "offset")
    offset, gain, phase = _channel_variances(fit).T
    others = np.arange(fit.channels) > 0
    return Uncertainty(
        offset=np.sqrt(offset * at_offsets),
        gain=np.sqrt((gain + gain[0]) * at_images) * others,
        phase=np.sqrt((phase + phase[0]) * at_images) * others,
        white_power=float(np.median(density[:: len(density) // 2**14 | 1]) / np.log(2)),
        steady=images_steady and colour("offset")[1],
    )


def _mean_around(density: Floats, places: Floats, bins: int) -> float:
    centres = np.rint(places * 2 * (len(density) - 1)).astype(int)
    return float(np.mean([density[max(c - bins, 0) : c + bins + 1].mean() for c in centres]))


def _repeating_error(fit: SineFit, step: float) -> float:
    """The white-noise variance that would mislead as much as an error that never averages out.

    A tone at a simple fraction of fs shows each channel only a few phases, and the distortion and
    quantization error at those repeat. The part of them that imitates a mismatch cannot be seen,
    so it is taken to be as large as the parts that can.
    """
    rows = len(fit.residual) // fit.channels
    periods = np.arange(1, min(rows // 4, 1024))
    repeats = periods[fold(periods.astype(float) * (fit.channels * fit.f)) * rows < RESOLUTION_BINS]
    if not repeats.size:
        return 0.0
    period = int(repeats[0])
    turns = rows // period
    # Orders period ± 1 are the ones that imitate. Much lower ones say nothing of their size.
    high = [i for i in fit.select("harmonic") if 2 * fit.lines[i].order >= period - 2]
    error = fit.residual + fit.wave(high)
    means = error[: turns * period * fit.channels].reshape(turns, -1).mean(axis=0)
    free = fit.channels * (period - 3) - 2 * (len(fit.select("harmonic")) - len(high))
    seen = max(turns * float(means @ means) / max(free, 1) - fit.noise_power, 0.0)
    # Twice that, as a symmetric quantizer puts all its error into the odd orders. Where next to
    # nothing can be seen, allow for the whole of the quantization error.
    return max(2 * seen, turns * step**2 / 12 if period <= 4 else 0.0)


def _channel_variances(fit: SineFit) -> Floats:
    """Variance of offset, relative gain and phase in each channel, by the sandwich formula."""
    squares = fit.residual**2
    squares *= fit.noise_power / (squares.mean() or 1.0)
    variances = np.empty((fit.channels, 3))
    for m, phasor in enumerate(fit.phasors):
        weights = np.ascontiguousarray(squares[m :: fit.channels])
        start = np.angle(phasor) + 2 * np.pi * fit.f * m
        inverse = np.linalg.inv(_moments(np.ones(len(weights)), fit.f * fit.channels, start))
        spread = np.diag(inverse @ _moments(weights, fit.f * fit.channels, start) @ inverse)
        variances[m] = np.abs(spread) / [1, abs(phasor) ** 2, abs(phasor) ** 2]
    return variances


def _moments(weights: Floats, f: float, start: float) -> Floats:
    """Sum of w b bᵀ, where b = (1, cos θ, sin θ) and θ = start + 2πfn."""
    orders = np.arange(3)
    total, once, twice = correlate(weights, -f * orders) * np.exp(1j * start * orders)
    return np.array(
        [
            [total.real, once.real, once.imag],
            [once.real, (total + twice).real / 2, twice.imag / 2],
            [once.imag, twice.imag / 2, (total - twice).real / 2],
        ]
    )
