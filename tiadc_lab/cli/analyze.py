"""tiadc analyze"""

from pathlib import Path
from typing import Annotated

import typer

from .options import (
    Bits,
    Channels,
    Column,
    Force,
    Fs,
    FullScale,
    Json,
    Order,
    Zone,
    hertz,
    parse_order,
)
from .output import RunFiles, finish
from .sweeps import finish_sweep, sweep_progress


def analyze(
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Captures; several are pooled."),
    ],
    fs: Fs = None,
    channels: Channels = None,
    bits: Bits = None,
    fin: Annotated[float | None, hertz("True frequency of the tone. [default: found]")] = None,
    zone: Zone = None,
    column: Column = None,
    order: Order = None,
    full_scale: FullScale = None,
    method: Annotated[
        str | None,
        typer.Option(
            metavar="detector|fit|blind",
            help="blind takes any signal. [default: the detector for two channels]",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="RUN.h5", help="Save the calibration, and a plot."),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Find the mismatch in capture files.

    Two channels and Nyquist zone 1 are taken unless the options say otherwise. Given a run file,
    it recomputes the run from the captures in it.
    """
    from ..dsp import analysis
    from ..files.captures import read_capture
    from ..files.load import is_run, load_run
    from ..procedures import reanalysis

    if len(paths) == 1 and is_run(paths[0]):
        run = load_run(paths[0])
        if run.attrs["kind"] == "characterize":
            with sweep_progress(as_json=as_json) as (progress, _):
                again = reanalysis.reanalyze_sweep(run, output, force=force, progress=progress)
            finish_sweep(again, output, as_json=as_json)
        files = RunFiles(output, force=force) if output else None
        result = reanalysis.reanalyze_calibration(run, method)
    else:
        files = RunFiles(output, force=force) if output else None
        slots = parse_order(order)
        captures = [
            read_capture(
                path, fs, channels, bits, column=column, order=slots, full_scale=full_scale
            )
            for path in paths
        ]
        result = analysis.analyze(captures, fin=fin, zone=zone, method=method)
    if files:
        files.save(result)
    finish(result, files, as_json=as_json)
