"""Standard deviations of a fitted mismatch, from the fit's own residual.

Each variance is that of the regression, which knows how well the lines can be told apart, times the
noise that is found beside the line in question. Two errors leave no trace there, and are added:
those that repeat with the tone and so pass for mismatch, and the pattern of rounding itself.
"""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...base.arrays import Complexes, Floats
from ..spectra.flicker import Flicker
from ..spectra.lines import HARMONICS, clearance, fold, sinc
from ..spectra.noise import (
    Noise,
    beside,
    closest_in_common,
    noise_in_common,
    noises_between,
    student,
    taken_by_fit,
)
from ..spectra.rounding import (
    PATTERNED,
    absorbed_rounding,
    odd_excess,
    pattern_excess,
    rounding_bias,
    undithered,
)
from ..spectra.squares import edge_variances
from .planning import IN_STEP, Repetition, repetition
from .sinefit import SineFit
from .spurs import high_orders

_RESTLESS = 12  # times the usual bin: noise alone puts far less in the bins nearest to a line
_SKIRT = 6  # times the noise between the channels: their common phase wanders
_NEAR_BINS = 2.5  # what leaks from nearer than this does not show truly in the bins beside a line
_SIDEBAND_BINS = 4  # the nearest bins, in which a skirt is looked for
_SLOW_BINS = 16  # further from DC, 1/f noise is level across the bins beside an image
_ROUNDING = 1e-14  # of the tone's power: what the arithmetic leaves in a record without noise
_NEAREST_ORDERS = 4  # two of each parity, as the odd and even harmonics fall off separately
_SEEN_SIGMAS = 3  # an error that repeats is believed from here, unless the tone is known to repeat
_WELL_SEEN = 8  # degrees of freedom; with fewer, an error that repeats may be small by luck
_USUAL_ERROR = 1 / 12 + 0.5**2  # in codes squared: rounding, and half a code of nonlinearity
_FOR_WEIGHTS = 2**17  # samples: they give the noise of each of 256 channels to 6 %
_USUAL_FREEDOM = 2  # the weight of that guess
_GUESS_TRUE_AT = 3  # sigmas: it comes with a warning, and from 2 degrees of freedom 4 is useless


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """Sigmas for each channel; gain is relative and phase in radians, both against channel 0.

    `repeats` is given if the tone's few phases limit the estimate. With `in_skirt`, the tone's
    phase noise reaches a spur so near that the fit takes it in. With `in_flicker`, the slow noise
    around DC does so to an image.
    """

    offset: Floats
    gain: Floats
    phase: Floats
    steady: bool
    in_skirt: bool
    in_flicker: bool
    repeats: Repetition | None


