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

    Two channels and Nyquist zone 1 are taken unless the options say otherwise.
    """
    from ..dsp import analysis
    from ..files.captures import read_capture

    files = RunFiles(output, force=force) if output else None
    slots = parse_order(order)
    captures = [
        read_capture(path, fs, channels, bits, column=column, order=slots, full_scale=full_scale)
        for path in paths
    ]
    result = analysis.analyze(captures, fin=fin, zone=zone, method=method)
    if files:
        files.save(result)
    finish(result, files, as_json=as_json)
