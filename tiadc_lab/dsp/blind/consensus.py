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
from .evidence import misfit, power_conflict

LOCKED_TO_FS = "as they do when a carrier or a symbol rate is locked to the sample rate"

_VAGUE = 0.3  # sigma of the belief, before any data, that there is no mismatch
_MOST_STEPS = 25  # enough for the longest steps to cross any mismatch several times
_LONGEST_STEP = 0.1  # in gain or T: the slopes hold over about this much
_SETTLED_SIGMAS = 0.05  # a smaller step changes nothing that can be seen
_SETTLED = 1e-10  # the same for a noiseless record
_TINY = 1e-300  # keeps a ratio of empty sums finite
_ROUNDING = 1e-15  # of the most information in any direction: less than this means nothing
_COHERENT = 0.5  # unrelated aliases reach about 1/BLOCK
_NEAR_THE_TOP = 10  # a pair with under a tenth of the block's top power may be two images
# How weak a locked partner may be, and still be taken for part of the signal:
_BAND_PARTNER_DB = -6  # no mismatch that this method is meant for makes such an image
_MIRROR_PARTNER_DB = -26  # a weaker one cannot be told from the image of a 10 % gain mismatch
_DISSENT_DB = -45  # after a fit to the tones themselves
_CONTRADICTION_DB = -70  # after a fit to the broadband part, if it contradicts that
_ODD = 12  # chance exceeds this many times the expected square once in 160,000
_INFORMATIVE = 0.02  # a broadband sigma above this is that of a fit to noise
_CHECKS_A_TONE = 1e-3  # a broadband sigma under this would expose a tone that misleads
_AS_GOOD = 3  # and so would one within this many times the final sigma
_LEAK_BLOCKS = 2  # how far a strong line spreads through the window
_SAME_PLACE_BLOCKS = 6  # two frequencies this near are one tone and its own image


@dataclass(frozen=True, eq=False)
class Consensus:
    """`sigma` is for gains 1 to M - 1, relative, then those skews. `conflict` was left out.

    With `locked`, the estimate failed a check, and `sigma` has been raised by the misfit.
    `errors_in_time` is each part of the record's share of the error, by [part, gain or skew].
    """

    gain: Floats
    skew_t: Floats
    sigma: Floats
    errors_in_time: Floats
    conflict: str | None
    locked: bool
    one_tone: bool
    has_tones: bool
    silent: bool
    noise_power: float


class _Fit:
    """Fisher scoring on some of the blocks."""

    def __init__(self, aliases: Aliases, noise_limit: float) -> None:
        self._aliases, self._noise_limit = aliases, noise_limit
        self.gain, self.skew_t = np.ones(aliases.channels), np.zeros(aliases.channels)
        self.pairs: Pairs = aliases.pairs(self.gain, self.skew_t, noise_limit)

    def settle(self, used: Mask) -> None:
        for _ in range(_MOST_STEPS):
            slope = self.pairs.slope[used].reshape(-1, self.pairs.slope.shape[2])
            weighted = slope.conj().T * (2 / self.pairs.variance[used].ravel())
            self.covariance = _covariance((weighted @ slope).real)
            present = np.r_[np.log(self.gain[1:]), self.skew_t[1:]]
            step = self.covariance @ (
                (weighted @ self.pairs.cross[used].ravel()).real - present / _VAGUE**2
            )
            sigma = np.sqrt(np.diag(self.covariance))
            if (np.abs(step) < _SETTLED_SIGMAS * sigma + _SETTLED).all():
                return
            gain_step, skew_step = np.split(np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), 2)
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
        leverage = np.minimum(self.doubt()[used].ravel() / variance, 1) + _TINY
        squares = np.abs(self.pairs.cross[used].ravel()) ** 2 / variance
        # One more entry, with the expected scatter, steadies the ratio when there are few.
        extra = leverage @ leverage / leverage.sum() + _TINY if used.any() else 1.0
        return max(float((leverage @ squares + extra) / (leverage @ (1 - leverage) + extra)), 1)

    def errors_in_time(self, used: Mask) -> Floats:
        """The step that `settle` would take, split among the parts of the record."""
        weighted = self.pairs.slope[used].conj() * (2 / self.pairs.variance[used])[:, :, None]
        cross = self._aliases.in_time(self.gain, self.skew_t, used)
        return np.asarray(np.tensordot(cross, weighted, 2).real @ self.covariance)

    def unexplained(self, used: Mask) -> float:
        """The `misfit` in some blocks."""
        variance = self.pairs.variance[used].ravel()
        left = np.abs(self.pairs.cross[used].ravel()) ** 2
        by_chance = self._aliases.by_chance(self.gain, self.skew_t)[used].ravel()
        leverage = np.minimum(self.doubt()[used].ravel() / variance, 1)
        return misfit(left / variance, by_chance / variance, leverage)


