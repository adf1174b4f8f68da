"""Opening the bench for a command."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ..connect import Bench


@contextmanager
def announced_bench(path: Path | None, trace: Path | None, *, as_json: bool) -> Iterator["Bench"]:
    """As `open_bench`, and say so if the bench is simulated."""
    from ..connect import open_bench

    with open_bench(path, trace=trace) as bench:
        if bench.simulated:
            announce_simulation(path is not None, as_json=as_json)
        yield bench


def announce_simulation(named: bool, *, as_json: bool) -> None:
    if named:
        hint = ""
    elif Path("bench.toml").is_file():
        hint = " To use the bench file here, give: --bench bench.toml"
    else:
        hint = " To use your own instruments, start with: tiadc init"
    print(f"This bench is simulated.{hint}", file=sys.stderr if as_json else sys.stdout)
