"""Foreground calibration: a known tone in, verified coefficients on the board."""

from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, datetime

from ..arrays import whole
from ..capture import Capture
from ..drivers.bench import Bench
from ..drivers.board import Board, BoardInfo
from ..dsp.analysis import is_worse, judge, leftover_warnings
from ..dsp.design import design, one_db_image_dbc
from ..dsp.estimate import ORDER_IN_DOUBT, estimate
from ..dsp.lines import place_tone
from ..dsp.measure import measure
from ..dsp.planning import obstacle, plan_tone
from ..dsp.quantize import image_left_dbc, quantize
from ..errors import InputError
from ..result import Result
from ..units import hz, parse
from . import guards
from .levelling import level_to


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
    generator, board = bench.generator, bench.board
    with guards.silenced(generator):
        progress("identifying the instruments")
        level_dbfs = parse(level, "dBFS")
        if level_dbfs > 0:
            raise InputError(f"a level of {level_dbfs:+g} dBFS would be clipping; use 0 or less")
        samples = _record_length(board.info, samples)
        fin_hz, notes = _choose_tone(board.info, fin, zone, samples)
        progress("checking the data link")
        link_checked = board.check_link()

        with guards.trial(board) as trial:
            progress(f"levelling a tone at {hz(fin_hz)}")
            fin_hz = generator.set_frequency(fin_hz)
            levelled = level_to(generator, board, fin_hz, level_dbfs)
            progress("estimating the mismatch")
            result = _propose(board.capture(samples), board.info, fin_hz, started, link_checked)
            if result.mismatch.skew_t is not None:
                progress("uploading and verifying")
                result = _verify(result, board, trial, fin_hz)
            generator.off()  # now, so that a failure to do so also takes the coefficients back

            result = replace(
                result,
                warnings=tuple(dict.fromkeys((*notes, *levelled.warnings, *result.warnings))),
                bench_text=bench.text,
                instruments=describe(bench, link_checked, fin_hz, levelled.level_dbm),
            )
            if not result.passed:
                trial.restore()
            save(result)
            trial.keep()
    return result


def describe(
    bench: Bench, link_checked: bool, fin_hz: float, level_dbm: float
) -> dict[str, dict[str, str | float]]:
    """The instruments' identities and read-back settings."""
    info = bench.board.info
    return {
        "generator": {
            "identity": bench.generator.link.identity,
            "resource": bench.generator.link.resource,
            "simulated": bench.simulated,
            "frequency_hz": fin_hz,
            "level_dbm": level_dbm,
            "max_level_dbm": bench.generator.max_level_dbm,
        },
        "board": {
            "identity": bench.board.link.identity,
            "resource": bench.board.link.resource,
            "simulated": bench.simulated,
            "fs_hz": info.fs,
            "channels": info.channels,
            "bits": info.bits,
            "ramp_checked": link_checked,
        },
    }


def _record_length(info: BoardInfo, asked: int | None) -> int:
    """Coarse converters need longer records to show, and to reach, an image under -90 dBc."""
    if asked is not None:
        return whole(asked, "samples", 64 * info.channels, info.depth)
    return min(2 ** min(16 + 2 * max(11 - info.bits, 0), 20), info.depth)


def _choose_tone(
    info: BoardInfo, fin: float | str | None, zone: int | None, samples: int
) -> tuple[float, list[str]]:
    """The higher the tone, the better it shows skew."""
    asked, zone = place_tone(info.fs, fin, zone)
    planned = plan_tone(asked or (zone - 1) / 2 + 0.44, samples, info.channels) * info.fs
    if asked and (cause := obstacle(asked, samples, info.channels)):
        return planned, [f"the tone was moved from {hz(asked * info.fs)} to {hz(planned)}: {cause}"]
    return planned, []


def _propose(
    raw: Capture, info: BoardInfo, fin_hz: float, started: datetime, order_checked: bool
) -> Result:
    """Estimate and design. Nothing has reached the board yet."""
    mismatch = estimate(raw, fin=fin_hz)
    doubts = [note for note in mismatch.warnings if note.startswith(ORDER_IN_DOUBT)]
    if doubts and not order_checked:
        raise InputError(doubts[0])
    mismatch = replace(mismatch, warnings=tuple(w for w in mismatch.warnings if w not in doubts))
    correction = design(mismatch, taps=info.taps)
    before = measure(raw, fin=fin_hz)
    return Result(
        correction=correction,
        before=before,
        after=None,
        passed=False,
        reason="the skew could not be measured, so nothing was uploaded; use a faster tone",
        warnings=(*mismatch.warnings, *correction.warnings, *before.warnings),
        raw=(raw,),
        corrected=(),
        started=started,
    )


def _verify(proposal: Result, board: Board, trial: guards.Trial, fin_hz: float) -> Result:
    """Judge on a new capture: on the old one, the fit would cancel its own noise."""
    samples, tone = len(proposal.raw[0]), fin_hz / board.info.fs
    words = quantize(proposal.correction, board.info.format)
    try:
        earlier = measure(board.capture(samples, corrected=True), fin=fin_hz)
    except InputError:  # the earlier coefficients leave no tone; anything is better
        earlier = proposal.before
    trial.upload(words)
    corrected = board.capture(samples, corrected=True)
    try:
        after = measure(corrected, fin=fin_hz)
    except InputError as error:
        reason = f"the corrected output is unusable: {error}"
        return replace(proposal, reason=reason, corrected=(corrected,), uploaded=words)

    predicted = image_left_dbc(words, proposal.correction, (tone, tone))
    passed, reason = judge(proposal.before, after, samples, predicted)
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
