"""A least-squares fit of a tone together with its images, offset tones and harmonics.

The tone and its M - 1 images span the same space as one sinusoid for each channel, and DC and the
offset tones the same as one constant for each. So this is the per-channel sine fit, with a common
frequency, and with the distortion taken out of its residual.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...base.arrays import Complexes, Floats
from ..spectra.lines import Line, expected_lines, fold, resolve
from ..spectra.peaks import EXCERPT, Spectrum
from ..spectra.sinusoids import baseband, correlate, dirichlet, is_real, solve, synthesize

_OTHER_SPURS = 4


@dataclass(frozen=True, eq=False)
class SineFit:
    """x[n] = Re sum(amplitude * exp(j2πfn)) over `lines`, plus `residual`. Line 0 is the tone."""

    channels: int
    lines: list[Line]
    hidden: list[tuple[Line, Line]]
    amplitude: Complexes
    residual: Floats

    @property
    def f(self) -> float:
        return self.lines[0].f

    @cached_property
    def power(self) -> Floats:
        """The mean square of each line."""
        real = is_real(np.array([line.f for line in self.lines]))
        return np.asarray(np.abs(self.amplitude) ** 2 * np.where(real, 1.0, 0.5))

    @cached_property
    def noise_power(self) -> float:
        """The variance of the noise, allowing for the part that the fit absorbed."""
        parameters = 1 + sum(2 if line.f % 0.5 else 1 for line in self.lines)
        return float(self.residual @ self.residual) / max(len(self.residual) - parameters, 1)

    @cached_property
    def phasors(self) -> Complexes:
        """Channel m sees the tone as Re(phasors[m] * exp(j2πfn))."""
        return self._by_channel(("tone", "image"), shift=self.f)

    @property
    def offsets(self) -> Floats:
        """The mean level of each channel."""
        return self._by_channel(("dc", "offset"), shift=0).real

    def select(self, *kinds: str) -> list[int]:
        return [i for i, line in enumerate(self.lines) if line.kind in kinds]

    def power_of(self, index: list[int]) -> float:
        """The mean square of `wave`, in closed form."""
        f, half = np.array([self.lines[i].f for i in index]), self.amplitude[index] / 2
        f, half = np.r_[f, -f], np.r_[half, half.conj()]
        return float(
            (half.conj() @ dirichlet(f - f[:, None], len(self.residual)) @ half).real
        ) / len(self.residual)

    def wave(self, index: list[int]) -> Floats:
        """The part of the record that some lines make up."""
        f = [self.lines[i].f for i in index]
        return synthesize(self.amplitude[index], f, len(self.residual))

    def _by_channel(self, kinds: tuple[str, ...], shift: float) -> Complexes:
        """The sum of some lines, moved down by `shift`, at the first sample of each channel."""
        index = self.select(*kinds)
        f = np.array([self.lines[i].f for i in index]) - shift
        turns: Complexes = np.exp(2j * np.pi * np.outer(range(self.channels), f))
        return turns @ self.amplitude[index]


def fit_tone(x: Floats, f: float, channels: int, others: Sequence[Line] = ()) -> SineFit:
    """Fit by Gauss-Newton steps in frequency, from an `f` within half a bin of the tone."""
    length = len(x)
    for _ in range(30):
        lines, hidden = resolve([*expected_lines(f, channels), *others], length)
        places = np.array([line.f for line in lines])
        amplitude = solve(correlate(x, places), places, length)
        residual = synthesize(amplitude, places, length)
        np.subtract(x, residual, out=residual)
        fit = SineFit(channels, lines, hidden, amplitude, residual)
        if length > 4 * EXCERPT and _near_enough(fit):
            break

        rates = 2j * np.pi * np.array([line.order for line in lines])
        slope = (np.arange(length) - (length - 1) / 2) * synthesize(
            rates * amplitude, places, length
        )
        shared = correlate(slope, places)
        curvature = slope @ slope - np.vdot(solve(shared, places, length), shared).real
        step = float(slope @ residual / curvature) if curvature > 0 else 0.0
        # Stop within a tenth of the frequency's own uncertainty, or at the limit of rounding.
        if step**2 * curvature <= 0.01 * fit.noise_power or abs(step) < 1e-15:
            break
        f += max(-0.3 / length, min(step, 0.3 / length))
    return fit


def _near_enough(fit: SineFit) -> bool:
    """On a long record, a cheap sign that a better frequency would gain under 0.0001 dB."""
    rows = baseband(fit.residual, [fit.f])[0][:, 0]
    time = np.arange(len(rows)) - (len(rows) - 1) / 2
    gain = 2 * abs(time @ rows) ** 2 * len(rows) / (time @ time) / len(fit.residual)
    return bool(gain < 2e-5 * len(fit.residual) * fit.noise_power)


def with_other_spurs(x: Floats, fit: SineFit) -> tuple[SineFit, Spectrum]:
    """Refit with the residual's largest spurs, which would leak into the named lines.

    Also return the spectrum of the residual that is then left.
    """
    spectrum = _residual_spectrum(fit)
    skirts = [0.0, fold(fit.f)]  # those of DC and the tone are noise, not spurs
    others = [
        Line("other", "other", spectrum.frequency(peak), 0)
        for peak in spectrum.largest(min(_OTHER_SPURS, len(x) // 64), avoid=skirts)
        if spectrum.stands_out(peak)
    ]
    if not others:
        return fit, spectrum
    fit = fit_tone(x, fit.f, fit.channels, others)
    return fit, _residual_spectrum(fit)


def has_large_spurs(fit: SineFit) -> bool:
    """Whether the residual holds a line with over a hundredth of its power."""
    spectrum = Spectrum(fit.residual[:EXCERPT])
    peak = spectrum.strongest()
    power = 2 * (spectrum.magnitude[peak] / spectrum.length) ** 2
    return bool(spectrum.stands_out(peak) and power > fit.noise_power / 100)


def _residual_spectrum(fit: SineFit) -> Spectrum:
    """Single precision is ample once the tone is gone, and twice as fast."""
    return Spectrum(fit.residual.astype(np.float32))
