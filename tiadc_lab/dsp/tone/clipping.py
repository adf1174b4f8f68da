"""Telling a clipped tone from a distorted one.

Distortion takes about the same from every sample near a peak. Clipping holds the samples at one
limit while the tone moves on, and takes their noise away too. A square wave is
flat as well, but each channel sees its levels through its own gain, offset and noise.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import SIGMA_PER_MEDIAN, Floats, Mask
from ...capture import Capture
from ...errors import InputError
from ..spectra.lines import HARMONICS
from ..spectra.ranks import median, quantile, ranked, some_of
from ..spectra.squares import ON_EDGES, levels
from ..spectra.windows import at_rails
from .planning import repetition
from .sinefit import SineFit

_TRACE = 0.05  # of a code: the least clipping leaves harmonics that add up to more
_ENDS = 0.002, 0.998  # quantiles that find the limits, though a few glitches lie beyond them
_SOFT_LIMIT = 0.02  # of the amplitude: an amplifier's limit has noise on it, unlike a rail
_PLATEAU = 0.15  # of the samples: a sine has under half as many that near to a peak
_FLATTENED = 6  # harmonics at -25 dBc cannot slow a sine's peak this many times
_SINGULAR = 1e-9  # the samples off the limits then have too few phases to fit a sine to
_SHORT_SIGMAS = 4  # a peak that falls short by this many times the other errors is no chance
_SHORT_CODES = 1.5  # nor is it rounding
_SHORT_SHARE = 1e-3  # of the amplitude: the same where the samples are not quantized
_FEWEST_SHORT = 3  # samples; one or two may be glitches
_MOSTLY_SHORT = 0.25  # of the samples at a limit
_NEAR_PEAK = 0.9  # of the amplitude
_BESIDE_CODES, _PILED = 3, 3  # a sine's top code holds no more samples than the next three do
_FEWEST_PILED = 12  # samples beyond that, which chance does not give
_INSIDE = 0.9  # of the full scale: no channel's rails are closer together
_NOISY = 0.25  # of the channels: with under a code of noise, the others may show it on one side
_FLIPS = 14  # changes of code that noise should have made: none happens once in a million


@dataclass(frozen=True, eq=False)
class _Peaks:
    """Some samples: as they were read, the tone in them as it came in, and a basis for a sine.

    The rows of `basis` are the cosine and the sine of the tone's phase, and ones.
    """

    codes: Floats
    tone: Floats
    basis: Floats
    amplitude: float
    step: float


def refuse_clipping(x: Floats, fit: SineFit, capture: Capture, step: float) -> None:
    """Refuse a record whose peaks are cut off. This needs no full scale."""
    harmonics = fit.select("harmonic")
    distortion = float(np.sqrt(2 * fit.power[harmonics]).sum())
    all_seen = len(harmonics) == len(HARMONICS) and not fit.model.left_out.size
    if all_seen and distortion < _TRACE * step:
        return
    _refuse_piles(x, fit, capture)
    if _is_square_input(x, capture):
        return
    _refuse_flat_peaks(x, fit, step)
    # A tone that visits few phases may show each peak at one phase only, where it cannot look flat.
    repeats = repetition(fit.f, len(x), fit.channels)
    if repeats and repeats.few_phases and distortion > step / 2:
        points = repeats.period * fit.channels
        folded = x[: len(x) // points * points].reshape(-1, points)
        held = (_on_rails(folded, capture).mean(axis=0) > 0.5) | _noiseless(folded, step)
        if held.any():
            raise _clipping(held.mean(), folded[0, held.argmax()])


def _refuse_piles(x: Floats, fit: SineFit, capture: Capture) -> None:
    """Whatever else is wrong, far more samples on a rail than just inside it were cut off.

    Unless they are all at one phase of the tone; or at every phase, as those of a bad run are.
    """
    index = some_of(len(x))
    values = x[index]
    railed = at_rails(values, capture)
    if not railed.any():
        return
    assert capture.bits
    assert capture.full_scale
    lsb, phasors = capture.full_scale / 2**capture.bits, fit.phasors[index % fit.channels]
    cosine = np.cos(2 * np.pi * fit.f * index + np.angle(phasors))
    for rail, sign in (values.min(), -1), (values.max(), 1):
        on_it = railed & (values == rail)
        pile, stuck = on_it & (sign * cosine > _NEAR_PEAK), on_it & (sign * cosine < 0)
        inside = ~railed & (np.abs(values - rail) < (_BESIDE_CODES + 0.5) * lsb)
        is_piled = pile.sum() > _PILED * (inside.sum() + stuck.sum()) + _FEWEST_PILED
        if is_piled and np.ptp(cosine[pile]) * np.abs(phasors).mean() > _BESIDE_CODES * lsb:
            raise _clipping(railed.mean(), rail)


def _is_square_input(x: Floats, capture: Capture) -> bool:
    """Whether the record rests on two levels that are the input's, and not the converter's."""
    index = some_of(len(x))
    values, channel = x[index], index % capture.channels
    upper, between = levels(values)
    if np.count_nonzero(between) > ON_EDGES * len(between):
        return False
    inside = bool(capture.full_scale and np.ptp(values) < _INSIDE * capture.full_scale)

    def is_free(level: Mask) -> bool:
        each = (values[level & (channel == m)] for m in np.unique(channel[level]))
        limits = np.array([[own.min(), quantile(own, 0.5), own.max()] for own in each])
        # No sample passes a limit, so noise would spread them to one side of it only.
        noisy = (np.diff(limits) > 0).all(axis=1).mean() >= _NOISY
        return bool(noisy or (inside and np.ptp(limits[:, 1]) > 0))

    return is_free(upper & ~between) and is_free(~upper & ~between)


def _refuse_flat_peaks(x: Floats, fit: SineFit, step: float) -> None:
    index = some_of(len(x))
    amplitude, channel = float(np.abs(fit.phasors).mean()), index % fit.channels
    gain = np.abs(fit.phasors)[channel] / amplitude
    at_input = (x[index] - fit.offsets[channel]) / gain
    others = fit.select("other")
    tone = at_input - fit.wave(others)[index] / gain if others else at_input
    angle = 2 * np.pi * fit.f * index + np.angle(fit.phasors)[channel]
    basis = np.array([np.cos(angle), np.sin(angle), np.ones(len(angle))])
    peaks = _Peaks(x[index], tone, basis, amplitude, step)
    sound = ~np.isin(index, fit.model.left_out)  # a glitch reaches a limit at any phase

    # The converter's rails come after each channel's offset and gain; an amplifier's come before.
    limits = [(peaks.codes, 0.0, _ENDS), (at_input, _SOFT_LIMIT * amplitude, _ENDS)]
    if fit.power[others].sum() > fit.power[0]:
        # The extremes are then the peaks of a signal whose own distortion is not fitted, and that
        # would pass for a limit. Only samples that rest on the very same code show one.
        limits = [(peaks.codes, 0.0, (0, 1))]
    for values, margin, ends in limits:
        low, high = (ranked(values, round(share * (len(values) - 1))) for share in ends)
        bottom, top = values <= low + margin, values >= high - margin
        cut = _short_of_a_sine(peaks, bottom, top, margin)
        for side, is_short in zip((bottom, top), cut, strict=True):
            if is_short or _is_plateau(peaks, side & sound, margin, fit):
                raise _clipping((bottom | top).mean(), float(np.median(peaks.codes[side])))


def _short_of_a_sine(peaks: _Peaks, bottom: Mask, top: Mask, margin: float) -> tuple[bool, bool]:
    """For light clipping: whether each limit falls short of a sine that is fitted to the rest."""
    basis, rest = peaks.basis, ~(bottom | top)
    of_rest = basis * rest
    energies, directions = np.linalg.eigh(of_rest @ basis.T)
    if energies[0] <= _SINGULAR * energies[-1]:
        return False, False
    weights = directions / energies @ directions.T @ basis
    error = (of_rest @ peaks.tone) @ weights - peaks.tone
    noise = SIGMA_PER_MEDIAN * median(np.abs(error[rest]))
    # The rest may cover so few phases that it says little about the peaks.
    reach = max(np.sqrt(np.count_nonzero(rest) * (weights * basis).sum(axis=0).max()) / 2, 1)
    rounding = _SHORT_CODES * peaks.step or _SHORT_SHARE * peaks.amplitude
    limit = max(max(_SHORT_SIGMAS * noise, rounding) * reach, margin)

    def is_cut(lost: Floats) -> bool:
        many = (lost > limit).sum() >= max(_FEWEST_SHORT, _MOSTLY_SHORT * len(lost))
        return bool(many and np.ptp(lost) > limit)

    return is_cut(-error[bottom]), is_cut(error[top])


def _is_plateau(peaks: _Peaks, side: Mask, margin: float, fit: SineFit) -> bool:
    """For heavy clipping: whether many samples stay at a limit while the tone moves far."""
    if np.count_nonzero(side) < _PLATEAU * len(side):
        return False
    moved = peaks.amplitude * np.ptp(peaks.basis[0, side])
    # Noise blurs a soft limit. At a rail, the samples are alike for all the noise.
    blur = _SHORT_SIGMAS * math.sqrt(fit.white_power) if np.ptp(peaks.codes[side]) else 0
    return bool(moved > _FLATTENED * max(margin + peaks.step + blur, _SOFT_LIMIT * peaks.amplitude))


def _on_rails(x: Floats, capture: Capture) -> Mask:
    """Without a full scale, the extremes are rails if they are the end codes of some word."""
    if capture.full_scale:
        return at_rails(x, capture)
    low, high = x.min(), x.max()
    codes = high - low + 1
    is_word = math.log2(codes).is_integer() and low in (0, -codes / 2)
    return np.asarray(((x == low) | (x == high)) & is_word)


def _noiseless(folded: Floats, step: float) -> Mask:
    """The phases, of a record by [turn, phase], that hold an extreme without the others' noise."""
    stuck = (np.ptp(folded, axis=0) == 0) & np.isin(folded[0], (folded.min(), folded.max()))
    # Rounding can give a value between two codes a variance of a quarter code squared.
    noise = math.sqrt(max(float(np.median(folded.var(axis=0))) - step**2 / 4, 0))
    flips = len(folded) * math.erfc(step / 2 / (noise * math.sqrt(2))) if noise else 0
    return np.asarray(stuck & (flips > _FLIPS))


def _clipping(share: float, limit: float) -> InputError:
    return InputError(
        f"the input is clipping: {100 * share:.3g} % of the samples are at a limit, such as "
        f"{limit:g}; lower the level",
        code="clipping",
    )
