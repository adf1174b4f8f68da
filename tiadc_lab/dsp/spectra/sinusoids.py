"""Sums over sinusoids of known frequency, without an N by K matrix in memory.

With n = row * width + column, exp(j2πfn) is the product of two short tables. That turns the sums
over a record into matrix products. A width that is a multiple of the number of channels keeps each
column in one channel, so sums by channel cost no more.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Complexes, Floats, Integers


def _tables(f: ArrayLike, length: int, channels: int = 1) -> tuple[Complexes, Complexes]:
    width = (math.isqrt(length) // channels + 1) * channels
    turn = 2j * np.pi * np.asarray(f, float)
    coarse = np.exp(np.outer(np.arange(0, length + 1, width), turn))
    return coarse, np.exp(np.outer(np.arange(width), turn))


def correlate_by_channel(x: Floats, f: ArrayLike, channels: int) -> Complexes:
    """Sum over each channel's n of x[n] exp(-j2πfn), by [f, channel]."""
    coarse, fine = _tables(np.negative(f), len(x), channels)
    whole = len(x) // len(fine) * len(fine)
    columns = (x[:whole].reshape(-1, len(fine)).T @ coarse[:-1].view(float)).view(complex)
    columns[: len(x) - whole] += np.outer(x[whole:], coarse[-1])
    return np.asarray((columns * fine).reshape(-1, channels, fine.shape[1]).sum(axis=0).T)


def correlate(x: Floats, f: ArrayLike) -> Complexes:
    """Sum over n of x[n] exp(-j2πfn), for each f."""
    return correlate_by_channel(x, f, 1)[:, 0]


def baseband(x: Floats, f: float, width: int) -> Complexes:
    """x mixed down by f, and summed over each whole block of `width` samples."""
    blocks = x[: len(x) // width * width].reshape(-1, width)
    sums = (blocks @ turns(-f, width).view(float).reshape(-1, 2)).view(complex)[:, 0]
    return np.asarray(sums * turns(-f * width, len(blocks)))


def dirichlet(f: Floats, length: int | Integers) -> Complexes:
    """Sum over n of exp(j2πfn)."""
    f = f - np.rint(f)
    return np.asarray(
        length * np.sinc(f * length) / np.sinc(f) * np.exp(1j * np.pi * f * (length - 1))
    )


def synthesize(amplitude: Complexes, f: ArrayLike, length: int) -> Floats:
    """The real part of the sum over lines of amplitude[line, n mod M] * exp(j2πfn)."""
    lines, channels = amplitude.shape
    if not lines:
        return np.zeros(length)
    coarse, fine = _tables(f, length, channels)
    fine *= np.tile(amplitude.T, (len(fine) // channels, 1))
    wave: Floats = coarse.conj().view(float) @ fine.view(float).T
    return wave.ravel()[:length]


def turns(f: float, length: int) -> Complexes:
    """exp(j2πfn)"""
    return np.outer(*_tables([f], length)).ravel()[:length]
