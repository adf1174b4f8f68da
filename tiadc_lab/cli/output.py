"""What the commands write and print at the end."""

import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import typer

from ..base import signals
from ..errors import InputError
from ..files.disk import check_output, dated_name, replacing
from ..notes import Note, distinct
from .options import INTERRUPTED

if TYPE_CHECKING:
    from ..result import Outcome


class RunFiles:
    """A run file and its plot. Both names are checked before any work is done."""

    def __init__(self, path: Path | None, *, force: bool) -> None:
        self.run = path or dated_name("tiadc", ".h5", ".png")
        check_output(self.run, force=force)
        self.plot = self.run.with_suffix(".png")
        if self.run.suffix.lower() == ".png":
            raise InputError(f"{self.run} would be the plot's name; give the run a name in .h5")
        check_output(self.plot, force=force)
        self._force, self._run_is_ours = force, False
        self.plot_failure: Note | None = None

    def save(self, result: "Outcome") -> None:
        """The run is written first, and stands whatever becomes of its plot."""
        from ..files.run import save_run

        if result.status != "running":
            signals.too_late_to_stop()  # the run will stand, so "interrupted" would not be true
        save_run(result, self.run, force=self._force or self._run_is_ours)
        self._run_is_ours = True
        if result.status != "running":
            self._save_plot(result)

    def _save_plot(self, result: "Outcome") -> None:
        try:
            from ..report.plots import figure_for

            with replacing(self.plot, force=self._force) as temporary:
                figure_for(result).savefig(temporary, format="png")
        except Exception as error:
            text = f"the run was saved, but not its plot: {str(error) or type(error).__name__}"
            if self.plot.exists():
                text += f"; {self.plot} is not of this run"
            self.plot_failure = Note(text, "plot_failed")


def finish(result: "Outcome", files: RunFiles | None, *, as_json: bool, **more: object) -> NoReturn:
    """Print a result, and exit with its verdict."""
    from ..report.outcome import show_result
    from ..report.summary import summarize
    from ..report.terminal import say

    plot = None if files is None or files.plot_failure else str(files.plot)
    if files and files.plot_failure:
        result = replace(result, warnings=(*result.warnings, files.plot_failure))
    paths = {"run_file": files and str(files.run), "plot_file": plot}
    if as_json:
        print_json(summarize(result) | paths | more)
    else:
        show_result(result)
        if files:
            say(f"Run file: {files.run}" + (f"\nPlot: {plot}" if plot else ""))
    if result.status == "interrupted":
        raise typer.Exit(INTERRUPTED)
    raise typer.Exit(0 if result.passed else 1)


def print_json(summary: Mapping[str, Any]) -> None:
    print(json.dumps(with_codes(summary), allow_nan=False), flush=True)


def with_codes(summary: Mapping[str, Any]) -> dict[str, Any]:
    """With `warning_codes` beside any `warnings`."""
    if "warnings" not in summary:
        return dict(summary)
    notes = distinct(summary["warnings"])
    return {**summary, "warnings": notes, "warning_codes": [note.code for note in notes]}
