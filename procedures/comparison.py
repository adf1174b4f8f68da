"""Judging a correction on the host, on the very captures that it came from."""

from dataclasses import dataclass, replace

from scipy.special import chdtri

from ..capture import Capture
from ..correction import Correction, apply_once
from ..dsp.estimate import Stretch
from ..dsp.filters.prediction import expected_dbc, image_left_dbc, over_doubt
from ..dsp.measure import measure_at, without_other_tones
from ..dsp.records.alignment import starting_on
from ..dsp.records.pooling import pool_metrics
from ..dsp.spectra.lines import separation
from ..dsp.tone.sinefit import QUOTABLE
from ..errors import InputError
from ..metrics import Metrics, Prediction
from ..mismatch import Mismatch
from ..notes import Note, distinct, having, without
from ..point import Point
from ..units import from_db
from .verdicts import judge, leftover_warnings

_WORTHWHILE_DB = 3  # a predicted gain that is not lost in the doubt
_SURE_SIGMAS = 2.5  # the error alone passes for so much mismatch once in 80 times at most
_HARMLESS_DBC = -80  # a predicted image that needs no gain
_ONE_TONE_SNR_DB = 20  # a signal with more beside its strongest line is no tone
_MOST_OF = 0.5  # of the noise and distortion
_CHANCE = 1e-3  # that noise alone is taken for spurs that the correction left

Figures = tuple[Metrics, Metrics]


@dataclass(frozen=True, eq=False)
class Compared:
    """One capture before and after. A signal that is no tone has no `figures`.

    They cover `samples` samples. A second tone would hide all that the correction does to them, so
    where there is one, the figures `alone` leave it out.
    """

    raw: Capture
    corrected: Capture
    mismatch: Mismatch
    samples: int
    figures: Figures | None
    alone: Figures | None = None

    @property
    def point(self) -> Point:
        return Point(self.raw, self.corrected, self.mismatch, *(self.figures or (None, None)))


@dataclass(frozen=True, eq=False)
class Judgement:
    """A verdict and its evidence. `shown` is the capture that the figures are of, if only one."""

    before: Metrics | Prediction
    after: Metrics | Prediction
    passed: bool
    reason: str
    warnings: tuple[Note, ...] = ()
    shown: Compared | None = None


def compare(correction: Correction, stretch: Stretch, raw: Capture) -> Compared:
    """Correct a capture, and measure it over one unbroken stretch."""
    known, before = stretch.mismatch, stretch.record
    turned = starting_on(correction, stretch.start) if stretch.start else correction
    corrected = apply_once(turned, raw)
    after = corrected if before is raw else apply_once(turned, before)
    samples = len(after.interior)
    if known.method == "blind":
        return Compared(raw, corrected, known, samples, tone_figures(before, after, known.zone))
    figures, alone = _both(before, after, known.fin_fs, known.zone), None
    if having(figures[1].warnings, "second_tone"):
        before = without_other_tones(before, known.fin_fs)
        alone = _both(before, apply_once(turned, before), known.fin_fs, known.zone)
    return Compared(raw, corrected, known, samples, figures, alone)


def tone_figures(raw: Capture, corrected: Capture, zone: int) -> Figures | None:
    """Figures before and after, if the signal is one tone."""
    try:
        before, after = _both(raw, corrected, None, zone)
    except InputError:
        return None
    return (before, after) if max(before.snr_db, after.snr_db) > _ONE_TONE_SNR_DB else None


def predicted_verdict(correction: Correction) -> Judgement:
    mismatch = correction.mismatch
    before = expected_dbc(image_left_dbc(None, mismatch), mismatch)
    after = expected_dbc(correction.worst_image_dbc or 0, mismatch)
    # Where the doubt outweighs the estimate, correcting would add more than it removes.
    helps = after < before - _WORTHWHILE_DB and over_doubt(mismatch) > _SURE_SIGMAS**2
    passed = helps or after < _HARMLESS_DBC
    reason = f"the predicted image goes from {before:.0f} to {after:.0f} dBc"
    if not passed:
        reason += "; this signal says too little, so pool more captures"
    return Judgement(Prediction(before), Prediction(after), passed, reason)


def pooled_verdict(captures: list[Compared]) -> Judgement:
    before, after = _pooled([each.figures for each in captures])
    samples = min(each.samples for each in captures)
    was, now = _pooled([each.alone or each.figures for each in captures])
    now = _without_chance_spurs(now, captures[0].mismatch, samples)
    passed, reason = judge(was, now, samples)
    if any(each.alone for each in captures):
        reason += ", leaving the second tone aside"
    # The filters spread a glitch, so the record before them says better where it is.
    notes = distinct(before.warnings, without(after.warnings, "glitches"), leftover_warnings(now))
    return Judgement(before, after, passed, reason, notes)


def worst_verdict(captures: list[Compared]) -> Judgement:
    judgements = [replace(pooled_verdict([each]), shown=each) for each in captures]
    worst = max(judgements, key=lambda each: (not each.passed, each.after.image_dbc or 0))
    return replace(
        worst,
        reason=f"{worst.reason}, at the worst of {len(captures)} tones",
        warnings=distinct(*(each.warnings for each in judgements)),
    )


def unless_miscounted(verdict: Judgement, mismatch: Mismatch) -> Judgement:
    """Fail if most of what is left is the interleaving spurs of another number of channels."""
    hints, after = having(mismatch.warnings, "more_channels"), verdict.after
    if not (hints and isinstance(after, Metrics)):
        return verdict
    left = sum(from_db(spur.dbc) for spur in after.spurs if spur.kind == "other")
    if left < _MOST_OF * from_db(-after.sinad_db):
        return verdict
    return replace(verdict, passed=False, reason=f"{verdict.reason}, but {hints[0]}")


def _without_chance_spurs(metrics: Metrics, known: Mismatch, samples: int) -> Metrics:
    """Drop the images and offset tones if they hold no more than noise puts into their bins.

    In a short record those bins are so large a part of the spectrum that they seem to cost SINAD.
    """
    interleaving = [spur for spur in metrics.spurs if spur.kind in ("image", "offset")]
    freedom = 3 * (known.channels - 1)  # an offset, a gain and a skew for each channel but one
    by_chance = from_db(-metrics.snr_db) * chdtri(freedom, _CHANCE) / samples
    if known.fin_fs:  # a spur that is close to the tone is measured less well
        by_chance /= max(separation(known.fin_fs, samples, known.channels), QUOTABLE)
    if sum(from_db(spur.dbc) for spur in interleaving) > by_chance:
        return metrics
    return replace(metrics, spurs=tuple(spur for spur in metrics.spurs if spur not in interleaving))


def _both(raw: Capture, corrected: Capture, fin_fs: float | None, zone: int) -> Figures:
    """Figures before and after, over the same samples: the corrected record has wider edges."""
    before = measure_at(replace(raw, edge=corrected.edge), fin_fs, zone)
    return before, measure_at(corrected, fin_fs, zone)


def _pooled(figures: list[Figures | None]) -> Figures:
    before, after = zip(*filter(None, figures), strict=True)
    return pool_metrics(before), pool_metrics(after)
