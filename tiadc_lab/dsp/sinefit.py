"""A least-squares fit of a tone together with its images, offset tones and harmonics.

The tone and its M - 1 images span the same space as one sinusoid for each channel, and DC and the
offset tones the same as one constant for each. So this is the per-channel sine fit, with a common
frequency, and with the distortion taken out of its residual.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes, Floats
from .lines import Line, expected_lines, fold, resolve
from .peaks import Spectrum
from .sinusoids import correlate, is_real, solve, synthesize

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

    @property
    def power(self) -> Floats:
        """The mean square of each line."""
        real = is_real(np.array([line.f for line in self.lines]))
        return np.asarray(np.abs(self.amplitude) ** 2 * np.where(real, 1.0, 0.5))

    @property
    def noise_power(self) -> float:
        """The variance of the noise, allowing for the part that the fit absorbed."""
        parameters = 1 + sum(2 if line.f % 0.5 else 1 for line in self.lines)
        return float(self.residual @ self.residual) / max(len(self.residual) - parameters, 1)

    @property
    def phasors(self) -> Complexes:
        """Channel m sees the tone as Re(phasors[m] * exp(j2πfn))."""
        return self._by_channel(("tone", "image"), shift=self.f)

    @property
    def offsets(self) -> Floats:
        """The mean level of each channel."""
        return self._by_channel(("dc", "offset"), shift=0).real

    def select(self, *kinds: str) -> list[int]:
        return [i for i, line in enumerate(self.lines) if line.kind in kinds]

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
    time = np.arange(length) - (length - 1) / 2
    for _ in range(30):
        lines, hidden = resolve([*expected_lines(f, channels), *others], length)
        places = np.array([line.f for line in lines])
        amplitude = solve(correlate(x, places), places, length)
        residual = x - synthesize(amplitude, places, length)
        fit = SineFit(channels, lines, hidden, amplitude, residual)

        rates = 2j * np.pi * np.array([line.order for line in lines])
        slope = time * synthesize(rates * amplitude, places, length)
        shared = correlate(slope, places)
        curvature = slope @ slope - np.vdot(solve(shared, places, length), shared).real
        step = float(slope @ residual / curvature) if curvature > 0 else 0.0
        # Stop within a tenth of the frequency's own uncertainty, or at the limit of rounding.
        if step**2 * curvature <= 0.01 * fit.noise_power or abs(step) < 1e-15:
            break
        f += max(-0.3 / length, min(step, 0.3 / length))
    return fit


def with_other_spurs(x: Floats, fit: SineFit, *, always: bool = False) -> SineFit:
    """Refit with the largest peaks of the residual, which would leak into the named lines.

    With `always`, take them even where they are only the peaks of the noise.
    """
    spectrum = Spectrum(fit.residual)
    skirts = [0.0, fold(fit.f)]  # those of DC and the tone are noise, not spurs
    others = [
        Line("other", "other", spectrum.frequency(peak), 0)
        for peak in spectrum.largest(min(_OTHER_SPURS, len(x) // 64), avoid=skirts)
        if always or spectrum.stands_out(peak)
    ]
    return fit_tone(x, fit.f, fit.channels, others) if others else fit
