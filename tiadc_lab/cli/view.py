"""tiadc view"""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from .options import BenchFile, Trace, Zone, hertz
from .output import announce_simulation
from .reading import Merge, one_record, reads_captures, refuse_unused


@reads_captures
def view(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="A capture. [default: a bench]")
    ] = None,
    *,
    reading: dict[str, Any],
    merge: Merge = False,
    bench: BenchFile = None,
    fin: Annotated[
        float | None, hertz("Play this tone; or in a file, the tone's true frequency.")
    ] = None,
    zone: Zone = None,
    level: Annotated[
        str | None, typer.Option(metavar="DBFS", help="Play a tone at this level. [default: -1]")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Record length. [default: 65536]")
    ] = None,
    trace: Trace = None,
) -> None:
    """Watch the spectrum live in a window, before and after correction.

    Nothing on the bench is changed unless --fin or --level asks for a tone. Keys: space pauses,
    a averages, s saves the capture and q quits.

    Example:
        tiadc view --bench bench.toml --fin 200MHz
        tiadc view capture.txt --fs 1GS/s --bits 12
    """
    # The window needs a core, and idle BLAS threads would spin on it. This must precede NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .. import viewer
    from ..connect import open_bench

    if paths:
        of_a_bench = {"bench": bench, "level": level, "samples": samples, "trace": trace}
        refuse_unused(of_a_bench, "does not go with a capture file")
        with one_record(paths, reading, merge=merge) as capture:
            viewer.view(capture, fin=fin, zone=zone, title=f"tiadc view: {paths[0].name}")
        return
    refuse_unused(reading | {"merge": merge}, "says how to read a file, but no file was given")
    with open_bench(bench, trace=trace) as opened:
        if opened.simulated:
            announce_simulation(bench is not None, as_json=False)
        if fin is None and level is None:
            print("Showing the input as it is. To play a tone, add --fin.", flush=True)

        def say_saved(path: Path) -> None:
            info = opened.board.info
            flags = f"--channels {info.channels} --bits {info.bits}"
            print(f"Saved {path}; read it with {flags}", flush=True)

        viewer.view(
            opened,
            fin=fin,
            zone=zone,
            level=level,
            samples=samples,
            on_save=say_saved,
        )
