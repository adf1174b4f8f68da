"""A least-squares fit of a tone in each channel, together with its harmonics and other lines.

A sinusoid for each channel spans the same space as the tone and its M - 1 images, and a constant
for each the same as DC and the offset tones. The frequency is common to all.
"""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from ...base.arrays import Complexes, Floats, Integers
from ..spectra.lines import HARMONICS, Line, clearance, expected_lines, fold, harmonics, separation
from ..spectra.noise import white_floor
from ..spectra.peaks import CLEAR_BINS, EXCERPT, Spectrum
from ..spectra.regression import Regression
from ..spectra.sinusoids import baseband, correlate_by_channel, synthesize

# A line's level is quoted only if this share of it is unlike every other line. Its noise then
# rises by 6 dB at most.
QUOTABLE = 0.25
_SPOILS = 0.1  # a hidden line that leaks this much of its power into another lies on it
_MOST_STEPS = 10  # a good start needs two, and a poor model gains nothing after these
_LONGEST_STEP_BINS = 0.3  # the slope of the fit holds over about this much
_SETTLED = 0.01  # of the noise power: a step that gains less is a tenth of its own sigma
_ROUNDING_FS = 1e-15
_NEGLIGIBLE_GAIN = 2e-5  # of the residual: 0.0001 dB
_CROWDED_BINS = 2  # nearer than this to a multiple of fs/(2M), the spectrum's peak misleads
OVERLAPPING_BINS = 0.8  # nearer still, the harmonics overlap, and ten could imitate anything
_ENTANGLED_BINS = 1  # nearer to a spur, an error in the frequency of a signal moves the mismatch
_HIGHEST_ORDERS = (3, 5, 7, HARMONICS[-1])  # so there they are taken only as far as they show
_CHANCE = 0.01  # of taking more than there are
_START_GRID_BINS = np.arange(-1, 1.1, 0.25)  # one of these is within a step of the tone


@dataclass(frozen=True, eq=False)
class ToneModel:
    """What to fit. Line 0 is the tone and line 1 is DC. `least_share` is as for `Regression`."""

    channels: int
    lines: list[Line]
    least_share: float
    left_out: Integers = field(default_factory=lambda: np.zeros(0, np.int64))


@dataclass(frozen=True, eq=False)
class SineFit:
    """x[n] = Re sum(amplitude[line, n mod M] * exp(j2πfn)) over the lines, plus `residual`.

    The residual is zero at the samples that were left out. `lever` is how far the amplitudes move
    with the errors that unit noise leaves in the frequencies, by [line, channel, cause].
    """

    model: ToneModel
    regression: Regression
    amplitude: Complexes
    residual: Floats
    lever: Complexes

    @property
    def channels(self) -> int:
        return self.model.channels

    @property
    def lines(self) -> list[Line]:
        return self.model.lines

    @property
    def f(self) -> float:
        return self.lines[0].f

    @cached_property
    def power(self) -> Floats:
        """The mean square of each line, over all channels."""
        return self.regression.powers(self.amplitude)

    @property
    def freedom(self) -> int:
        """The degrees of freedom of the residual. The frequency takes one."""
        used = len(self.residual) - len(self.model.left_out)
        return max(used - self.regression.parameters - 1, 1)

    @cached_property
    def noise_power(self) -> float:
        """The variance of the noise, allowing for the part that the fit absorbed."""
        return float(self.residual @ self.residual) / self.freedom

    @cached_property
    def white_power(self) -> float:
        """The variance of the flat part of the residual's spectrum."""
        return white_floor(self.residual)

    @cached_property
    def largest_error(self) -> float:
        return float(max(self.residual.max(), -self.residual.min()))

    @cached_property
    def spectrum(self) -> Spectrum:
        """Of the residual. Single precision is ample once the tone is gone, and twice as fast."""
        return Spectrum(self.residual.astype(np.float32))

    @cached_property
    def first_look(self) -> Spectrum:
        """The spectrum of the start of the residual."""
        if len(self.residual) <= EXCERPT:
            return self.spectrum
        return Spectrum(self.residual[:EXCERPT].astype(np.float32))

    @cached_property
    def phasors(self) -> Complexes:
        """Channel m sees the tone as Re(phasors[m] * exp(j2πfn))."""
        return self._by_channel(("tone", "image"), shift=self.f)

    @property
    def offsets(self) -> Floats:
        """The mean level of each channel."""
        return self._by_channel(("dc", "offset"), shift=0).real

    @cached_property
    def hidden(self) -> list[tuple[Line, Line]]:
        """Each line that could not be fitted apart, and the line that it lies on."""
        hidden = self.regression.hidden
        if not hidden.any():
            return []
        fitted = [line for line, is_hidden in zip(self.lines, hidden, strict=True) if not is_hidden]

        def cover(i: int) -> Line:
            # Among crowded lines the nearest is not the only one to suffer, and these two matter.
            spoiled = [self.lines[k] for k in (0, 1) if self.leaks[k, i] > _SPOILS]
            parts = [part for line in spoiled or fitted for part in line.parts(self.channels)]
            return min(parts, key=lambda part: abs(fold(part.f) - fold(self.lines[i].f)))

        return [(self.lines[i], cover(int(i))) for i in np.flatnonzero(hidden)]

    @cached_property
    def leaks(self) -> Floats:
        """The mean square error that a unit of each line leaves in the tone's phasors and in the
        offsets, by [tone or DC, line]. It is zero for a line that is fitted in full."""
        leaks, shared = np.zeros((2, len(self.lines))), [not line.own for line in self.lines]
        if self.lines[0].own and self.regression.hidden.any():
            leaks[:, shared] = self.regression.leaks()[:2]
        return leaks

    def select(self, *kinds: str) -> list[int]:
        """The lines of some kinds that were fitted."""
        fitted = self.regression.fitted
        return [i for i, line in enumerate(self.lines) if line.kind in kinds and fitted[i]]

    def wave(self, index: list[int]) -> Floats:
        """The part of the record that some lines make up."""
        f = [self.lines[i].f for i in index]
        return synthesize(self.amplitude[index], f, len(self.residual))

    def _by_channel(self, kinds: tuple[str, ...], shift: float) -> Complexes:
        """The sum of some lines, moved down by `shift`, at the first sample of each channel."""
        index = self.select(*kinds)
        f = np.array([self.lines[i].f for i in index]) - shift
        turns = np.exp(2j * np.pi * np.outer(f, np.arange(self.channels)))
        return np.asarray((turns * self.amplitude[index]).sum(axis=0))


