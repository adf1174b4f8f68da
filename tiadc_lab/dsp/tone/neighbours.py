"""Finding another signal within a bin or so of an image or an offset tone.

The fit takes most of such a signal for mismatch. What it leaves is no peak but two low humps, one
on each side, so the search of the spectrum misses it or misplaces it. Here each place is judged by
how much of the residual a line there would explain, given the share that the fit has taken.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
import scipy.fft

from ...base.arrays import Complexes, Floats
from ..spectra.lines import Line, fold
from ..spectra.noise import Blocks
from ..spectra.ranks import medians
from ..spectra.sinusoids import correlate
from .sinefit import SineFit, ToneModel, fit_amplitudes

_REACH_BINS = 1.5  # further from a spur, the spectrum shows a signal where it is
_STEP_BINS = 0.1  # a line that is placed to half of this leaves under 1 % of its power
_NEAR_BINS = np.arange(_STEP_BINS / 2 - _REACH_BINS, _REACH_BINS, _STEP_BINS)  # none is zero
_NOT_TAKEN = 1 - np.sinc(_NEAR_BINS[:, None]) ** 2  # the share of a line there that the fit leaves
_AROUND_BINS = np.arange(2, 8)  # show the noise; the shortest record has no more on each side
_TRIED_BINS = np.concatenate([_NEAR_BINS, _AROUND_BINS, -_AROUND_BINS])[:, None]
_BLOCKS = 64  # ample for those few bins
_CHANCE = 1e-4  # that noise passes for a signal, anywhere in a record
_TRIES_A_CHANNEL = 5  # independent places: about three for each image, and for each offset tone
SKIRT_BINS = 3  # this near to the tone or DC, slow noise is likelier than a signal
SAME_LINE_BINS = 0.15  # a peak this near to where a line or its image is expected is that line
_ANY_SHARE = 1e-6  # in a trial, a line is fitted however little of it is its own
_ENOUGH_IMAGES = 4  # channels: with fewer, the other spurs do not show what is usual
_ENOUGH_OFFSETS = 6  # the same, where a signal shows twice: beside k fs/M and beside -k fs/M


def neighbour(fit: SineFit, least_power: float) -> Line | None:
    """The clearest signal beside an image or an offset tone that the fit does not have yet."""
    length, channels = len(fit.residual), fit.channels
    if channels == 1:
        return None  # there are no spurs
    if not fit.lines[0].own or not fit.noise_power:
        return None
    least = math.log(_TRIES_A_CHANNEL * channels / _CHANCE)
    # In a short record a signal is much of the noise that it is compared with.
    worth_a_look = -fit.freedom / 2 * math.expm1(-2 * least / fit.freedom)
    tries = [(summed.f, *_tried(summed, length)) for summed in fit.around_spurs]
    if max(near[:, 1:].max() for _, near, _ in tries) < worth_a_look * fit.level_power:
        return None
    spurs, over_usual, over_local = np.hstack([_scores(fit, *each, least_power) for each in tries])
    if over_usual.max() < worth_a_look:
        return None
    stands_out = over_local.max() >= least
    spur = float(spurs[(over_local if stands_out else over_usual).argmax()])
    hidden = [line.f for line, _ in fit.hidden if line.kind == "other"]
    if any(abs(fold(f) - spur) * length < _REACH_BINS for f in hidden):
        return None  # it was found before, and is too near to be fitted
    trial = _best_beside(fit.residual, fit.model, spur)
    line = trial.lines[-1]
    # What a harmonic leaves of a signal spreads as a hump of noise does, but one line explains it.
    if not stands_out and _over_what_is_left(fit, trial, spur) < least:
        return None
    known = fold(channels * np.array([each.f for each in fit.lines[2:]]))
    apart = np.abs(known - fold(channels * line.f)).min(initial=1) * length / channels
    return line if apart > SAME_LINE_BINS else None


def placed(x: Floats, model: ToneModel, line: Line) -> Line:
    """A signal that the spectrum shows, placed anew if a spur is near enough to have moved it."""
    if model.channels == 1:
        return line  # there are no spurs
    shifts = np.arange(1, model.channels) / model.channels
    spurs = fold(np.r_[model.lines[0].f + shifts, shifts])
    spur = float(spurs[np.abs(spurs - line.f).argmin()])
    is_near = abs(spur - line.f) * len(x) < _REACH_BINS
    return _best_beside(x, model, spur).lines[-1] if is_near else line


def _best_beside(x: Floats, model: ToneModel, spur: float) -> SineFit:
    """The best fit of the model with one more line, which comes last, near a spur."""

    def trial(f: float) -> SineFit:
        lines = [*model.lines, Line("other", "other", f, 0)]
        return fit_amplitudes(x, replace(model, lines=lines, least_share=_ANY_SHARE))

    trials = map(trial, fold(spur + _NEAR_BINS / len(x)).tolist())
    return min(trials, key=lambda each: each.residual @ each.residual)


def _over_what_is_left(fit: SineFit, trial: SineFit, spur: float) -> float:
    """What a trial's line explains, as in `_scores`, over the noise that is then around a spur."""
    length = len(fit.residual)
    around = correlate(trial.residual, spur + np.r_[_AROUND_BINS, -_AROUND_BINS] / length)
    noise = max(float(np.mean(np.abs(around) ** 2)) / length, trial.level_power)
    explained = float(fit.residual @ fit.residual - trial.residual @ trial.residual) / 2
    return explained / noise if noise else math.inf


