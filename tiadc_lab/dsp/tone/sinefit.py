"""A least-squares fit of a tone in each channel, together with its harmonics and other lines.

A sinusoid for each channel spans the same space as the tone and its M - 1 images, and a constant
for each the same as DC and the offset tones. The frequency is common to all.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from ...base.arrays import Complexes, Floats
from ..spectra.lines import HARMONICS, Line, clearance, expected_lines, fold, harmonics, separation
from ..spectra.model import SineFit as SineFit
from ..spectra.model import ToneModel as ToneModel
from ..spectra.peaks import CLEAR_BINS
from ..spectra.regression import Regression
from ..spectra.sinusoids import correlate_by_channel, subtract_lines, synthesize
from .planning import repetition

# A line's level is quoted only if this share of it is unlike every other line. Its noise then
# rises by 6 dB at most.
QUOTABLE = 0.25
_MOST_STEPS = 10  # a good start needs two, and a poor model gains nothing after these
_LONGEST_STEP_BINS = 0.3  # the slope of the fit holds over about this much
_SETTLED = 0.01  # of the noise power: a step that gains less is a tenth of its own sigma
_ROUNDING_FS = 1e-15
_FLAT = 1e-15  # of the largest curvature: a smaller one is rounding, and no step is taken that way
_NEGLIGIBLE_GAIN = 2e-5  # of the residual: 0.0001 dB
_CROWDED_BINS = 2  # nearer than this to a multiple of fs/(2M), the spectrum's peak misleads
OVERLAPPING_BINS = 0.8  # nearer still, the harmonics overlap, and ten could imitate anything
_MOST_INFLATION = 10  # of the mismatch's variance: they do so just off any simple fraction of fs
_HIGHEST_ORDERS = (3, 5, 7)  # so there they are taken only as far as they show
_CHANCE = 0.01  # of taking more than there are
_ENTANGLED_BINS = 1  # nearer to a spur, an error in the frequency of a signal moves the mismatch
_IN_PLACE_BINS = 1e-6  # rounding moves a harmonic less than this from its multiple of the tone
_FALSE_SPUR = 1e-4  # the chance of taking matched channels for unmatched ones
_START_GRID_BINS = np.arange(-1, 1.1, 0.25)  # one of these is within a step of the tone


def fit_tone(x: Floats, f: float, channels: int) -> SineFit:
    """Fit from an `f` within half a bin of the tone, which may lie on one of its own images."""
    if separation(f, len(x), channels) >= QUOTABLE:
        fit = fit_by_channel(x, f, channels, QUOTABLE)
        if separation(fit.f, len(x), channels) >= QUOTABLE:
            return _steadied(x, fit)
    # The channels' tones cannot be told apart, so fit each line of the spectrum that can be.
    return fit_model(x, ToneModel(channels, expected_lines(f, channels), QUOTABLE))


def _steadied(x: Floats, fit: SineFit) -> SineFit:
    """Beside a spur, an error in the frequency makes one, far above the noise.

    So if the record fits as well with no image and no offset tone, take the frequency from that.
    """
    if clearance(fit.f, len(x), fit.channels) >= _CROWDED_BINS:
        return fit
    shared = [replace(line, own=False) for line in fit.lines]
    matched = fit_model(x, replace(fit.model, lines=shared))
    if not _suffices(matched, fit, _FALSE_SPUR):
        return fit
    lines = [replace(line, f=same.f) for line, same in zip(fit.lines, matched.lines, strict=True)]
    return fit_amplitudes(x, replace(fit.model, lines=lines))


def fit_by_channel(x: Floats, f: float, channels: int, least_share: float) -> SineFit:
    """Fit a tone and a constant to each channel, and the harmonics to all together."""

    def plain(f: float) -> ToneModel:
        lines = [Line("tone", "tone", f, 1, own=True), Line("DC", "dc", 0.0, 0, own=True)]
        return ToneModel(channels, lines, least_share)

    def distorted(f: float, highest: int = HARMONICS[-1]) -> ToneModel:
        orders = range(HARMONICS.start, highest + 1)
        return replace(plain(f), lines=[*plain(f).lines, *harmonics(f, orders)])

    def with_harmonics(f: float) -> SineFit:
        fullest = fit_model(x, distorted(f))
        if not _overlap(fullest):
            return fullest
        fewer = (fit_model(x, distorted(f, highest)) for highest in _HIGHEST_ORDERS)
        return next((fit for fit in fewer if _suffices(fit, fullest, _CHANCE)), fullest)

    if clearance(f, len(x), channels) >= _CROWDED_BINS:
        return with_harmonics(f)
    # Harmonics would crowd in too, and explain away a poor start. So settle the tone first.
    starts = (fit_amplitudes(x, plain(f + bins / len(x))) for bins in _START_GRID_BINS)
    fit = fit_model(x, min(starts, key=lambda each: each.residual @ each.residual).model)
    if separation(fit.f, len(x), channels) < least_share:
        return fit
    # The tone and its nearest image fit the channels equally well. The tone is the stronger.
    k = round(2 * channels * fit.f)
    mirror = fit.phasors @ np.exp(2j * np.pi * k * np.arange(channels) / channels)
    f = k / channels - fit.f if abs(mirror) > abs(fit.phasors.sum()) else fit.f
    return with_harmonics(fold(f))


def _overlap(fit: SineFit) -> bool:
    """Whether the harmonics crowd the spurs, beside a multiple of fs/(2M) or a simple fraction."""
    shape = fit.f, len(fit.residual), fit.channels
    if clearance(*shape) < OVERLAPPING_BINS:
        return True
    if fit.regression.inflation() < _MOST_INFLATION:
        return False
    repeats = repetition(*shape)
    return repeats is not None and repeats.few_phases


def _suffices(fit: SineFit, fuller: SineFit, chance: float) -> bool:
    """Whether a fuller fit improves on one by no more than noise would, but for some chance."""
    gain = fit.residual @ fit.residual - fuller.residual @ fuller.residual
    extra = max(fit.freedom - fuller.freedom, 1)
    return bool(gain <= chdtri(extra, chance) * fuller.noise_power)


def fit_model(x: Floats, model: ToneModel) -> SineFit:
    """Fit by Gauss-Newton steps in the frequencies of the tone and of any strong other line."""
    if model.left_out.size:
        x = x.copy()
        x[model.left_out] = 0
    longest = _LONGEST_STEP_BINS / len(x)
    for _ in range(_MOST_STEPS):
        fit = fit_amplitudes(x, model)
        free = _free_lines(fit)
        if not free and _near_enough(fit):
            break
        # How fast each line moves with each frequency, by [frequency, line]
        rates = np.array([[line.order for line in fit.lines], *np.eye(len(fit.lines))[free]], float)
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
    residual = subtract_lines(x, amplitude, f)
    residual[model.left_out] = 0
    return SineFit(model, regression, amplitude, residual, np.zeros((*amplitude.shape, 0), complex))


def _free_lines(fit: SineFit) -> list[int]:
    """The lines, besides the tone, whose frequencies are worth refining.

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
    # What passes for the channels' own harmonic may be another signal, a little way off. Once it
    # has been moved it stays free, or the error of that move would be missing from the sigmas.
    for i in fit.select("harmonic"):
        line = fit.lines[i]
        was_moved = abs(line.f - line.order * fit.f) * len(fit.residual) > _IN_PLACE_BINS
        if line.own and (was_moved or (fit.power[i] > fit.noise_power and beside_a_spur(line.f))):
            strong.append(i)
    return strong


