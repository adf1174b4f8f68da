"""One tracking run: its loop, its checkpoints and its verdict."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import TypeVar

from ...drivers.bench import Bench
from ...dsp.filters.prediction import (
    expected_dbc,
    image_left_dbc,
    offset_tone_dbc,
)
from ...dsp.spectra.lines import unfold
from ...dsp.tracking.remainder import hidden_share, largest_image
from ...dsp.tracking.tracker import Tracker
from ...errors import InputError, InstrumentError
from ...metrics import Metrics, Prediction
from ...mismatch import Mismatch
from ...notes import Note, call
from ...result import STILL_RUNNING, Tracking, TrackingStep
from ...units import hz
from ..offline import tone_figures
from ..steps.words import design_for
from .history import History
from .upkeep import Upkeep

_T = TypeVar("_T")
_RETRIES = 3
_CHECKPOINT_S = 30.0
_CHECKPOINT_COST = 50  # times as long as a checkpoint takes must pass before the next
_MOST_WARNINGS = 20
_MUCH_OF_THE_BAND = 0.25
_IMPROVED_DB = 3  # the least by which the output's image must be under the input's


class TrackingRun:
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
