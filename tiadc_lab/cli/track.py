"""tiadc track"""

import sys
from importlib.resources import files as packaged
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .bench import announce_simulation
from .live import status_line
from .options import BenchFile, Force, Json, RecordLength, RunFile, Trace, Zone, hertz
from .output import RunFiles, finish

if TYPE_CHECKING:
    from ..result import Tracking, TrackingStep

_DEMO_CAPTURES = 30


def track(
    bench: BenchFile = None,
    captures: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after this many captures.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long, such as 90s or 8h.")
    ] = None,
    calibration: Annotated[
        Path | None, typer.Option(metavar="RUN.h5", help="Start from this stored calibration.")
    ] = None,
    zone: Zone = None,
    fin: Annotated[
        float | None, hertz("Play this tone. [default: leave the generator alone]")
    ] = None,
    samples: RecordLength = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="blind|loop",
            help="Find the skew by the blind estimate, or with the paper's loop.",
        ),
    ] = "blind",
    mu: Annotated[
        float | None, typer.Option(metavar="STEP", help="The loop's step. [default: 2^-14]")
    ] = None,
    hilbert: Annotated[
        str | None,
        typer.Option(
            metavar="fir|delay|difference", help="The loop's Hilbert filter. [default: fir]"
        ),
    ] = None,
    output: RunFile = None,
    force: Force = False,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Keep a converter calibrated from its live signal.

    It runs until --captures, --duration or Ctrl-C. With no bench it shows a short simulated run.

    Example:
        tiadc track --bench bench.toml --captures 20 -o track.h5
    """
    from ..config.bench import BenchSettings, read_bench
    from ..connect import connected
    from ..procedures import background
    from ..report.batches import step_line
    from ..report.terminal import wrapped

    files = RunFiles(output, force=force)
    if bench:
        settings, text = read_bench(bench)
    else:
        text = packaged("tiadc_lab.data").joinpath("live.toml").read_text(encoding="utf-8")
        settings = BenchSettings.from_toml(text, "live.toml")
        captures = _DEMO_CAPTURES if captures is None and duration is None else captures
    saved: list[Tracking] = []
    state: list[str | None] = []

    def save(result: "Tracking") -> None:
        files.save(result)
        saved[:] = [result]

    def show(step: "TrackingStep") -> None:
        """Events stay on the screen; the other captures only pass through the live line."""
        line = step_line(step, on_host=not opened.board.info.has_fir)
        if not as_json and (step.uploaded or state != [step.held]):
            print(wrapped(line, sys.stdout), flush=True)
            live("waiting for the next capture")
        else:
            live(line)
        state[:] = [step.held]

    with (
        connected(settings, text, bench.parent if bench else Path(), trace) as opened,
        status_line(sys.stderr if as_json else sys.stdout) as live,
    ):
        if opened.simulated:
            announce_simulation(bench is not None, as_json=as_json)
        live("waiting for the first capture")
        try:
            background.track(
                opened,
                captures=captures,
                duration=duration,
                start=calibration,
                zone=zone,
                fin=fin,
                samples=samples,
                method=method,
                mu=mu,
                hilbert=hilbert,
                force=force,
                progress=show,
                save=save,
            )
        except BaseException as error:
            ordinary = isinstance(error, KeyboardInterrupt) and not hasattr(error, "__notes__")
            if not (saved and ordinary and saved[0].status == "interrupted"):
                if saved:
                    error.add_note(f"The run so far is in {files.run}.")
                raise
    finish(saved[0], files, as_json=as_json, simulated=opened.simulated)
