"""Least squares on sinusoids of known frequency, without an N by K matrix in memory.

With n = row * width + column, exp(j2πfn) is the product of two short tables. That turns the sums
over a record into matrix products.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complexes, Floats, Mask


def _tables(f: ArrayLike, length: int) -> tuple[Complexes, Complexes]:
    width = math.isqrt(length) + 1
    rows = np.arange(length // width + 1) * width
    turn = 2j * np.pi * np.asarray(f, float)
    return np.exp(np.outer(rows, turn)), np.exp(np.outer(np.arange(width), turn))


def correlate(x: Floats, f: ArrayLike) -> Complexes:
    """Sum over n of x[n] exp(-j2πfn), for each f."""
    coarse, fine = _tables(np.negative(f), len(x))
    whole = len(x) // len(fine) * len(fine)
    rows = (x[:whole].reshape(-1, len(fine)) @ fine.view(float)).view(complex)
    tail = x[whole:] @ fine[: len(x) - whole]
    total: Complexes = (rows * coarse[:-1]).sum(axis=0) + tail * coarse[-1]
    return total


def synthesize(amplitude: Complexes, f: ArrayLike, length: int) -> Floats:
    """The real part of the sum over lines of amplitude * exp(j2πfn)."""
    coarse, fine = _tables(f, length)
    wave: Floats = (coarse * amplitude).conj().view(float) @ fine.view(float).T
    return wave.ravel()[:length]


def is_real(f: Floats) -> Mask:
    """Lines at DC and fs/2 have no phase."""
    return np.equal(f % 0.5, 0)


def solve(sums: Complexes, f: Floats, length: int) -> Complexes:
    """The amplitudes whose `synthesize` best fits a record, given its `correlate`."""
    paired = ~is_real(f)
    both = np.concatenate([f, -f[paired]])
    gap = both - both[:, None]
    gap -= np.rint(gap)
    gram = length * np.sinc(gap * length) / np.sinc(gap) * np.exp(1j * np.pi * gap * (length - 1))
    halves = np.linalg.solve(gram, np.concatenate([sums, sums[paired].conj()]))[: len(f)]
    return np.where(paired, 2 * halves, halves.real).astype(complex)