def uncertainty(fit: SineFit, step: float) -> Uncertainty:
    """`step` is the size of a code, or zero if the samples are not quantized."""
    length, size = len(fit.residual), np.abs(fit.phasors)
    in_gain, in_phase, in_offset, in_dc, slow, in_source = _noises(fit)
    repeats = repetition(fit.f, length, fit.channels)
    static = _repeating_error(fit, repeats, step) if repeats else 0.0
    on_tone, on_dc = _hidden_harmonics(fit, repeats)
    on_tone += _unfitted_images(fit, fit.f)
    on_dc += 2 * _unfitted_images(fit, 0.0)
    floor = _ROUNDING * float(fit.power[0])
    calm = max(step**2 / 12, floor * length)
    flicker, in_flicker = _flicker_on_image(fit, slow, max(in_offset.usual, calm))
    on_tone += flicker
    few_phases = repeats is not None and repeats.few_phases
    rounding = max(step**2 / 12, 0 if few_phases else absorbed_rounding(fit, step))

    def variance(noise: Noise) -> float:
        found = noise.variance * student(min(noise.freedom, fit.freedom))
        return max(found, rounding) + static + floor

    # A channel may be quiet because the fit took its rounding for mismatch.
    weights = np.maximum(_channel_weights(fit), min(step**2 / 12 / (fit.noise_power + floor), 1))
    odd = odd_excess(fit, step)
    gain, phase = _tone_variances(fit, weights * (1 + np.maximum(odd, 0)))
    own, shared = _dc_variances(fit, weights * (1 + np.maximum(-odd, 0)))
    as_noise = np.array([gain, phase, own + shared])
    gain_excess, phase_excess, offset_excess = (
        np.zeros(3) if few_phases else pattern_excess(fit, step, as_noise)
    )
    bias = rounding_bias(fit, step, in_gain, in_phase)
    gain_bias = 4 * bias / size**2
    gain = gain * (variance(in_gain) + on_tone) + np.maximum(gain_bias + gain_bias[0], gain_excess)
    phase = phase * (variance(in_phase) + on_tone) + phase_excess
    edges_in_phase, edges_in_offset = edge_variances(fit)
    phase = np.maximum(phase, edges_in_phase)
    gain[0] = phase[0] = 0

    in_all = 1 / fit.channels  # the share of a channel's offset that is the common DC
    offset_noise = (1 - in_all) * variance(in_offset) + in_all * variance(in_dc) + on_dc
    offset = (own + shared) * offset_noise + np.maximum(bias, offset_excess)
    noises = in_gain, in_phase, in_offset
    repeating = static + on_tone - flicker
    limiting = repeats and (repeats.hides_errors or repeating > max(in_phase.variance, floor))
    steady = all(each.closest < _RESTLESS * max(each.usual, calm) for each in noises)
    # Further out, a skirt matters only where it shows in the bins beside the spurs.
    reach = _NEAR_BINS if steady else _SLOW_BINS
    skirt = _sidebands(fit)
    if skirt or in_source > _SKIRT * max(in_phase.usual, calm):
        skirt.append(fit.f)
    in_skirt = any(clearance(f, length, fit.channels) < reach for f in skirt)
    return Uncertainty(
        offset=np.sqrt(np.maximum(offset, edges_in_offset)),
        gain=np.sqrt(gain),
        phase=np.sqrt(phase),
        steady=steady,
        in_skirt=in_skirt,
        in_flicker=in_flicker,
        repeats=repeats if limiting else None,
    )


def _noises(fit: SineFit) -> tuple[Noise, Noise, Noise, Noise, Flicker, float]:
    """The noise in the channels' gains, phases and offsets; in their common level, with its slow
    part; and in their common phase."""
    length, fitted = len(fit.residual), list(compress(fit.lines, fit.regression.fitted))
    around_tone, around_dc = fit.around_spurs
    # Measured against each channel's own tone, the source's phase noise is the same in all.
    relative = np.abs(fit.phasors).mean() / fit.phasors / np.sqrt(2)
    above, below = (side * relative for side in beside(around_tone))
    near_dc, _ = beside(around_dc)
    own, shared = ([line.f for line in fitted if line.own == is_own] for is_own in (True, False))
    # The share of each bin's noise that the fit has left
    taken = np.array([taken_by_fit(f, own, shared, length, fit.channels) for f in (fit.f, 0.0)])
    left = np.full((2, 2, len(above)), fit.freedom / (length - fit.channels))
    left[..., : taken.shape[-1]] = 1 - taken[..., : len(above)]
    (at_tone, in_common), (at_offsets, at_dc) = left

    spectra = np.array([above + below.conj(), above - below.conj(), near_dc])
    in_gain, in_phase, in_offset = noises_between(spectra, [at_tone, at_tone, at_offsets])
    in_dc, slow = noise_in_common(near_dc, at_dc, in_offset)
    return in_gain, in_phase, in_offset, in_dc, slow, closest_in_common(spectra[1], in_common)


def _sidebands(fit: SineFit) -> list[float]:
    """The lines that were fitted so near to the tone that they may be a part of its skirt."""
    others = (fit.lines[i] for i in fit.select("other"))
    return [line.f for line in others if fit.bins_from_tone(line) < _SIDEBAND_BINS]


