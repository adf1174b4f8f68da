"""Judging a correction by what it does to a tone."""

import math

from ..metrics import Metrics
from ..notes import Note
from ..units import db, from_db

_LEAST_SINAD_DB = 3  # under this, the record is hardly a tone
_HARMLESS_DB = 0.5  # of SINAD, that the interleaving spurs may cost
_CLEAR_FALL_DB = 20  # spurs that fell by this much were dealt with, whatever they still cost
_LEAST_FALL_DB = 6  # the same, if the filters were known to allow no more,
_PREDICTION_LEEWAY_DB = 6  # and the spurs are within this of what was predicted for them
_NEGLIGIBLE_DBC = -120  # spurs under this take nothing real, even from a record without noise
_SAME_SINAD_DB = 0.1  # correcting skew may raise the noise by this much
_CHANCE_SIGMAS = 4
_DB_PER_RATIO = 10 / math.log(10)  # of a small relative change in power


def judge(
    before: Metrics, after: Metrics, samples: int, predicted_dbc: float | None = None
) -> tuple[bool, str]:
    """Pass a correction that costs no SINAD and that deals with the interleaving spurs.

    It deals with them if they no longer matter, or fell by 20 dB; or fell by 6 dB and are as low
    as was predicted for a filter known to be short.
    """
    if is_worse(after, before, samples):
        return False, f"SINAD fell from {before.sinad_db:.1f} to {after.sinad_db:.1f} dB"
    if after.sinad_db < _LEAST_SINAD_DB:
        return False, f"SINAD is only {after.sinad_db:.1f} dB, so nothing can be verified"
    was, now = _interleaving_dbc(before), _interleaving_dbc(after)
    enough = was - _CLEAR_FALL_DB
    if predicted_dbc is not None:
        enough = max(enough, min(predicted_dbc + _PREDICTION_LEEWAY_DB, was - _LEAST_FALL_DB))
    if _cost_db(after) > _HARMLESS_DB and now > enough:
        return False, f"the interleaving spurs only went from {was:.1f} to {now:.1f} dBc"
    return True, f"SINAD went from {before.sinad_db:.1f} to {after.sinad_db:.1f} dB"


def is_worse(new: Metrics, old: Metrics, samples: int) -> bool:
    """Whether SINAD fell by more than two records of this length differ by chance."""
    sigma_db = _DB_PER_RATIO * math.sqrt(4 / samples)  # each power has a variance of 2/samples
    return new.sinad_db < old.sinad_db - _SAME_SINAD_DB - _CHANCE_SIGMAS * sigma_db


def leftover_warnings(after: Metrics) -> list[Note]:
    cost = _cost_db(after)
    return (
        [Note(f"interleaving spurs still cost {cost:.1f} dB of SINAD", "spurs_left")]
        if cost > _HARMLESS_DB
        else []
    )


def _interleaving_dbc(metrics: Metrics) -> float:
    return db(sum(from_db(s.dbc) for s in metrics.spurs if s.kind in ("image", "offset")))


def _cost_db(metrics: Metrics) -> float:
    """What images and offset tones take from SINAD."""
    spurs = _interleaving_dbc(metrics)
    return -db(1 - from_db(spurs + metrics.sinad_db)) if spurs > _NEGLIGIBLE_DBC else 0.0
