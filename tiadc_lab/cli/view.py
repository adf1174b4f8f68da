"""tiadc view"""

import os
from pathlib import Path
from typing import Annotated, Any

import typer

from .bench import announced_bench
from .options import BenchFile, FinOfEither, RecordLength, Trace, Zone
from .reading import FileOrBench, Merge, reads_captures
from .records import check_file_or_bench, one_record


@reads_captures
def view(
    paths: FileOrBench = None,
    *,
    reading: dict[str, Any],
    merge: Merge = False,
    bench: BenchFile = None,
    fin: FinOfEither = None,
    zone: Zone = None,
    level: Annotated[
        str | None,
        typer.Option(
            metavar="DBFS",
            help="On a bench, play a tone at this level. [default: -1 dBFS, with --fin]",
        ),
    ] = None,
    samples: RecordLength = None,
    trace: Trace = None,
) -> None:
    """Watch the spectrum live in a window, before and after correction.

    Nothing on the bench is changed unless --fin or --level asks for a tone. Keys: space pauses,
    a averages, s saves the capture and q quits.

    Example:
        tiadc view --bench bench.toml --fin 200MHz
        tiadc view capture.txt --fs 1GS/s --bits 12
    """
    # The window needs a CPU core, and idle BLAS threads would spin on it. This must precede NumPy.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .. import viewer

    of_a_bench = {"bench": bench, "level": level, "samples": samples, "trace": trace}
    check_file_or_bench(paths, reading | {"merge": merge}, of_a_bench)
    if paths:
        with one_record(paths, reading, merge=merge) as capture:
            viewer.view(capture, fin=fin, zone=zone, title=f"tiadc view: {paths[0].name}")
        return
    with announced_bench(bench, trace, as_json=False) as opened:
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
