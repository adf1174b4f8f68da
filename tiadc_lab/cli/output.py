"""What the commands write and print at the end."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from ..base import signals
from ..errors import InputError
from ..files.disk import check_output, replacing
from ..notes import distinct
from .options import INTERRUPTED

if TYPE_CHECKING:
    from ..result import Outcome


class RunFiles:
    """A run file and its plot. Both names are checked before any work is done."""

    def __init__(self, path: Path | None, *, force: bool) -> None:
        self.run = path or _unused_name()
        check_output(self.run, force=force)
        self.plot = self.run.with_suffix(".png")
        if self.run.suffix.lower() == ".png":
            raise InputError(f"{self.run} would be the plot's name; give the run a name in .h5")
        check_output(self.plot, force=force)
        self._force = force

    def save(self, result: "Outcome") -> None:
        from ..files.run import save_run
        from ..report.plots import figure_for
        from ..result import Tracking

        if isinstance(result, Tracking):  # hours of history must not depend on a plot
            save_run(result, self.run, force=self._force)
            self._force = True  # from here on, the file is ours
        if result.status != "running":
            with replacing(self.plot, force=self._force) as temporary:
                figure_for(result).savefig(temporary, format="png")
                signals.too_late_to_stop()  # the run stands, so "interrupted" would not be true
                if not isinstance(result, Tracking):
                    save_run(result, self.run, force=self._force)


def finish(result: "Outcome", files: RunFiles | None, *, as_json: bool, **more: object) -> NoReturn:
    """Print a result, and exit with its verdict."""
    from ..report.summary import summarize
    from ..report.terminal import say, show_result

    paths = {"run_file": files and str(files.run), "plot_file": files and str(files.plot)}
    if as_json:
        print_json(summarize(result) | paths | more)
    else:
        show_result(result)
        if files:
            say(f"Run file: {files.run}\nPlot: {files.plot}")
    if result.status == "interrupted":
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if result.passed else 1)


def announce_simulation(named: bool, *, as_json: bool) -> None:
    hint = "" if named else " To use your own instruments, start with: tiadc init"
    print(f"This bench is simulated.{hint}", file=sys.stderr if as_json else sys.stdout)


def print_json(summary: Mapping[str, Any]) -> None:
    print(json.dumps(with_codes(summary), allow_nan=False), flush=True)


def with_codes(summary: Mapping[str, Any]) -> dict[str, Any]:
    """With `warning_codes` beside any `warnings`."""
    if "warnings" not in summary:
        return dict(summary)
    notes = distinct(summary["warnings"])
    return {**summary, "warnings": notes, "warning_codes": [note.code for note in notes]}


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """A line on the terminal that says what is going on, and is gone afterwards."""
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("starting", spinner="line") as status:
        yield lambda step: status.update(Text(step))


def _unused_name() -> Path:
    stem = f"tiadc-{datetime.now():%Y%m%d-%H%M%S}"
    names = (Path(f"{stem}{f'-{n}' if n > 1 else ''}.h5") for n in count(1))
    return next(n for n in names if not n.exists() and not n.with_suffix(".png").exists())
