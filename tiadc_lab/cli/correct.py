"""tiadc correct"""

from pathlib import Path
from typing import Annotated

import typer

from .options import Bits, Channels, Column, Force, Fs, FullScale, Json, Order, parse_order
from .output import print_json


def correct(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="The capture to correct.")],
    calibration: Annotated[
        Path, typer.Option(metavar="RUN.h5", help="A run of calibrate or analyze.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="A .npy, .csv or .txt file.")
    ],
    fs: Fs = None,
    channels: Channels = None,
    bits: Bits = None,
    column: Column = None,
    order: Order = None,
    full_scale: FullScale = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Apply a stored calibration to a capture file.

    The rate, channels and resolution are those of the calibration unless the options say otherwise.
    """
    from ..correction import check_fits
    from ..dsp.alignment import cannot_align
    from ..dsp.analysis import fitted_to, second_thoughts
    from ..files.captures import check_capture_output, read_capture, write_capture
    from ..files.disk import check_output
    from ..files.load import load_run
    from ..report.terminal import say, show_warnings

    check_capture_output(output)
    check_output(output, force=force)
    run = load_run(calibration)
    correction = run.calibration.correction
    known = correction.mismatch
    capture = read_capture(
        path,
        fs or known.fs,
        channels or known.channels,
        bits or known.bits,
        column=column,
        order=parse_order(order),
        full_scale=full_scale,
    )
    check_fits(known, capture.fs, capture.channels, capture.full_scale)
    turned, start = fitted_to(correction, capture)
    if start is None and not run.instruments.get("board", {}).get("aligned", True):
        raise cannot_align()
    corrected = turned.apply(capture)
    warnings = [*correction.warnings, *second_thoughts(correction, capture, corrected)]
    if start:
        warnings.append(
            f"by its mismatch the file starts on channel {start}, and it was corrected so"
        )
    write_capture(corrected, output, force=force)
    if as_json:
        summary = {"samples": len(corrected), "edge": corrected.edge, "warnings": warnings}
        print_json({"output_file": str(output), **summary})
    else:
        show_warnings(warnings)
        say(f"Wrote {len(corrected)} samples to {output}.")
        if corrected.edge:
            say(f"The first and last {corrected.edge} lack neighbours; do not measure them.")
