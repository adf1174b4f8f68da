"""What a quantizer's error does to a fit, where there is too little noise to make it random.

The error is a sawtooth of the input, so it is the sum over k of sin(2πkx)/(πk), for x in codes. For
a tone that is a forest of harmonics. Where some fall on the tone or on DC, as a channel sees them,
they move the fit by far more than the bins beside it suggest.
"""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats
from .lines import HARMONICS, fold
from .model import SineFit
from .noise import Noise

_TERMS = np.arange(1, 5)  # the higher ones need x to better than a fit gives it
_HELD = float((1 / _TERMS**2).sum() * 6 / np.pi**2)  # their share of the power
_LINE_CODES = 0.2  # the amplitude that its harmonics reach
_LAST_DIGIT = 1e-19  # of the tone's power: the ramp that the last digit of its frequency leaves
_FEW_CODES = 8  # of a tone's amplitude: with more, those harmonics fall as its cube root
PATTERNED = 0.1  # of the pattern: a quarter of a code of noise leaves less
_TOO_QUIET = 0.5  # of the power of rounding: chance seldom leaves so little in a residual
_UPSIDE_DOWN = 0.01  # cycles from a half: any further, and the samples meet other codes
_PEAK_BIAS = 1.2 / (4 * np.pi**4)  # in codes squared, for a sine whose amplitude is one code
_LEVEL_BIAS = 1 / 24  # in codes squared, for the mean of two steady levels
_SAME_LEVEL_CODES = 3.5  # a larger change is an edge, or more noise than matters here
_NO_SINE = 0.03  # of the tone's power: with this much in other lines, a wave may have flat tops


def undithered(noise_power: float, step: float) -> float:
    """How much of the pattern in a quantizer's error is left, as a power, by noise at its input.

    `noise_power` includes the rounding itself. Half a code of noise leaves next to nothing.
    """
    if not step:
        return 0.0
    dither = max(noise_power / step**2 - 1 / 12, 0)
    return float(np.exp(-4 * np.pi**2 * dither))


def rounding_power(fit: SineFit, step: float) -> float:
    """The power up to which a line may be one of those that rounding makes."""
    of_codes = (_LINE_CODES * step) ** 2 / 2 * undithered(fit.noise_power, step)
    return max(of_codes, _LAST_DIGIT * float(fit.power[0]))


def thinning(fit: SineFit, step: float) -> float:
    """The share of that power which a line reaches if no two fall on the same frequency."""
    if not step:
        return 1.0
    return float(min(_FEW_CODES * step / np.abs(fit.phasors).mean(), 1) ** (2 / 3))


def absorbed_rounding(fit: SineFit, step: float) -> float:
    """The white-noise variance that would mislead as much as the rounding that a fit has absorbed.

    Rounding has a known power. What neither the residual nor the other lines hold of it has gone
    into the channels' offsets, gains and phases. Zero unless the residual is clearly too quiet.
    """
    expected, length = step**2 / 12, len(fit.residual)
    if fit.noise_power >= _TOO_QUIET * expected:
        return 0.0
    in_lines = float(fit.power[fit.select("harmonic", "other")].sum())
    missing = length * (expected - in_lines) - fit.freedom * fit.noise_power
    return max(missing, 0) / (3 * fit.channels)


def pattern_excess(fit: SineFit, step: float, unit_variances: Floats) -> Floats:
    """The variances that rounding gives beyond those of as much noise, from a fit to its pattern.

    They are by [relative gain, phase or offset; channel], as those for unit noise are.
    """
    patterned = undithered(fit.noise_power * (1 - np.sqrt(2 / fit.freedom)), step)
    if patterned < PATTERNED:
        return np.zeros(unit_variances.shape)
    real = np.flatnonzero(fit.power > rounding_power(fit, step)).tolist()
    variances = fit.variances_from(_patterns(fit.wave(sorted({0, 1, *real})), step))
    return np.asarray(patterned * np.maximum(variances - step**2 / 12 * unit_variances, 0))


def _patterns(wave: Floats, step: float) -> Iterator[Floats]:
    """Records that add up to the error of rounding a wave, with weights of unit variance.

    The weights depend on where the codes' edges lie, which is taken to be unknown.
    """
    codes = wave / step
    angle = (2 * np.pi * (codes - np.rint(codes))).astype(np.float32)
    for k in _TERMS.tolist():
        size = step / (np.pi * k * np.sqrt(2 * _HELD))
        yield size * np.cos(k * angle).astype(float)
        yield size * np.sin(k * angle).astype(float)


def odd_excess(fit: SineFit, step: float) -> Floats:
    """How far each channel's rounding error lies in the odd harmonics (1) or the even ones (-1).

    In a coherent record, the second half of a channel's tone is the first half upside down. Without
    noise its rounding may be so too, and then the tone's own bin has twice the usual share of it.
    """
    half = len(fit.residual) // (2 * fit.channels) * fit.channels
    turns_over = fold(fit.f * half + 0.5) < _UPSIDE_DOWN
    if not turns_over or undithered(fit.noise_power, step) < PATTERNED:
        return np.zeros(fit.channels)
    first, second = fit.residual[: 2 * half].reshape(2, -1, fit.channels)
    energy = (first**2 + second**2).sum(axis=0)
    return np.asarray(-2 * (first * second).sum(axis=0) / np.where(energy > 0, energy, 1))


def rounding_bias(fit: SineFit, step: float, in_gain: Noise, in_phase: Noise) -> float:
    """The variance of the error that rounding leaves in a wave's mean, however long the record.

    A sine lingers at its peaks, so it matters where they fall between two codes; and a square wave
    rests there. The error in the amplitude is twice as large. Noise of half a code smooths both
    away, as does another signal. Jitter and phase noise do not move the peaks, so do not count.
    """
    if not step:
        return 0.0
    has_edges = any(line.order > HARMONICS[-1] for line in fit.lines)
    if has_edges and fit.power[fit.select("harmonic", "other")].sum() > _NO_SINE * fit.power[0]:
        return _LEVEL_BIAS * step**2 * undithered(min(fit.white_power, _on_levels(fit, step)), step)
    # Jitter puts three times as much noise into the phases as into the gains.
    jitter_in_gain = max(in_phase.variance - in_gain.variance, 0) / 2
    at_peaks = min(in_gain.variance - jitter_in_gain, fit.noise_power)
    added = max(at_peaks, 0) + float(fit.power[fit.select("other")].sum())
    codes = float(np.abs(fit.phasors).mean()) / step
    return float(_PEAK_BIAS * step**2 * undithered(added, step) / codes)


def _on_levels(fit: SineFit, step: float) -> float:
    """The variance of the samples where a wave rests. The residual holds its edges too."""
    changes = fit.samples[fit.channels :] - fit.samples[: -fit.channels]
    resting = changes[np.abs(changes) < _SAME_LEVEL_CODES * step]
    return float(np.mean(resting**2)) / 2 if resting.size else np.inf
