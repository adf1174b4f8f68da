"""Combining separate captures of one converter. Their samples are never joined."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture
from ...errors import InputError
from ...metrics import FIGURES, Metrics, Spur
from ...mismatch import Mismatch
from ...notes import Note, distinct
from ...units import db, from_db
from ..spectra.lines import fold


def alike(capture: Capture | Sequence[Capture]) -> list[Capture]:
    """One or more captures, as a list, if they can be of the same converter."""
    captures = list(capture) if isinstance(capture, Sequence) else [capture]
    if not captures or not all(isinstance(each, Capture) for each in captures):
        raise InputError("expected a Capture, or a list of them; wrap samples in Capture(...)")
    for name in ("channels", "fs", "full_scale"):
        values = [getattr(each, name) or 0 for each in captures]
        if not math.isclose(min(values), max(values), rel_tol=1e-3):
            raise InputError(f"captures that differ in {name} cannot be pooled: {values}")
    return captures


def pool_mismatch(estimates: Sequence[Mismatch]) -> Mismatch:
    """Weight by precision. Where estimates scatter more than their sigmas, the scatter rules."""
    if len(estimates) == 1:
        return estimates[0]
    warnings = list(distinct(*(each.warnings for each in estimates)))

    def pooled(name: str) -> tuple[Floats, Floats]:
        values = np.array([getattr(each, name) for each in estimates])
        variances = np.array([getattr(each, f"{name}_sigma") for each in estimates]) ** 2
        weights = 1 / (variances.mean(axis=1) + 1e-100)
        weights /= weights.sum()
        mean = values[0] + weights @ (values - values[0])
        measured = variances.min(axis=0) > 0
        squares = (values - mean)[:, measured] ** 2 / variances[:, measured]
        scatter = math.sqrt(squares.sum() / max((len(values) - 1) * measured.sum(), 1))
        if scatter > 4:
            warnings.append(
                Note(
                    f"the captures disagree on {name} by {scatter:.0f} times their noise; the "
                    "converter drifted, or is not the same one, and the mean may fit none",
                    "captures_disagree",
                )
            )
        return mean, np.sqrt(weights**2 @ variances) * max(scatter, 1)

    (offset, offset_sigma), (gain, gain_sigma), (skew, skew_sigma) = (
        pooled(name) for name in ("offset", "gain", "skew_t")
    )
    tones = [each.fin_fs or 0.0 for each in estimates]
    if not math.isclose(min(tones), max(tones), rel_tol=1e-2):
        warnings.append(
            Note(
                "the captures hold different tones; the highest alias is the one given",
                "tones_differ",
            )
        )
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
