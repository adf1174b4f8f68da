"""Judging a correction by what it does to a tone."""

import math

from ..metrics import Metrics
from ..notes import Note
from ..units import db, from_db


def judge(
    before: Metrics, after: Metrics, samples: int, predicted_dbc: float | None = None
) -> tuple[bool, str]:
    """Pass a correction that costs no SINAD and that deals with the interleaving spurs.

    It deals with them if they no longer matter, or fell by 20 dB; or fell by 6 dB and are as low
    as was predicted for a filter known to be short.
    """
    if is_worse(after, before, samples):
        return False, f"SINAD fell from {before.sinad_db:.1f} to {after.sinad_db:.1f} dB"
    if after.sinad_db < 3:
        return False, f"SINAD is only {after.sinad_db:.1f} dB, so nothing can be verified"
    was, now = _interleaving_dbc(before), _interleaving_dbc(after)
    expected = -math.inf if predicted_dbc is None else min(predicted_dbc + 6, was - 6)
    if _cost_db(after) > 0.5 and now > max(was - 20, expected):
        return False, f"the interleaving spurs only went from {was:.1f} to {now:.1f} dBc"
    return True, f"SINAD went from {before.sinad_db:.1f} to {after.sinad_db:.1f} dB"


def is_worse(new: Metrics, old: Metrics, samples: int) -> bool:
    """Whether SINAD fell by more than two records of this length differ by chance (4 sigma)."""
    return new.sinad_db < old.sinad_db - 0.1 - 4 * 4.34 * math.sqrt(4 / samples)


def leftover_warnings(after: Metrics) -> list[Note]:
    cost = _cost_db(after)
    return (
        [Note(f"interleaving spurs still cost {cost:.1f} dB of SINAD", "spurs_left")]
        if cost > 0.5
        else []
    )


def _interleaving_dbc(metrics: Metrics) -> float:
    return db(sum(from_db(s.dbc) for s in metrics.spurs if s.kind in ("image", "offset")))


def _cost_db(metrics: Metrics) -> float:
    """What images and offset tones take from SINAD. Under -120 dBc they take nothing real."""
    spurs = _interleaving_dbc(metrics)
    return -db(1 - from_db(spurs + metrics.sinad_db)) if spurs > -120 else 0.0