def consensus(aliases: Aliases, noise_limit: float, fs: float | None) -> Consensus:
    fit = _Fit(aliases, noise_limit)
    lines = aliases.lines()
    near_line = _widened(lines)

    def locked(above_dbc: float) -> Mask:
        """Pairs that move together, but for two images of a third line."""
        pairs = fit.pairs
        top = pairs.strong.max(axis=1, keepdims=True)
        large = pairs.weak > pairs.strong * from_db(above_dbc)
        leading = pairs.strong > top / _NEAR_THE_TOP
        return np.asarray((pairs.coherence > _COHERENT) & large & leading)

    # A band's edge can fake one block, so it takes two in a row.
    wide = binary_opening(locked(_BAND_PARTNER_DB), np.ones((2, 1)))
    suspects = wide | locked(_MIRROR_PARTNER_DB) & near_line[:, None]
    fit.settle(broadband := ~near_line & _clear_of(suspects))
    broadband_sigma = float(np.sqrt(fit.covariance.max()))
    if broadband_sigma < _INFORMATIVE:
        expected = (fit.pairs.variance + fit.doubt()) * fit.scatter(broadband)
        odd = np.abs(fit.pairs.cross) ** 2 > _ODD * expected
        suspects |= near_line[:, None] & locked(_CONTRADICTION_DB) & odd
    else:
        fit = _Fit(aliases, noise_limit)  # that was a fit to noise; start afresh
    fit.settle(_clear_of(suspects))

    # Tones that contradict each other: a majority may overrule one, but one cannot another.
    dissent = (near_line & _clear_of(suspects))[:, None] & locked(_DISSENT_DB)
    if dissent.any():
        suspects |= dissent
        outvoted = _count(lines & _clear_of(suspects)) >= 2
        fit.settle(used := _clear_of(suspects) & (outvoted | ~near_line))
    else:
        used = _clear_of(suspects)

    conflict = _describe(aliases, fit.pairs, suspects, near_line, fs) if suspects.any() else None
    variance, scatter = np.diag(fit.covariance), fit.scatter(used)
    sigma = np.sqrt(variance * scatter)
    # A modulated signal repeats its symbols in several bands, so those are not independent, as
    # `variance` takes them to be. The parts of the record are, and their scatter shows the truth.
    in_time = fit.errors_in_time(used)
    by_parts = len(in_time) * in_time.var(axis=0)
    unexplained = fit.unexplained(used & ~near_line)
    in_powers = power_conflict(aliases.by_channel[~near_line], fit.gain, fit.pairs.noise_power)
    unchecked = broadband_sigma > max(_CHECKS_A_TONE, _AS_GOOD * sigma.max())
    return Consensus(
        fit.gain,
        fit.skew_t,
        np.hypot(np.sqrt(np.maximum(variance * max(scatter, unexplained), by_parts)), in_powers),
        in_time,
        conflict,
        locked=bool(unexplained or in_powers > sigma.max()),
        one_tone=bool(unchecked and _count(lines & used) < 2),
        has_tones=bool(lines.any()),
        silent=fit.pairs.silent,
        noise_power=fit.pairs.noise_power,
    )


def _covariance(information: Floats) -> Floats:
    """With the vague belief added. A plain inverse can round to a negative variance."""
    sizes, directions = np.linalg.eigh(information)
    sizes[sizes < _ROUNDING * sizes[-1]] = 0
    return np.asarray(directions / (sizes + 1 / _VAGUE**2) @ directions.T)


def _describe(
    aliases: Aliases, pairs: Pairs, suspects: Mask, near_line: Mask, fs: float | None
) -> str:
    """Name the strongest of the pairs that were left out."""
    block, pair = map(int, np.unravel_index((pairs.weak * suspects).argmax(), suspects.shape))
    places = aliases.frequency(block, pair)
    low, high = (frequency(round(f, 3), fs) for f in places)
    if not near_line[block]:
        return f"its bands near {low} and {high} move together, {LOCKED_TO_FS}"
    if places[1] - places[0] < _SAME_PLACE_BLOCKS * aliases.block_fs:
        return f"it holds a steady tone near {low}, where its image lies on it"
    return f"it holds steady components near {low} and {high}, which mirror each other"


def _widened(blocks: Mask) -> Mask:
    """With the blocks that a strong line leaks into."""
    return np.asarray(binary_dilation(blocks, iterations=_LEAK_BLOCKS))


def _clear_of(suspects: Mask) -> Mask:
    return ~_widened(np.asarray(suspects.any(axis=1)))


def _count(blocks: Mask) -> int:
    return int(label(blocks)[1])