@lru_cache(4)
def _tried_turns(block_share: float, blocks: int) -> Complexes:
    """What moves each tried place down to DC, by [place, block]."""
    return np.asarray(np.exp(-2j * np.pi * block_share * _TRIED_BINS * np.arange(blocks)))


def _tried(summed: Blocks, length: int) -> tuple[Floats, Floats]:
    """By [place, k]: what a line would explain near `summed.f` + k/M, and the power around that."""
    blocks, channels = summed.sums.shape
    joined = -(-blocks // _BLOCKS)
    sums = np.add.reduceat(summed.sums, np.arange(0, blocks, joined))
    by_channel = _tried_turns(joined * summed.width / length, len(sums)) @ sums
    places = summed.f + _TRIED_BINS / length
    by_channel[:, 1:] *= np.exp(-2j * np.pi * places * np.arange(1, channels))
    power = np.abs(scipy.fft.fft(by_channel, axis=1)) ** 2 / length
    return power[: len(_NEAR_BINS)] / _NOT_TAKEN, power[len(_NEAR_BINS) :]


def _scores(
    fit: SineFit, centre: float, near: Floats, around: Floats, least_power: float
) -> Floats:
    """Three rows: each spur at `centre` + k/M, and the most that a line near it explains.

    That is given over the usual noise, and over the noise around that spur. For noise alone, each
    try is exponential with a mean of 1.
    """
    length, channels, explained = len(fit.residual), fit.channels, near[:, 1:]
    usual = np.full((len(near), 1), fit.level_power)
    if channels >= (_ENOUGH_IMAGES if centre else _ENOUGH_OFFSETS):
        # A signal lies beside one spur. An error of each channel's own lies beside them all.
        usual = np.maximum(usual, medians(explained.T)[:, None])
    if centre:  # each image has a copy of the tone's skirt, in proportion to its size
        sizes = np.abs(np.fft.fft(fit.phasors)) ** 2
        usual = usual + near[:, 0].max() * sizes[1:] / sizes[0]
    local = np.maximum(usual, medians(around[:, 1:]) / math.log(2))
    spurs = fold(centre + np.arange(1, channels) / channels)
    clear = np.minimum(np.abs(spurs - fold(fit.f)), spurs) * length > SKIRT_BINS
    explained[:, ~clear] = 0
    explained[explained < least_power * length / 2] = 0
    return np.array([spurs, (explained / usual).max(axis=0), (explained / local).max(axis=0)])
