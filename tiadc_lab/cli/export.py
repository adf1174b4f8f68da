"""tiadc export"""

from pathlib import Path
from typing import Annotated

import typer

from .options import Force, Json
from .output import print_json


def export(
    path: Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run with a calibration.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")
    ],
    format: Annotated[
        str | None, typer.Option(metavar="coe|mif|memh|c|csv", help="[default: by the file's name]")
    ] = None,
    width: Annotated[
        int | None, typer.Option(metavar="BITS", help="Word width. [default: as uploaded, or 18]")
    ] = None,
    fraction_bits: Annotated[
        int | None,
        typer.Option(metavar="BITS", help="Of gains and taps. [default: the most that fit]"),
    ] = None,
    data_fraction_bits: Annotated[
        int | None, typer.Option(metavar="BITS", help="Of offsets and output. [default: up to 8]")
    ] = None,
    taps: Annotated[
        int | None, typer.Option(metavar="L", help="Design again at this length.")
    ] = None,
    vectors: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, max=2**24, help="Add N bit-true test vectors, for $readmemh."
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a calibration's coefficients for an FPGA or for C."""
    from ..files.load import load_run
    from ..procedures import export as exporting
    from ..report.terminal import say, show_warnings

    done = exporting.export(
        load_run(path),
        output,
        format=format,
        width=width,
        fraction_bits=fraction_bits,
        data_fraction_bits=data_fraction_bits,
        taps=taps,
        vectors=vectors,
        force=force,
    )
    files, words = [str(file) for file in done.files], done.words
    sizes, length = words.format, words.filters.shape[1]
    if as_json:
        figures = {"taps": length, "worst_image_dbc": words.worst_image_dbc}
        print_json({"files": files, **vars(sizes), **figures, "warnings": done.warnings})
        return
    say(f"Wrote {', '.join(files)}.")
    say(f"{length} taps, {sizes.width} bits, {sizes.fraction_bits} after the point.")
    if words.worst_image_dbc is not None:
        say(f"These words leave an image of up to {words.worst_image_dbc:.1f} dBc.")
    show_warnings(done.warnings)
