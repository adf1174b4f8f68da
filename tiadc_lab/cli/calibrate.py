"""tiadc calibrate"""

from typing import Annotated

import typer

from .bench import announced_bench
from .live import status_line
from .options import BenchFile, Force, Json, RunFile, Trace, Zone, hertz
from .output import RunFiles, finish


def calibrate(
    bench: BenchFile = None,
    fin: Annotated[
        float | None,
        hertz("Play the nearest usable tone to this. [default: 0.44 fs into the zone]"),
    ] = None,
    zone: Zone = None,
    level: Annotated[
        str, typer.Option(metavar="DBFS", help="Level of the tone at the converter.")
    ] = "-1 dBFS",
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="Samples in each capture. [default: 65536, or more under 11 bits]"
        ),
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
    from ..procedures import foreground

    files = RunFiles(output, force=force)
    with announced_bench(bench, trace, as_json=as_json) as opened, status_line() as progress:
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
