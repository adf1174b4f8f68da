"""Background calibration: keeping a converter corrected from the signal that it is converting."""

import math
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from typing import TypeVar

from ..base import signals
from ..base.arrays import whole
from ..correction import Correction
from ..drivers.bench import Bench
from ..drivers.description import BoardInfo
from ..dsp.filters.prediction import (
    expected_dbc,
    image_left_dbc,
    offset_tone_dbc,
)
from ..dsp.quantize import in_lsb
from ..dsp.spectra.lines import place_tone, unfold
from ..dsp.tracking.loop_tracker import LoopTracker
from ..dsp.tracking.remainder import hidden_share, largest_image
from ..dsp.tracking.tracker import Tracker
from ..errors import InputError, InstrumentError
from ..files.disk import AnyPath
from ..files.load import load_run
from ..metrics import Metrics, Prediction
from ..mismatch import Mismatch
from ..notes import Note, call, distinct, having, option
from ..result import STILL_RUNNING, Tracking, TrackingStep
from ..units import hz, parse
from .history import History
from .offline import tone_figures
from .steps import guards
from .steps.levelling import TonePlayer
from .steps.upkeep import Upkeep
from .steps.words import design_for, words_for
from .upload import overruled, stored_calibration

_T = TypeVar("_T")
_RETRIES = 3
_CHECKPOINT_S = 30.0
_CHECKPOINT_COST = 50  # times as long as a checkpoint takes must pass before the next
_MOST_WARNINGS = 20
_USUAL_SAMPLES, _LEAST_A_CHANNEL = 2**16, 1000
_TONE_DBFS = -6.0
_LOOP_MU = 2**-14
_MUCH_OF_THE_BAND = 0.25
_IMPROVED_DB = 3  # the least by which the output's image must be under the input's


def track(
    bench: Bench,
    *,
    captures: int | None = None,
    duration: float | str | None = None,
    start: Correction | AnyPath | None = None,
    zone: int | None = None,
    fin: float | str | None = None,
    samples: int | None = None,
    method: str = "blind",
    mu: float | None = None,
    hilbert: str | None = None,
    force: bool = False,
    progress: Callable[[TrackingStep], object] = lambda step: None,
    save: Callable[[Tracking], object] = lambda result: None,
) -> Tracking:
    """Keep a converter calibrated from the signal that it is converting.

    It estimates from each capture, and uploads when the board's coefficients are clearly off.
    It ends after `captures`, after `duration`, or on Ctrl-C.

    Parameters
    ----------
    bench : Bench
        From `open_bench`. The generator is left alone unless `fin` is given.
    captures : int, optional
        Stop after this many.
    duration : float or str, optional
        Stop after this long, in seconds or as text such as "8 h".
    start : Correction or str or Path, optional
        A stored calibration, or its run file. It is uploaded and is the first estimate.
    zone : int, optional
        The Nyquist zone of the signal, from 1. The default is that of `start`, or 1.
    fin : float or str, optional
        Have the generator supply a tone near this frequency, in hertz.
    samples : int, optional
        The length of a record. The default is 65536, or the board's depth.
    method : {"blind", "loop"}
        The weighted detector; or, for two channels, the paper's loop.
    mu : float, optional
        The loop's step, for a signal with the power of a unit tone. The default is 2^-14.
    hilbert : {"fir", "delay", "difference"}, optional
        The loop's Hilbert filter.
    force : bool
        Take a `start` that failed its verification, or is of another board.
    progress : callable, optional
        Called after each capture with an object that has `capture`, `time_s`, `mismatch`,
        `held` (why the estimate was left as it was, or None), `uploaded`, `uploads` and
        `image_dbc`.
    save : callable, optional
        Called with the `Tracking` so far: at the start, about every half minute, and once more
        however the run ends.

    Returns
    -------
    Tracking
        The last estimate, and the history of them all.

    Raises
    ------
    InputError
        If `start` does not suit the board.
    InstrumentError
        If a fault lasts through three more tries, or another procedure is using the board.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     tracking = ti.track(bench, captures=3)
    >>> tracking.verdict, tracking.mismatch.skew_ps.round(1).tolist()
    ('pass', [0.0, 10.0])
    """
    most = math.inf if captures is None else whole(captures, "captures", 1, 2**62)
    seconds = math.inf if duration is None else parse(duration, "s")
    if seconds <= 0:
        raise InputError("the duration must be above zero")

    with ExitStack() as stack:
        stack.enter_context(guards.procedure(bench, "track", generator=fin is not None))
        info = bench.board.info
        if info.depth < _LEAST_A_CHANNEL * info.channels:
            raise InputError(
                f"tracking needs {_LEAST_A_CHANNEL} samples for each of the {info.channels} "
                f"channels, and the board captures only {info.depth} in all",
                code="too_short",
            )
        length = min(_USUAL_SAMPLES, info.depth) if samples is None else samples
        length = whole(length, "samples", _LEAST_A_CHANNEL * info.channels, info.depth)
        if fin is not None or zone is not None or start is None:
            zone = place_tone(info.fs, fin, zone)[1]
        known, notes = (None, ()) if start is None else _starting_point(bench, start, zone, force)
        tracker = _tracker(info, known, known.zone if known else zone or 1, method, mu, hilbert)
        run = _Run(bench, tracker, stack.enter_context(closing(History(info.channels))), length)
        run.note(*notes)
        if fin is not None:
            stack.enter_context(guards.silenced(bench.need_generator()))
            player = TonePlayer(bench.need_generator(), bench.board)
            run.note(*player.play(fin, zone, length, _TONE_DBFS))
        run.describe(generator=fin is not None)
        try:
            run.follow(most, seconds, progress, save)
        except BaseException as error:
            stopped = isinstance(error, KeyboardInterrupt)
            with signals.held(drop=True):
                save(run.result("interrupted") if stopped else run.result("failed", str(error)))
            raise
        with signals.held():
            result = run.result("complete")
            save(result)
    return result


