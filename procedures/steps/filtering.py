"""Calibrating with filters: design, upload, and verify on what the board puts out."""

from dataclasses import replace
from datetime import datetime

from ...drivers.description import BoardInfo
from ...dsp.design import one_db_image_dbc
from ...dsp.estimate import estimate
from ...dsp.filters.prediction import image_left_dbc, offset_left_dbc, worst_frequency
from ...dsp.records.alignment import from_channel_0, turn_of_output, turned
from ...dsp.spectra.lines import unfold
from ...dsp.wideband import fit_wideband, wideband_tones
from ...errors import InputError
from ...fixed import FixedCorrection
from ...metrics import Metrics
from ...mismatch import Mismatch
from ...notes import Note
from ...point import Point
from ...result import Result
from ...units import db, from_db, hz
from ..verdicts import is_worse, judge, leftover_warnings
from .guards import Trial
from .numbering import NUMBERING_DIFFERS, UNSEEN_OUTPUT, check_output_can_be_seen
from .tones import Tones
from .words import design_for, words_for

_EDGE_COST_DB = 6  # a tone that costs the filters this much more than the usual band is refused


def correct_by_filters(
    tones: Tones,
    fin: float | str | None,
    wideband_zone: int | None,
    trial: Trial[FixedCorrection],
    started: datetime,
) -> Result:
    """Judge on new captures: on the old ones, the fit would cancel its own noise."""
    board = tones.board
    to_fit, to_check = wideband_tones(wideband_zone) if wideband_zone else ((), ())
    fitted = [tones.measure(f * board.info.fs) for f in to_fit] or [tones.measure(fin)]
    proposal = _propose(fitted, board.info, started)
    if proposal.mismatch.skew_t is None:
        return proposal
    check_output_can_be_seen(board.info)
    words, notes = words_for(board.info, proposal.correction)
    earlier = None if board.info.by_hand else tones.corrected(fitted[-1])
    trial.upload(words)
    check = tones.corrected(fitted[-1])

    if board.info.shows_output and (start := _turn(check, tones.fin_hz)):
        if board.info.aligned:
            notes.append(NUMBERING_DIFFERS)
            board.record_start(aligned=False)
        fitted = [_renumbered(point, start) for point in fitted]
        proposal = _propose(fitted, board.info, started)
        board.number_as(proposal.mismatch)
        words = words_for(board.info, proposal.correction)[0]
        trial.upload(words)
        check = tones.corrected(fitted[-1])
    if board.info.has_fir and not board.info.shows_output:
        notes.append(UNSEEN_OUTPUT)

    checks = [_checked(check, earlier, words, proposal.mismatch, tones)]
    if wideband_zone:
        weakest = worst_frequency(words, proposal.mismatch, (min(to_check), max(to_fit)))
        for f in sorted([*to_check, weakest], reverse=True):
            check = tones.corrected(tones.measure(f * board.info.fs, to_fit=False))
            checks.append(_checked(check, None, words, proposal.mismatch, tones))
    result = _conclude(proposal, checks, words, notes, board.info)
    if not wideband_zone:
        return result
    return replace(
        result,
        reason=f"{result.reason}, at the worst of {len(checks)} tones",
        points=(*fitted[:-1], *(point for point, _, _ in checks)),
    )


def _propose(fitted: list[Point], info: BoardInfo, started: datetime) -> Result:
    """Design for the board. Nothing has reached it yet."""
    estimates = [point.mismatch for point in fitted if point.mismatch]
    mismatch = fit_wideband(estimates) if len(fitted) > 1 else estimates[0]
    correction = design_for(info, mismatch)
    if (worst := correction.worst_image_dbc) and worst > one_db_image_dbc(info.bits):
        usual = design_for(info, replace(mismatch, fin_fs=None)).worst_image_dbc
        if usual and worst > usual + _EDGE_COST_DB:
            raise InputError(
                f"{hz(mismatch.fin_hz or 0)} is too near the edge of its zone for the board's "
                f"{info.taps} taps, which would leave {worst:.0f} dBc; keep 0.05 fs clear of it",
                code="near_zone_edge",
            )
    raw, before = fitted[-1].raw, fitted[-1].before
    assert raw
    assert isinstance(before, Metrics)
    return Result(
        correction=correction,
        before=before,
        after=None,
        passed=False,
        reason="the skew could not be measured, so nothing was uploaded; use a higher tone",
        warnings=(*mismatch.warnings, *correction.warnings, *before.warnings),
        raw=(raw,),
        started=started,
    )