def fit_tone(x: Floats, f: float, channels: int) -> SineFit:
    """Fit from an `f` within half a bin of the tone, which may lie on one of its own images."""
    if separation(f, len(x), channels) >= QUOTABLE:
        fit = fit_by_channel(x, f, channels, QUOTABLE)
        if separation(fit.f, len(x), channels) >= QUOTABLE:
            return fit
    # The channels' tones cannot be told apart, so fit each line of the spectrum that can be.
    return fit_model(x, ToneModel(channels, expected_lines(f, channels), QUOTABLE))


def fit_by_channel(x: Floats, f: float, channels: int, least_share: float) -> SineFit:
    """Fit a tone and a constant to each channel, and the harmonics to all together."""

    def plain(f: float) -> ToneModel:
        lines = [Line("tone", "tone", f, 1, own=True), Line("DC", "dc", 0.0, 0, own=True)]
        return ToneModel(channels, lines, least_share)

    def distorted(f: float, highest: int = HARMONICS[-1]) -> ToneModel:
        orders = range(HARMONICS.start, highest + 1)
        return replace(plain(f), lines=[*plain(f).lines, *harmonics(f, orders)])

    if clearance(f, len(x), channels) >= _CROWDED_BINS:
        return fit_model(x, distorted(f))
    # Harmonics would crowd in too, and explain away a poor start. So settle the tone first.
    starts = (fit_amplitudes(x, plain(f + bins / len(x))) for bins in _START_GRID_BINS)
    fit = fit_model(x, min(starts, key=lambda each: each.residual @ each.residual).model)
    if separation(fit.f, len(x), channels) < least_share:
        return fit
    # The tone and its nearest image fit the channels equally well. The tone is the stronger.
    k = round(2 * channels * fit.f)
    mirror = fit.phasors @ np.exp(2j * np.pi * k * np.arange(channels) / channels)
    f = k / channels - fit.f if abs(mirror) > abs(fit.phasors.sum()) else fit.f
    if clearance(f, len(x), channels) >= OVERLAPPING_BINS:
        return fit_model(x, distorted(fold(f)))
    return _simplest([fit_model(x, distorted(fold(f), highest)) for highest in _HIGHEST_ORDERS])


