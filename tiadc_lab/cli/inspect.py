"""tiadc inspect"""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from ..units import rate
from .options import Json
from .output import print_json
from .reading import Merge, reads_captures
from .records import files_of_one_record, names_a_run, refuse_unused

if TYPE_CHECKING:
    from ..files.captures.reader import CaptureFile


@reads_captures
def inspect(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE", help="A capture, or a run.")],
    reading: dict[str, Any],
    merge: Merge = False,
    as_json: Json = False,
) -> None:
    """Show how a capture file is read, or what a run file holds.

    Example:
        tiadc inspect capture.txt
    """
    from ..files.captures.model import Options
    from ..files.captures.reader import read

    paths = files_of_one_record(paths, merge=merge)
    if names_a_run(paths, reading):
        refuse_unused(reading, f"{paths[0]} is a run, unless --column names a part")
        _inspect_run(paths[0], as_json=as_json)
    else:
        found = read(paths, Options(**reading), lenient=True, stream=True)
        _inspect_capture(paths[0], found, as_json=as_json)


def _inspect_run(path: Path, *, as_json: bool) -> None:
    from ..files.load import load_run
    from ..report.overview import overview, show_overview

    run = load_run(path)
    if as_json:
        print_json(overview(run))
    else:
        show_overview(run)


def _inspect_capture(path: Path, found: "CaptureFile", *, as_json: bool) -> None:
    from ..report.terminal import say, show_warnings

    ends = [(block[0], block[-1], block.min(), block.max()) for block in found.blocks if len(block)]
    if not all(math.isfinite(value) for end in ends for value in end):
        raise InputError(f"{path} holds a NaN or an infinite value")
    firsts, lasts, lows, highs = zip(*ends, strict=True)
    extremes = {"first": firsts[0], "last": lasts[-1], "min": min(lows), "max": max(highs)}
    capture, values = found.capture, {name: value.item() for name, value in extremes.items()}
    if as_json:
        names = {"format": found.format, "columns": found.columns, "column": ",".join(found.chosen)}
        sizes = {"samples": found.length, "fs_hz": capture.fs, "full_scale": capture.full_scale}
        print_json(names | sizes | values | {"warnings": capture.warnings})
        return
    say(f"Format: {found.format}\nColumns: {', '.join(found.columns)}")
    say(f"Read: {', '.join(found.chosen)}\nSamples: {found.length}")
    say(f"Rate: {rate(capture.fs) if capture.fs else 'not in the file; give --fs'}")
    say("Values: " + ", ".join(f"{name} {value:.9g}" for name, value in values.items()))
    if capture.full_scale:
        say(f"Full scale: {capture.full_scale:g}")
    show_warnings(capture.warnings)