def _tone_variances(fit: SineFit, weights: Floats) -> tuple[Floats, Floats]:
    """Of each channel's relative gain and its phase against channel 0's, for unit noise."""
    own, shared = fit.regression.errors(0)
    own = own * np.sqrt(weights)[:, None] / fit.phasors[:, None]
    shared = np.concatenate([shared, fit.lever[0]], axis=1) / fit.phasors[:, None]
    causes: Complexes = np.concatenate(
        [own, own[:1].repeat(len(own), 0), shared - shared[0]], axis=1
    )
    return (causes.real**2).sum(axis=1), (causes.imag**2).sum(axis=1)


def _dc_variances(fit: SineFit, weights: Floats) -> tuple[Floats, Floats]:
    """Of each channel's offset for unit noise: from its own lines, and from the shared ones."""
    own, shared = fit.regression.errors(1)
    from_shared = (shared.real**2).sum(axis=1) + (fit.lever[1].real ** 2).sum(axis=1)
    return weights * (own.real**2).sum(axis=1), from_shared


def _channel_weights(fit: SineFit) -> Floats:
    """Each channel's noise power over the mean, as far as they differ by more than chance."""
    rows = min(len(fit.residual), _FOR_WEIGHTS) // fit.channels
    samples = fit.residual[: rows * fit.channels].reshape(rows, -1)
    power = np.vecdot(samples.T, samples.T)
    if not power.any():
        return np.ones(fit.channels)
    excess = power * (fit.channels / power.sum()) - 1
    scatter = excess @ excess / (fit.channels - 1)
    by_chance = 2 * len(fit.residual) / (rows * fit.freedom)
    return np.asarray(1 + excess * (1 - by_chance / max(scatter, by_chance)))


def _hidden_harmonics(fit: SineFit, repeats: Repetition | None) -> tuple[float, float]:
    """The white-noise variances that would mislead as much as the harmonics that cannot be seen.

    The first is for those on the tone and its images, and the second for those on DC and the offset
    tones. Each is guessed from the nearest orders that can be seen, falling as 1/order.
    """
    seen, length = fit.select("harmonic"), len(fit.residual)
    has_high_orders = any(fit.lines[i].order > HARMONICS[-1] for i in seen)
    if not (seen and (repeats or fit.hidden or has_high_orders)):
        return 0.0, 0.0
    orders = np.array([fit.lines[i].order for i in seen])
    parameters = np.array([2 * fit.channels if fit.lines[i].own else 2 for i in seen])
    power = fit.power[seen] - parameters * fit.noise_power / length
    if has_high_orders:  # then the higher orders were tried, and the rest are absent
        absent = np.setdiff1d(high_orders(fit), [line.order for line in fit.lines])
        orders, power = np.r_[orders, absent], np.r_[power, np.zeros(len(absent))]

    def guess(order: int) -> float:
        nearest = np.argsort(np.abs(orders - order), kind="stable")[:_NEAREST_ORDERS]
        return max(float(np.mean(power[nearest] * (orders[nearest] / order) ** 2)), 0)

    on_tone = on_dc = 0.0
    for i in np.flatnonzero(fit.regression.hidden):
        if fit.lines[i].kind == "harmonic":
            on_tone += guess(fit.lines[i].order) * fit.leaks[0, i]
            on_dc += guess(fit.lines[i].order) * fit.leaks[1, i]
    # These are hidden too, though they were never tried.
    if repeats and (repeats.few_phases or orders.max() > HARMONICS[-1]):
        period = repeats.period
        on_tone += sum(guess(order) for order in (period - 1, period + 1) if order not in HARMONICS)
        on_dc += 0 if period in HARMONICS else guess(period) / 2
    rows = length / fit.channels
    last = int(orders.max())
    if not (repeats and repeats.few_phases) and last > HARMONICS[-1] and guess(last):
        # The series goes on past the last order that was tried, as a square wave's does.
        beyond = np.arange(last + 1.0, length)
        powers, aliases = guess(last) * (last / beyond) ** 2, fold(beyond * fit.channels * fit.f)
        on_tone += float(powers @ np.sinc((aliases - fold(fit.channels * fit.f)) * rows) ** 2)
        on_dc += float(powers @ np.sinc(aliases * rows) ** 2)
    return rows * on_tone / 2, 2 * rows * on_dc


