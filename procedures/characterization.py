"""Batch characterization: a plan's points, each on disk before the next begins."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path

from ..base import signals
from ..config.plan import Value, read_plan
from ..config.plugins import load_hook
from ..drivers.bench import Bench
from ..errors import InputError, InstrumentError
from ..files.disk import AnyPath
from ..files.journal import Journal, journal
from ..files.load import Run, load_run
from ..notes import option
from ..point import Row
from .steps import guards
from .sweeps.resuming import check_same_run
from .sweeps.run import CalibrationFailedError, Hook, SweepRun
from .sweeps.verdicts import conclude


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
    """Sweep the converter as a plan file says, and judge each point against the plan's limits.

    Each point is on disk before the next begins. However the sweep ends, those are kept.

    Parameters
    ----------
    bench : Bench
        From `open_bench`. It needs a generator.
    plan : str or Path
        The plan file.
    output : str or Path
        The run file to write.
    calibration : str or Path, optional
        A run whose calibration is used. Left out, the sweep calibrates first.
    resume : bool
        Measure only the points that `output` lacks.
    force : bool
        Overwrite `output`, and take a `calibration` that failed or is of another board.
    device : mapping, optional
        A "serial", "temperature" or "notes" that wins over the plan's.
    hook : callable, optional
        Called with the conditions as keywords whenever they change, unless the plan names its own.
    progress : callable, optional
        Called after each point with its row, the number of points done, and the number planned.

    Returns
    -------
    Run
        The run, as `load_run` gives it.

    Raises
    ------
    InputError
        If the plan has a mistake, `output` is in the way, or it is not the run to resume.
    InstrumentError
        If a fault lasts through three more tries, or another procedure is using an instrument.

    Examples
    --------
    >>> with open("plan.toml", "w", encoding="utf-8") as plan:
    ...     print('[sweep]', 'frequency = ["100 MHz", "400 MHz"]', sep="\\n", file=plan)
    >>> with ti.open_bench() as bench:
    ...     run = ti.characterize(bench, "plan.toml", "sweep.h5")
    >>> run.verdict, run.results["sinad_after_db"].round().tolist()
    ('pass', [70.0, 70.0])
    """
    wanted, plan_text = read_plan(plan)
    if wanted.hook:
        hook = load_hook(wanted.hook.call, Path(plan).parent, wanted.conditions)
    if wanted.conditions and not hook:
        raise InputError("the plan has [conditions], but no [hook] to set them")
    given = {name: value for name, value in (device or {}).items() if value is not None}
    identity = wanted.device.model_dump(exclude_none=True) | given
    with (
        guards.procedure(bench, "characterize"),
        journal(Path(output), resume=resume, force=force) as log,
    ):
        if log.earlier is not None:
            check_same_run(log.earlier, wanted, identity, bench, calibration)
            if log.earlier.attrs["status"] == "complete":
                log.tidy()
                return log.earlier
        with guards.silenced(bench.need_generator()):
            sweep = SweepRun(bench, wanted, log, hook)
            stored = sweep.prepare(load_run(calibration) if calibration else None, force=force)
            log.begin(
                identity | {"points_planned": wanted.count}, bench.describe(), bench.text, plan_text
            )
            try:
                sweep.run(stored, progress)
            except CalibrationFailedError as error:
                return log.finish("failed", partial(conclude, ending=str(error)))
            except BaseException as error:
                _keep_what_there_is(log, bench, error, sweep.points_done)
                raise
            bench.need_generator().off()
            return log.finish("complete", conclude)


def _keep_what_there_is(log: Journal, bench: Bench, error: BaseException, points: int) -> None:
    stopped = isinstance(error, KeyboardInterrupt)
    with signals.held(drop=True):
        with suppress(InstrumentError):  # before the merge, which can take a while
            bench.need_generator().off()
        with suppress(InputError):  # on a full disk the fragments stay, and serve as well
            ending = "interrupted" if stopped else str(error)
            log.finish("interrupted" if stopped else "failed", lambda run: conclude(run, ending))
    if points:
        error.add_note(
            f"The finished points of {log.path} are kept; continue with {option('resume', True)}."
        )
    else:
        error.add_note(f"{log.path} holds no points; start again with {option('force', True)}.")
