"""Telling a clipped tone from a distorted one."""

import math

import numpy as np

from ...base.arrays import SIGMA_PER_MEDIAN, Floats, Integers, Mask
from ...capture import Capture
from ...errors import InputError
from ..spectra.lines import HARMONICS
from ..spectra.windows import at_rails
from .glitches import some_of
from .planning import repetition
from .sinefit import SineFit

_TRACE = 0.05  # of a code: the least clipping leaves harmonics that add up to more
_ENDS = 0.002, 0.998  # quantiles that find the limits, though a few glitches lie beyond them
_SOFT_LIMIT = 0.02  # of the amplitude: an amplifier's limit has noise on it, unlike a rail
_SINGULAR = 1e-9  # the samples off the limits then have too few phases to fit a sine to
_SHORT_SIGMAS = 4  # a peak that falls short by this many times the other errors is no chance
_SHORT_CODES = 1.5  # nor is it rounding
_SHORT_SHARE = 1e-3  # of the amplitude: the same where the samples are not quantized
_FEWEST_SHORT = 3  # samples; one or two may be glitches
_MOSTLY_SHORT = 0.25  # of the samples at a limit


def refuse_clipping(x: Floats, fit: SineFit, capture: Capture, step: float) -> None:
    """Refuse a record whose peaks are cut off. This needs no full scale."""
    harmonics = fit.select("harmonic")
    distortion = float(np.sqrt(2 * fit.power[harmonics]).sum())
    all_seen = len(harmonics) == len(HARMONICS) and not fit.model.left_out.size
    if all_seen and distortion < _TRACE * step:
        return
    index = some_of(len(x))
    _refuse_flat_peaks(x, index, fit, step)
    # A tone that visits few phases may show each peak at one phase only, where it cannot look flat.
    repeats = repetition(fit.f, len(x), fit.channels)
    if repeats and repeats.few_phases and distortion > step / 2:
        railed = _on_rails(x[index], capture)
        if railed.mean() > 0.5 / (repeats.period * fit.channels):
            raise _clipping(railed.mean(), x[index][railed][0])


def _refuse_flat_peaks(x: Floats, index: Integers, fit: SineFit, step: float) -> None:
    """Look for samples that stay at a limit while a sine, fitted to the rest, moves on past it."""
    amplitude, channel = float(np.abs(fit.phasors).mean()), index % fit.channels
    gain = np.abs(fit.phasors)[channel] / amplitude
    at_input = (x[index] - fit.offsets[channel]) / gain
    others = fit.select("other")
    tone = at_input - fit.wave(others)[index] / gain if others else at_input
    angle = 2 * np.pi * fit.f * index + np.angle(fit.phasors)[channel]
    basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(index))])

    # The converter's rails come after each channel's offset and gain; an amplifier's come before.
    for values, margin in ((x[index], 0.0), (at_input, _SOFT_LIMIT * amplitude)):
        low, high = np.quantile(values, _ENDS, method="nearest")
        bottom, top = values <= low + margin, values >= high - margin
        rest = ~(bottom | top)
        gram = basis[rest].T @ basis[rest]
        if np.linalg.matrix_rank(gram, rtol=_SINGULAR) < len(gram):
            continue
        weights = basis @ np.linalg.inv(gram)
        error = weights @ (basis[rest].T @ tone[rest]) - tone
        noise = SIGMA_PER_MEDIAN * np.median(np.abs(error[rest]))
        # The rest may cover so few phases that it says little about the peaks.
        reach = max(np.sqrt(rest.sum() * (weights * basis).sum(axis=1).max()) / 2, 1)
        rounding = _SHORT_CODES * step or _SHORT_SHARE * amplitude
        limit = max(max(_SHORT_SIGMAS * noise, rounding) * reach, margin)
        for side, sign in ((bottom, -1), (top, 1)):
            lost = sign * error[side]
            short = (lost > limit).sum() >= max(_FEWEST_SHORT, _MOSTLY_SHORT * len(lost))
            # Distortion takes the same from every sample near a peak. Clipping takes a range.
            if short and np.ptp(lost) > limit:
                raise _clipping((~rest).mean(), float(np.median(x[index][side])))


def _on_rails(x: Floats, capture: Capture) -> Mask:
    """Without a full scale, the extremes are rails if they are the end codes of some word."""
    if capture.full_scale:
        return at_rails(x, capture)
    low, high = x.min(), x.max()
    codes = high - low + 1
    is_word = math.log2(codes).is_integer() and low in (0, -codes / 2)
    return np.asarray(((x == low) | (x == high)) & is_word)


def _clipping(share: float, limit: float) -> InputError:
    return InputError(
        f"the input is clipping: {100 * share:.2g} % of the samples are at a limit, such as "
        f"{limit:g}; lower the level",
        code="clipping",
    )
