"""tiadc correct"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..files.disk import check_apart
from .live import status_line
from .options import Force, Json
from .output import print_json
from .reading import Merge, reads_captures
from .records import files_of_one_record

if TYPE_CHECKING:
    from ..base.arrays import Samples


@reads_captures
def correct(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE", help="The capture to correct.")],
    reading: dict[str, Any],
    calibration: Annotated[Path, typer.Option(metavar="RUN.h5", help="A run with a calibration.")],
    output: Annotated[
        Path,
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            help="The file to write: .npy, .bin, .csv, .txt, .mat, .h5 or .sigmf-meta.",
        ),
    ],
    merge: Merge = False,
    keep_dc: Annotated[
        bool,
        typer.Option("--keep-dc", help="Remove only the differences between the offsets."),
    ] = False,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Apply a stored calibration to a capture file.

    The channels and resolution are those of the calibration unless the options say otherwise.

    Example:
        tiadc correct capture.txt --calibration run.h5 -o clean.npy
    """
    from ..files.captures import writer
    from ..files.captures.model import Options
    from ..files.captures.reader import read
    from ..files.captures.record import keeping
    from ..files.load import load_run, several_calibrations
    from ..procedures.offline import rehearse
    from ..report.terminal import say, show_warnings

    paths = files_of_one_record(paths, merge=merge)
    check_apart(output, calibration)
    writer.targets(output, force=force)
    run = load_run(calibration)
    known = run.calibration.correction.mismatch
    usual: dict[str, Any] = {
        "bits": known.bits,
        "channels": None if merge or reading["order"] else known.channels,
    }
    found = read(
        paths, Options(**reading | {k: reading[k] or v for k, v in usual.items()}), stream=True
    )
    any_start = not run.instruments.get("board", {}).get("aligned", True)
    with keeping(found.capture.warnings):
        correction, trial, warnings = rehearse(
            run.calibration.correction, found.capture, any_start=any_start
        )
    warnings += several_calibrations(run)

    with status_line() as progress:

        def blocks() -> Iterator["Samples"]:
            done = 0
            for block in correction.stream(found.blocks, keep_dc=keep_dc):
                done += len(block)
                progress(f"correcting: {100 * done // found.length} %")
                yield block

        stream = writer.Stream(
            blocks(), found.length, trial.samples.dtype, found.capture.fs or known.fs
        )
        written = writer.write(stream, output, force=force)
    if as_json:
        summary = {"samples": found.length, "edge": trial.edge, "warnings": warnings}
        print_json({"output_file": str(written[-1]), **summary})
        return
    say(f"The file was read as {trial.channels} channels, to suit {calibration}.")
    show_warnings(warnings)
    kind = " as little-endian float32" if output.suffix.lower() in (".bin", ".raw", ".f32") else ""
    say(f"Wrote {found.length} samples to {' and '.join(map(str, written))}{kind}.")
    if trial.edge:
        say(f"The first and last {trial.edge} lack neighbours, so they are only partly corrected.")