def _starting_point(
    bench: Bench, start: Correction | AnyPath, zone: int | None, force: bool
) -> tuple[Mismatch, tuple[Note, ...]]:
    """A stored calibration's mismatch in the board's codes, if it suits; and its warnings."""
    if not isinstance(start, Correction):
        start = stored_calibration(bench.board, load_run(start), force=force).correction
    overruled(having(start.warnings, "calibration_failed"), force=force)
    if start.mismatch.response is not None:
        raise InputError(
            "this calibration is wideband, and tracking would replace it with one gain and skew "
            "for each channel, which hold only near the live signal; track from a plain "
            "calibration or from none, or put this one back with tiadc upload",
            code="is_wideband",
        )
    info = bench.board.info
    doubts = words_for(info, start)[1]
    known = in_lsb(start.mismatch)
    if known.skew_t is None or zone not in (None, known.zone):
        raise InputError("the stored calibration has no skew, or is for another Nyquist zone")
    known = replace(known, fin_fs=None, bits=info.bits, full_scale=2.0**info.bits)
    return known, distinct(start.warnings, doubts)


def _tracker(
    info: BoardInfo,
    known: Mismatch | None,
    zone: int,
    method: str,
    mu: float | None,
    hilbert: str | None,
) -> Tracker:
    aligned = info.aligned if info.start_known else None
    if method == "loop" and info.channels == 2:
        return LoopTracker(zone, known, aligned, _LOOP_MU if mu is None else mu, hilbert or "fir")
    if method != "blind":
        raise InputError(f"the method must be 'blind', or 'loop' for two channels, not {method!r}")
    if mu is not None or hilbert is not None:
        raise InputError(
            f"{option('mu')} and {option('hilbert')} belong to {option('method', 'loop')}"
        )
    return Tracker(zone, known, aligned)


