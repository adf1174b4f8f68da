"""From the channels' phases to their skew, and to the order in which they were stored."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Complexes, Floats
from ...mismatch import MAX_SKEW_T, Mismatch
from ..spectra.lines import fold, unfold
from .sinefit import SineFit

_STRONG = 0.25  # of the strongest line: the tone is larger at any skew within the limit
_EXPLAINS = 0.25  # another order must leave no more than this share of the skew
SMALL_SKEW_T = 0.04  # it must leave this little to put a skew in doubt that could be real
_CREDIBLE_T = 0.15  # and this little where the skew is past the limit anyway
_MOST_READINGS = 16  # lines tried as the tone, and time slots tried for the first channel
_MOST_ASSIGNMENTS = 64  # of those, the likeliest are worked out in full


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


def _line_sizes(fit: SineFit) -> Floats:
    """The amplitude of the line at f + k/M, for each k."""
    return np.asarray(np.abs(np.fft.fft(fit.phasors, norm="forward")))


def strongest_image(fit: SineFit) -> tuple[float, float]:
    """Its alias, and its power over the tone's."""
    sizes = _line_sizes(fit)
    k = 1 + int(sizes[1:].argmax())
    return fold(fit.f + k / fit.channels), float(sizes[k] / sizes[0]) ** 2 if sizes[0] else np.inf


def likeliest_tone(fit: SineFit, zone: int) -> float:
    """Gross skew lifts an image above the tone: take the strong line that needs least skew."""
    sizes = _line_sizes(fit)
    strong = [reading(fit, zone, int(k)) for k in np.flatnonzero(sizes > _STRONG * sizes.max())]
    return min(strong, key=lambda each: np.abs(skew_of(*each)).max())[0]


def better_order(fit: SineFit, zone: int, *, tone_known: bool) -> list[int] | None:
    """The order of channels, as `order` takes it, that would explain most of the skew."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and rarely needed

    slots = np.arange(fit.channels)
    apparent = np.abs(skew_of(*reading(fit, zone))).max()
    least = min(_EXPLAINS * apparent, _CREDIBLE_T if apparent > MAX_SKEW_T else SMALL_SKEW_T)
    lines = [0] if tone_known else np.argsort(-_line_sizes(fit))[:_MOST_READINGS].tolist()
    trials = [trial for k in lines for trial in _trials(*reading(fit, zone, k))]
    best = None
    for _, fin_fs, turns in sorted(trials, key=lambda trial: trial[0])[:_MOST_ASSIGNMENTS]:
        skew = fold(turns - fin_fs * slots[:, None]) / fin_fs  # by [time slot, stored position]
        _, order = linear_sum_assignment(skew**2)
        worst = skew[slots, order].max()
        # Where two slots see nearly the same phase, this tone cannot say which is which.
        nearest_slots = fold(fin_fs * slots[1:].astype(float)).min() / fin_fs
        if worst < min(least, nearest_slots / 2) and (order != slots).any():
            least, best = worst, order.tolist()
    return best


def _trials(fin_fs: float, phasors: Complexes) -> list[tuple[float, float, Floats]]:
    """For each time slot that the channel stored first may have: a cheap misfit in T, `fin_fs`,
    and each stored channel's phase in turns since slot 0."""
    slots = np.arange(len(phasors))
    turns = fin_fs * (skew_of(fin_fs, phasors) + slots + slots[:, None])
    ideal = np.r_[np.sort(fin_fs * slots % 1), 1]
    above = np.searchsorted(ideal, turns % 1).clip(1, len(slots))
    misfits = np.minimum(ideal[above] - turns % 1, turns % 1 - ideal[above - 1]).max(axis=1)
    likeliest = np.argsort(misfits, kind="stable")[:_MOST_READINGS]
    return [(misfits[first] / fin_fs, fin_fs, turns[first]) for first in likeliest]
