"""Telling a square wave, and how far its edges mislead a fit where they fall between samples."""

import math

import numpy as np

from ...base.arrays import Floats, Mask
from .lines import fold
from .model import SineFit
from .ranks import quantile

_LEVELS = 0.1, 0.9  # quantiles that lie on the two levels
_NEAR_LEVEL = 0.1  # of the swing: more than mismatch moves a level
ON_EDGES = 0.15  # of the samples: a sine has 59 % between, and 17 % when overdriven three times
_SAMPLES_AN_EDGE = 0.3  # with fewer, an edge is timed only to the nearest sample
_DISTORTED = 0.03  # of the tone's power: a square wave has 23 % beside it
_TRIALS = 16  # they give a sigma to about a sixth
_USUAL_SKEW_T = 0.02  # rms: about the most that a working converter has
_PASSES_NEEDED = 2  # one for a channel's phase, and one for the frequency
_FEW_PHASES = 64  # with more, the trials show as large an error
_IRREGULAR = (math.sqrt(5) - 1) / 2  # of a cycle: steps of this never repeat a phase


def levels(values: Floats) -> tuple[Mask, Mask]:
    """Which samples are in the upper half of the swing, and which are near neither end of it."""
    low, high = (quantile(values, share) for share in _LEVELS)
    margin = _NEAR_LEVEL * (high - low)
    return values > (low + high) / 2, (values > low + margin) & (values < high - margin)


def has_unseen_edges(fit: SineFit) -> bool:
    """Whether a record is a square wave whose edges mostly fall between two samples."""
    if fit.noise_power + fit.power[2:].sum() < _DISTORTED * fit.power[0]:
        return False
    _, between = levels(fit.samples)
    return bool(between.mean() < min(ON_EDGES, _SAMPLES_AN_EDGE * 2 * fold(fit.f)))


def edge_variances(fit: SineFit) -> Floats:
    """The variances of the same fit to ideal square waves, by [phase or offset, channel].

    The harmonics of such a wave never end, and some lie on the tone as a channel sees it.
    """
    if not has_unseen_edges(fit):
        return np.zeros((2, fit.channels))
    duty = float(levels(fit.samples)[0].mean())
    swing = float(np.abs(fit.phasors).mean()) * np.pi / (2 * math.sin(np.pi * duty))
    turns = fit.f * np.arange(len(fit.residual), dtype=float)
    turns += np.resize(np.angle(fit.phasors) / (2 * np.pi), len(turns))

    # The harmonics that all channels share can take up a real skew, so each trial is given one.
    skews = np.random.default_rng(0).normal(0, _USUAL_SKEW_T, (_TRIALS, fit.channels))

    def error(trial: int) -> Floats:
        phase = fold(turns + trial * _IRREGULAR + fit.f * np.resize(skews[trial], len(turns)))
        fundamental = 2 / np.pi * math.sin(np.pi * duty) * np.cos(2 * np.pi * phase)
        return np.asarray(swing * ((phase < duty / 2) - duty - fundamental))

    # A misplaced edge moves only the phase. That of a later wave shows in both gain and phase.
    variances = fit.variances_from(map(error, range(_TRIALS))) / _TRIALS
    return np.array([np.maximum(variances[0] + variances[1], _unplaced(fit)), variances[2]])


def _unplaced(fit: SineFit) -> float:
    """The variance of a channel's phase, where it meets only a few phases of the wave.

    An edge is timed only when it slips past one of those. Unless that happens twice, the frequency
    takes up any skew, and the edge may lie anywhere between two of them.
    """
    # Rising and falling edges are half a cycle apart, so an odd number of phases counts twice.
    periods = np.arange(2.0, _FEW_PHASES + 1, 2)
    passes = fold(periods * fit.channels * fit.f) * len(fit.residual) / fit.channels
    few = periods[passes < _PASSES_NEEDED]
    return float(2 * np.pi / few[0]) ** 2 / 12 if few.size else 0.0
