"""Batch characterization: a plan's points, each on disk before the next begins."""

import json
import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from ..config.plan import Plan, PlannedPoint, Value, read_plan
from ..config.plugins import load_callable
from ..drivers.bench import Bench
from ..dsp.spectra.lines import place_tone
from ..errors import InputError, InstrumentError, TiadcError
from ..files.disk import AnyPath
from ..files.journal import Journal, journal
from ..files.load import Calibration, Run, load_run
from ..files.run import stamp
from ..notes import option
from ..point import Point, Row
from .foreground import calibrate, record_length
from .steps import guards
from .steps.levelling import level_to, play_tone
from .sweep_verdicts import conclude, examine, judged
from .upload import serial_of, stored_calibration

_T = TypeVar("_T")
_PAUSES_S = (0.0, 0.5, 2.0)  # before each new try, so that an instrument can come back
_STORED = "stored"

Hook = Callable[..., object]


class CalibrationFailedError(TiadcError):
    """The sweep has nothing to correct with."""

    code = "calibration_failed"


def characterize(
    bench: Bench,
    plan: AnyPath,
    output: AnyPath,
    *,
    calibration: AnyPath | None = None,
    resume: bool = False,
    force: bool = False,
    device: Mapping[str, Value | None] | None = None,
    hook: Hook | None = None,
    progress: Callable[[Row, int, int], object] = lambda row, done, planned: None,
) -> Run:
    """Run a plan file, and return the run as `load_run` gives it.

    It calibrates first, unless given a stored `calibration`. `device` overrides the plan's serial,
    temperature and notes. `hook` is called with the conditions as keywords whenever they change,
    unless the plan names its own. However the sweep ends, its finished points are kept, and
    `resume` measures the rest.
    """
    wanted, plan_text = read_plan(plan)
    hook = load_callable(wanted.hook.call, Path(plan).parent) if wanted.hook else hook
    if wanted.conditions and not hook:
        raise InputError("the plan has [conditions], but no [hook] to set them")
    given = {name: value for name, value in (device or {}).items() if value is not None}
    identity = wanted.device.model_dump(exclude_none=True) | given
    with journal(Path(output), resume=resume, force=force) as log:
        if log.earlier is not None:
            _check_same_run(log.earlier, wanted, identity, bench, calibration)
            if log.earlier.attrs["status"] == "complete":
                return log.earlier
        with guards.silenced(bench.need_generator()):
            sweep = _Sweep(bench, wanted, log, hook)
            stored = sweep.prepare(load_run(calibration) if calibration else None, force=force)
            log.begin(
                identity | {"points_planned": wanted.count}, bench.describe(), bench.text, plan_text
            )
            try:
                sweep.run(stored, progress)
            except CalibrationFailedError as error:
                return log.finish("failed", partial(conclude, ending=str(error)))
            except BaseException as error:
                _keep_what_there_is(log, bench, error)
                raise
            bench.need_generator().off()
            return log.finish("complete", conclude)


def _keep_what_there_is(log: Journal, bench: Bench, error: BaseException) -> None:
    stopped = isinstance(error, KeyboardInterrupt)
    with guards.interrupts_held():
        with suppress(InstrumentError):  # before the merge, which can take a while
            bench.need_generator().off()
        with suppress(InputError):  # on a full disk the fragments stay, and serve as well
            ending = "interrupted" if stopped else str(error)
            log.finish("interrupted" if stopped else "failed", lambda run: conclude(run, ending))
    error.add_note(
        f"The finished points of {log.path} are kept; continue with {option('resume', True)}."
    )


def _check_same_run(
    earlier: Run, plan: Plan, device: Mapping[str, Value], bench: Bench, calibration: AnyPath | None
) -> None:
    before = Plan.from_toml(earlier.plan_text or "", earlier.path)
    changed = [
        name
        for name in ("sweep", "limits", "calibration", "conditions")
        if getattr(before, name) != getattr(plan, name)
    ]
    if changed or list(before.conditions) != list(plan.conditions):
        raise InputError(
            f"the plan's [{(changed or ['conditions'])[0]}] has changed since {earlier.path} "
            "began; restore it, or start a new run",
            code="cannot_resume",
        )
    was, now = earlier.instruments["board"], bench.describe(generator=False)["board"]
    pairs = [(earlier.attrs.get("serial"), device.get("serial", earlier.attrs.get("serial")))]
    pairs.append((serial_of(was["identity"]), serial_of(str(now["identity"]))))
    pairs += [(was[name], now[name]) for name in ("fs_hz", "channels", "bits")]
    for old, new in pairs:
        if old != new:
            raise InputError(
                f"{earlier.path} is of another device: it has {old or 'no serial number'} "
                f"where this has {new or 'none'}",
                code="cannot_resume",
            )
    if calibration and earlier.calibrations:
        ours, theirs = earlier.calibration, load_run(calibration).calibration.correction.mismatch
        if ours.key != _STORED or (ours.correction.mismatch.gain != theirs.gain).any():
            raise InputError(
                f"{earlier.path} began with another calibration; leave {option('calibration')} out",
                code="cannot_resume",
            )


class _Sweep:
    def __init__(self, bench: Bench, plan: Plan, log: Journal, hook: Hook | None) -> None:
        self._bench, self._plan, self._log, self._hook = bench, plan, log, hook
        self._generator, self._board = bench.need_generator(), bench.board
        earlier = log.earlier
        self._done = set() if earlier is None else set(earlier.results.get("point", ()))
        self._calibrations = {} if earlier is None else dict(earlier.calibrations)
        self._conditions: dict[str, Value] = {}
        self._tuned: tuple[float, float] | None = None  # what was asked of the tone that is playing
        self._fin_hz = math.nan

    def prepare(self, stored: Run | None, *, force: bool) -> Calibration | None:
        """Find what is wrong with the plan or the bench before anything is written."""
        info = self._board.info
        record_length(info, self._plan.sweep.samples)
        for fin_hz in self._plan.sweep.frequency:
            place_tone(info.fs, fin_hz, None)
        self._board.check_link()
        if stored is None:
            return None
        return replace(stored_calibration(self._board, stored, force=force), key=_STORED)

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
            if known.key in (key, _STORED):
                return number
        self._tuned = None
        fin = how.fin if how.fin and place_tone(fs, how.fin, None)[1] == zone else None
        self._board.aligner.reference = None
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
        board, samples = self._board, self._plan.sweep.samples
        words = self._calibrations[number].uploaded
        board.aligner.reference = self._calibrations[number].correction.mismatch
        if words and board.coefficients() != words:
            with guards.trial(board) as trial:
                trial.upload(words)
                trial.keep()
        try:
            self._tune(setting)
            captures = board.capture(samples), board.capture(samples, corrected=True)
            point, problem = examine(*captures, self._fin_hz)
        except InputError as error:
            point, problem = Point(), str(error)
        self._generator.verify()
        if words and board.coefficients() != words:
            raise board.fault("the read-back", "it lost its coefficients; was it reset?")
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

    def _tune(self, setting: PlannedPoint) -> None:
        tuned, self._tuned = self._tuned, None
        generator, level = self._generator, setting.level_dbfs
        if tuned is None or tuned[0] != setting.fin_hz:
            self._fin_hz, _ = play_tone(
                generator, self._board, setting.fin_hz, None, self._plan.sweep.samples, level
            )
        elif tuned[1] != level:
            level_to(
                generator, self._board, self._fin_hz, level, float(generator.settings["level_dbm"])
            )
        self._tuned = setting.fin_hz, level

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
