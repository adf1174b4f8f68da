"""What a quantizer's error does to a fit, where there is too little noise to make it random.

The error is a sawtooth of the input, so it is the sum over k of sin(2πkx)/(πk), for x in codes. For
a tone that is a forest of harmonics. Where some fall on the tone or on DC, as a channel sees them,
they move the fit by far more than the bins beside it suggest.
"""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Floats

_TERMS = np.arange(1, 5)  # the higher ones need x to better than a fit gives it
_HELD = float((1 / _TERMS**2).sum() * 6 / np.pi**2)  # their share of the power
_PEAK_BIAS = 1.2 / (4 * np.pi**4)  # in codes squared, for a sine whose amplitude is one code


def undithered(noise_power: float, step: float) -> float:
    """How much of the pattern in a quantizer's error is left, as a power, by noise at its input.

    `noise_power` includes the rounding itself. Half a code of noise leaves next to nothing.
    """
    if not step:
        return 0.0
    dither = max(noise_power / step**2 - 1 / 12, 0)
    return float(np.exp(-4 * np.pi**2 * dither))


def error_patterns(wave: Floats, step: float) -> Iterator[Floats]:
    """Records that add up to the error of rounding a wave, with weights of unit variance.

    The weights depend on where the codes' edges lie, which is taken to be unknown.
    """
    codes = wave / step
    angle = (2 * np.pi * (codes - np.rint(codes))).astype(np.float32)
    for k in _TERMS.tolist():
        size = step / (np.pi * k * np.sqrt(2 * _HELD))
        yield size * np.cos(k * angle).astype(float)
        yield size * np.sin(k * angle).astype(float)


def peak_bias(amplitude: float, noise_power: float, step: float) -> float:
    """The variance of the error that rounding leaves in a sine's mean, however long the record.

    A sine lingers at its peaks, so it matters where they fall between two codes. The error in the
    amplitude is twice as large.
    """
    return _PEAK_BIAS * step**3 * undithered(noise_power, step) / amplitude


def level_bias(noise_power: float, step: float) -> float:
    """The same for a wave that rests on two levels, each of which keeps its own error."""
    return step**2 / 24 * undithered(noise_power, step)
