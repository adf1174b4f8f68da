"""One sweep: setting each point's conditions, tone and calibration, and measuring it."""

import json
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ...config.plan import Plan, PlannedPoint, Value
from ...drivers.bench import Bench
from ...dsp.spectra.lines import place_tone
from ...errors import InputError, InstrumentError, TiadcError
from ...files.journal import Journal
from ...files.load import Calibration, Run
from ...files.run import stamp
from ...notes import Note
from ...point import Point, Row
from ..foreground import calibrate
from ..steps import guards
from ..steps.levelling import TonePlayer
from ..steps.numbering import check_start
from ..steps.requests import calibration_length
from ..upload import stored_calibration
from .verdicts import band_warnings, examine, judged

_T = TypeVar("_T")
_RAW_AND_CORRECTED = 2  # records
_PAUSES_S = (0.0, 0.5, 2.0)  # before each new try, so that an instrument can come back
STORED = "stored"  # the key of a calibration that the sweep was given

Hook = Callable[..., object]


class CalibrationFailedError(TiadcError):
    """The sweep has nothing to correct with."""

    code = "calibration_failed"


class SweepRun:
    def __init__(self, bench: Bench, plan: Plan, log: Journal, hook: Hook | None) -> None:
        self._bench, self._plan, self._log, self._hook = bench, plan, log, hook
        self._generator, self._board = bench.need_generator(), bench.board
        earlier = log.earlier
        self._done = set() if earlier is None else set(earlier.results.get("point", ()))
        self._calibrations = {} if earlier is None else dict(earlier.calibrations)
        self._conditions: dict[str, Value] = {}
        self._tuned: tuple[float, float] | None = None  # what was asked of the tone that is playing
        self._player = TonePlayer(self._generator, self._board, exact=True)
        self._samples = plan.sweep.samples
        if "samples" not in plan.sweep.model_fields_set:
            self._samples = min(self._samples, self._board.info.depth)

    @property
    def points_done(self) -> int:
        return len(self._done)

    def prepare(self, stored: Run | None, *, force: bool) -> Calibration | None:
        """Find what is wrong with the plan or the bench before anything is written."""
        info = self._board.info
        calibration_length(info, self._samples)
        for fin_hz in self._plan.sweep.frequency:
            place_tone(info.fs, fin_hz, None)
        self._board.check_link()
        if stored is None:
            return None
        return replace(stored_calibration(self._board, stored, force=force), key=STORED)

    def run(self, stored: Calibration | None, progress: Callable[[Row, int, int], object]) -> None:
        if stored and not self._calibrations:
            self._keep(stored)
        for setting in self._plan.settings():
            if setting.number in self._done:
                continue
            self._establish(setting.conditions)
            number = self._patiently(partial(self._calibration_for, setting))
            row, point = self._patiently(partial(self._measure, setting, number))
            self._log.add_point(
                setting.number, row, point if self._plan.sweep.keep_captures else None
            )
            self._done.add(setting.number)
            progress(row, len(self._done), self._plan.count)

    def _establish(self, conditions: dict[str, Value]) -> None:
        """With the output off, since the device may be unpowered or out of its socket."""
        if conditions == self._conditions or not self._hook:
            return
        self._patiently(self._generator.off)
        self._tuned = None
        try:
            self._hook(**conditions)
        except TiadcError:
            raise
        except Exception as error:
            raise InstrumentError(
                f"the hook failed on {conditions}: {type(error).__name__}: {error}",
                code="hook_failed",
            ) from error
        self._conditions = conditions

    def _calibration_for(self, setting: PlannedPoint) -> int:
        """One is made for each Nyquist zone, and for each value of the `again_for` conditions."""
        fs, how = self._board.info.fs, self._plan.calibration
        zone = place_tone(fs, setting.fin_hz, None)[1]
        key = json.dumps(
            {"zone": zone} | {n: v for n, v in setting.conditions.items() if n in how.again_for}
        )
        for number, known in self._calibrations.items():
            if known.key in (key, STORED):
                return number
        self._tuned = None
        # calibrate plays its own tones
        self._player = TonePlayer(self._generator, self._board, exact=True)
        fin = how.fin if how.fin and place_tone(fs, how.fin, None)[1] == zone else None
        result = calibrate(self._bench, fin=fin, zone=zone, wideband=how.wideband, use_trims=False)
        if not result.passed:
            raise CalibrationFailedError(f"the calibration failed: {result.reason}")
        correction = replace(result.correction, warnings=result.warnings)
        return self._keep(Calibration(correction, result.uploaded, key))

    def _keep(self, calibration: Calibration) -> int:
        number = max(self._calibrations, default=-1) + 1
        self._log.add_calibration(number, calibration)
        self._calibrations[number] = calibration
        return number

    def _measure(self, setting: PlannedPoint, number: int) -> tuple[Row, Point]:
        board = self._board
        calibration = self._calibrations[number]
        correction, words = calibration.correction, calibration.uploaded
        zone = place_tone(board.info.fs, setting.fin_hz, None)[1]
        board.number_as(correction.mismatch, zone)
        if words and board.coefficients() != words:
            with guards.trial(board) as trial:
                trial.upload(words)
                trial.keep()
        try:
            notes = self._tune(setting) + band_warnings(correction, setting.fin_hz, board.info.fs)
            point, problem = self._examine()
            if problem:  # one spoilt record is no ground for giving a point up
                point, problem = self._examine()
            point = replace(point, warnings=(*notes, *point.warnings))
        except InputError as error:
            point, problem = Point(), str(error)
        self._generator.verify()
        if words and board.coefficients() != words:
            raise board.fault(
                "the read-back", "it lost its coefficients; was it reset?", code="instrument_reset"
            )
        settings: Row = {
            "point": setting.number,
            **setting.conditions,
            "fin_requested_hz": setting.fin_hz,
            "fin_set_hz": float(self._generator.settings.get("frequency_hz", math.nan)),
            "level_requested_dbfs": setting.level_dbfs,
            "level_set_dbm": float(self._generator.settings.get("level_dbm", math.nan)),
            "repeat": setting.repeat,
            "calibration": number,
            "time_utc": stamp(),
        }
        if problem:
            self._tuned = None
            self._generator.off()
        return judged(self._plan, settings, point, board.info.channels, problem), point

    def _examine(self) -> tuple[Point, str | None]:
        samples = min(self._samples, self._board.longest_of(_RAW_AND_CORRECTED))
        raw = self._board.capture(samples)
        return examine(raw, self._board.capture(samples, corrected=True), self._player.fin_hz)

    def _tune(self, setting: PlannedPoint) -> list[Note]:
        """Return a warning if the records turn out to start on any channel."""
        tuned, self._tuned = self._tuned, None
        if tuned is None or tuned[0] != setting.fin_hz:
            self._player.play(setting.fin_hz, None, self._samples, setting.level_dbfs)
        elif tuned[1] != setting.level_dbfs:
            self._player.level_to(setting.level_dbfs)
        self._tuned = setting.fin_hz, setting.level_dbfs
        return check_start(self._board, self._player.fin_hz)

    def _patiently(self, work: Callable[[], _T]) -> _T:
        """After a fault, start again on a new connection, with nothing taken for granted."""
        for pause in _PAUSES_S:
            try:
                return work()
            except InstrumentError:
                self._tuned = None
                time.sleep(pause)
                with suppress(InstrumentError):
                    self._generator.prepare()
        return work()
