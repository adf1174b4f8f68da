"""tiadc upload"""

from typing import Annotated

import typer

from .bench import announced_bench
from .options import BenchFile, CalibratedRun, Json, Trace
from .output import print_json


def upload(
    path: CalibratedRun,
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
    from ..files.load import load_run
    from ..procedures import upload as uploading
    from ..report.terminal import show_warnings

    run = load_run(path)
    with announced_bench(bench, trace, as_json=as_json) as opened:
        warnings = uploading.upload(opened, run, force=force)
        identity = opened.board.identity
    if as_json:
        print_json({"uploaded": True, "board": identity, "warnings": warnings})
    else:
        show_warnings(warnings)
        print(f"Uploaded to {identity}, and read back.")
