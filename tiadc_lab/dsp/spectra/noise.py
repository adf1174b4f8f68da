"""The noise at a line, judged from the bins beside it.

A bin beside a fitted line holds what the fit would have found there had there been no line. So it
has the same noise as the line, whatever the noise's colour, and the same leakage from other lines.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.special import ndtr, stdtrit

from ...base.arrays import Complexes, Floats, Mask, Samples
from ...base.parallel import in_parallel, rows_at_once
from .flicker import Flicker, flicker_in
from .lines import fold
from .ranks import median
from .sinusoids import turns

_WINDOWS = (4, 16, 64, 256)  # bins; the widest gives a sigma to 2 %, the narrowest to 25 %
_BLOCKS = 1024  # a long record is summed into this many, which is ample for the widest window
_SMALL_PRODUCT = 512  # up to here, one product with many zeros beats one for each block
_FEW_CHANNELS = 2  # with so few it always does
_AGREE_SIGMAS = 3  # a wider window is taken while it agrees this well with the narrower ones
_QUIETER_SIGMAS = 5  # or this well, if they are the quieter: a sigma too small is the worse fault
_A_LINE = 12  # times the median: one bin of noise in 4000 is higher
_NEAR_BINS = 24  # further out, what a fit takes from the bins averages out
_BESIDE = np.outer([1, -1], np.arange(1, _NEAR_BINS + 1))  # those bins, above and below
_OUT_OF_REACH_BINS = 2 * _NEAR_BINS  # a line further off takes under 0.02 % of any of them
_HALF_LEFT = 0.5  # a bin of which the fit took more says too little
_TRUE_AT = 4  # sigmas: matched at 3, too many errors pass 5; matched at 5, 2 sigma covers too much
_FOR_THE_FLOOR = 2**13  # bins: about this many give it to 2 %


@dataclass(frozen=True)
class Noise:
    """The variance of white noise that would do the same harm, and its degrees of freedom.

    `closest` is that variance in the nearest few bins, and `usual` in the typical bin.
    """

    variance: float
    freedom: float
    closest: float
    usual: float


@dataclass(frozen=True, eq=False)
class Blocks:
    """Each channel of a record, moved down by `f` and summed in blocks of `width` samples.

    `sums` is by [block, channel], and a channel has `rows` samples.
    """

    f: float
    sums: Complexes
    width: int
    rows: int


def in_blocks(residual: Floats, frequencies: Sequence[float], channels: int) -> list[Blocks]:
    """One for each frequency, from a single pass over the record."""
    rows = -(-len(residual) // channels)
    depth = -(-rows // _BLOCKS)  # rows in a block
    width = depth * channels
    whole, blocks = len(residual) // width, -(-len(residual) // width)
    last = np.zeros((blocks - whole, depth, channels))
    last.flat[: len(residual) - whole * width] = residual[whole * width :]
    weights = np.column_stack([turns(-f * channels, depth) for f in frequencies]).view(float)
    sums = _weighted(residual[: whole * width].reshape(whole, depth, channels), weights)
    if last.size:
        sums = np.concatenate([sums, _weighted(last, weights)])
    return [
        Blocks(f, sums[:, :, k] * turns(-f * width, blocks)[:, None], width, rows)
        for k, f in enumerate(frequencies)
    ]


def _weighted(blocks: Floats, weights: Floats) -> Complexes:
    """From [block, row, channel] to [block, channel, f], with weights by [row, part of each f]."""
    count, depth, channels = blocks.shape
    sums = np.empty((count, channels, weights.shape[1]))
    left, right = blocks.mT, weights
    if channels <= _FEW_CHANNELS or depth * channels**2 <= _SMALL_PRODUCT:
        spread = weights[:, None, None, :] * np.eye(channels)[:, :, None]
        left, right = blocks.reshape(count, -1), spread.reshape(depth * channels, -1)
    products = sums.reshape(*left.shape[:-1], -1)

    def add_up(some: slice) -> None:
        np.matmul(left[some], right, out=products[some])

    in_parallel(add_up, count, rows_at_once(depth * channels))
    return sums.view(complex)


def beside(summed: Blocks) -> tuple[Complexes, Complexes]:
    """Each channel's spectrum 1, 2, ... bins above its `f`, and as far below it, by [bin, channel].

    The mean square of each entry is the variance of the noise, if that is white.
    """
    (blocks, channels), width = summed.sums.shape, summed.width
    spectrum = scipy.fft.fft(summed.sums, axis=0)
    bins = min(_WINDOWS[-1], (blocks - 1) // 2)
    # Refer every channel to the same instant, so that what they have in common is equal in all.
    delay = _delays(blocks * width, bins, channels)
    above, below = spectrum[1 : bins + 1], spectrum[: -bins - 1 : -1]
    scale = turns(-summed.f, channels) / math.sqrt(summed.rows)
    return above * delay * scale, below * delay.conj() * scale


@lru_cache(4)
def _delays(length: int, bins: int, channels: int) -> Complexes:
    cycles = np.outer(np.arange(1, bins + 1), np.arange(channels)) / length
    return np.asarray(np.exp(-2j * np.pi * cycles))


def taken_by_fit(
    f: float, own: list[float], shared: list[float], length: int, channels: int
) -> tuple[Floats, Floats]:
    """The share of the noise in the nearest bins beside `f` that fitting some lines took away.

    The first is for the noise between the channels, and the second for that in common.
    """

    def overlap(lines: list[float], stride: int) -> Floats:
        """As seen in every `stride`th sample."""
        rows, taken = length / stride, np.zeros(_NEAR_BINS)
        for line in [*lines, *(-each for each in lines if each)]:
            apart = stride * (f - line)
            # A line at `f` itself takes nothing from the bins beside it.
            if apart and fold(apart) * rows < _OUT_OF_REACH_BINS:
                taken += (np.sinc(fold(apart + _BESIDE / rows) * rows) ** 2).sum(axis=0) / 2
        return taken

    by_own, in_common = overlap(own, channels), overlap(shared, 1)
    between = (overlap(shared, channels) - in_common) / (channels - 1)
    return by_own + between, by_own + in_common


def noises_between(spectra: Complexes, left: Sequence[Floats]) -> list[Noise]:
    """The noises by which the channels differ, from some spectra by [which, bin, channel]."""

    def level(power: Floats) -> Noise:
        # Noise that lies in a few neighbourhoods is known less well than noise spread over all.
        closest = power[: _WINDOWS[0]].sum(axis=0).tolist()
        spread = sum(closest) ** 2 / math.hypot(*closest) ** 2 if any(closest) else 1
        return _level(power.sum(axis=1) / power.shape[1], 2 * spread)

    # Each pattern across the channels is one neighbourhood in the spectrum of the whole record.
    patterns = np.abs(scipy.fft.fft(spectra, norm="ortho")[:, :, 1:]) ** 2
    return [level(_restored(*each)) for each in zip(patterns, left, strict=True)]


def noise_in_common(near_dc: Complexes, left: Floats, between: Noise) -> tuple[Noise, Flicker]:
    """The noise in the level that the channels share, from their spectra by [bin, channel].

    Also return the slow part of it. White noise is as large in common as `between` the channels.
    """
    power = _common_power(near_dc, left)
    noise = _level(power, 2)
    freedom = 1 / (1 / noise.freedom + 1 / between.freedom)
    is_raised = noise.variance > between.variance and not _agrees(
        noise.variance, freedom, between.variance
    )
    bins = np.flatnonzero(_usable(left)).astype(float) + 1
    flicker = flicker_in(power, bins, between.variance, is_raised)
    return replace(noise, variance=max(noise.variance, flicker.at_dc)), flicker


def closest_in_common(spectra: Complexes, left: Floats) -> float:
    """The variance of the noise that the channels share, in the nearest few bins."""
    return float(_common_power(spectra, left)[: _WINDOWS[0]].mean())


def _common_power(spectra: Complexes, left: Floats) -> Floats:
    common = spectra @ np.full((spectra.shape[1], 1), spectra.shape[1] ** -0.5)
    return _restored(np.abs(common) ** 2, left)[:, 0]


def _usable(left: Floats) -> Mask:
    return np.asarray(left >= min(_HALF_LEFT, left.max()))


def _restored(power: Floats, left: Floats) -> Floats:
    if left.min() >= _HALF_LEFT:
        return power / left[:, None]
    restored = power / np.maximum(left, _HALF_LEFT)[:, None]
    return np.asarray(restored.compress(_usable(left), axis=0))


def _level(power: Floats, freedom_a_bin: float) -> Noise:
    """The mean over the widest window in which the spectrum is level, less any lines in it."""
    usual = median(power)
    closest = power[: _WINDOWS[0]].tolist()
    accepted = [(sum(closest) / len(closest), freedom_a_bin * len(closest))]
    highest = float(power.max())
    for width in _WINDOWS[1:]:
        noise, most = power[:width], _A_LINE * max(usual, accepted[-1][0])
        if highest > most:
            noise = noise[noise <= most]
        mean = float(noise.sum()) / len(noise)
        if not all(_agrees(*narrower, mean) for narrower in accepted):
            break
        accepted.append((mean, freedom_a_bin * len(noise)))
    return Noise(*accepted[-1], closest=accepted[0][0], usual=usual)


def _agrees(mean: float, freedom: float, expected: float) -> bool:
    """Whether chance explains a mean square. Its cube root is nearly normal (Wilson, Hilferty)."""
    variance = 2 / (9 * freedom)
    ratio = mean / expected if expected else 1.0
    sigmas = (ratio ** (1 / 3) - 1 + variance) / math.sqrt(variance)
    return bool(-_QUIETER_SIGMAS < sigmas < _AGREE_SIGMAS)


def student(freedom: float, sigmas: float = _TRUE_AT) -> float:
    """The factor on a variance, known to these degrees of freedom, that keeps `sigmas` true."""
    return float(stdtrit(freedom, ndtr(sigmas)) / sigmas) ** 2


def white_floor(bins: Samples) -> float:
    """The variance of the flat part of a record's `rfft`. Lines and humps do not move it."""
    usual = median(np.abs(bins[:: len(bins) // _FOR_THE_FLOOR + 1])) ** 2
    return float(usual / (np.log(2) * 2 * (len(bins) - 1)))  # the median is ln 2 of the mean
