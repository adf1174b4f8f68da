"""tiadc export"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..units import counted
from .options import CalibratedRun, Force, Json
from .output import print_json

if TYPE_CHECKING:
    from ..gateware.core import Core

_DSP_BITS = 18  # the narrowest DSP blocks in use, such as the ECP5's, multiply 18 by 18 bits
_FAST_CLOCK_HZ = 400e6  # ordinary FPGA logic seldom closes above this


def export(
    path: CalibratedRun,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="OUT", help="The file to write.")
    ],
    format: Annotated[
        str | None,
        typer.Option(
            metavar="verilog|coe|mif|memh|c|csv",
            help="The kind of file. [default: from the output's suffix]",
        ),
    ] = None,
    width: Annotated[
        int | None, typer.Option(metavar="BITS", help="Word width. [default: as uploaded, or 18]")
    ] = None,
    fraction_bits: Annotated[
        int | None,
        typer.Option(
            metavar="BITS",
            help="Bits after the point in gains and taps. [default: the most that fit]",
        ),
    ] = None,
    data_fraction_bits: Annotated[
        int | None,
        typer.Option(
            metavar="BITS", help="Bits after the point in offsets and output. [default: up to 8]"
        ),
    ] = None,
    taps: Annotated[
        int | None, typer.Option(metavar="L", help="Design the filters again, at this length.")
    ] = None,
    filter: Annotated[
        str | None,
        typer.Option(
            metavar="reconstruct|minimax|hann",
            help="Design the filters again, as this kind. minimax and hann give the single filter "
            "H, which is for two channels and takes half the multipliers.",
        ),
    ] = None,
    lanes: Annotated[
        int | None,
        typer.Option(
            metavar="P",
            help="Samples in each clock of the Verilog. [default: one for each channel]",
        ),
    ] = None,
    prefix: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Start the Verilog's names with this. [default: tiadc]"),
    ] = None,
    vectors: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            max=2**24,
            help="Add N bit-true test vectors: for $readmemh, or with Verilog in a test bench.",
        ),
    ] = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write a calibration as coefficients, or as a Verilog corrector.

    Example:
        tiadc export run.h5 --format verilog --lanes 4 -o core.v
        tiadc export run.h5 --width 18 -o words.coe
    """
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
        filter=filter,
        lanes=lanes,
        prefix=prefix,
        vectors=vectors,
        force=force,
    )
    files, words = [str(file) for file in done.files], done.words
    sizes, length = words.format, words.filters.shape[1]
    if as_json:
        figures = {"taps": length, "worst_image_dbc": words.worst_image_dbc}
        figures["run_image_dbc"] = done.run_image_dbc
        figures |= _costs(done.core) if done.core else {}
        print_json({"files": files, **vars(sizes), **figures, "warnings": done.warnings})
        return
    say(f"Wrote {', '.join(files)}.")
    taps_text = counted(length, "tap")
    say(f"{taps_text} in words of {sizes.width} bits, with {sizes.fraction_bits} fraction bits.")
    for line in _described(done.core) if done.core else ():
        say(line)
    if words.worst_image_dbc is not None:
        image = f"{words.worst_image_dbc:.1f} dBc"
        say(f"These words leave an image of up to {image}, if the calibration is exact.")
        if done.run_image_dbc is not None and done.run_image_dbc > words.worst_image_dbc:
            say(f"With its own correction, the run found an image of {done.run_image_dbc:.1f} dBc.")
    show_warnings(done.warnings)


def _costs(core: "Core") -> dict[str, int]:
    names = ("lanes", "single_filter", "latency_clocks", "multipliers", "sample_bits")
    return {name: getattr(core, name) for name in names}


def _described(core: "Core") -> list[str]:
    from ..units import hz

    width = core.words.format.width
    form = "The single filter H" if core.single_filter else f"{core.channels} filters"
    clock = f", at {hz(core.fs / core.lanes)}" if core.fs else ""
    lines = [
        f"{form}, taking {core.lanes} samples of {core.bits} bits a clock{clock}.",
        f"The latency is {core.latency_clocks} clocks.",
        f"It needs {core.multipliers} multipliers of {core.sample_bits} by {width} bits.",
    ]
    if core.fs and core.fs / core.lanes > _FAST_CLOCK_HZ:
        lines.append("Few FPGAs run at such a clock. To lower it, raise --lanes.")
    if max(core.sample_bits, width) > _DSP_BITS:
        lines.append(
            "If your DSP blocks are narrower, each takes several: lower --data-fraction-bits for "
            "the first size, and --width for the second."
        )
    return lines
