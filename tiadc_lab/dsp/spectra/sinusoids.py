"""Sums over sinusoids of known frequency, without an N by K matrix in memory.

With n = row * width + column, exp(j2πfn) is the product of two short tables. That turns the sums
over a record into matrix products. A width that is a multiple of the number of channels keeps each
column in one channel, so sums by channel cost no more.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Complexes, Floats, Integers
from ...base.parallel import in_parallel, rows_at_once

_FEWEST_COLUMNS = 256  # in one product: shorter runs of each row are slow to fetch
_TABLES_KEPT = 2  # a fit uses the same ones several times in a row
_FEW_TURNS = 128  # exponentials that cost no more than two tables and their product
_NEARLY_ZERO = 1e-30  # stands for a frequency of zero, where sin(Nx)/sin(x) is N


def _tables(f: ArrayLike, length: int, channels: int = 1) -> tuple[Complexes, Complexes]:
    """exp(-j2πfn), by [n, f]: at the start of each row, and along the first row."""
    return _kept_tables(np.asarray(f, float).tobytes(), length, channels)


@lru_cache(_TABLES_KEPT)
def _kept_tables(f: bytes, length: int, channels: int) -> tuple[Complexes, Complexes]:
    width = (math.isqrt(length) // channels + 1) * channels
    back = -np.frombuffer(f)
    coarse, fine = _turns(back, width, length // width + 1), _turns(back, 1, width)
    coarse.flags.writeable = fine.flags.writeable = False
    return coarse, fine


def _turns(f: Floats, stride: int, count: int) -> Complexes:
    """exp(j2πfn) at every `stride`th n, by [n, f]. A product costs far less than an exponential."""
    width = math.isqrt(count) + 1
    steps, turn = np.arange(0.0, width * stride, stride)[:, None], 2j * np.pi * f
    table = np.exp(steps * width * turn)[:, None] * np.exp(steps * turn)
    return np.asarray(table.reshape(width * width, -1)[:count])


def correlate_by_channel(x: Floats, f: ArrayLike, channels: int) -> Complexes:
    """Sum over each channel's n of x[n] exp(-j2πfn), by [f, channel]."""
    coarse, fine = _tables(f, len(x), channels)
    whole = len(x) // len(fine) * len(fine)
    rows, weights = x[:whole].reshape(-1, len(fine)), coarse[:-1].view(float).T
    sums = np.empty((len(fine), len(weights)))

    def add_up(some: slice) -> None:
        sums[some] = (weights @ rows[:, some]).T  # the quicker way round

    in_parallel(add_up, len(fine), max(rows_at_once(len(rows)), _FEWEST_COLUMNS))
    columns = sums.view(complex)
    columns[: len(x) - whole] += x[whole:, None] * coarse[-1]
    columns *= fine
    return np.asarray(columns.reshape(-1, channels, fine.shape[1]).sum(axis=0).T)


def correlate(x: Floats, f: ArrayLike) -> Complexes:
    """Sum over n of x[n] exp(-j2πfn), for each f."""
    return correlate_by_channel(x, f, 1)[:, 0]


def baseband(x: Floats, f: float, width: int) -> Complexes:
    """x mixed down by f, and summed over each whole block of `width` samples."""
    blocks = x[: len(x) // width * width].reshape(-1, width)
    cosine, sine = turns(-f, width).view(float).reshape(-1, 2).T.copy()
    real, imaginary = np.empty((2, len(blocks)))

    def add_up(some: slice) -> None:
        # For so few results, matmul would keep the interpreter's lock.
        np.dot(blocks[some], cosine, out=real[some])
        np.dot(blocks[some], sine, out=imaginary[some])

    in_parallel(add_up, len(blocks), rows_at_once(width))
    return np.asarray((real + 1j * imaginary) * turns(-f * width, len(blocks)))


def block_phasors(x: Floats, f: float, width: int) -> Complexes:
    """The complex amplitude of the sinusoid at f that best fits each whole block."""
    sums = baseband(x, f, width)
    mirror = dirichlet(np.array(-2 * f), width) * turns(-2 * f * width, len(sums))
    return np.asarray(2 * (width * sums - mirror * sums.conj()) / (width**2 - np.abs(mirror) ** 2))


def dirichlet(f: Floats, length: int | Integers) -> Complexes:
    """Sum over n of exp(j2πfn)."""
    f = f - np.rint(f)
    angle = np.pi * np.where(f, f, _NEARLY_ZERO)
    return np.asarray(np.sin(angle * length) / np.sin(angle) * np.exp(1j * angle * (length - 1)))


def synthesize(amplitude: Complexes, f: ArrayLike, length: int) -> Floats:
    """The real part of the sum over lines of amplitude[line, n mod M] * exp(j2πfn)."""
    if not len(amplitude):
        return np.zeros(length)
    by_row, by_column = _factors(amplitude, f, length)
    return (by_row @ by_column).ravel()[:length]


def subtract_lines(x: Floats, amplitude: Complexes, f: ArrayLike) -> Floats:
    """x, less what `synthesize` gives."""
    by_row, by_column = _factors(amplitude, f, len(x))
    width = by_column.shape[1]
    rest = np.empty((len(by_row), width))

    def subtract(rows: slice) -> None:
        samples = x[rows.start * width : rows.stop * width]
        wave = np.matmul(by_row[rows], by_column, out=rest[rows]).ravel()[: len(samples)]
        np.subtract(samples, wave, out=wave)

    in_parallel(subtract, len(rest), rows_at_once(width))
    return rest.ravel()[: len(x)]


def _factors(amplitude: Complexes, f: ArrayLike, length: int) -> tuple[Floats, Floats]:
    """Two matrices whose product holds the sum of the lines, row after row."""
    lines, channels = amplitude.shape
    coarse, fine = _tables(f, length, channels)
    first_row = fine.conj().reshape(-1, channels, lines) * amplitude.T
    return coarse.view(float), first_row.reshape(-1, lines).view(float).T


def turns(f: float, length: int) -> Complexes:
    """exp(j2πfn)"""
    if not f:
        return np.ones(length, complex)
    turn, width = 2j * np.pi * f, math.isqrt(length) + 1
    if length <= _FEW_TURNS:
        return np.asarray(np.exp(np.arange(length) * turn))
    coarse, fine = np.exp(_two_scales(width) * turn)
    return np.asarray((coarse[:, None] * fine).ravel()[:length])


@lru_cache(16)
def _two_scales(width: int) -> Floats:
    """Multiples of `width` and of one, whose sums count to its square."""
    return np.outer([float(width), 1.0], np.arange(width))
