"""Least squares on sinusoids, of which some have their own amplitude in each channel.

Each channel's own sinusoids are eliminated first, a small system for each. That leaves one small
system for the sinusoids that the channels share, so the work grows only in step with their number.

A sinusoid has two columns, cos θ and -sin θ, whose weights are the real and imaginary parts of its
amplitude. θ is zero in the middle of the record, where the two are orthogonal.
"""

from contextlib import suppress
from functools import cached_property

import numpy as np

from ...base.arrays import Complexes, Floats, Integers, Mask
from .sinusoids import dirichlet

_ROUNDING = 1e-9  # of a channel's samples: a direction with less energy is empty, as DC's sine is
_SUBSTANTIAL = 0.5  # of the usual energy: a column with less is weak for lying near DC or fs/2


class Regression:
    """The normal equations for some frequencies, over the samples that are not `left_out`.

    The lines marked `own` have an amplitude for each channel. Of the rest, a column is fitted only
    if `least_share` of its energy is unlike the own lines and the columns before it. Fitting it
    then raises no variance by more than the inverse of that share.
    """

    def __init__(
        self,
        f: Floats,
        own: Mask,
        *,
        channels: int,
        length: int,
        left_out: Integers,
        least_share: float,
    ) -> None:
        self._own, self._channels, self._length = own, channels, length
        self._to_middle = np.exp(1j * np.pi * f * (length - 1))[:, None]
        self._within, self._across, self._shared = _normal_matrices(
            f[own], f[~own], channels, length, left_out
        )
        energies, directions = np.linalg.eigh(self._within)
        present = energies > _ROUNDING * length / channels
        self._own_root = directions / np.sqrt(np.where(present, energies, np.inf))[:, None, :]
        self._own_inverse = self._own_root @ self._own_root.mT
        self._overlap = self._own_inverse @ self._across
        unexplained = self._shared - _stacked(self._across).T @ _stacked(self._overlap)
        self._kept, self._shared_root = _inverse_root(unexplained, least_share * length / 2)
        self._unexplained = unexplained
        self.parameters = int(present.sum() + self._kept.sum())

    @cached_property
    def fitted(self) -> Mask:
        """The lines of which anything is fitted."""
        fitted = self._own.copy()
        fitted[~self._own] = self._kept[0::2] | self._kept[1::2]
        return fitted

    @cached_property
    def hidden(self) -> Mask:
        """The lines that others cover, wholly or in one of their two phases."""
        lost = ~self._kept & (self._shared.diagonal() > _SUBSTANTIAL * self._length / 2)
        hidden = np.zeros(len(self._own), bool)
        hidden[~self._own] = lost[0::2] | lost[1::2]
        return hidden

    def solve(self, sums: Complexes) -> Complexes:
        """The amplitudes that best fit a record, given its `correlate_by_channel`."""
        own, shared = self._split(sums * self._to_middle)
        rest = shared.sum(axis=0) - own.ravel() @ _stacked(self._overlap)
        common = self._shared_root @ (rest @ self._shared_root)
        separate = (self._own_inverse @ own[:, :, None])[:, :, 0] - self._overlap @ common
        amplitude = np.empty(sums.shape, complex)
        amplitude[self._own] = separate.view(complex).T
        amplitude[~self._own] = common.view(complex)[:, None]
        return np.asarray(amplitude / self._to_middle)

    def powers(self, amplitude: Complexes) -> Floats:
        """The mean square of each line. One that is fitted in a single phase has no mirror."""
        power: Floats = np.vecdot(amplitude, amplitude).real / (2 * self._channels)
        if self._kept.all():
            return power
        energy = (np.diag(self._shared) * self._kept).reshape(-1, 2).sum(axis=1)
        paired = self._kept.reshape(-1, 2).all(axis=1)
        power[~self._own] *= np.where(paired, 1, 2 * energy / self._length)
        return power

    def energy(self, amplitude: Complexes) -> float:
        """The sum of squares of the wave that some amplitudes make."""
        own, shared = self._split(amplitude * self._to_middle)
        common = shared[0]
        in_channels = (self._within @ own[:, :, None])[:, :, 0] + 2 * self._across @ common
        return float((own * in_channels).sum() + common @ self._shared @ common)

    def errors(self, line: int) -> tuple[Complexes, Complexes]:
        """What white noise of unit variance does to an own line's amplitude, by [channel, cause].

        Each cause is an independent unit normal. The first array's causes act in one channel each,
        and the second's in all channels at once.
        """
        column = 2 * int(self._own[:line].sum())

        def as_complex(root: Floats) -> Complexes:
            return np.asarray((root[:, column] + 1j * root[:, column + 1]) / self._to_middle[line])

        return as_complex(self._own_root), as_complex(self._overlap @ self._shared_root)

    def inflation(self) -> float:
        """How many times larger the shared lines make the variance of the own ones."""
        through_shared = _stacked(self._overlap) @ self._shared_root
        return 1 + float(
            np.vdot(through_shared, through_shared) / np.vdot(self._own_root, self._own_root)
        )

    def leaks(self) -> Floats:
        """The error that each shared line leaves in each own one for not being fitted in full.

        By [own line, shared line], as a mean square over the channels for a unit amplitude.
        """
        taken = self._shared_root @ (self._shared_root.T @ self._unexplained)
        squares = ((self._overlap - self._overlap @ taken) ** 2).mean(axis=0)
        return np.asarray(squares.reshape(len(squares) // 2, 2, -1, 2).sum(axis=(1, 3)) / 2)

    def _split(self, values: Complexes) -> tuple[Floats, Floats]:
        """From [line, channel] to [channel, column], for the own lines and for the shared ones."""
        own, shared = values[self._own], values[~self._own]
        return own.T.copy().view(float), shared.T.copy().view(float)


def _stacked(by_channel: Floats) -> Floats:
    """The channels' matrices, one below another."""
    channels, rows, columns = by_channel.shape
    return by_channel.reshape(channels * rows, columns)


def _normal_matrices(
    own: Floats, shared: Floats, channels: int, length: int, left_out: Integers
) -> tuple[Floats, Floats, Floats]:
    """Own by own columns and own by shared ones, for each channel; and shared by shared."""
    every, middle = np.concatenate([own, shared]), (length - 1) / 2
    m = np.arange(channels)[:, None, None, None]
    rows = (length - m + channels - 1) // channels
    beats = _beats(own, every)
    by_channel = _products(
        dirichlet(channels * beats, rows) * np.exp(2j * np.pi * beats * (m - middle))
    )
    beats = _beats(shared, shared)
    common = _products(dirichlet(beats, length) * np.exp(-2j * np.pi * beats * middle))

    split = 2 * len(own)
    for channel in sorted(set((left_out % channels).tolist())):
        instants = left_out[left_out % channels == channel] - middle
        columns = np.exp(-2j * np.pi * np.outer(instants, every)).view(float)
        by_channel[channel] -= columns[:, :split].T @ columns
        common -= columns[:, split:].T @ columns[:, split:]
    return by_channel[:, :, :split], by_channel[:, :, split:], common


def _beats(first: Floats, second: Floats) -> Floats:
    """The difference and the sum of each pair of frequencies."""
    return np.array([first[:, None] - second, first[:, None] + second])


def _products(sums: Complexes) -> Floats:
    """The inner products of the columns, from the sums of exp(jθ) at their `_beats`."""
    difference, total = sums[..., 0, :, :] / 2, sums[..., 1, :, :] / 2
    *leading, rows, columns = difference.shape
    products = np.empty((*leading, 2 * rows, 2 * columns))
    products[..., 0::2, 0::2] = difference.real + total.real
    products[..., 1::2, 1::2] = difference.real - total.real
    products[..., 0::2, 1::2] = difference.imag - total.imag
    products[..., 1::2, 0::2] = -difference.imag - total.imag
    return products


def _inverse_root(gram: Floats, least: float) -> tuple[Mask, Floats]:
    """Cholesky's factoring, passing over each column that adds less energy than `least`.

    Return which columns were kept, and W such that W Wᵀ is the inverse for those.
    """
    with suppress(np.linalg.LinAlgError):  # most often every column is kept
        lower = np.linalg.cholesky(gram)
        if (kept := lower.diagonal() ** 2 >= least).all():
            return kept, np.linalg.inv(lower).T
    lower, kept = np.zeros(gram.shape), np.zeros(len(gram), bool)
    for k in range(len(gram)):
        column = gram[k:, k] - lower[k:, :k] @ lower[k, :k]
        if column[0] >= least:
            lower[k:, k], kept[k] = column / column[0] ** 0.5, True
    root = np.zeros((len(gram), int(kept.sum())))
    root[kept] = np.linalg.inv(lower[kept][:, kept]).T
    return kept, root
