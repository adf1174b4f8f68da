"""The noise at a line, judged from the bins beside it.

A bin beside a fitted line holds what the fit would have found there had there been no line. So it
has the same noise as the line, whatever the noise's colour, and the same leakage from other lines.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from scipy.special import ndtr, stdtrit

from ...base.arrays import Complexes, Floats
from .lines import fold
from .ranks import median
from .sinusoids import turns

_WINDOWS = (4, 16, 64, 256)  # bins; the widest gives a sigma to 2 %, the narrowest to 25 %
_BLOCKS = 1024  # a long record is summed into this many, which is ample for the widest window
_AGREE_SIGMAS = 3  # a wider window is taken while it agrees this well with the narrower ones
_QUIETER_SIGMAS = 5  # or this well, if they are the quieter: a sigma too small is the worse fault
_A_LINE = 12  # times the median: one bin of noise in 4000 is higher
_NEAR_BINS = 24  # further out, what a fit takes from the bins averages out
_HALF_LEFT = 0.5  # a bin of which the fit took more says too little
_FLICKER_SIGMAS = 1.5  # a rise towards DC is believed from here; missing one costs more
_FLICKER_AT_DC = 3  # 1/f noise moves a record's mean as it does a bin 1/3 of the way from DC
_REWEIGHTINGS = 3
_TRUE_AT = 3  # sigmas: matched at 2, a variance from few bins leaves far too many errors past 5
_FOR_THE_FLOOR = 2**14  # samples


@dataclass(frozen=True)
class Noise:
    """The variance of white noise that would do the same harm, and its degrees of freedom.

    `closest` is that variance in the nearest few bins, and `usual` in the typical bin.
    """

    variance: float
    freedom: float
    closest: float
    usual: float


def in_blocks(residual: Floats, f: float, channels: int, most: int) -> tuple[Complexes, int]:
    """Each channel moved down by `f` and summed, by [block, channel]; and a block's length."""
    rows = -(-len(residual) // channels)
    depth = -(-rows // most)  # rows in a block
    width = depth * channels
    whole, blocks = len(residual) // width, -(-len(residual) // width)
    last = np.zeros((blocks - whole, depth, channels))
    last.flat[: len(residual) - whole * width] = residual[whole * width :]
    weights = turns(-f * channels, depth).view(float).reshape(-1, 2).T
    parts = np.concatenate(
        [weights @ residual[: whole * width].reshape(whole, depth, channels), weights @ last]
    )
    return (parts[:, 0] + 1j * parts[:, 1]) * turns(-f * width, blocks)[:, None], width


def beside(residual: Floats, f: float, channels: int) -> tuple[Complexes, Complexes]:
    """Each channel's spectrum 1, 2, ... bins above `f`, and as far below it, by [bin, channel].

    The mean square of each entry is the variance of the noise, if that is white.
    """
    sums, width = in_blocks(residual, f, channels, _BLOCKS)
    rows, blocks = -(-len(residual) // channels), len(sums)
    spectrum = scipy.fft.fft(sums, axis=0) * (turns(-f, channels) / np.sqrt(rows))
    bins = np.arange(1, min(_WINDOWS[-1], (blocks - 1) // 2) + 1)
    # Refer every channel to the same instant, so that what they have in common is equal in all.
    delay = np.exp(-2j * np.pi * np.outer(bins, np.arange(channels)) / (blocks * width))
    return spectrum[bins] * delay, spectrum[-bins] * delay.conj()


def taken_by_fit(
    f: float, own: Floats, shared: Floats, length: int, channels: int
) -> tuple[Floats, Floats]:
    """The share of the noise in the nearest bins beside `f` that fitting some lines took away.

    The first is for the noise between the channels, and the second for that in common.
    """
    bins = np.arange(1, _NEAR_BINS + 1) / length
    places = f + np.array([bins, -bins])[:, :, None]

    def overlap(lines: Floats, stride: int) -> Floats:
        """As seen in every `stride`th sample."""
        apart = fold(stride * (places - np.r_[lines, -lines[lines != 0]])) * length / stride
        return np.asarray((np.sinc(apart) ** 2).sum(axis=2).mean(axis=0))

    by_own, in_common = overlap(own, channels), overlap(shared, 1)
    between = (overlap(shared, channels) - in_common) / (channels - 1)
    return by_own + between, by_own + in_common


def noise_between(spectra: Complexes, left: Floats) -> Noise:
    """The noise by which the channels differ, from their spectra by [bin, channel]."""
    # Each pattern across the channels is one neighbourhood in the spectrum of the merged stream.
    patterns = scipy.fft.fft(spectra, axis=1, norm="ortho")[:, 1:]
    power = _restored(np.abs(patterns) ** 2, left)
    # Noise that lies in a few neighbourhoods is known less well than noise spread over all.
    closest = power[: _WINDOWS[0]].mean(axis=0)
    spread = closest.sum() ** 2 / (closest @ closest) if closest.any() else 1
    return _level(power.mean(axis=1), 2 * spread)


def noise_in_common(near_dc: Complexes, left: Floats) -> Noise:
    """The noise in the level that the channels share, from their spectra by [bin, channel]."""
    power = _common_power(near_dc, left)
    noise = _level(power, 2)
    return replace(noise, variance=max(noise.variance, _with_flicker(power)))


def closest_in_common(spectra: Complexes, left: Floats) -> float:
    """The variance of the noise that the channels share, in the nearest few bins."""
    return float(_common_power(spectra, left)[: _WINDOWS[0]].mean())


def _common_power(spectra: Complexes, left: Floats) -> Floats:
    common = spectra.sum(axis=1, keepdims=True) / np.sqrt(spectra.shape[1])
    return _restored(np.abs(common) ** 2, left)[:, 0]


def _restored(power: Floats, left: Floats) -> Floats:
    usable = left >= min(_HALF_LEFT, left.max())
    return np.asarray(power[usable] / np.maximum(left[usable, None], _HALF_LEFT))


def _with_flicker(power: Floats) -> float:
    """Carry a spectrum of white and 1/f noise on to DC. Zero if it does not rise that way."""
    shapes = np.column_stack([np.ones(len(power)), 1 / np.arange(1, len(power) + 1)])
    if len(power) < _WINDOWS[0] or not power.all():
        return 0.0
    expected = np.full(len(power), power.mean())
    for _ in range(_REWEIGHTINGS):  # each bin scatters by as much as it is expected to hold
        weighted = shapes.T * (expected.max() / expected) ** 2
        white, flicker = np.maximum(np.linalg.solve(weighted @ shapes, weighted @ power), 0)
        expected = shapes @ [white, flicker]
    by_chance = white / np.linalg.norm(shapes[:, 1] - shapes[:, 1].mean())
    return float(white + _FLICKER_AT_DC * flicker) if flicker > _FLICKER_SIGMAS * by_chance else 0.0


def _level(power: Floats, freedom_a_bin: float) -> Noise:
    """The mean over the widest window in which the spectrum is level, less any lines in it."""
    usual = median(power)
    closest = power[: _WINDOWS[0]]
    accepted = [(float(closest.mean()), freedom_a_bin * len(closest))]
    for width in _WINDOWS[1:]:
        window = power[:width]
        is_noise = window <= _A_LINE * max(usual, accepted[-1][0])
        mean = float(window[is_noise].mean())
        if not all(_agrees(*narrower, mean) for narrower in accepted):
            break
        accepted.append((mean, freedom_a_bin * int(is_noise.sum())))
    return Noise(*accepted[-1], closest=accepted[0][0], usual=usual)


def _agrees(mean: float, freedom: float, expected: float) -> bool:
    """Whether chance explains a mean square. Its cube root is nearly normal (Wilson, Hilferty)."""
    variance = 2 / (9 * freedom)
    ratio = mean / expected if expected else 1.0
    sigmas = (np.cbrt(ratio) - 1 + variance) / np.sqrt(variance)
    return bool(-_QUIETER_SIGMAS < sigmas < _AGREE_SIGMAS)


def student(freedom: float) -> float:
    """The factor on a variance, known to these degrees of freedom, that keeps 3 sigma true."""
    return float(stdtrit(freedom, ndtr(_TRUE_AT)) / _TRUE_AT) ** 2


def white_floor(x: Floats) -> float:
    """The variance of the flat part of a record's spectrum. Lines and humps do not move it."""
    excerpt = x[:_FOR_THE_FLOOR]
    excerpt = excerpt[: scipy.fft.prev_fast_len(len(excerpt), real=True)]
    usual = median(np.abs(scipy.fft.rfft(excerpt)) ** 2)
    return float(usual / (np.log(2) * len(excerpt)))  # an exponential's median is ln 2 of its mean
