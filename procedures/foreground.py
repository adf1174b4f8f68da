"""Foreground calibration: a known tone in, verified coefficients on the board."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from ..base.arrays import whole
from ..drivers.bench import Bench
from ..drivers.board import BoardInfo
from ..dsp.design import design, one_db_image_dbc
from ..dsp.filters.prediction import image_left_dbc
from ..dsp.spectra.lines import place_tone, unfold
from ..dsp.wideband import fit_wideband, wideband_tones
from ..errors import InputError
from ..fixed import FixedCorrection
from ..metrics import Metrics
from ..mismatch import Mismatch
from ..notes import Note, distinct, option, without
from ..point import Point
from ..result import Result
from ..units import hz, parse
from .steps import guards
from .steps.tones import Tones
from .steps.trimming import trim
from .upload import words_for
from .verdicts import is_worse, judge, leftover_warnings


def calibrate(
    bench: Bench,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str = -1.0,
    samples: int | None = None,
    wideband: bool = False,
    use_trims: bool = True,
    progress: Callable[[str], object] = lambda step: None,
    save: Callable[[Result], object] = lambda result: None,
) -> Result:
    """Measure the converter on a tone at `level` dBFS, correct it, and verify on a new capture.

    The tone is the usable one nearest to `fin` hertz, or high in `zone`. With `wideband`, tones
    across the zone are measured, and others verify. The board keeps the new coefficients only if
    they pass and `save` returns; the generator's output is off on every exit. A board with analog
    trims and no filters is trimmed, unless `use_trims` is off; any other is corrected on the host.
    """
    started = datetime.now(UTC)
    generator, board = bench.need_generator(), bench.board
    with guards.silenced(generator):
        progress("identifying the instruments")
        level_dbfs = parse(level, "dBFS")
        if level_dbfs > 0:
            raise InputError(f"a level of {level_dbfs:+g} dBFS would be clipping; use 0 or less")
        if wideband and fin is not None:
            raise InputError(
                f"a wideband calibration chooses its own tones; give {option('zone')} "
                f"instead of {option('fin')}"
            )
        zone = place_tone(board.info.fs, fin, zone)[1]
        progress("checking the data link")
        tones = Tones(
            generator, board, zone, record_length(board.info, samples), level_dbfs, progress
        )
        by_trims = use_trims and board.info.trims and not (board.info.has_fir or wideband)
        with ExitStack() as stack:
            trial: guards.Trial[Any]
            if by_trims:
                trial = stack.enter_context(guards.trim_trial(board))
                result = trim(tones, fin, trial, started)
            else:
                trial = stack.enter_context(guards.trial(board))
                result = _filter(tones, fin, zone if wideband else None, trial, started)
            # A reset of either instrument would otherwise pass for a result.
            generator.verify()
            generator.off()  # now, so that a failure to do so also takes the coefficients back
            trial.confirm()

            notes = without(tones.notes, "tone_moved") if wideband else tones.notes
            result = replace(
                result,
                warnings=distinct(notes, result.warnings),
                bench_text=bench.text,
                instruments=bench.describe(),
            )
            if not result.passed:
                trial.restore()
            save(result)
            trial.keep()
    return result


def _filter(
    tones: Tones,
    fin: float | str | None,
    wideband_zone: int | None,
    trial: guards.Trial[FixedCorrection],
    started: datetime,
) -> Result:
    info = tones.board.info
    to_fit, to_verify = wideband_tones(wideband_zone) if wideband_zone else ((), ())
    fitted = [tones.measure(f * info.fs) for f in to_fit] or [tones.measure(fin)]
    proposal = _propose(fitted, info, started)
    if proposal.mismatch.skew_t is None:
        return proposal
    return _verify(proposal, fitted, [f * info.fs for f in to_verify], tones, trial)


def record_length(info: BoardInfo, asked: int | None) -> int:
    """Coarse converters need longer records to show, and to reach, an image under -90 dBc."""
    if asked is not None:
        return whole(asked, "samples", 64 * info.channels, info.depth)
    return min(2 ** min(16 + 2 * max(11 - info.bits, 0), 20), info.depth)


def _propose(fitted: list[Point], info: BoardInfo, started: datetime) -> Result:
    """Design for the board. Nothing has reached it yet."""
    estimates = [point.mismatch for point in fitted if point.mismatch]
    mismatch = fit_wideband(estimates) if len(fitted) > 1 else estimates[0]
    correction = design(mismatch, taps=info.taps)
    if (worst := correction.worst_image_dbc) and worst > one_db_image_dbc(info.bits):
        usual = design(replace(mismatch, fin_fs=None), taps=info.taps).worst_image_dbc
        if usual and worst > usual + 6:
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
        reason="the skew could not be measured, so nothing was uploaded; use a faster tone",
        warnings=(*mismatch.warnings, *correction.warnings, *before.warnings),
        raw=(raw,),
        started=started,
    )


def _verify(
    proposal: Result,
    fitted: list[Point],
    others_hz: list[float],
    tones: Tones,
    trial: guards.Trial[FixedCorrection],
) -> Result:
    """Judge on new captures: on the old ones, the fit would cancel its own noise."""
    info = tones.board.info
    words = words_for(info, proposal.correction)
    earlier = tones.corrected(fitted[-1]).after
    trial.upload(words)
    checks = [tones.corrected(fitted[-1]), *(tones.corrected(tones.measure(f)) for f in others_hz)]

    verdicts = [_judge(check, words, proposal.mismatch, tones.samples) for check in checks]
    first = checks[0].after
    if (
        isinstance(first, Metrics)
        and isinstance(earlier, Metrics)
        and verdicts[0][0]
        and is_worse(first, earlier, tones.samples)
    ):
        figures = f"{first.sinad_db:.1f} dB, but was {earlier.sinad_db:.1f} dB"
        verdicts[0] = False, f"SINAD is {figures} with the earlier coefficients"
    worst = max(
        range(len(checks)),
        key=lambda i: (not verdicts[i][0], getattr(checks[i].after, "image_dbc", None) or 0),
    )
    shown, (passed, reason) = checks[worst], verdicts[worst]
    assert shown.raw
    assert shown.corrected
    assert shown.before
    notes = list(proposal.warnings)
    if isinstance(shown.after, Metrics):
        notes += [*shown.after.warnings, *leftover_warnings(shown.after)]
    if (image := words.worst_image_dbc) and image > one_db_image_dbc(info.bits):
        notes.append(
            Note(
                f"the board's filters are too short or too coarse for its resolution: they leave "
                f"images of up to {image:.0f} dBc in the band",
                "filter_too_short",
            )
        )
    return replace(
        proposal,
        before=shown.before,
        after=shown.after,
        passed=passed,
        reason=reason + (f", at the worst of {len(checks)} tones" if others_hz else ""),
        warnings=tuple(notes),
        raw=(shown.raw,),
        corrected=(shown.corrected,),
        uploaded=words,
        points=(*fitted[:-1], *checks) if others_hz else (),
    )


def _judge(
    check: Point, words: FixedCorrection, mismatch: Mismatch, samples: int
) -> tuple[bool, str]:
    if not (isinstance(check.before, Metrics) and isinstance(check.after, Metrics)):
        return False, f"the corrected output is unusable: {check.warnings[0]}"
    tone = unfold(check.before.tone_fs, mismatch.zone)
    return judge(check.before, check.after, samples, image_left_dbc(words, mismatch, (tone, tone)))
