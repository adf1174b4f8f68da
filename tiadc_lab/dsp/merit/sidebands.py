"""Spurs within a bin or so of the tone.

The spectrum shows two sidebands that near, or a drift, as one peak. A line fitted to that peak
moves in on the tone, and the two then grow and cancel. The line reads as a spur that is not there.
"""

from dataclasses import replace

from ...base.arrays import Floats
from ..spectra.lines import Line
from ..tone.gaps import phase_wanders
from ..tone.sinefit import SineFit, fit_model
from .leftover import Leftover, leftover_of

_NEAR_BINS = 1.5  # further out, each sideband has a peak of its own
_APART_BINS = 0.7  # a line this far from the tone takes little of it


def with_sidebands(x: Floats, fit: SineFit, left: Leftover) -> tuple[SineFit, Leftover]:
    """Keep a line beside the tone if it explains what is there. Else try a pair, or else none."""
    near = _near(fit, _NEAR_BINS)
    if not near or not phase_wanders(fit):
        return fit, left
    others = [line for line in fit.lines if line not in near]
    pair = [Line("other", "other", fit.f + side / len(x), 0) for side in (-1, 1)]
    paired = fit_model(x, replace(fit.model, lines=[*others, *pair]))
    if not phase_wanders(paired) and not _near(paired, _APART_BINS):
        return paired, leftover_of(paired)
    if not (too_near := _near(fit, _APART_BINS)):
        return fit, left
    lines = [line for line in fit.lines if line not in too_near]
    plain = fit_model(x, replace(fit.model, lines=lines))
    return plain, leftover_of(plain)


def _near(fit: SineFit, bins: float) -> list[Line]:
    return [line for line in fit.lines if line.kind == "other" and fit.bins_from_tone(line) < bins]