def _turn(check: Point, fin_hz: float) -> int:
    """Which of our channels is the board's channel 0, by the mismatch left in its output."""
    assert check.corrected
    assert check.mismatch
    try:
        left = estimate(check.corrected, fin=fin_hz, method="fit")
    except InputError:
        return 0
    return turn_of_output(left, check.mismatch) or 0  # the verification has the last word


def _renumbered(point: Point, start: int) -> Point:
    assert point.raw
    assert point.mismatch
    return replace(
        point, raw=from_channel_0(point.raw, -start), mismatch=turned(point.mismatch, start)
    )


def _checked(
    check: Point, earlier: Point | None, words: FixedCorrection, mismatch: Mismatch, tones: Tones
) -> tuple[Point, bool, str]:
    """A check with its verdict and the reason. One that fails is taken once more."""
    passed, reason = _judge(check, earlier, words, mismatch, tones.samples)
    if passed:
        return check, passed, reason
    check = tones.corrected(replace(check, warnings=()))
    return check, *_judge(check, earlier, words, mismatch, tones.samples)


def _judge(
    check: Point, earlier: Point | None, words: FixedCorrection, mismatch: Mismatch, samples: int
) -> tuple[bool, str]:
    before, after = check.before, check.after
    if not (isinstance(before, Metrics) and isinstance(after, Metrics)):
        return False, f"the corrected output is unusable: {check.warnings[0]}"
    assert check.raw
    tone = unfold(before.tone_fs, mismatch.zone)
    image = image_left_dbc(words, mismatch, (tone, tone))
    offsets = offset_left_dbc(words, mismatch, float(check.raw.samples.var()))
    passed, reason = judge(before, after, samples, db(from_db(image) + from_db(offsets)))
    was = earlier.after if earlier else None
    if passed and isinstance(was, Metrics) and is_worse(after, was, samples):
        figures = f"{after.sinad_db:.1f} dB, but was {was.sinad_db:.1f} dB"
        return False, f"SINAD is {figures} with the earlier coefficients"
    return passed, reason


def _conclude(
    proposal: Result,
    checks: list[tuple[Point, bool, str]],
    words: FixedCorrection,
    notes: list[Note],
    info: BoardInfo,
) -> Result:
    """The result at the worst check: one that failed, or else that with the largest image."""

    def badness(check: tuple[Point, bool, str]) -> tuple[bool, float]:
        point, passed, _ = check
        return not passed, (point.after and point.after.image_dbc) or 0

    shown, passed, reason = max(checks, key=badness)
    assert shown.raw
    assert shown.corrected
    assert shown.before
    notes = [*proposal.warnings, *notes]
    if isinstance(shown.after, Metrics):
        notes += [*shown.after.warnings, *leftover_warnings(shown.after)]
    if (image := words.worst_image_dbc) and image > one_db_image_dbc(info.bits):
        text = (
            "the board's filters are too short or too coarse for its resolution: they leave "
            f"images of up to {image:.0f} dBc in the band"
        )
        notes.append(Note(text, "filter_too_short"))
    return replace(
        proposal,
        before=shown.before,
        after=shown.after,
        passed=passed,
        reason=reason,
        warnings=tuple(notes),
        raw=(shown.raw,),
        corrected=(shown.corrected,),
        uploaded=words,
    )
