"""Foreground calibration: a known tone in, verified coefficients on the board."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from ..arrays import whole
from ..capture import Capture
from ..drivers.bench import Bench
from ..drivers.board import Board, BoardInfo
from ..drivers.generator import Generator
from ..dsp.design import design, one_db_image_dbc
from ..dsp.estimate import estimate
from ..dsp.lines import place_tone
from ..dsp.measure import measure
from ..dsp.planning import plan_tone
from ..dsp.plausibility import ORDER_IN_DOUBT, SKEW_IN_DOUBT
from ..dsp.prediction import image_left_dbc
from ..dsp.quantize import quantize
from ..dsp.skew import may_be_wrapped, unwrapped
from ..dsp.verdict import is_worse, judge, leftover_warnings
from ..errors import InputError
from ..metrics import Metrics
from ..mismatch import Mismatch
from ..result import Result
from ..units import hz, parse
from . import guards
from .levelling import play_tone


def calibrate(
    bench: Bench,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str = -1.0,
    samples: int | None = None,
    progress: Callable[[str], object] = lambda step: None,
    save: Callable[[Result], object] = lambda result: None,
) -> Result:
    """Measure the converter on a tone at `level` dBFS, correct it, and verify on a new capture.

    The tone is the usable one nearest to `fin` hertz, or high in `zone`. The board keeps the new
    coefficients only if they pass and `save` returns; the generator's output is off on every exit.
    """
    started = datetime.now(UTC)
    generator, board = bench.need_generator(), bench.board
    with guards.silenced(generator):
        progress("identifying the instruments")
        level_dbfs = parse(level, "dBFS")
        if level_dbfs > 0:
            raise InputError(f"a level of {level_dbfs:+g} dBFS would be clipping; use 0 or less")
        samples = _record_length(board.info, samples)
        place_tone(board.info.fs, fin, zone)  # refuse a bad one before anything else is done
        progress("checking the data link")
        link_checked = board.check_link()

        with guards.trial(board) as trial:
            progress("levelling the tone")
            fin_hz, notes = play_tone(generator, board, fin, zone, samples, level_dbfs)
            progress("estimating the mismatch")
            raw = board.capture(samples)
            mismatch = _estimate(generator, board, raw, fin_hz, link_checked)
            result = _propose(raw, mismatch, board.info, fin_hz, started)
            if result.mismatch.skew_t is not None:
                progress("uploading and verifying")
                result = _verify(result, board, trial, fin_hz)
            generator.off()  # now, so that a failure to do so also takes the coefficients back

            result = replace(
                result,
                warnings=tuple(dict.fromkeys((*notes, *result.warnings))),
                bench_text=bench.text,
                instruments=bench.describe(),
            )
            if not result.passed:
                trial.restore()
            save(result)
            trial.keep()
    return result


def _record_length(info: BoardInfo, asked: int | None) -> int:
    """Coarse converters need longer records to show, and to reach, an image under -90 dBc."""
    if asked is not None:
        return whole(asked, "samples", 64 * info.channels, info.depth)
    return min(2 ** min(16 + 2 * max(11 - info.bits, 0), 20), info.depth)


def _estimate(
    generator: Generator, board: Board, raw: Capture, fin_hz: float, order_checked: bool
) -> Mismatch:
    """Estimate, and settle what a single capture has to leave in doubt."""
    mismatch = estimate(raw, fin=fin_hz)
    doubts = [note for note in mismatch.warnings if note.startswith(ORDER_IN_DOUBT)]
    if doubts and not order_checked:
        raise InputError(doubts[0])
    if may_be_wrapped(mismatch):
        info = board.info
        towards = 0.004 if fin_hz / info.fs % 0.5 < 0.25 else -0.004
        nearby = plan_tone(fin_hz / info.fs + towards, len(raw), info.channels)
        nearby_hz = generator.set_frequency(nearby * info.fs)
        mismatch = unwrapped(mismatch, estimate(board.capture(len(raw)), fin=nearby_hz))
        generator.set_frequency(fin_hz)
    settled = (ORDER_IN_DOUBT, SKEW_IN_DOUBT)
    return replace(
        mismatch, warnings=tuple(w for w in mismatch.warnings if not w.startswith(settled))
    )


def _propose(
    raw: Capture, mismatch: Mismatch, info: BoardInfo, fin_hz: float, started: datetime
) -> Result:
    """Design for the board. Nothing has reached it yet."""
    correction = design(mismatch, taps=info.taps)
    if (worst := correction.worst_image_dbc) and worst > one_db_image_dbc(info.bits):
        usual = design(replace(mismatch, fin_fs=None), taps=info.taps).worst_image_dbc
        if usual and worst > usual + 6:
            raise InputError(
                f"{hz(fin_hz)} is too near the edge of its Nyquist zone for the board's "
                f"{info.taps} taps, which would leave {worst:.0f} dBc; keep 0.05 fs clear of it"
            )
    before = measure(raw, fin=fin_hz)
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


def _verify(proposal: Result, board: Board, trial: guards.Trial, fin_hz: float) -> Result:
    """Judge on a new capture: on the old one, the fit would cancel its own noise."""
    samples, tone = len(proposal.raw[0]), fin_hz / board.info.fs
    before = proposal.before
    assert isinstance(before, Metrics)
    try:
        words = quantize(proposal.correction, board.info.format)
    except InputError as error:
        raise InputError(
            f"the mismatch is too large for the board, so trim it first; {error}"
        ) from None
    try:
        earlier = measure(board.capture(samples, corrected=True), fin=fin_hz)
    except InputError:  # the earlier coefficients leave no tone; anything is better
        earlier = before
    trial.upload(words)
    corrected = board.capture(samples, corrected=True)
    try:
        after = measure(corrected, fin=fin_hz)
    except InputError as error:
        reason = f"the corrected output is unusable: {error}"
        return replace(proposal, reason=reason, corrected=(corrected,), uploaded=words)

    predicted = image_left_dbc(words, proposal.mismatch, (tone, tone))
    passed, reason = judge(before, after, samples, predicted)
    if passed and is_worse(after, earlier, samples):
        passed = False
        reason = (
            f"SINAD is {after.sinad_db:.1f} dB, "
            f"but was {earlier.sinad_db:.1f} dB with the earlier coefficients"
        )
    notes = [*proposal.warnings, *after.warnings, *leftover_warnings(after)]
    if (worst := words.worst_image_dbc) and worst > one_db_image_dbc(board.info.bits):
        notes.append(
            f"the board's filters are too short or too coarse for its resolution: they leave "
            f"images of up to {worst:.0f} dBc in the band"
        )
    return replace(
        proposal,
        after=after,
        passed=passed,
        reason=reason,
        warnings=tuple(notes),
        corrected=(corrected,),
        uploaded=words,
    )
