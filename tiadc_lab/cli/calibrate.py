"""tiadc calibrate"""

from typing import Annotated

import typer

from .live import status_line
from .options import BenchFile, Force, Json, RunFile, Trace, Zone, hertz
from .output import RunFiles, announce_simulation, finish


def calibrate(
    bench: BenchFile = None,
    fin: Annotated[
        float | None, hertz("Play the nearest usable tone to this. [default: high in the zone]")
    ] = None,
    zone: Zone = None,
    level: Annotated[
        str, typer.Option(metavar="DBFS", help="Level of the tone at the converter.")
    ] = "-1 dBFS",
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Record length. [default: by resolution]")
    ] = None,
    wideband: Annotated[
        bool, typer.Option("--wideband", help="Fit gain and skew across the zone, from 16 tones.")
    ] = False,
    output: RunFile = None,
    force: Force = False,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Calibrate a converter on a bench, and verify it.

    Example:
        tiadc calibrate --bench bench.toml --fin 400MHz -o cal.h5
    """
    from ..connect import open_bench
    from ..procedures import foreground

    files = RunFiles(output, force=force)
    with open_bench(bench, trace=trace) as opened:
        if opened.simulated:
            announce_simulation(bench is not None, as_json=as_json)
        with status_line() as progress:
            result = foreground.calibrate(
                opened,
                fin=fin,
                zone=zone,
                level=level,
                samples=samples,
                wideband=wideband,
                progress=progress,
                save=files.save,
            )
    finish(result, files, as_json=as_json, simulated=opened.simulated)