def _simplest(fits: list[SineFit]) -> SineFit:
    """The first of some ever fuller fits on which the last improves by no more than chance."""
    fullest = fits[-1]

    def suffices(fit: SineFit) -> bool:
        gain = fit.residual @ fit.residual - fullest.residual @ fullest.residual
        extra = max(fit.freedom - fullest.freedom, 1)
        return bool(gain <= chdtri(extra, _CHANCE) * fullest.noise_power)

    return next(filter(suffices, fits))


def fit_model(x: Floats, model: ToneModel) -> SineFit:
    """Fit by Gauss-Newton steps in the frequencies of the tone and of any strong other line."""
    if model.left_out.size:
        x = x.copy()
        x[model.left_out] = 0
    longest = _LONGEST_STEP_BINS / len(x)
    for _ in range(_MOST_STEPS):
        fit = fit_amplitudes(x, model)
        rates = _rates(fit)
        if len(rates) == 1 and _near_enough(fit):
            break
        steps, gain, lever = _frequency_steps(fit, rates)
        fit = replace(fit, lever=lever)
        if gain <= _SETTLED * len(rates) * fit.noise_power or np.abs(steps).max() < _ROUNDING_FS:
            break
        moves = (np.clip(steps, -longest, longest) @ rates).tolist()
        lines = [replace(line, f=line.f + by) for line, by in zip(fit.lines, moves, strict=True)]
        model = replace(model, lines=lines)
    return fit


def fit_amplitudes(x: Floats, model: ToneModel) -> SineFit:
    f = np.array([line.f for line in model.lines])
    regression = Regression(
        f,
        np.array([line.own for line in model.lines]),
        channels=model.channels,
        length=len(x),
        left_out=model.left_out,
        least_share=model.least_share,
    )
    amplitude = regression.solve(correlate_by_channel(x, f, model.channels))
    residual = synthesize(amplitude, f, len(x))
    np.subtract(x, residual, out=residual)
    residual[model.left_out] = 0
    return SineFit(model, regression, amplitude, residual, np.zeros((*amplitude.shape, 0), complex))


def _rates(fit: SineFit) -> Floats:
    """How fast each line moves with each frequency that is worth refining, by [frequency, line].

    The spectrum places a line under the noise as well as a fit could, unless a spur is beside it.
    """
    rows = len(fit.residual) / fit.channels

    def beside_a_spur(f: float) -> bool:
        alias = fold(fit.channels * f)
        return min(alias, abs(alias - fold(fit.channels * fit.f))) * rows < _ENTANGLED_BINS

    strong = [
        i
        for i in fit.select("other")
        if fit.power[i] > fit.noise_power or (fit.lines[0].own and beside_a_spur(fit.lines[i].f))
    ]
    return np.vstack([[line.order for line in fit.lines], np.eye(len(fit.lines))[strong]])


def _frequency_steps(fit: SineFit, rates: Floats) -> tuple[Floats, float, Complexes]:
    """The step in each frequency, the energy that the steps would gain, and the lever."""
    length, f = len(fit.residual), np.array([line.f for line in fit.lines])
    time = np.arange(length) - (length - 1) / 2
    time[fit.model.left_out] = 0
    slopes = np.empty((len(rates), length))
    for slope, rate in zip(slopes, rates, strict=True):
        moving = rate != 0
        change = 2j * np.pi * rate[moving, None] * fit.amplitude[moving]
        np.multiply(time, synthesize(change, f[moving], length), out=slope)
    sums = np.array([correlate_by_channel(slope, f, fit.channels) for slope in slopes])
    absorbed = np.array([fit.regression.solve(each) for each in sums])
    curvature = slopes @ slopes.T - np.tensordot(absorbed.conj(), sums, ((1, 2), (1, 2))).real
    inverse, pull = np.linalg.pinv(curvature, hermitian=True), slopes @ fit.residual
    steps = inverse @ pull
    variances, directions = np.linalg.eigh(inverse)
    lever = np.tensordot(absorbed, directions * np.sqrt(np.abs(variances)), (0, 0))
    return steps, float(steps @ pull), lever


def _near_enough(fit: SineFit) -> bool:
    """Far from any spur, a cheap sign that a better frequency would gain next to nothing."""
    length = len(fit.residual)
    if clearance(fit.f, length, fit.channels) < CLEAR_BINS:
        return False
    rows = baseband(fit.residual, fit.f, math.isqrt(length))
    time = np.arange(len(rows)) - (len(rows) - 1) / 2
    gain = 2 * abs(time @ rows) ** 2 * len(rows) / (time @ time) / length
    return bool(gain < max(_SETTLED, _NEGLIGIBLE_GAIN * length) * fit.noise_power)
