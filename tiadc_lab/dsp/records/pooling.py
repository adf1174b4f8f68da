"""Combining separate captures of one converter. Their samples are never joined."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture
from ...correction import SAME_RATE
from ...errors import InputError
from ...metrics import FIGURES, Metrics, Spur
from ...mismatch import Mismatch
from ...notes import Note, call, distinct
from ...units import db, from_db
from ..spectra.lines import fold

_SAME_TONE = 1e-2  # relative: mismatch changes next to nothing over this much of a frequency
_DISAGREE = 4  # times their noise: estimates that scatter more are not of one mismatch
_TREND_DEGREE = 2  # in f²: enough for any bandwidth above the tones
_EXPLAINED = 0.1  # a trend with frequency explains the scatter if it leaves this share of it
_TINY_VARIANCE = 1e-100  # keeps the weight of a noiseless estimate finite


def alike(capture: Capture | Sequence[Capture]) -> list[Capture]:
    """One or more captures, as a list, if they can be of the same converter."""
    captures = list(capture) if isinstance(capture, Sequence) else [capture]
    if not captures or not all(isinstance(each, Capture) for each in captures):
        raise InputError("expected a Capture, or a list of them; wrap samples in Capture(...)")
    for name in ("channels", "fs", "full_scale"):
        values = [getattr(each, name) or 0 for each in captures]
        if not math.isclose(min(values), max(values), rel_tol=SAME_RATE):
            raise InputError(f"captures that differ in {name} cannot be pooled: {values}")
    return captures


def same_tone(one: Mismatch, other: Mismatch) -> bool:
    return math.isclose(one.fin_fs or 0, other.fin_fs or 0, rel_tol=_SAME_TONE)


def count_tones(estimates: Sequence[Mismatch]) -> int:
    """The number of different frequencies that some estimates were made at."""
    rising = sorted(estimates, key=lambda each: each.fin_fs or 0)
    return 1 + sum(not same_tone(*pair) for pair in pairwise(rising))


def pool_mismatch(estimates: Sequence[Mismatch]) -> Mismatch:
    """Weight by precision. Where estimates scatter more than their sigmas, the scatter rules."""
    if len(estimates) == 1:
        return estimates[0]
    warnings = list(distinct(*(each.warnings for each in estimates)))
    tones, tone_count = [each.fin_fs or 0.0 for each in estimates], count_tones(estimates)

    def pooled(name: str) -> tuple[Floats, Floats]:
        values = np.array([getattr(each, name) for each in estimates])
        variances = np.array([getattr(each, f"{name}_sigma") for each in estimates]) ** 2
        weights = 1 / (variances.mean(axis=1) + _TINY_VARIANCE)
        weights /= weights.sum()
        mean = values[0] + weights @ (values - values[0])
        measured = variances.min(axis=0) > 0

        def scatter_about(expected: Floats) -> float:
            squares = (values - expected)[:, measured] ** 2 / variances[:, measured]
            return math.sqrt(squares.sum() / max((len(values) - 1) * measured.sum(), 1))

        scatter = scatter_about(mean)
        # The offsets' common level is the input's too, and hum moves it from capture to capture.
        common = (values - mean).mean(axis=1, keepdims=True) if name == "offset" else 0
        if scatter_about(mean + common) > _DISAGREE:
            left = scatter_about(_trend(np.array(tones), values, weights, tone_count))
            follows_tone = name != "offset" and left < max(_DISAGREE, _EXPLAINED * scatter)
            warnings.append(_bandwidth_note() if follows_tone else _drift_note(name, scatter))
        return mean, np.sqrt(weights**2 @ variances) * max(scatter, 1)

    (offset, offset_sigma), (gain, gain_sigma), (skew, skew_sigma) = (
        pooled(name) for name in ("offset", "gain", "skew_t")
    )
    if tone_count > 1:
        text = (
            "the captures hold different tones; the one that lies highest in its zone is named, "
            "but the figures before and after are means over all of them"
        )
        warnings.append(Note(text, "tones_differ"))
    return replace(
        estimates[0],
        offset=offset,
        gain=gain,
        skew_t=skew,
        offset_sigma=offset_sigma,
        gain_sigma=gain_sigma,
        skew_t_sigma=skew_sigma,
        fin_fs=max(tones, key=fold) or None,
        samples=sum(each.samples or 0 for each in estimates),
        shortest_record=min(each.samples or 0 for each in estimates) or None,
        method=estimates[0].method if len({each.method for each in estimates}) == 1 else "fit",
        warnings=tuple(warnings),
    )


def _trend(tones: Floats, values: Floats, weights: Floats, tone_count: int) -> Floats:
    """The smooth function of frequency that is nearest to some values, at their own tones."""
    basis = np.vander(tones**2, min(_TREND_DEGREE + 1, tone_count))
    root = np.sqrt(weights)[:, None]
    return np.asarray(basis @ np.linalg.lstsq(basis * root, values * root)[0])


def _bandwidth_note() -> Note:
    return Note(
        "gain or skew changes with the tone's frequency, as it does when the channels differ in "
        "bandwidth, so the mean fits no one tone; fit the change with "
        f"{call('analyze', wideband=True)}",
        "bandwidth_differs",
    )


def _drift_note(name: str, scatter: float) -> Note:
    return Note(
        f"the captures disagree on {name} by {scatter:.0f} times their noise, or the stretches "
        "between gaps do; the converter drifted or is not the same one, or another signal lies "
        "beside an image, and the mean may fit none",
        "captures_disagree",
    )


def pool_metrics(all_metrics: Sequence[Metrics]) -> Metrics:
    """Average the powers."""
    if len(all_metrics) == 1:
        return all_metrics[0]

    def mean(values: Sequence[float], db_per_unit: float = 1) -> float:
        return db(sum(from_db(v * db_per_unit) for v in values) / len(values)) / db_per_unit

    def column(name: str, db_per_unit: float = 1) -> float | None:
        values = [getattr(each, name) for each in all_metrics]
        return None if None in values else mean(values, db_per_unit)

    named: dict[str, list[Spur]] = {}
    for spur in (spur for each in all_metrics for spur in each.spurs if spur.kind != "other"):
        named.setdefault(spur.name, []).append(spur)
    spurs = [replace(same[0], dbc=mean([spur.dbc for spur in same])) for same in named.values()]
    spurs += [spur for spur in all_metrics[0].spurs if spur.kind == "other"]
    figures: dict[str, Any] = {each.field: column(each.field, each.db_per_unit) for each in FIGURES}
    return Metrics(
        **figures,
        level_dbfs=column("level_dbfs"),
        fin_hz=all_metrics[0].fin_hz,
        tone_fs=all_metrics[0].tone_fs,
        spurs=tuple(sorted(spurs, key=lambda spur: -spur.dbc)),
        warnings=distinct(*(each.warnings for each in all_metrics)),
    )
