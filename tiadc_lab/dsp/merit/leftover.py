"""What a sine fit leaves: its spectrum, and the stray spurs in it."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft

from ...base.arrays import Floats, Samples
from ...base.parallel import in_parallel
from ..spectra.peaks import LONG
from ..spectra.ranks import median
from ..spectra.sinusoids import turns
from ..tone.sinefit import SineFit
from ..tone.spurs import with_other_spurs

_LEAKS = 0.005  # of the residual's power: a smaller stray need not be fitted, in a long record
_ROWS = 256  # of a long transform: both its columns and its rows then fit the cache
_ROWS_AT_ONCE, _COLUMNS_AT_ONCE = 16, 256  # these fill the processor's vectors, and stay in cache
_PROMINENCE = 50  # times the median bin nearby: noise does that once in 10^15 bins
_NEIGHBOURS = 64  # bins on each side that show the noise around a peak
_MOST_STRAYS = 4  # as many as are fitted in a short record
_MOST_PEAKS = 64  # bins that are tried: a stray between two bins raises a dozen of them


@dataclass(frozen=True, eq=False)
class Leftover:
    """`power[k]` is the mean square of the residual at k/length of fs.

    `strays` are the lines that were too small to be worth fitting, each as (f, mean square).
    """

    power: Samples
    length: int
    strays: list[tuple[float, float]]


def with_strays(x: Floats, fit: SineFit) -> tuple[SineFit, Leftover]:
    """Refit with the residual's largest spurs, where that matters. Also return what is left."""
    if len(x) > LONG and not _holds_a_large_line(fit):
        power = _long_powers(fit.residual)
        return fit, Leftover(power, 2 * (len(power) - 1), _strays(power, fit.noise_power))
    fit = with_other_spurs(x, fit)
    return fit, leftover_of(fit)


def leftover_of(fit: SineFit) -> Leftover:
    power = np.abs(fit.spectrum.bins) * np.float32(np.sqrt(2) / fit.spectrum.length)
    power *= power
    power[[0, -1]] /= 2  # these have no mirror
    return Leftover(power, fit.spectrum.length, [])


def _holds_a_large_line(fit: SineFit) -> bool:
    return fit.first_look.power(fit.first_look.strongest()) > _LEAKS * fit.noise_power


def _long_powers(x: Floats) -> Samples:
    """The bins' mean squares by the four-step FFT, which takes half the time of a plain one.

    The record is laid out in rows. Transforming its columns, turning each row by its own phase ramp
    and transforming the rows leaves bin r + _ROWS * c at row r and column c.
    """
    half = scipy.fft.prev_fast_len(len(x) // (2 * _ROWS), real=True)
    length = 2 * half * _ROWS
    record = x[:length].reshape(_ROWS, -1)
    table = np.empty((_ROWS // 2 + 1, 2 * half), np.complex64)
    power = np.empty((half + 1, _ROWS), np.float32)  # by [c, r], which is the order of the bins
    mirrors = power[:, ::-1]  # the rows past the middle are the earlier ones, backwards
    within, between = _ramps(length)

    def columns(some: slice) -> None:
        table[:, some] = scipy.fft.rfft(record[:, some].astype(np.float32), axis=0)

    def rows(which: slice) -> None:
        first, some = which.start, table[which]
        some *= within[: len(some)]
        some *= between[first // _ROWS_AT_ONCE]
        found = np.abs(scipy.fft.fft(some, overwrite_x=True))
        found *= found
        power[:, which] = found[:, : half + 1].T
        skip = 0 if first else 1  # row 0 is its own mirror
        mirrors[:, first + skip - 1 : which.stop - 1] = found[skip:, : -half - 2 : -1].T

    in_parallel(columns, table.shape[1], _COLUMNS_AT_ONCE)
    in_parallel(rows, len(table), _ROWS_AT_ONCE)
    bins = power.ravel()[: length // 2 + 1]
    bins[[0, -1]] /= 2
    return bins


@lru_cache(1)
def _ramps(length: int) -> tuple[Samples, Samples]:
    """The phase ramps of the first few rows, and those of the first row of each such group.

    The first also have the scale that gives mean squares.
    """
    within, between = (
        np.array([turns(-row / length, length // _ROWS) for row in rows], np.complex64)
        for rows in (range(_ROWS_AT_ONCE), range(0, _ROWS // 2 + 1, _ROWS_AT_ONCE))
    )
    return within * np.float32(np.sqrt(2) / length), between


def _strays(power: Samples, noise_power: float) -> list[tuple[float, float]]:
    """The two highest bins of a lone line say where it lies between them, and so its true power."""
    high = np.flatnonzero(power[1:-1] > _PROMINENCE / 2 * noise_power / len(power)) + 1
    strays = []
    for k in high[np.argsort(-power[high])[:_MOST_PEAKS]].tolist():
        below, at, above = np.sqrt(power[k - 1 : k + 2]).tolist()
        floor = median(power[max(k - _NEIGHBOURS, 0) : k + _NEIGHBOURS + 1])
        if at > max(below, above) and at**2 > _PROMINENCE * floor:
            offset = above / (at + above) if above > below else -below / (at + below)
            f = (k + offset) / (2 * (len(power) - 1))
            strays.append((f, float(at / np.sinc(offset)) ** 2))
    return strays[:_MOST_STRAYS]
