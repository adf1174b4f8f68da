"""Standard deviations of a fitted mismatch, from the fit's own residual.

White noise gives the textbook bound. Four things move the true figure away from it, and each is
measured: noise that follows the tone's slope (jitter) or differs between channels; noise that is
stronger near the images than elsewhere; errors that repeat with the tone; and the bias of
rounding itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from ...base.arrays import Complexes, Floats
from ..spectra.lines import RESOLUTION_BINS, fold
from ..spectra.sinusoids import baseband, correlate, dirichlet
from .sinefit import SineFit

_ENOUGH = 2**17  # samples to see how the noise depends on the channel and the phase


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
    length, mean = len(fit.residual), fit.noise_power or 1.0
    index = fit.select("tone", "dc", "image", "offset")
    kinds = np.array([fit.lines[i].kind for i in index])
    wide, close = _noise_around(fit, [fit.lines[i].f for i in index])
    # The tone's phase noise is also on its images, and does no harm there.
    shared = close[0] * fit.power[fit.select("image")].mean() / fit.power[0]
    repeating = _repeating_error(fit, step)

    def colour(*which: str) -> tuple[float, bool]:
        """The noise at some lines over the mean noise, and whether the lines are steady."""
        around, at = (float(each[np.isin(kinds, which)].mean()) for each in (wide, close))
        steady = at < max(8 * (around + shared * ("image" in which)), 1e-14 * length * fit.power[0])
        return ((around if steady else at) + repeating) / mean, steady

    at_images, images_steady = colour("image")
    at_offsets, _ = colour("dc", "offset")
    offset, gain, phase = _channel_variances(fit).T
    excerpt = fit.residual[: 2**14]
    size = np.abs(fit.phasors)
    bias = _quantizer_bias(fit, step)
    offset, gain = offset * at_offsets + bias, gain * at_images + 4 * bias / size**2
    others = np.arange(fit.channels) > 0
    return Uncertainty(
        offset=np.sqrt(offset),
        gain=np.sqrt(gain + gain[0]) * others,
        phase=np.sqrt((phase + phase[0]) * at_images) * others,
        white_power=float(
            np.median(np.abs(np.fft.rfft(excerpt)) ** 2) / (np.log(2) * len(excerpt))
        ),
        steady=images_steady and colour("offset")[1],
    )


def _noise_around(fit: SineFit, places: list[float]) -> tuple[Floats, Floats]:
    """The residual's variance as it looks within 256 bins of each frequency, and within 4."""
    length = len(fit.residual)
    if length > 2**18:  # only the neighbourhoods are needed, not the whole spectrum
        rows, _ = baseband(fit.residual, places)
        density, step = np.abs(np.fft.fft(rows, axis=0).T) ** 2, 0.0
    else:
        density, step = (
            np.abs(np.fft.fft(fit.residual, size := next_fast_len(length)))[None] ** 2,
            size,
        )
    absorbed = fit.noise_power / (float(fit.residual @ fit.residual) / length or 1.0)  # by the fit

    def mean(bins: int) -> Floats:
        bins = min(bins, density.shape[1] // 2)
        near = np.rint(np.array(places)[:, None] * step).astype(int) + np.arange(-bins, bins + 1)
        return np.asarray(np.take_along_axis(density, near % density.shape[1], axis=1).mean(axis=1))

    return mean(256) * absorbed / length, mean(4) / length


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


def _quantizer_bias(fit: SineFit, step: float) -> float:
    """The variance of the error that rounding leaves in a sine's mean, however long the record.

    A sine lingers at its peaks, so it matters where they fall between two codes. The error in the
    amplitude is twice as large. Noise of half a code smooths both away.
    """
    if not step:
        return 0.0
    dither = max(fit.noise_power / step**2 - 1 / 12, 0)
    codes = float(np.abs(fit.phasors).mean()) / step
    return float(1.2 * step**2 * np.exp(-4 * np.pi**2 * dither) / (4 * np.pi**4 * codes))


def _channel_variances(fit: SineFit) -> Floats:
    """Variance of offset, relative gain and phase in each channel, by the sandwich formula."""
    residual, channels = fit.residual, fit.channels
    if fold(2 * channels * fit.f) * _ENOUGH > 64 * channels:  # the start then has every phase
        residual = residual[:_ENOUGH]
    length = len(residual)
    # Sums of w, w exp(jθ) and w exp(2jθ) over each channel, for w = 1 and w = residual².
    f = np.arange(3)[:, None] * fit.f + np.arange(channels) / channels
    squares = correlate(np.square(residual), -f.ravel()).reshape(f.shape)
    squares *= fit.noise_power * length / (squares[0, 0].real or 1.0)
    plain, weighted = (np.fft.fft(sums, norm="forward") for sums in (dirichlet(f, length), squares))
    variances = np.empty((channels, 3))
    for m, phasor in enumerate(fit.phasors):
        turn = np.exp(1j * np.angle(phasor) * np.arange(3))
        inverse = np.linalg.inv(_moments(plain[:, m] * turn))
        spread = np.diag(inverse @ _moments(weighted[:, m] * turn) @ inverse)
        variances[m] = np.abs(spread) / [1, abs(phasor) ** 2, abs(phasor) ** 2]
    return variances * length / len(fit.residual)


def _moments(sums: Complexes) -> Floats:
    """Sum of w b bᵀ, where b = (1, cos θ, sin θ)."""
    total, once, twice = sums
    return np.array(
        [
            [total.real, once.real, once.imag],
            [once.real, (total + twice).real / 2, twice.imag / 2],
            [once.imag, twice.imag / 2, (total - twice).real / 2],
        ]
    )
