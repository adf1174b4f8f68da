"""Checks of a blind estimate that do not rest on what it assumes.

It assumes that mismatch alone correlates the parts of the signal. A carrier or a symbol rate that
is locked to fs correlates them too. No mismatch then explains all the correlation, and the one that
explains most does not fit the channels' powers.
"""

import numpy as np

from ...base.arrays import Complexes, Floats

_MISFIT_SIGMAS = 4  # of the excess over chance, judged by its own scatter
_LEAST_MISFIT = 1.5  # times chance: among many entries, a smaller excess is real but harmless
_POWER_SIGMAS = 5  # for up to 15 channels, on the thousands of captures of a day's tracking
_FEWEST_BLOCKS = 6  # fewer do not show how much the powers scatter


def misfit(left: Floats, by_chance: Floats, leverage: Floats) -> float:
    """The chi squared that no mismatch explains, in the entries that the estimate rests on.

    The estimate may have taken up as much again. `left` and `by_chance` are each entry's squared
    correlation over its variance. The result is zero if chance explains what is left.
    """
    scatter = np.sqrt((left @ left + by_chance @ by_chance) / 2)
    significant = (left - by_chance).sum() > _MISFIT_SIGMAS * scatter
    if not (significant and left.sum() > _LEAST_MISFIT * by_chance.sum() and leverage.any()):
        return 0.0
    entries = leverage.sum() ** 2 / (leverage @ leverage)
    weighted = leverage @ (left - by_chance) / leverage.sum()
    return float(entries * max(weighted, (left - by_chance).mean()))


def power_conflict(spectra: Complexes, gain: Floats, noise_power: float) -> float:
    """How far the gains are from those that the channels' powers show, if not by chance.

    `spectra` are the channels' own, by [block, bin, channel], in units in which the mean square of
    white noise is its variance.
    """
    if len(spectra) < _FEWEST_BLOCKS:
        return 0.0
    matched = spectra / gain
    power = (np.abs(matched) ** 2).sum(axis=(0, 1))
    # As in `Aliases.by_chance`, products taken one bin apart show how much the powers scatter.
    lagged = (matched[:, 1:] * matched[:, :-1].conj()).sum(axis=1) / power
    sigma = np.sqrt((np.abs(lagged - lagged[:, :1]) ** 2).sum(axis=0)) / 2
    # The converter's own noise does not grow with a channel's gain.
    noise_share = noise_power * spectra[:, :, 0].size / power.mean()
    allowed = _POWER_SIGMAS * sigma + noise_share * np.abs(np.log(gain))
    apart = np.abs(np.log(power / power[0])) / 2
    return float(apart[apart > allowed].max(initial=0))