def _frequency_steps(fit: SineFit, rates: Floats) -> tuple[Floats, float, Complexes]:
    """The step in each frequency, the energy that the steps would gain, and the lever."""
    length, f = len(fit.residual), np.array([line.f for line in fit.lines])
    time = np.arange((1 - length) / 2, length / 2)
    time[fit.model.left_out] = 0
    slopes = np.empty((len(rates), length))
    for slope, rate in zip(slopes, rates, strict=True):
        change = 2j * np.pi * rate[:, None] * fit.amplitude
        np.multiply(time, synthesize(change, f, length), out=slope)
    sums = np.array([correlate_by_channel(slope, f, fit.channels) for slope in slopes])
    absorbed = np.array([fit.regression.solve(each) for each in sums])
    taken = absorbed.reshape(len(rates), -1).conj() @ sums.reshape(len(rates), -1).T
    curvatures, directions = np.linalg.eigh(slopes @ slopes.T - taken.real)
    is_seen = np.abs(curvatures) > _FLAT * np.abs(curvatures).max()
    variances, pull = 1 / np.where(is_seen, curvatures, np.inf), slopes @ fit.residual
    steps = directions @ (variances * (pull @ directions))
    lever = absorbed.transpose(1, 2, 0) @ (directions * np.sqrt(np.abs(variances)))
    return steps, float(steps @ pull), lever


def _near_enough(fit: SineFit) -> bool:
    """Far from any spur, a cheap sign that a better frequency would gain next to nothing."""
    length = len(fit.residual)
    if clearance(fit.f, length, fit.channels) < CLEAR_BINS:
        return False
    rows = fit.near_tone
    time = np.arange(len(rows)) - (len(rows) - 1) / 2
    # Only a ramp in the tone's phase asks for another frequency, and none in its amplitude does.
    ramp = (time @ rows * np.exp(-1j * np.angle(fit.phasors.sum()))).imag
    gain = 2 * ramp**2 * len(rows) / (time @ time) / length
    return bool(gain < max(_SETTLED, _NEGLIGIBLE_GAIN * length) * fit.noise_power)
