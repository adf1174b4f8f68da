"""Leaving wild samples out of a fit."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats, Integers, Mask
from ...errors import InputError
from ...notes import Note
from ..spectra.lines import HARMONICS
from ..spectra.model import USUAL_SHARE
from ..spectra.ranks import quantile, some_of
from .sinefit import SineFit, fit_model

_BULK = 0.05, 0.95  # quantiles that span the signal, though not its glitches
_WILD = (
    4.75  # times the usual error: 7.8 sigma of Gaussian noise, which leaves room for jitter's tails
)
_FEWEST_CODES = 2  # rounding alone makes errors of up to one
_ROUNDING = 1e-6  # of the amplitude: the least glitch in a record that is not quantized
_PULL = 0.5  # of a glitch: more than it can move the fit at any other sample
_MOST_ROUNDS = 24  # each halves the size of the glitches that are left
_SAME_PHASE = 0.01  # of a cycle: what the ringing at an edge spans
_MOST_SHARE = 0.02  # of the record: more are a fault of the signal or the link
_MOSTLY = 0.5  # some samples of a bad run fit the tone by chance
_ALWAYS_ALLOWED = 4  # in however short a record


def limited(x: Floats, least: float, most: float) -> Floats:
    """Keep any one sample from outweighing the tone. `least` and `most` are the extremes of x."""
    some, third = x[some_of(len(x))], (most - least) / 3
    outer = np.count_nonzero(some <= least + third), np.count_nonzero(some >= most - third)
    if min(outer) > _BULK[0] * len(some) + 1:
        return x  # the bulk spans the middle third, so nothing lies a span beyond it
    low, high = _bulk(x)
    span = high - low
    return np.clip(x, low - span, high + span) if least < low - span or most > high + span else x


def without_peaks(x: Floats) -> Floats:
    """The record cut down to its bulk. That takes little from a sine, and most of a glitch."""
    return np.clip(x, *_bulk(x))


def _bulk(x: Floats) -> tuple[float, float]:
    some = x[some_of(len(x))]
    return quantile(some, _BULK[0]), quantile(some, _BULK[1])


def has_suspects(fit: SineFit, step: float) -> bool:
    """Whether any sample may be a glitch."""
    return bool(fit.largest_error > _limits(fit, step)[0])


def suspects(fit: SineFit, step: float) -> Integers:
    """The samples that may be glitches."""
    if not has_suspects(fit, step):
        return np.zeros(0, np.int64)
    return np.flatnonzero(np.abs(fit.residual) > _limits(fit, step)[0])


def without_glitches(x: Floats, fit: SineFit, step: float) -> SineFit:
    """Leave out the worst samples until none stands out, then take back those that fit after all.

    A glitch pulls the fit towards itself and away from its neighbours, the more so the fewer
    samples its channel has. So it is judged only by a fit that it has no part in.
    """

    def leaving_out(index: Integers) -> SineFit:
        return fit_model(x, replace(fit.model, left_out=index))

    for _ in range(_MOST_ROUNDS):
        if not has_suspects(fit, step) or len(fit.model.left_out) > (1 - USUAL_SHARE) * len(x):
            break
        error = np.abs(fit.residual)
        worst = np.flatnonzero(error > max(_PULL * error.max(), _limits(fit, step)[0]))
        fit = leaving_out(np.union1d(fit.model.left_out, worst))
    left_out = fit.model.left_out
    if not left_out.size:
        return fit
    guilty = np.abs(x - mended(x, fit))[left_out] > _limits(fit, step)[1]
    if any(line.order > HARMONICS[-1] for line in fit.lines):
        guilty &= ~_recurring(fit.f * left_out.astype(float) % 1)
    return fit if guilty.all() else leaving_out(left_out[guilty])


def mended(x: Floats, fit: SineFit) -> Floats:
    """The samples, with the fit's values in place of those that it left out."""
    return fit.samples if fit.model.left_out.size else x


def report_glitches(fit: SineFit, first: int) -> list[Note]:
    """Warn of a few glitches, and refuse many. The record begins at sample `first` of its file."""
    places, length = fit.model.left_out, len(fit.residual)
    count = len(places)
    if not count:
        return []
    # A run at either end is a capture that started early or stopped late, and is no fault.
    scattered = count - sum(runs_at_ends(places, length))
    if scattered > max(_ALWAYS_ALLOWED, _MOST_SHARE * length) or count > (1 - USUAL_SHARE) * length:
        raise InputError(
            f"{count} of {length} samples are far off the tone, the first at {first + places[0]}; "
            "the signal is not steady, or the data link is faulty",
            code="many_glitches",
        )
    text = (
        f"{count} glitched sample{'s were' if count > 1 else ' was'} left out of the estimate, "
        f"from sample {first + places[0]} on; correcting the record does not mend glitches"
    )
    if first + places[0] == 0:
        text += "; if samples were lost there instead, the later ones number the channels"
    return [Note(text, "glitches")]


def _recurring(phases: Floats) -> Mask:
    """Errors that come back at the same phase of a waveform are its edges, and no glitches."""
    order = np.argsort(phases)
    close = np.diff(phases[order], append=phases[order[0]] + 1) < _SAME_PHASE
    recurring = np.empty(len(phases), bool)
    recurring[order] = close | np.roll(close, 1)
    return recurring


def runs_at_ends(places: Integers, length: int) -> tuple[int, int]:
    """How many of some rising places make a run at the start of a record, and at its end."""
    return _run(places), _run(length - 1 - places[::-1])


def _run(places: Integers) -> int:
    """How many of some rising places lie in a stretch from 0 that they mostly fill."""
    counts = np.arange(1, len(places) + 1)
    return int(counts[counts > _MOSTLY * places].max(initial=0))


def _limits(fit: SineFit, step: float) -> tuple[float, float]:
    """The error that makes a fitted sample suspect, and the one that convicts a sample left out."""
    length = len(fit.residual)
    wild = _WILD * fit.usual_error
    floor = _FEWEST_CODES * step or _ROUNDING * float(np.abs(fit.phasors).mean())
    # The fit shrinks the errors of its own samples, and adds its own error to those of the others.
    free = fit.freedom / length
    return max(wild * free, floor), max(wild / free, floor)
