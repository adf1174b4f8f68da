"""tiadc calibrate"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from .options import BenchFile, Force, Json, Zone, hertz
from .output import RunFiles, finish, status_line


def calibrate(
    bench: BenchFile = None,
    fin: Annotated[
        float | None, hertz("Tone; moved to the nearest usable one. [default: high in the zone]")
    ] = None,
    zone: Zone = None,
    level: Annotated[
        str, typer.Option(metavar="DBFS", help="Level of the tone at the converter.")
    ] = "-1 dBFS",
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Record length. [default: by resolution]")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="RUN.h5", help="Run file. [default: a dated name]"),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Calibrate a converter on a bench, and verify it."""
    from ..connect import open_bench
    from ..procedures import foreground

    files = RunFiles(output, force=force)
    with open_bench(bench) as opened:
        if opened.simulated:
            hint = "" if bench else " To use your own instruments, start with: tiadc init"
            print(f"This bench is simulated.{hint}", file=sys.stderr if as_json else sys.stdout)
        with status_line() as progress:
            result = foreground.calibrate(
                opened,
                fin=fin,
                zone=zone,
                level=level,
                samples=samples,
                progress=progress,
                save=files.save,
            )
    finish(result, files, as_json=as_json, simulated=opened.simulated)
