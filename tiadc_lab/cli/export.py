"""tiadc export"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from ..errors import InputError
from ..files.disk import check_output, write_text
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
    from ..dsp.design import design
    from ..dsp.quantize import quantize, widest_format
    from ..files.export import WRITERS, vector_files
    from ..files.load import load_run, several_calibrations

    suffix = output.suffix.lower().lstrip(".")
    name = (format or {"h": "c", "mem": "memh", "hex": "memh"}.get(suffix, suffix)).lower()
    if name not in WRITERS:
        raise InputError(f"give --format as one of {', '.join(WRITERS)}")
    run = load_run(path)
    stored = run.calibration
    correction = (
        design(stored.correction.mismatch, taps=taps) if taps is not None else stored.correction
    )
    usual = (
        stored.uploaded.format
        if stored.uploaded and width is None
        else widest_format(correction, 18 if width is None else width)
    )
    asked = {"fraction_bits": fraction_bits, "data_fraction_bits": data_fraction_bits}
    words = quantize(
        correction, replace(usual, **{key: v for key, v in asked.items() if v is not None})
    )
    if stored.uploaded and taps is None and words.format == stored.uploaded.format:
        words = replace(stored.uploaded, worst_image_dbc=words.worst_image_dbc)

    texts = {output: WRITERS[name](words)}
    if vectors:
        for part, lines in vector_files(words, correction.mismatch.bits or 16, vectors).items():
            texts[output.with_name(f"{output.stem}-{part}.memh")] = lines
    for target in texts:
        check_output(target, force=force)
    for target, lines in texts.items():
        write_text(target, "\n".join(lines) + "\n", force=force)

    files = [str(target) for target in texts]
    warnings = (*stored.correction.warnings, *several_calibrations(run))
    if as_json:
        figures = {"taps": correction.taps, "worst_image_dbc": words.worst_image_dbc}
        print_json({"files": files, **vars(words.format), **figures, "warnings": warnings})
        return
    print(f"Wrote {', '.join(files)}.")
    print(
        f"{correction.taps} taps, {words.format.width} bits, "
        f"{words.format.fraction_bits} after the point."
    )
    if words.worst_image_dbc is not None:
        print(f"These words leave an image of up to {words.worst_image_dbc:.1f} dBc.")
    for warning in warnings:
        print(f"Warning: {warning}")
