"""tiadc inspect"""

from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from ..units import hz
from .options import Json
from .output import print_json
from .reading import Merge, expanded, reads_captures


@reads_captures
def inspect(
    paths: Annotated[list[Path], typer.Argument(metavar="FILE", help="A capture.")],
    reading: dict[str, Any],
    merge: Merge = False,
    as_json: Json = False,
) -> None:
    """Show how a capture file is read."""
    from ..files.captures.model import Options
    from ..files.captures.reader import read
    from ..report.terminal import say, show_warnings

    if len(paths := expanded(paths)) > 1 and not merge:
        raise InputError("inspect takes one file, or with --merge one for each core")
    found = read(paths, Options(**reading), lenient=True, stream=True)
    capture, ends = found.capture, [(b[0], b[-1], b.min(), b.max()) for b in found.blocks if len(b)]
    values = {
        "first": ends[0][0].item(),
        "last": ends[-1][1].item(),
        "min": min(end[2] for end in ends).item(),
        "max": max(end[3] for end in ends).item(),
    }
    if any(not abs(float(value)) < float("inf") for end in ends for value in end):
        raise InputError(f"{paths[0]} holds a NaN or an infinite value")
    if as_json:
        names = {"format": found.format, "columns": found.columns, "column": ",".join(found.chosen)}
        sizes = {"samples": found.length, "fs_hz": capture.fs, "full_scale": capture.full_scale}
        print_json(names | sizes | values | {"warnings": capture.warnings})
        return
    say(f"Format: {found.format}\nColumns: {', '.join(found.columns)}")
    say(f"Read: {', '.join(found.chosen)}\nSamples: {found.length}")
    say(f"Rate: {hz(capture.fs) if capture.fs else 'not in the file; give --fs'}")
    say("Values: " + ", ".join(f"{name} {value:.9g}" for name, value in values.items()))
    if capture.full_scale:
        say(f"Full scale: {capture.full_scale:g}")
    show_warnings(capture.warnings)
