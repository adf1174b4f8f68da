"""The spectra that alias onto each other in the channels, and how they correlate.

A channel sees M true frequencies F[k] = ν + κ[k] at each of its own, ν. Its spectrum is

    c[m] = gain[m] · sum over k of s[k] exp(j2π F[k] (m + skew[m]))

With the right gains and skews this can be solved for s. The s[k] of a stationary signal are
uncorrelated, so what correlation is left measures the error. For two channels, that correlation
is the paper's detector, frequency by frequency.
"""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ...base.arrays import Complexes, Floats, Mask, Samples
from ..spectra.flicker import flicker_in
from ..spectra.lines import alias_shifts, mixing_matrix

BLOCK = 64  # bins over which the signal's spectrum is taken to be level
_SKIP = 24  # bins next to the offset tones and to the edges of the zone
_ROUNDING = 1e-15  # of the highest power: keeps an empty alias from an infinite weight
_FLOOR_QUANTILE = 0.03  # so a signal may fill all but this much of the zone
_FLOOR_TO_MEAN = 1.25  # for blocks of white noise, the mean power over that quantile
_ABOVE_FLOOR = 1.5  # a block of noise alone stays under this many times its mean
_PEAKY = 6  # a line's power lies in under one part in this many of its block; noise fills half
_ALONE = 30  # a line is this many times the usual bin in the blocks on either side


@dataclass(frozen=True, eq=False)
class Pairs:
    """By [block, pair of aliases]: the mean cross-spectrum, and what goes with it.

    `slope` is how `cross` grows with an error in gains 1 to M - 1 (relative), then in those skews.
    """

    cross: Complexes
    slope: Complexes
    variance: Floats
    strong: Floats
    weak: Floats
    noise_power: float
    silent: bool

    @property
    def coherence(self) -> Floats:
        return np.asarray(np.abs(self.cross) ** 2 / (self.strong * self.weak))


