"""Background calibration: keeping a converter corrected from the signal that it is converting."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import TypeVar

from ..base.arrays import whole
from ..capture import Capture
from ..correction import Correction, check_fits
from ..drivers.bench import Bench
from ..drivers.board import BoardInfo
from ..dsp.design import default_image_dbc, design
from ..dsp.filters.prediction import doubt_dbc, expected_dbc, image_left_dbc, offset_left_lsb
from ..dsp.quantize import quantize
from ..dsp.spectra.lines import place_tone
from ..dsp.tracking.loop_tracker import LoopTracker
from ..dsp.tracking.tracker import Tracker
from ..errors import InputError, InstrumentError
from ..metrics import Metrics, Prediction
from ..mismatch import Mismatch
from ..notes import Note, option
from ..result import Tracking, TrackingStep
from ..units import parse
from .history import History
from .offline import tone_figures
from .steps import guards
from .steps.levelling import play_tone

_T = TypeVar("_T")
_RETRIES = 3
_CHECKPOINT_S = 30.0
_MOST_WARNINGS = 20


def track(
    bench: Bench,
    *,
    captures: int | None = None,
    duration: float | str | None = None,
    start: Correction | None = None,
    zone: int | None = None,
    fin: float | str | None = None,
    samples: int | None = None,
    method: str = "blind",
    mu: float | None = None,
    hilbert: str | None = None,
    progress: Callable[[TrackingStep], object] = lambda step: None,
    save: Callable[[Tracking], object] = lambda result: None,
) -> Tracking:
    """Estimate from each capture, and upload when the change is significant.

    It ends after `captures`, after `duration` seconds, or on Ctrl-C. `start` is a stored
    calibration to begin from. The generator is left alone unless `fin` asks it for a tone.
    `method` "loop" takes the skew from the paper's loop, with `mu` and `hilbert`. `save` is called
    every half minute or so, and once more however the run ends.
    """
    info = bench.board.info
    most = math.inf if captures is None else whole(captures, "captures", 1, 2**62)
    seconds = math.inf if duration is None else parse(duration, "s")
    if seconds <= 0:
        raise InputError("the duration must be above zero")
    length = min(2**16, info.depth) if samples is None else samples
    length = whole(length, "samples", 1000 * info.channels, info.depth)
    if fin is not None or zone is not None or start is None:
        zone = place_tone(info.fs, fin, zone)[1]
    if start is not None and start.mismatch.response is not None:
        raise InputError(
            "this calibration is wideband, and tracking would replace it with one gain and skew "
            "for each channel, which hold only near the live signal; track from a plain "
            "calibration or from none, or put this one back with tiadc upload"
        )
    tracker = _tracker(info, start, zone, method, mu, hilbert)

    bench.board.aligner.zone = tracker.zone
    bench.board.aligner.reference = start.mismatch if start else None

    with ExitStack() as stack:
        run = _Run(bench, tracker, stack.enter_context(closing(History(info.channels))), length)
        if fin is not None:
            stack.enter_context(guards.silenced(bench.need_generator()))
            run.note(*play_tone(bench.need_generator(), bench.board, fin, zone, length, -6.0)[1])
        run.instruments = bench.describe(generator=fin is not None)
        try:
            if start is not None:
                run.note(*start.warnings)
                run.refresh(start.mismatch, always=True)
            due = _CHECKPOINT_S
            while run.count < most and run.elapsed < seconds:
                progress(run.step())
                if (began := run.elapsed) > due:
                    try:
                        save(run.result("running"))
                    except InputError as error:  # the converter still needs looking after
                        run.note(Note(f"a checkpoint was not saved: {error}", "checkpoint_lost"))
                    due = run.elapsed + max(_CHECKPOINT_S, 50 * (run.elapsed - began))
            run.measure()
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            with guards.interrupts_held():
                save(run.result("interrupted" if stopped else "failed", None if stopped else error))
            raise
        result = run.result("complete")
        save(result)
    return result


def _tracker(
    info: BoardInfo,
    start: Correction | None,
    zone: int | None,
    method: str,
    mu: float | None,
    hilbert: str | None,
) -> Tracker:
    known = start.mismatch if start else None
    if known is not None:
        check_fits(known, info.fs, info.channels, 2.0**info.bits)
        if known.skew_t is None or zone not in (None, known.zone):
            raise InputError("the stored calibration has no skew, or is for another Nyquist zone")
        zone, known = known.zone, replace(known, fin_fs=None, full_scale=2.0**info.bits)
    if method == "loop" and info.channels == 2:
        return LoopTracker(zone or 1, known, 2**-14 if mu is None else mu, hilbert or "fir")
    if method != "blind":
        raise InputError(f"the method must be 'blind', or 'loop' for two channels, not {method!r}")
    if mu is not None or hilbert is not None:
        raise InputError(
            f"{option('mu')} and {option('hilbert')} belong to {option('method', 'loop')}"
        )
    return Tracker(zone or 1, known)


class _Run:
    def __init__(self, bench: Bench, tracker: Tracker, history: History, samples: int) -> None:
        self._bench, self._board = bench, bench.board
        self._tracker, self._history, self._samples = tracker, history, samples
        self._started, self._clock = datetime.now(UTC), time.monotonic()
        self._words = self._board.coefficients()
        self._warnings: dict[Note, None] = {}
        self._raw: tuple[Capture, ...] = ()
        self._figures: tuple[Metrics, Metrics] | None = None
        self._held: str | None = None
        self._fit = self._uploads = self.count = 0
        self.instruments: dict[str, dict[str, str | float]] = {}

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._clock

    def note(self, *warnings: Note) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings |= dict.fromkeys(warnings)

    def step(self) -> TrackingStep:
        try:
            self._raw = (self._patiently(self._capture),)
            self._held = self._tracker.update(self._raw[0])
        except InputError as error:  # it could not be aligned, or recovered
            self._held = f"the capture is unusable: {error}"
        mismatch, uploaded = self._tracker.estimate, False
        if self._held:
            self.note(Note(f"held the coefficients while {self._held}", "held"))
        elif mismatch:
            self._fit += 1
            uploaded = self._patiently(lambda: self.refresh(mismatch))
        self.count += 1
        image = expected_dbc(image_left_dbc(self._words, mismatch), mismatch) if mismatch else None
        step = TrackingStep(
            self.count, self.elapsed, mismatch, self._held, uploaded, self._uploads, image
        )
        self._history.append(step)
        return step

    def refresh(self, mismatch: Mismatch, *, always: bool = False) -> bool:
        """Replace the filters and gains, the offsets, or both, if the board's are clearly off.

        The difference must be enough to matter at the converter's resolution, and be 3 sigma; or
        1.4 sigma where it is only our own earlier estimate that is being replaced.
        """
        info, old = self._board.info, self._words
        image, margin_db = image_left_dbc(old, mismatch), 3 if self._uploads else 9.5
        filters_off = always or image > max(
            default_image_dbc(info.bits) + 17, doubt_dbc(mismatch) + margin_db
        )
        offsets_off = always or offset_left_lsb(old, mismatch) > max(
            0.03, 3 * self._tracker.spread_sigma
        )
        if not (filters_off or offsets_off):
            return False
        new = quantize(design(mismatch, taps=info.taps), info.format)
        if not always and not (filters_off and image_left_dbc(new, mismatch) < image - 1):
            new = replace(old, offset=new.offset)
            if not offsets_off or new == old:
                return False
        elif not offsets_off:
            new = replace(new, offset=old.offset)
        with guards.trial(self._board) as trial:
            trial.upload(new)
            trial.keep()
            self._words, self._uploads = new, self._uploads + 1
        return True

    def measure(self) -> None:
        """If the signal is one tone, it can show what was gained."""
        if self._raw and (mismatch := self._tracker.estimate):
            with suppress(InputError):
                corrected = self._board.capture(self._samples, corrected=True)
                self._figures = tone_figures(self._raw[0], corrected, mismatch.zone)

    def result(self, status: str, error: BaseException | None = None) -> Tracking:
        mismatch = self._tracker.estimate
        figures: tuple[Metrics | Prediction | None, ...] = (None, None)
        reason = f"no capture could be used: {self._held}" if self.count else "no capture was taken"
        if mismatch:
            images = [
                expected_dbc(image_left_dbc(w, mismatch), mismatch) for w in (None, self._words)
            ]
            figures = self._figures or tuple(map(Prediction, images))
            self.note(*mismatch.warnings * (status != "running"))
            if self._fit:
                reason = f"{self._fit} of {self.count} captures were used; uploads: {self._uploads}"
        return Tracking(
            correction=design(mismatch, taps=self._board.info.taps) if mismatch else None,
            before=figures[0],
            after=figures[1],
            passed=self._fit > 0 and error is None,
            reason=reason if error is None else str(error),
            warnings=tuple(self._warnings),
            raw=self._raw,
            started=self._started,
            uploaded=self._words if self._uploads else None,
            instruments=self.instruments,
            bench_text=self._bench.text,
            status=status,
            history=self._history.table(),
            uploads=self._uploads,
        )

    def _capture(self) -> Capture:
        self._words = self._board.coefficients()  # a board that was reset has lost ours
        return self._board.capture(self._samples)

    def _patiently(self, exchange: Callable[[], _T]) -> _T:
        """A passing fault must not end a run that is meant to last; the link reconnects."""
        for _ in range(_RETRIES):
            try:
                return exchange()
            except InstrumentError as error:
                self.note(Note(f"tried again after a fault: {error}", "retried"))
        return exchange()
