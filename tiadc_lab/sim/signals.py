"""Inputs for the simulated converter. Each is a sum of sinusoids, so it has a value at any time."""

from dataclasses import dataclass

import numpy as np
import scipy.fft

from ..base.arrays import Complexes, Floats, Integers
from ..config.simulation import Signal

_BURST_PERIOD = 8192  # samples
_BURST_EDGE = 0.2  # of a burst, in which it rises or falls
_SHORTEST_PERIOD = 4096  # samples, so that even a narrow band holds some lines
_ANY_PHASE = 0.6


@dataclass(frozen=True)
class Instants:
    """When a record is sampled, and each channel's pole. Times are in T, frequencies over fs."""

    count: int
    skew_t: Floats
    jitter_t: Floats | None
    poles: Floats

    @property
    def channel(self) -> Integers:
        return np.arange(self.count) % len(self.skew_t)

    @property
    def times(self) -> Floats:
        ideal = np.arange(self.count) + self.skew_t[self.channel]
        return ideal if self.jitter_t is None else ideal + self.jitter_t


def tone(f: float, amplitude: float, phase: float, at: Instants) -> Floats:
    response = amplitude / (1 + 1j * (f / at.poles))
    angle = 2 * np.pi * f * at.times + phase + np.angle(response)[at.channel]
    return np.asarray(np.abs(response)[at.channel] * np.cos(angle))


def live(
    signal: Signal, fs: float, at: Instants, random: np.random.Generator, elapsed: int
) -> Floats:
    """A signal's values, with 1 as the rail. `elapsed` samples have gone by, an even number."""
    f, amplitude = signal.frequency / fs, 10 ** (signal.level / 20)
    if signal.width is None:
        # Tones run on between captures, so those that mirror each other stay locked.
        values = tone(f, amplitude, 2 * np.pi * (f * elapsed % 1) + _ANY_PHASE, at)
    else:
        rows = scipy.fft.next_fast_len(max(at.count, _SHORTEST_PERIOD) // len(at.skew_t) + 1)
        period, width = rows * len(at.skew_t), signal.width / fs
        bins = np.arange(round((f - width / 2) * period), round((f + width / 2) * period) + 1)
        lines = (_noise if signal.kind == "noise" else _qpsk)(len(bins), random)
        values = _comb(bins, lines * amplitude / np.linalg.norm(lines), period, at)
    if signal.duty < 1:
        cycle = (at.times / _BURST_PERIOD + random.uniform()) % 1 / signal.duty
        values *= np.sin(np.pi / 2 * np.clip(np.minimum(cycle, 1 - cycle) / _BURST_EDGE, 0, 1)) ** 2
    return values


def _noise(count: int, random: np.random.Generator) -> Complexes:
    return random.normal(size=2 * count).view(complex)


def _qpsk(count: int, random: np.random.Generator, roll_off: float = 0.25) -> Complexes:
    """The spectrum of random symbols under a root-raised-cosine filter."""
    symbols = np.fft.fft(1j ** random.integers(4, size=max(round(count / (1 + roll_off)), 1)))
    offsets = np.arange(count) - count // 2
    slope = (np.abs(offsets) / len(symbols) - (1 - roll_off) / 2) / roll_off
    return np.asarray(symbols[offsets % len(symbols)] * np.cos(np.pi / 2 * np.clip(slope, 0, 1)))


def _comb(bins: Integers, lines: Complexes, period: int, at: Instants) -> Floats:
    """Sinusoids at bins/period, by one transform for each channel; jitter is to first order."""
    channels, f = len(at.skew_t), bins / period
    rows = period // channels
    values = np.empty((2, rows, channels))
    for m in range(channels):
        seen = lines / (1 + 1j * f / at.poles[m]) * np.exp(2j * np.pi * f * (m + at.skew_t[m]))
        for order in range(1 if at.jitter_t is None else 2):
            folded = np.zeros(rows, complex)
            np.add.at(folded, bins % rows, seen * (2j * np.pi * f) ** order)
            values[order, :, m] = scipy.fft.ifft(folded, norm="forward").real
    level, slope = values.reshape(2, -1)[:, : at.count]
    return np.asarray(level if at.jitter_t is None else level + slope * at.jitter_t)
