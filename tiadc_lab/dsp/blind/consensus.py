"""The gains and skews that the trustworthy parts of a spectrum agree on.

Each pair of aliases in each block gives a correlation that is zero when the mismatch is right. A
least-squares fit drives them to zero. Its weights are the inverse variances, so the bands whose
mirror is empty count for most. Steady tones are the most precise witnesses, and the only likely
liars, so they are heard after the broadband part, and only if they agree with it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation, binary_opening, label

from ...base.arrays import Floats, Mask
from ...units import frequency, from_db
from .aliases import Aliases, Pairs

_VAGUE = 0.3  # sigma of the belief, before any data, that there is no mismatch


@dataclass(frozen=True, eq=False)
class Consensus:
    """`sigma` is for gains 1 to M - 1, relative, then those skews. `conflict` was left out."""

    gain: Floats
    skew_t: Floats
    sigma: Floats
    conflict: str | None
    one_tone: bool
    has_tones: bool
    silent: bool


class _Fit:
    """Fisher scoring on some of the blocks."""

    def __init__(self, aliases: Aliases, noise_limit: float) -> None:
        self._aliases, self._noise_limit = aliases, noise_limit
        self.gain, self.skew_t = np.ones(aliases.channels), np.zeros(aliases.channels)
        self.pairs: Pairs = aliases.pairs(self.gain, self.skew_t, noise_limit)

    def settle(self, used: Mask) -> None:
        for _ in range(25):
            slope = self.pairs.slope[used].reshape(-1, self.pairs.slope.shape[2])
            weighted = slope.conj().T * (2 / self.pairs.variance[used].ravel())
            prior = np.eye(slope.shape[1]) / _VAGUE**2
            self.covariance = np.linalg.inv((weighted @ slope).real + prior)
            present = np.r_[np.log(self.gain[1:]), self.skew_t[1:]]
            step = self.covariance @ (
                (weighted @ self.pairs.cross[used].ravel()).real - prior @ present
            )
            if (np.abs(step) < 0.05 * np.sqrt(np.diag(self.covariance)) + 1e-10).all():
                return
            gain_step, skew_step = np.split(np.clip(step, -0.1, 0.1), 2)
            self.gain[1:] *= np.exp(gain_step)
            self.skew_t[1:] += skew_step
            self.pairs = self._aliases.pairs(self.gain, self.skew_t, self._noise_limit)

    def doubt(self) -> Floats:
        """The variance that the fit's own uncertainty gives each cross-spectrum."""
        slope = self.pairs.slope
        return np.asarray(((slope @ self.covariance) * slope.conj()).real.sum(axis=2))

    def scatter(self, used: Mask) -> float:
        """How much more the entries that matter scatter than a stationary signal's would."""
        variance = self.pairs.variance[used].ravel()
        leverage = np.minimum(self.doubt()[used].ravel() / variance, 1) + 1e-300
        squares = np.abs(self.pairs.cross[used].ravel()) ** 2 / variance
        # One more entry, with the expected scatter, steadies the ratio when there are few.
        extra = leverage @ leverage / leverage.sum() + 1e-300 if used.any() else 1.0
        return max(float((leverage @ squares + extra) / (leverage @ (1 - leverage) + extra)), 1)


def consensus(aliases: Aliases, noise_limit: float, fs: float | None) -> Consensus:
    fit = _Fit(aliases, noise_limit)
    lines = aliases.lines()
    near_line = _widened(lines)

    def locked(above_dbc: float) -> Mask:
        """Pairs that move together, but for two images of a third line."""
        pairs = fit.pairs
        top = pairs.strong.max(axis=1, keepdims=True)
        large = (pairs.weak > pairs.strong * from_db(above_dbc)) & (pairs.strong > top / 10)
        return np.asarray((pairs.coherence > 0.5) & large)

    # No mismatch that this method is meant for makes images as large as these.
    wide = binary_opening(locked(-6), np.ones((2, 1)))  # a band's edge can fake one block
    suspects = wide | locked(-26) & near_line[:, None]
    fit.settle(broadband := ~near_line & _clear_of(suspects))
    broadband_sigma = float(np.sqrt(fit.covariance.max()))
    if broadband_sigma < 0.02:
        expected = (fit.pairs.variance + fit.doubt()) * fit.scatter(broadband)
        odd = np.abs(fit.pairs.cross) ** 2 > 12 * expected
        suspects |= near_line[:, None] & locked(-70) & odd
    else:
        fit = _Fit(aliases, noise_limit)  # that was a fit to noise; start afresh
    fit.settle(_clear_of(suspects))

    # Tones that contradict each other: a majority may overrule one, but one cannot another.
    dissent = (near_line & _clear_of(suspects))[:, None] & locked(-45)
    if dissent.any():
        suspects |= dissent
        outvoted = _count(lines & _clear_of(suspects)) >= 2
        fit.settle(used := _clear_of(suspects) & (outvoted | ~near_line))
    else:
        used = _clear_of(suspects)

    conflict = None
    if suspects.any():
        worst = np.unravel_index((fit.pairs.weak * suspects).argmax(), suspects.shape)
        places = aliases.frequency(*map(int, worst))
        low, high = (frequency(round(f, 3), fs) for f in places)
        conflict = f"it holds steady components near {low} and {high}, which mirror each other"
        if places[1] - places[0] < 6 * aliases.block_fs:
            conflict = f"it holds a steady tone near {low}, where its image lies on it"
    sigma = np.sqrt(np.diag(fit.covariance) * fit.scatter(used))
    unchecked = broadband_sigma > max(1e-3, 3 * sigma.max())
    return Consensus(
        fit.gain,
        fit.skew_t,
        sigma,
        conflict,
        one_tone=bool(unchecked and _count(lines & used) < 2),
        has_tones=bool(lines.any()),
        silent=fit.pairs.silent,
    )


def _widened(blocks: Mask) -> Mask:
    """With the blocks that a strong line leaks into."""
    return np.asarray(binary_dilation(blocks, iterations=2))


def _clear_of(suspects: Mask) -> Mask:
    return ~_widened(np.asarray(suspects.any(axis=1)))


def _count(blocks: Mask) -> int:
    return int(label(blocks)[1])
