"""tiadc analyze"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from ..errors import InputError, TiadcError
from ..files.disk import check_apart
from .live import status_line
from .options import Force, Json, Zone, hertz
from .output import RunFiles, finish, print_json, with_codes
from .reading import Merge, reads_captures
from .records import expanded, names_a_run, refuse_for_a_run, working_on
from .sweeps import finish_sweep, sweep_progress

if TYPE_CHECKING:
    from ..result import Result

_EXIT_STATUS = {"pass": 0, "fail": 1, "error": 2}


@reads_captures
def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE", help="A capture. Several give one result together."),
    ],
    reading: dict[str, Any],
    merge: Merge = False,
    each: Annotated[bool, typer.Option("--each", help="Report the files one by one.")] = False,
    fin: Annotated[float | None, hertz("True frequency of the tone. [default: measured]")] = None,
    zone: Zone = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="detector|fit|blind",
            help="The estimator; blind needs no tone. [default: detector, or fit if M is over 2]",
        ),
    ] = None,
    wideband: Annotated[
        bool,
        typer.Option("--wideband", help="Fit gain and skew against the files' frequencies."),
    ] = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="RUN.h5", help="Save the calibration, and a plot."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the mismatch in capture files.

    Two channels and Nyquist zone 1 are assumed, unless the options say otherwise. Given a run file,
    it recomputes the run from the captures in it.

    Example:
        tiadc analyze capture.txt --fs 1GS/s --channels 2 --bits 12 -o cal.h5
    """
    from ..files.captures.model import Options
    from ..procedures import offline

    paths, options = expanded(paths), Options(**reading)

    def work(records: list[list[Path]]) -> "Result":
        with working_on(records, options) as captures:
            return offline.analyze(captures, fin=fin, zone=zone, method=method, wideband=wideband)

    if each:
        if merge or output:
            raise InputError(
                "--each goes with neither --merge nor -o; add --json to keep the figures"
            )
        if wideband:
            raise InputError("--wideband fits the files together, so it does not go with --each")
        _one_by_one(paths, lambda path: work([[path]]), as_json=as_json)
    if names_a_run(paths, reading):
        refuse_for_a_run(reading | {"fin": fin, "zone": zone}, paths[0])
        _again(paths[0], method, output, wideband=wideband, force=force, as_json=as_json)
    check_apart(output, *paths)
    records = [paths] if merge else [[path] for path in paths]
    _calibrate(lambda: work(records), output, force=force, as_json=as_json)


def _calibrate(
    work: Callable[[], "Result"], output: Path | None, *, force: bool, as_json: bool
) -> NoReturn:
    files = RunFiles(output, force=force) if output else None
    with status_line() as progress:
        progress("analyzing")
        result = work()
        if files:
            files.save(result)
    finish(result, files, as_json=as_json)


def _again(
    path: Path,
    method: str | None,
    output: Path | None,
    *,
    wideband: bool,
    force: bool,
    as_json: bool,
) -> NoReturn:
    """Recompute a run from the captures in it."""
    from ..files.load import load_run
    from ..procedures.reanalysis import reanalyze_calibration, reanalyze_sweep

    run = load_run(path)
    if run.attrs["kind"] != "characterize":
        work = partial(reanalyze_calibration, run, method, wideband=wideband)
        _calibrate(work, output, force=force, as_json=as_json)
    if wideband:
        raise InputError("--wideband takes capture files or a calibration, not a sweep")
    with sweep_progress(as_json=as_json) as (progress, _):
        again = reanalyze_sweep(run, output, force=force, progress=progress)
    finish_sweep(again, output, as_json=as_json)


def _one_by_one(paths: list[Path], work: Callable[[Path], "Result"], *, as_json: bool) -> NoReturn:
    from ..base.parallel import CORES
    from ..report.batches import show_files
    from ..report.summary import summarize

    def summary(path: Path) -> dict[str, Any]:
        try:
            return with_codes({"file": str(path), **summarize(work(path))})
        except Exception as error:  # one bad file must not stop the rest
            code = error.code if isinstance(error, TiadcError) else "unexpected"
            return {
                "file": str(path),
                "verdict": "error",
                "error": str(error) or repr(error),
                "error_code": code,
            } | with_codes({"warnings": getattr(error, "__notes__", ())})

    rows = []
    pool = ThreadPoolExecutor(CORES)
    try:
        with status_line() as progress:
            for job in [pool.submit(copy_context().run, summary, path) for path in paths]:
                rows.append(job.result())
                progress(f"{len(rows)} of {len(paths)} files")
    finally:
        pool.shutdown(cancel_futures=True)
    status = max(_EXIT_STATUS[row["verdict"]] for row in rows)
    if as_json:
        print_json({"files": rows, "verdict": "fail" if status else "pass"})
    else:
        show_files(rows)
    raise typer.Exit(status)
