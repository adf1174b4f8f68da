"""tiadc upload"""

from pathlib import Path
from typing import Annotated

import typer

from .options import BenchFile, Json, Trace
from .output import announce_simulation, print_json


def upload(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run with a calibration.")],
    bench: BenchFile = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Accept a calibration that does not suit, such as a failed one."
        ),
    ] = False,
    trace: Trace = None,
    as_json: Json = False,
) -> None:
    """Put a stored calibration back on a board.

    Example:
        tiadc upload run.h5 --bench bench.toml
    """
    from ..connect import open_bench
    from ..files.load import load_run
    from ..procedures import upload as uploading
    from ..report.terminal import show_warnings

    run = load_run(path)
    with open_bench(bench, trace=trace) as opened:
        if opened.simulated:
            announce_simulation(bench is not None, as_json=as_json)
        warnings = uploading.upload(opened, run, force=force)
        identity = opened.board.identity
    if as_json:
        print_json({"uploaded": True, "board": identity, "warnings": warnings})
    else:
        show_warnings(warnings)
        print(f"Uploaded to {identity}, and read back.")
