"""Telling which channel a capture starts on, from the pattern of its mismatch."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture
from ...correction import Correction
from ...errors import InputError
from ...mismatch import Mismatch

_SIGNIFICANT = 25  # a difference in chi squared: 5 sigma


def start_channel(found: Mismatch, reference: Mismatch) -> int | None:
    """The reference's channel that is `found`'s channel 0; None if no turn of the pattern fits.

    Where the turns cannot be told apart within the noise, it does not matter which is taken.
    """
    misfit = np.zeros(found.channels)
    for name in ("offset", "gain", "skew_t"):
        if getattr(found, name) is not None and getattr(reference, name) is not None:
            (ours, our_sigma), (theirs, their_sigma) = (
                _centred(each, name) for each in (found, reference)
            )
            turns = np.array([np.roll(theirs, -k) for k in range(found.channels)])
            misfit += ((ours - turns) ** 2).sum(axis=1) / (our_sigma**2 + their_sigma**2 + 1e-20)
    least = misfit.min()
    rivals = misfit[misfit > 1.5 * least + _SIGNIFICANT]
    fits = least < 9 * found.channels + _SIGNIFICANT or (rivals.size and least < rivals.min() / 4)
    if not fits:
        return None
    return 0 if misfit[0] < least + _SIGNIFICANT else int(misfit.argmin())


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
    turned = {name: np.roll(getattr(known, name), -start) for name in ("offset", "gain")}
    mismatch = replace(
        known, offset=turned["offset"], gain=turned["gain"], skew_t=None, response=None
    )
    return replace(
        correction, mismatch=mismatch, filters=np.roll(correction.filters, -start, axis=0), h=None
    )


def cannot_align() -> InputError:
    return InputError(
        "cannot tell which channel the capture starts on: its mismatch fits no turn of the "
        "pattern seen before; check the number of channels, and that the settings have not changed",
        code="start_unknown",
    )