def _unfitted_images(fit: SineFit, f: float) -> float:
    """The white-noise variance that would mislead as much as the images of the lines near `f`.

    A line that is fitted to all channels alike has images too, which are not fitted. Their size
    follows from the mismatch that the tone shows; or for a harmonic, from how much the channels
    differ in the orders beside it.
    """
    channels, power = fit.channels, 0.0
    rows, alias = len(fit.residual) / channels, fold(channels * f)
    for i in fit.select("harmonic", "other"):
        line = fit.lines[i]
        bins = abs(fold(channels * line.f) - alias) * rows
        if not line.own and bins < _NEAR_BINS:
            images = max(fit.images_of(i), _own_distortion(fit, line.order))
            power += images * sinc(bins) ** 2
    return float(rows * power)


def _own_distortion(fit: SineFit, order: int) -> float:
    """The power by which the channels differ in the harmonics next to one."""
    beside_it = [i for i in fit.select("harmonic") if abs(fit.lines[i].order - order) == 1]
    return float(fit.amplitude[beside_it].var(axis=1).mean()) / 2 if beside_it else 0.0


def _flicker_on_image(fit: SineFit, slow: Flicker, white: float) -> tuple[float, bool]:
    """The white-noise variance that would mislead as much as slow noise on an image near DC.

    Also whether to warn of it. It falls on one image, and the channels that suffer most from that
    get 2/M of it.
    """
    bins = fold(fit.channels * fit.f) * len(fit.residual) / fit.channels
    is_image = round(fit.channels * fit.f) % fit.channels != 0  # and not the tone itself
    if not is_image or bins >= _SLOW_BINS:
        return 0.0, False
    there = slow.size / bins
    return 2 * there / fit.channels, slow.is_sure and bins < _NEAR_BINS and there > white


def _repeating_error(fit: SineFit, repeats: Repetition, step: float) -> float:
    """The white-noise variance that would mislead as much as an error that never averages out.

    A tone at a simple fraction of fs shows each channel only a few phases, and the channel's
    nonlinearity and rounding at those repeat. The part of them that imitates a mismatch cannot be
    seen, so it is taken to be as large as the parts that can.
    """
    points = repeats.period * fit.channels
    turns = len(fit.residual) // points
    error = fit.residual
    if repeats.few_phases:  # the spurs that were fitted are part of it, if they repeat as well
        slips = {i: fold(points * fit.lines[i].f) * turns for i in fit.select("other")}
        error = error + fit.wave([i for i, cycles in slips.items() if cycles < IN_STEP])
    folded = error[: turns * points].reshape(turns, points)
    means = folded.mean(axis=0)
    lines = fit.select("tone", "harmonic")
    taken = sum(2 * fit.channels if fit.lines[i].own else 2 for i in lines) + fit.channels
    free = max(points - taken, 0)
    energy = turns * float(means @ means)

    within = (float(np.vdot(folded, folded)) - energy) / (points * (turns - 1))
    noise = min(within, fit.noise_power)
    seen = max(energy / max(free, 1) - noise, 0.0)
    if not repeats.hides_errors:
        by_chance = noise * np.sqrt(2 / max(free, 1) + 2 / (points * (turns - 1)))
        return 2 * seen if free >= _WELL_SEEN and seen > _SEEN_SIGMAS * by_chance else 0.0
    if free < _WELL_SEEN:
        usual = turns * _USUAL_ERROR * step**2 * sinc(repeats.slip) ** 2
        seen = max(seen, (free * seen + _USUAL_FREEDOM * usual) / (free + _USUAL_FREEDOM))
    # Rounding is there even if the lines hide it, and samples on both sides of a peak can share it.
    if undithered(noise, step) > PATTERNED:
        seen = max(seen, 2 * turns * step**2 / 12 * undithered(noise, step))
    # Twice that, as a symmetric quantizer puts all its error into the odd orders.
    return 2 * seen * student(free + _USUAL_FREEDOM, _GUESS_TRUE_AT)
