"""Showing a sweep while it runs, and when it is done."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import typer

from ..errors import InputError
from .output import print_json

if TYPE_CHECKING:
    from ..files.load import Run
    from ..point import Row


@contextmanager
def sweep_progress(
    *, as_json: bool
) -> Iterator[tuple[Callable[["Row", int, int], None], Callable[..., None]]]:
    """A reporter of points, as a bar or as plain lines, and a hook that asks the operator."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    from ..report.batches import point_line

    console = Console(stderr=as_json)
    left = TextColumn("{task.fields[left]}")
    line = TextColumn("{task.description}", markup=False)
    bar = Progress(
        BarColumn(20), left, line, console=console, transient=True, disable=not console.is_terminal
    )
    task = bar.add_task("calibrating", total=None, left="")
    first: list[tuple[float, int]] = []

    def report(row: "Row", done: int, planned: int) -> None:
        first[:] = first or [(time.monotonic(), done)]
        seconds, points = time.monotonic() - first[0][0], done - first[0][1]
        remaining = (
            f"{timedelta(seconds=round(seconds / points * (planned - done)))} left"
            if points
            else ""
        )
        text = point_line(row, done, planned)
        bar.update(task, description=text, completed=done, total=planned, left=remaining)
        if not console.is_terminal:
            print(f"{text}  {remaining}".rstrip(), file=console.file, flush=True)

    def ask(**conditions: float | str) -> None:
        bar.stop()
        wanted = ", ".join(
            f"{name} to {v if isinstance(v, str) else f'{v:g}'}" for name, v in conditions.items()
        )
        print(f"The generator is off. Set {wanted}, then press Enter.", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise InputError("nobody is there to set the conditions; give the plan a [hook]")
        first.clear()
        bar.start()

    with bar:
        yield report, ask


def finish_sweep(run: "Run", path: Path | None, *, as_json: bool) -> NoReturn:
    from ..report.batches import show_sweep
    from ..report.summary import summarize_sweep
    from ..report.terminal import say

    if as_json:
        print_json(summarize_sweep(run) | {"run_file": path and str(path)})
    else:
        show_sweep(run)
        if path:
            say(f"Run file: {path}; for plots, use tiadc report")
    raise typer.Exit(0 if run.verdict == "pass" else 1)
