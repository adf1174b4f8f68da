"""Least squares on sinusoids of known frequency, without an N by K matrix in memory.

With n = row * width + column, exp(j2πfn) is the product of two short tables. That turns the sums
over a record into matrix products.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...base.arrays import Complexes, Floats, Mask


def _tables(f: ArrayLike, length: int) -> tuple[Complexes, Complexes]:
    width = math.isqrt(length) + 1
    turn = 2j * np.pi * np.asarray(f, float)
    return np.exp(np.outer(np.arange(0, length + 1, width), turn)), np.exp(
        np.outer(np.arange(width), turn)
    )


def _row_sums(x: Floats, coarse: Complexes, fine: Complexes) -> Complexes:
    whole = len(x) // len(fine) * len(fine)
    sums = np.empty(coarse.shape, complex)
    np.matmul(x[:whole].reshape(-1, len(fine)), fine.view(float), out=sums[:-1].view(float))
    sums[-1] = x[whole:] @ fine[: len(x) - whole]
    return sums * coarse


def correlate(x: Floats, f: ArrayLike) -> Complexes:
    """Sum over n of x[n] exp(-j2πfn), for each f."""
    return np.asarray(_row_sums(x, *_tables(np.negative(f), len(x))).sum(axis=0))


def baseband(x: Floats, f: ArrayLike) -> tuple[Complexes, int]:
    """The terms of `correlate` by [row, f], and a row's length: x mixed down and decimated."""
    coarse, fine = _tables(np.negative(f), len(x))
    return _row_sums(x, coarse, fine), len(fine)


def dirichlet(f: Floats, length: int) -> Complexes:
    """Sum over n of exp(j2πfn)."""
    f = f - np.rint(f)
    return np.asarray(
        length * np.sinc(f * length) / np.sinc(f) * np.exp(1j * np.pi * f * (length - 1))
    )


def synthesize(amplitude: Complexes, f: ArrayLike, length: int) -> Floats:
    """The real part of the sum over lines of amplitude * exp(j2πfn)."""
    coarse, fine = _tables(f, length)
    wave: Floats = (coarse * amplitude).conj().view(float) @ fine.view(float).T
    return wave.ravel()[:length]


def turns(f: float, length: int) -> Complexes:
    """exp(j2πfn)"""
    return np.outer(*_tables([f], length)).ravel()[:length]


def is_real(f: Floats) -> Mask:
    """Lines at DC and fs/2 have no phase."""
    return np.equal(f % 0.5, 0)


def solve(sums: Complexes, f: Floats, length: int) -> Complexes:
    """The amplitudes whose `synthesize` best fits a record, given its `correlate`."""
    paired = ~is_real(f)
    both = np.concatenate([f, -f[paired]])
    gram = dirichlet(both - both[:, None], length)
    halves = np.linalg.solve(gram, np.concatenate([sums, sums[paired].conj()]))[: len(f)]
    return np.where(paired, 2 * halves, halves.real).astype(complex)
