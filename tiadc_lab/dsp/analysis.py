"""Judging a correction by what it does to a capture."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from ..capture import Capture
from ..correction import Correction
from ..errors import InputError
from ..metrics import Metrics
from ..result import Result
from ..units import db, from_db
from .design import design
from .estimate import estimate
from .lines import place_tone
from .measure import measure_at
from .pooling import pool_metrics


def analyze(
    captures: Sequence[Capture],
    *,
    fin: float | None = None,
    zone: int | None = None,
    method: str | None = None,
) -> Result:
    """Estimate from some captures, correct each on the host, and compare."""
    started = datetime.now(UTC)
    mismatch = estimate(captures, fin=fin, zone=zone, method=method)
    correction = design(mismatch)
    corrected = [correction.apply(capture) for capture in captures]
    tone = mismatch.fin_fs if len(captures) == 1 else place_tone(mismatch.fs, fin, zone)[0]
    before, after = (
        pool_metrics([measure_at(capture, tone, mismatch.zone) for capture in group])
        for group in (captures, corrected)
    )
    passed, reason = judge(before, after, min(len(each.interior) for each in corrected))
    notes = (*mismatch.warnings, *correction.warnings, *before.warnings, *after.warnings)
    return Result(
        correction=correction,
        before=before,
        after=after,
        passed=passed,
        reason=reason,
        warnings=tuple(dict.fromkeys((*notes, *leftover_warnings(after)))),
        raw=tuple(captures),
        corrected=tuple(corrected),
        started=started,
    )


def second_thoughts(correction: Correction, raw: Capture, corrected: Capture) -> list[str]:
    """Where a corrected capture holds a tone, warn if the calibration does not suit it."""
    excerpts = [replace(each, samples=each.samples[: 2**16]) for each in (raw, corrected)]
    try:
        before, after = (measure_at(each, None, correction.mismatch.zone) for each in excerpts)
    except InputError:
        return []
    passed, reason = judge(before, after, len(excerpts[1].interior))
    cure = "check that the file starts on channel 0, and that its signal is in the calibrated band"
    return [] if passed else [f"the calibration does not suit this file: {reason}; {cure}"]


def judge(
    before: Metrics, after: Metrics, samples: int, predicted_dbc: float | None = None
) -> tuple[bool, str]:
    """Pass a correction that costs no SINAD and that deals with the interleaving spurs.

    It deals with them if they no longer matter, or fell by 20 dB, or are as low as was predicted
    for a filter known to be short.
    """
    if is_worse(after, before, samples):
        return False, f"SINAD fell from {before.sinad_db:.1f} to {after.sinad_db:.1f} dB"
    was, now = _interleaving_dbc(before), _interleaving_dbc(after)
    expected = -math.inf if predicted_dbc is None else predicted_dbc + 6
    if _cost_db(after) > 0.5 and now > max(was - 20, expected):
        return False, f"the interleaving spurs only went from {was:.1f} to {now:.1f} dBc"
    return True, f"SINAD went from {before.sinad_db:.1f} to {after.sinad_db:.1f} dB"


def is_worse(new: Metrics, old: Metrics, samples: int) -> bool:
    """Whether SINAD fell by more than two records of this length differ by chance (4 sigma)."""
    return new.sinad_db < old.sinad_db - 0.1 - 4 * 4.34 * math.sqrt(4 / samples)


def leftover_warnings(after: Metrics) -> list[str]:
    cost = _cost_db(after)
    return [f"interleaving spurs still cost {cost:.1f} dB of SINAD"] if cost > 0.5 else []


def _interleaving_dbc(metrics: Metrics) -> float:
    return db(sum(from_db(s.dbc) for s in metrics.spurs if s.kind in ("image", "offset")))


def _cost_db(metrics: Metrics) -> float:
    """What images and offset tones take from SINAD. Under -120 dBc they take nothing real."""
    spurs = _interleaving_dbc(metrics)
    return -db(1 - from_db(spurs + metrics.sinad_db)) if spurs > -120 else 0.0
