"""Telling which channel a capture starts on, from the pattern of its mismatch."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture
from ...correction import Correction
from ...errors import InputError
from ...mismatch import Mismatch, Response

_KINDS = ("offset", "gain", "skew_t")
_SIGNIFICANT = 25  # a difference in chi squared: 5 sigma
_WITHIN_NOISE = 9  # chi squared for each channel: three values, with room for sigmas that are low
_RIVAL = 1.5  # a turn that misfits this many times as much as the best is another pattern
_CLEAR = 4  # a pattern that has drifted still fits this many times better than any rival
_BEYOND_DOUBT = 100  # the same, where a jump in the mismatch must not pass for a turn
_EXACT_ENOUGH = 1e-4  # a sigma of gain or skew; patterns within 5 of these differ by -70 dBc
_EXACT = 1e-20  # the variance of values that have no sigma


def start_channel(found: Mismatch, reference: Mismatch, ignoring: str | None = None) -> int | None:
    """The reference's channel that is `found`'s channel 0; None if no turn of the pattern fits.

    Where the turns cannot be told apart within the noise, it does not matter which is taken.
    `ignoring` names a kind of mismatch that may have changed.
    """
    misfit = _misfits(found, reference, ignoring)
    least = misfit.min()
    rivals = misfit[misfit > _RIVAL * least + _SIGNIFICANT]
    if _within_noise(least, found) or (rivals.size and least < rivals.min() / _CLEAR):
        return _best(misfit)
    return None


def nearest_start(found: Mismatch, reference: Mismatch) -> int | None:
    """The same, however badly it fits; None if `found` is too noisy to choose between two turns."""
    misfit = _misfits(found, reference)
    return _best(misfit) if _decisive(misfit, found) else None


def evident_start(found: Mismatch, reference: Mismatch) -> int:
    """The same, for a record that should start on channel 0: so 0, unless that is absurd."""
    misfit = _misfits(found, reference)
    least = misfit.min()
    explained = _within_noise(least, found) and misfit[0] > _CLEAR * least
    return _best(misfit) if explained or misfit[0] > _BEYOND_DOUBT * least else 0


def turn_of_output(left: Mismatch, corrected_for: Mismatch) -> int | None:
    """Which channel of `corrected_for` is channel 0 of the filters, from the mismatch `left`.

    If it is channel t, filter m meets channel m + t, and leaves the difference between the two.
    The corrected record may start on any channel. None if it is too noisy to tell.
    """
    channels = left.channels
    misfit = np.zeros((channels, channels))  # by [t, the record's start]
    for (ours, theirs), variance in _common(left, corrected_for):
        expected = _turns(theirs) - theirs
        overlap = expected @ _turns(ours).T
        misfit += ((expected**2).sum(axis=1)[:, None] + ours @ ours - 2 * overlap) / variance
    by_turn = misfit.min(axis=1)
    if not _decisive(by_turn, left):
        return None
    return int(by_turn.argmin()) if by_turn[0] > _CLEAR * by_turn.min() + _SIGNIFICANT else 0


def turned(mismatch: Mismatch, start: int) -> Mismatch:
    """The same mismatch, with its channel `start` as channel 0 and as the reference."""

    def rolled(values: Floats) -> Floats:
        return np.roll(values, -start, axis=-1)

    def sigmas(values: Floats | None) -> Floats | None:
        """The old reference is as uncertain against the new as the new was against it."""
        if values is None:
            return None
        swapped = np.r_[values[start], values[1:]]
        return np.append(0.0, rolled(swapped)[1:])

    def gains(values: Floats) -> Floats:
        return rolled(values) / rolled(values)[..., :1]

    def skews(values: Floats) -> Floats:
        return rolled(values) - rolled(values)[..., :1]

    response = mismatch.response
    return replace(
        mismatch,
        offset=rolled(mismatch.offset),
        gain=gains(mismatch.gain),
        skew_t=None if mismatch.skew_t is None else skews(mismatch.skew_t),
        offset_sigma=None if mismatch.offset_sigma is None else rolled(mismatch.offset_sigma),
        gain_sigma=sigmas(mismatch.gain_sigma),
        skew_t_sigma=sigmas(mismatch.skew_t_sigma),
        response=response and Response(response.f_fs, gains(response.gain), skews(response.skew_t)),
    )


def _best(misfit: Floats) -> int:
    return 0 if misfit[0] < misfit.min() + _SIGNIFICANT else int(misfit.argmin())


def _decisive(misfit: Floats, found: Mismatch) -> bool:
    """Whether one turn stands out; or `found` is so exact that any which fit are as good."""
    best, second = np.sort(misfit)[:2]
    sigmas = (found.gain_sigma, found.skew_t_sigma)
    exact = all(sigma is None or sigma.max() < _EXACT_ENOUGH for sigma in sigmas)
    return exact or bool(second > best + _SIGNIFICANT)


def _within_noise(misfit: float, found: Mismatch) -> bool:
    return misfit < _WITHIN_NOISE * found.channels + _SIGNIFICANT


def _misfits(found: Mismatch, reference: Mismatch, ignoring: str | None = None) -> Floats:
    """Chi squared for each channel that `found` may start on."""
    misfit = np.zeros(found.channels)
    for (ours, theirs), variance in _common(found, _at_tone(reference, found.fin_fs), ignoring):
        misfit += ((ours - _turns(theirs)) ** 2).sum(axis=1) / variance
    return misfit


def _at_tone(mismatch: Mismatch, fin_fs: float | None) -> Mismatch:
    """A wideband mismatch, as a tone at one frequency sees it."""
    known = mismatch.response
    if known is None or fin_fs is None:
        return mismatch
    row = int(np.abs(known.f_fs - fin_fs).argmin())
    return replace(mismatch, gain=known.gain[row], skew_t=known.skew_t[row])


def _common(
    first: Mismatch, second: Mismatch, ignoring: str | None = None
) -> Iterator[tuple[tuple[Floats, Floats], float]]:
    """For each kind of mismatch that both have: their values, and the variance of a difference."""
    for name in _KINDS:
        if name != ignoring and all(getattr(each, name) is not None for each in (first, second)):
            (ours, our_sigma), (theirs, their_sigma) = _centred(first, name), _centred(second, name)
            yield (ours, theirs), our_sigma**2 + their_sigma**2 + _EXACT


def _turns(values: Floats) -> Floats:
    """Row k starts with value k."""
    return np.array([np.roll(values, -k) for k in range(len(values))])


def _centred(mismatch: Mismatch, name: str) -> tuple[Floats, float]:
    """Values about their mean, so that they do not depend on which channel is the reference."""
    values, sigma = getattr(mismatch, name), getattr(mismatch, f"{name}_sigma")
    values = np.log(values) if name == "gain" else values
    return values - values.mean(), 0.0 if sigma is None else float(sigma.max())


def from_channel_0(capture: Capture, start: int) -> Capture:
    """Drop the samples before the first one from channel 0."""
    return replace(capture, samples=capture.samples[-start % capture.channels :])


def starting_on(correction: Correction, start: int) -> Correction:
    """The same correction, for a record whose first sample is from channel `start`."""
    known = correction.mismatch
    offset, gain = np.roll(known.offset, -start), np.roll(known.gain, -start)
    mismatch = replace(known, offset=offset, gain=gain, skew_t=None, response=None)
    return replace(
        correction, mismatch=mismatch, filters=np.roll(correction.filters, -start, axis=0), h=None
    )


def cannot_align() -> InputError:
    return InputError(
        "cannot tell which channel the capture starts on: its mismatch fits no turn of the "
        "pattern seen before; check the number of channels, and that the settings have not changed",
        code="start_unknown",
    )