class Aliases:
    """A windowed record, split into blocks of frequency. Powers are variances of a sample."""

    def __init__(self, x: Floats, window: Floats, channels: int, zone: int) -> None:
        """`x` and `window` are by [row, channel], and `x` has no mean."""
        self.channels = channels
        rows = scipy.fft.next_fast_len(len(x), real=True)
        energy = float((window**2).sum())
        spectra = scipy.fft.rfft(x * window, rows, axis=0) * (channels / np.sqrt(energy))
        blocks = (len(spectra) - 2 * _SKIP) // BLOCK
        used = slice(_SKIP, _SKIP + blocks * BLOCK)
        self._near_dc = spectra[1 : 1 + BLOCK] * np.sqrt(energy) / window.sum()
        self._spectra = spectra[used]
        self.part_length: float = rows * channels / BLOCK  # in samples; see `in_time`
        self._bin = 1 / (rows * channels)
        self._base = np.arange(len(spectra))[used] * self._bin
        self.block_fs: float = BLOCK * self._bin
        # Neighbouring bins share noise through the window, and through the padding.
        self._independent = BLOCK * energy**2 / (rows * channels * float((window**4).sum()))
        self._shifts = alias_shifts(channels, zone)
        self._first, self._second = np.triu_indices(channels, 1)

    @property
    def by_channel(self) -> Complexes:
        """Each channel's own spectrum, by [block, bin, channel]."""
        return np.asarray(self._spectra.reshape(-1, BLOCK, self.channels) / np.sqrt(self.channels))

    def separate(self, gain: Floats, skew_t: Floats) -> Complexes:
        """s, by [block, bin, alias]."""
        instants = np.arange(len(gain)) + skew_t
        aligned = self._spectra * np.exp(-2j * np.pi * np.outer(self._base, instants)) / gain
        s: Complexes = aligned @ np.linalg.inv(self._mixing(skew_t)).T
        return s.reshape(-1, BLOCK, len(gain))

    def pairs(self, gain: Floats, skew_t: Floats, noise_limit: float) -> Pairs:
        """A floor in the spectrum is the converter's own noise if it is under `noise_limit`."""
        s = self.separate(gain, skew_t)
        mixing = self._mixing(skew_t)
        unmixing = np.linalg.inv(mixing)
        covariance = s.transpose(0, 2, 1) @ s.conj() / BLOCK
        power = np.einsum("bkk->bk", covariance).real
        power = power + _ROUNDING * power.max()
        floor = _FLOOR_TO_MEAN * float(np.quantile(power, _FLOOR_QUANTILE))
        noise_power = floor if floor < noise_limit else 0.0
        # That noise was never skewed, so unmixing correlates it.
        scaled = unmixing / gain
        covariance -= noise_power * len(gain) * scaled @ scaled.conj().T
        signal = np.where(power > _ABOVE_FLOOR * noise_power, power - noise_power, 0)
        omega = 2 * np.pi * (self._base.reshape(-1, BLOCK).mean(axis=1)[:, None] + self._shifts)

        def leak(into: Samples, source: Samples) -> Samples:
            """How much of one alias an error in each parameter puts into another."""
            paths = unmixing[into, 1:] * mixing[1:, source].T * signal[:, source, None]
            return np.concatenate([paths, 1j * omega[:, source, None] * paths], axis=2)

        a, b = self._first, self._second
        return Pairs(
            cross=covariance[:, a, b],
            slope=leak(a, b) + leak(b, a).conj(),
            variance=power[:, a] * power[:, b] / (self._independent - 1),
            strong=np.maximum(power[:, a], power[:, b]),
            weak=np.minimum(power[:, a], power[:, b]),
            noise_power=noise_power,
            silent=bool(signal.mean() < noise_power / 2),
        )

    def by_chance(self, gain: Floats, skew_t: Floats) -> Floats:
        """For each entry of Pairs, the square of a cross-spectrum taken one bin apart.

        Chance makes it as large as the true one, however the signal comes and goes. Neither
        mismatch nor parts of the signal that are locked to each other add to it.
        """
        s = self.separate(gain, skew_t)
        lagged = s[:, 1:].transpose(0, 2, 1) @ s[:, :-1].conj() / BLOCK
        return np.asarray(np.abs(lagged[:, self._first, self._second]) ** 2)

    def in_time(self, gain: Floats, skew_t: Floats, blocks: Mask) -> Complexes:
        """The cross-spectra of some blocks, by [part of the record, block, pair of aliases].

        The bins of a block resolve the record into as many parts, which sum to `Pairs.cross`.
        """
        s = scipy.fft.ifft(self.separate(gain, skew_t)[blocks], axis=1).transpose(1, 0, 2)
        return np.asarray(s[:, :, self._first] * s[:, :, self._second].conj())

    def offsets_in_time(self, gain: Floats, skew_t: Floats) -> Floats:
        """Each part's share of the error in the offsets' differences, by [part, channel]."""
        near = self._aligned_near_dc(skew_t)[: BLOCK // 2]
        own = near - gain * near.mean(axis=1, keepdims=True) / gain.mean()
        spectra = np.vstack([np.zeros(self.channels), own])
        return np.asarray(scipy.fft.irfft(spectra, BLOCK, axis=0))

    def lines(self) -> Mask:
        """The blocks with a steady tone: most of the power in a few bins, and no band edge."""
        power = np.abs(self.separate(np.ones(self.channels), np.zeros(self.channels))) ** 2
        peaky = power.sum(axis=1) ** 2 < BLOCK / _PEAKY * (power**2).sum(axis=1)
        level = np.pad(np.median(power, axis=1), ((1, 1), (0, 0)))
        alone = power.max(axis=1) > _ALONE * np.maximum(level[:-2], level[2:])
        return np.asarray((peaky & alone).any(axis=1))

    def offset_sigmas(self, gain: Floats, skew_t: Floats) -> tuple[Floats, Floats]:
        """The sigmas of the channels' means, and of mean[m] - gain[m] * mean[0]."""
        near = self._aligned_near_dc(skew_t)
        whole, spread = np.sqrt((np.abs([near, near - gain * near[:, :1]]) ** 2).mean(axis=1))
        common = np.abs(near.mean(axis=1)) ** 2
        slow = flicker_in(common, np.arange(1.0, 1 + BLOCK), floor=0).at_dc
        return np.sqrt(whole**2 + max(slow - common.mean(), 0)), spread

    def frequency(self, block: int, pair: int) -> tuple[float, float]:
        """The two true frequencies of an entry of Pairs."""
        both = self._shifts[[self._first[pair], self._second[pair]]]
        low, high = sorted(np.abs(both + self._base[block * BLOCK + BLOCK // 2]))
        return float(low), float(high)

    def _aligned_near_dc(self, skew_t: Floats) -> Complexes:
        base, instants = np.arange(1, 1 + BLOCK) * self._bin, np.arange(self.channels) + skew_t
        return np.asarray(self._near_dc * np.exp(-2j * np.pi * np.outer(base, instants)))

    def _mixing(self, skew_t: Floats) -> Complexes:
        return mixing_matrix(skew_t, self._shifts)
