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
from ..dsp.lines import place_tone, unfold
from ..dsp.measure import measure
from ..dsp.planning import plan_tone
from ..dsp.plausibility import ORDER_IN_DOUBT, SKEW_IN_DOUBT
from ..dsp.prediction import image_left_dbc
from ..dsp.skew import may_be_wrapped, unwrapped
from ..dsp.verdict import is_worse, judge, leftover_warnings
from ..dsp.wideband import fit_wideband, wideband_tones
from ..errors import InputError
from ..fixed import FixedCorrection
from ..metrics import Metrics
from ..mismatch import Mismatch
from ..point import Point
from ..result import Result
from ..units import hz, parse
from . import guards
from .levelling import play_tone
from .upload import words_for


def calibrate(
    bench: Bench,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str = -1.0,
    samples: int | None = None,
    wideband: bool = False,
    progress: Callable[[str], object] = lambda step: None,
    save: Callable[[Result], object] = lambda result: None,
) -> Result:
    """Measure the converter on a tone at `level` dBFS, correct it, and verify on a new capture.

    The tone is the usable one nearest to `fin` hertz, or high in `zone`. With `wideband`, tones
    across the zone are measured, and others verify. The board keeps the new coefficients only if
    they pass and `save` returns; the generator's output is off on every exit.
    """
    started = datetime.now(UTC)
    generator, board = bench.need_generator(), bench.board
    with guards.silenced(generator):
        progress("identifying the instruments")
        level_dbfs = parse(level, "dBFS")
        if level_dbfs > 0:
            raise InputError(f"a level of {level_dbfs:+g} dBFS would be clipping; use 0 or less")
        if wideband and fin is not None:
            raise InputError("--wideband chooses its own tones; give --zone instead of --fin")
        zone = place_tone(board.info.fs, fin, zone)[1]
        progress("checking the data link")
        tones = _Tones(
            generator, board, zone, record_length(board.info, samples), level_dbfs, progress
        )
        to_fit, to_verify = wideband_tones(zone) if wideband else ((), ())

        with guards.trial(board) as trial:
            fitted = [tones.measure(f * board.info.fs) for f in to_fit] or [tones.measure(fin)]
            result = _propose(fitted, board.info, started)
            if result.mismatch.skew_t is not None:
                progress("uploading")
                result = _verify(
                    result, fitted, [f * board.info.fs for f in to_verify], tones, trial
                )
            generator.off()  # now, so that a failure to do so also takes the coefficients back

            result = replace(
                result,
                warnings=tuple(
                    dict.fromkeys(
                        (
                            *(n for n in tones.notes if not (wideband and "moved" in n)),
                            *result.warnings,
                        )
                    )
                ),
                bench_text=bench.text,
                instruments=bench.describe(),
            )
            if not result.passed:
                trial.restore()
            save(result)
            trial.keep()
    return result


def record_length(info: BoardInfo, asked: int | None) -> int:
    """Coarse converters need longer records to show, and to reach, an image under -90 dBc."""
    if asked is not None:
        return whole(asked, "samples", 64 * info.channels, info.depth)
    return min(2 ** min(16 + 2 * max(11 - info.bits, 0), 20), info.depth)


class _Tones:
    """Measures the converter at one tone after another."""

    def __init__(
        self,
        generator: Generator,
        board: Board,
        zone: int,
        samples: int,
        level_dbfs: float,
        progress: Callable[[str], object],
    ) -> None:
        self._generator, self.board, self._progress = generator, board, progress
        self._zone, self.samples, self._level_dbfs = zone, samples, level_dbfs
        self._order_checked = board.check_link()
        self.fin_hz = 0.0
        self.notes: list[str] = []

    def measure(self, fin: float | str | None) -> Point:
        """Play a tone, and estimate from an uncorrected capture."""
        self.fin_hz, notes = play_tone(
            self._generator, self.board, fin, self._zone, self.samples, self._level_dbfs
        )
        self.notes += notes
        self._progress(f"measuring at {hz(self.fin_hz)}")
        raw = self.board.capture(self.samples)
        return Point(raw, mismatch=self._estimate(raw), before=measure(raw, fin=self.fin_hz))

    def corrected(self, point: Point) -> Point:
        """Add a new capture through the board's correction, and its figures if it has any."""
        capture = self.board.capture(self.samples, corrected=True)
        try:
            return replace(point, corrected=capture, after=measure(capture, fin=self.fin_hz))
        except InputError as error:
            return replace(point, corrected=capture, after=None, warnings=(str(error),))

    def _estimate(self, raw: Capture) -> Mismatch:
        """Estimate, and settle what a single capture has to leave in doubt."""
        mismatch, info = estimate(raw, fin=self.fin_hz), self.board.info
        doubts = [note for note in mismatch.warnings if note.startswith(ORDER_IN_DOUBT)]
        if doubts and not self._order_checked:
            raise InputError(doubts[0])
        if may_be_wrapped(mismatch):
            tone = self.fin_hz / info.fs
            nearby = plan_tone(
                tone + (0.004 if tone % 0.5 < 0.25 else -0.004), len(raw), info.channels
            )
            nearby_hz = self._generator.set_frequency(nearby * info.fs)
            mismatch = unwrapped(mismatch, estimate(self.board.capture(len(raw)), fin=nearby_hz))
            self._generator.set_frequency(self.fin_hz)
        settled = (ORDER_IN_DOUBT, SKEW_IN_DOUBT)
        return replace(
            mismatch, warnings=tuple(w for w in mismatch.warnings if not w.startswith(settled))
        )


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
                f"{info.taps} taps, which would leave {worst:.0f} dBc; keep 0.05 fs clear of it"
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
    tones: _Tones,
    trial: guards.Trial,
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
            f"the board's filters are too short or too coarse for its resolution: they leave "
            f"images of up to {image:.0f} dBc in the band"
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
