"""From the channels' phases to their skew, and to the order in which they were stored."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Complexes, Floats
from ...mismatch import MAX_SKEW_T, Mismatch
from ..spectra.lines import fold, unfold
from .sinefit import SineFit


def reading(fit: SineFit, zone: int, k: int = 0) -> tuple[float, Complexes]:
    """The true frequency, and each channel's phasor at it, if the line at f + k/M is the tone."""
    f = fit.f + k / fit.channels
    phasors = fit.phasors * np.exp(-2j * np.pi * k * np.arange(fit.channels) / fit.channels)
    mirrored = (f % 1 > 0.5) != (zone % 2 == 0)
    return unfold(f, zone), phasors.conj() if mirrored else phasors


def skew_of(fin_fs: float, phasors: Complexes) -> Floats:
    """A channel that is d late leads by 2π fin d. Half a period of the tone is the limit."""
    skew: Floats = np.angle(phasors / phasors[0]) / (2 * np.pi * fin_fs)
    skew[0] = 0
    return skew


def may_be_wrapped(mismatch: Mismatch) -> bool:
    """Whether a skew that differs by one period of the tone would also be within the limit."""
    if mismatch.skew_t is None or mismatch.fin_fs is None:
        return False
    return bool(1 / mismatch.fin_fs - np.abs(mismatch.skew_t).max() < MAX_SKEW_T)


def unwrapped(mismatch: Mismatch, nearby: Mismatch) -> Mismatch:
    """Add the whole periods for which the skews at two close frequencies agree best."""
    if mismatch.skew_t is None or nearby.skew_t is None or not (mismatch.fin_fs and nearby.fin_fs):
        return mismatch
    most = int(MAX_SKEW_T * mismatch.fin_fs + 0.5)
    candidates = mismatch.skew_t + np.arange(-most, most + 1)[:, None] / mismatch.fin_fs
    misses = fold((candidates - nearby.skew_t) * nearby.fin_fs)
    return replace(mismatch, skew_t=candidates[misses.argmin(axis=0), np.arange(mismatch.channels)])


def likeliest_tone(fit: SineFit, zone: int) -> float:
    """Gross skew lifts an image above the tone: take the strong line that needs least skew."""
    readings = [reading(fit, zone, k) for k in range(fit.channels)]
    strongest = max(abs(phasors.mean()) for _, phasors in readings)
    strong = [each for each in readings if abs(each[1].mean()) > strongest / 4]
    return min(strong, key=lambda each: np.abs(skew_of(*each)).max())[0]


def better_order(fit: SineFit, zone: int, *, tone_known: bool) -> list[int] | None:
    """The order of channels, as `order` takes it, that would explain most of the skew."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and rarely needed

    slots = np.arange(fit.channels)
    apparent = np.abs(skew_of(*reading(fit, zone))).max()
    # A skew that could be real is put in doubt only by a close match.
    least = min(apparent / 4, 0.15 if apparent > MAX_SKEW_T else 0.04)
    best = None
    for k in range(1 if tone_known else fit.channels):
        fin_fs, phasors = reading(fit, zone, k)
        turns = fin_fs * (skew_of(fin_fs, phasors) + slots)
        for first in slots:  # the time slot of the channel stored first
            miss = turns - fin_fs * (slots[:, None] - first)
            skew = np.abs(miss - np.rint(miss)) / fin_fs  # by [time slot, stored position]
            _, order = linear_sum_assignment(skew**2)
            worst = skew[slots, order].max()
            if worst < least and (order != slots).any():
                least, best = worst, order.tolist()
    return best