class _Run:
    def __init__(self, bench: Bench, tracker: Tracker, history: History, samples: int) -> None:
        self._bench, self._tracker, self._history = bench, tracker, history
        self._upkeep = Upkeep(bench.board, tracker, samples)
        self._started, self._clock = datetime.now(UTC), time.monotonic()
        self._warnings: dict[Note, None] = {}
        self._instruments: dict[str, dict[str, str | float]] = {}
        self._figures: tuple[Metrics, Metrics] | None = None
        self._signal_power: float | None = None  # of the last capture that was fit, in LSB²
        self._held: str | None = None
        self._problem: str | None = None
        self._fit = self._count = 0

    def note(self, *warnings: Note) -> None:
        if len(self._warnings) < _MOST_WARNINGS:
            self._warnings |= dict.fromkeys(warnings)

    def describe(self, *, generator: bool) -> None:
        self._instruments = self._bench.describe(generator=generator)

    def follow(
        self,
        most: float,
        seconds: float,
        progress: Callable[[TrackingStep], object],
        save: Callable[[Tracking], object],
    ) -> None:
        self._checkpoint(save)
        if self._tracker.estimate:
            self._patiently(lambda: self._upkeep.refresh(always=True))
        due = 0.0
        while self._count < most and self._elapsed < seconds:
            progress(self._step())
            if (began := self._elapsed) > due:
                if self._count > 1 and not self._held:
                    self._patiently(self._upkeep.inspect)
                self._checkpoint(save)
                due = self._elapsed + max(_CHECKPOINT_S, _CHECKPOINT_COST * (self._elapsed - began))
        self._verify()

    def result(self, status: str, fault: str | None = None) -> Tracking:
        mismatch, upkeep = self._tracker.estimate, self._upkeep
        before: Metrics | Prediction | None = None
        after: Metrics | Prediction | None = None
        notes = [*self._warnings, *upkeep.notes.values()]
        if mismatch:
            before, after = self._figures or (self._uncorrected(mismatch), self._corrected())
            notes += [*mismatch.warnings, *self._image_warnings()]
        self._instruments["board"]["aligned"] = self._bench.board.info.aligned
        problem = fault or self._problem or self._why_not_done(status)
        used = f"{self._fit} of {self._count} captures were used; uploads: {upkeep.uploads}"
        return Tracking(
            correction=design_for(self._bench.board.info, mismatch) if mismatch else None,
            before=before,
            after=after,
            passed=problem is None,
            reason=problem or used,
            warnings=tuple(notes),
            raw=(self._tracker.capture,) if self._tracker.capture else (),
            started=self._started,
            uploaded=upkeep.words if upkeep.changed else None,
            instruments=self._instruments,
            bench_text=self._bench.text,
            status=status,
            history=self._history.table(),
            uploads=upkeep.uploads,
        )

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._clock

    def _checkpoint(self, save: Callable[[Tracking], object]) -> None:
        try:
            save(self.result("running"))
        except InputError as error:  # the converter still needs looking after
            self.note(Note(f"a checkpoint was not saved: {error}", "checkpoint_lost"))

    def _step(self) -> TrackingStep:
        try:
            capture = self._patiently(self._upkeep.capture)
            self._held = self._tracker.update(capture)
        except InputError as error:  # its codes could not be recovered from the output
            self._held = f"the capture is unusable: {error}"
        uploaded = False
        if self._held:
            self.note(Note(f"held the coefficients while {self._held}", "held"))
        else:
            self._fit += 1
            self._signal_power = float(capture.samples.var())
            uploaded = self._patiently(self._upkeep.refresh)
        self._count += 1
        mismatch = self._tracker.estimate
        step = TrackingStep(
            capture=self._count,
            time_s=self._elapsed,
            mismatch=mismatch,
            held=self._held,
            uploaded=uploaded,
            uploads=self._upkeep.uploads,
            image_dbc=self._corrected().image_dbc if mismatch else None,
        )
        self._history.append(step)
        return step

    def _verify(self) -> None:
        """Take a last look at the output. A run that fails leaves the board as it found it."""
        upkeep, earlier = self._upkeep, self._upkeep.inspection
        if self._fit:
            self._patiently(upkeep.inspect)
        seen, raw = upkeep.inspection, self._tracker.capture
        if seen and seen is not earlier and raw:
            self._figures = tone_figures(raw, seen.output, self._tracker.zone)
            was = largest_image(raw) if seen.image and not self._held else None
            if was and seen.image and seen.image.dbc > was.dbc - _IMPROVED_DB:
                self._problem = (
                    f"the image in the output is {seen.image.dbc:.0f} dBc, and {was.dbc:.0f} dBc "
                    "without correction"
                )
        if upkeep.changed and (self._problem or self._why_not_done("complete")):
            self._patiently(upkeep.restore)

    def _why_not_done(self, status: str) -> str | None:
        if status == "running":
            return STILL_RUNNING
        if not self._count:
            return "no capture was taken"
        if not self._fit:
            return f"no capture could be used: {self._held}"
        if self._upkeep.thwarted:
            return "the output never showed which coefficients belong to which channel"
        return None

    def _uncorrected(self, mismatch: Mismatch) -> Prediction:
        image = expected_dbc(image_left_dbc(None, mismatch), mismatch)
        power = self._signal_power
        return Prediction(image, offset_dbc=power and offset_tone_dbc(mismatch.offset, power))

    def _corrected(self) -> Prediction:
        return self._upkeep.prediction(self._signal_power)

    def _image_warnings(self) -> list[Note]:
        seen = self._upkeep.inspection
        if seen is None:
            return []
        if seen.image is None:
            share = hidden_share(seen.output)
            text = (
                f"{share:.0%} of the signal's band has its images on the signal itself, where they "
                "cannot be measured; channels that differ in bandwidth would leave more there "
                "than is predicted"
            )
            return [Note(text, "image_unchecked")] if share > _MUCH_OF_THE_BAND else []
        place = hz(
            round(unfold(seen.image.f_fs, self._tracker.zone), 3) * self._bench.board.info.fs
        )
        text = (
            f"the output has an image of {seen.image.dbc:.0f} dBc for the signal near {place}, "
            "which one gain and skew for each channel do not explain; if the channels differ in "
            f"bandwidth, use {call('calibrate', wideband=True)}"
        )
        return [Note(text, "image_unexplained")]

    def _patiently(self, exchange: Callable[[], _T]) -> _T:
        """A passing fault must not end a run that is meant to last; the link reconnects."""
        for _ in range(_RETRIES):
            try:
                return exchange()
            except InstrumentError as error:
                self.note(Note(f"tried again after a fault: {error}", "retried"))
        return exchange()
