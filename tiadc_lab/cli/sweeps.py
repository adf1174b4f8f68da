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
from .live import status_line
from .output import print_json

if TYPE_CHECKING:
    from ..files.load import Run
    from ..point import Row

_BAR_COLUMNS = 8  # more would push the tone and the level off a line of 80


@contextmanager
def sweep_progress(
    *, as_json: bool
) -> Iterator[tuple[Callable[["Row", int, int], None], Callable[..., None]]]:
    """A reporter of points, and a hook that asks the operator.

    A terminal keeps the points that did not pass, and shows the others on its live line.
    A file or a pipe gets a line for every point.
    """
    from ..point import place_of, value_text
    from ..report.batches import point_line
    from ..report.terminal import wrapped

    stream = sys.stderr if as_json else sys.stdout
    pace = _Pace()

    def report(row: "Row", done: int, planned: int) -> None:
        count, left = f"{done}/{planned}", pace.time_left(done, planned)
        if not stream.isatty():
            print(f"{count}  {point_line(row)}  {left}".rstrip(), file=stream, flush=True)
        elif row["verdict"] != "pass":
            print(wrapped(f"{count}  {point_line(row)}", stream), file=stream, flush=True)
        facts = [f"{_bar(done / planned)} {count}", left, place_of(row)]
        live("; ".join(filter(None, facts)))

    def ask(**conditions: float | str) -> None:
        wanted = ", ".join(f"{name} to {value_text(value)}" for name, value in conditions.items())
        print(f"The generator is off. Set {wanted}, then press Enter.", file=sys.stderr, flush=True)
        if not sys.stdin.readline():
            raise InputError("nobody is there to set the conditions; give the plan a [hook]")
        pace.restart()
        live("measuring")

    with status_line(stream) as live:
        live("working towards the first point")
        yield report, ask


def _bar(share: float) -> str:
    return f"[{('#' * round(share * _BAR_COLUMNS)).ljust(_BAR_COLUMNS, '.')}]"


class _Pace:
    """How fast the points come, from the first that was seen."""

    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None

    def restart(self) -> None:
        self._first = None

    def time_left(self, done: int, planned: int) -> str:
        if self._first is None:
            self._first = time.monotonic(), done
            return ""
        began, done_then = self._first
        seconds_a_point = (time.monotonic() - began) / (done - done_then)
        return f"{timedelta(seconds=round(seconds_a_point * (planned - done)))} left"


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
