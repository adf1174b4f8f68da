"""Working a run's figures out again from the captures that it kept."""

import tempfile
from collections.abc import Callable
from pathlib import Path

from ..config.plan import Plan
from ..errors import InputError
from ..files.journal import journal
from ..files.load import Run
from ..point import MEASURED, Point, Row
from ..result import Result
from .offline import analyze
from .sweeps.verdicts import conclude, examine, judged


def reanalyze_calibration(run: Run, method: str | None, *, wideband: bool = False) -> Result:
    """As `analyze` on the run's raw captures. Without `wideband`, of a wideband run's top tone."""
    known = run.calibration.correction.mismatch
    numbers = sorted(run.sources)
    if known.response and not wideband:
        numbers = [int(run.results["fin_hz"].argmax())]
    captures = [capture for number in numbers if (capture := run.capture(number))]
    if not captures:
        raise InputError(f"{run.path} holds no captures")
    method = method or ("blind" if known.method in ("blind", "loop") else None)
    fin = known.fin_hz if len(captures) == 1 and not wideband else None
    return analyze(captures, fin=fin, zone=known.zone, method=method, wideband=wideband)


def reanalyze_sweep(
    run: Run, output: Path | None, *, force: bool, progress: Callable[[Row, int, int], object]
) -> Run:
    """Measure and judge each point anew. The result is kept only if there is an `output`."""
    if not run.sources:
        raise InputError(f"{run.path} holds no captures to recompute from")
    plan, channels = (
        Plan.from_toml(run.plan_text or "", run.path),
        run.instruments["board"]["channels"],
    )
    with (
        tempfile.TemporaryDirectory() as scratch,
        journal(output or Path(scratch) / "run.h5", resume=False, force=force) as log,
    ):
        attrs = {
            name: value for name, value in run.attrs.items() if name not in ("run_id", "overwrite")
        }
        log.begin(attrs, run.instruments, run.bench_text, run.plan_text or "")
        for number, calibration in run.calibrations.items():
            log.add_calibration(number, calibration)
        for index, number in enumerate(run.results["point"].tolist()):
            old: Row = {
                name: values[index] for name, values in run.results.items() if name not in MEASURED
            }
            point, problem = Point(), str(old["reason"]) or None
            if raw := run.capture(number):
                point, problem = examine(
                    raw, run.capture(number, corrected=True), float(old["fin_set_hz"])
                )
            row = judged(plan, old, point, channels, problem)
            log.add_point(number, row, point if output else None)
            progress(row, index + 1, len(run))
        return log.finish(run.attrs["status"], conclude)
