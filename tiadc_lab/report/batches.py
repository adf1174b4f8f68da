"""Many results at once, as text: the points of a sweep, or a list of files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..files.load import Run
from ..metrics import FIGURES, STAGES
from ..point import Row, conditions_among
from ..units import hz
from .terminal import say, show_points, show_table, show_verdict, show_warnings, with_sigma

_MOST_POINTS, _MOST_REASONS = 24, 5  # what fits on a screen
_FILE_COLUMNS = {
    (when, figure.field): f"{figure.name}\n{when}"
    for figure in FIGURES
    if figure.brief
    for when in STAGES
    if (when, figure.field) != ("after", "image_dbc")  # on the fitted record it would flatter
}


def show_files(summaries: Sequence[dict[str, Any]]) -> None:
    """A row for each file. Of several channels, the largest skew is shown."""

    def row(summary: dict[str, Any]) -> list[str]:
        skews, sigmas = summary.get("skew_t"), summary.get("skew_t_sigma") or []
        m = max(range(1, len(skews)), key=lambda m: abs(skews[m])) if skews else 0
        figures = (summary.get(when, {}).get(name) for when, name in _FILE_COLUMNS)
        return [
            summary["file"],
            hz(summary["fin_hz"]) if summary.get("fin_hz") else "-",
            with_sigma(skews[m], sigmas[m]) if skews else "-",
            *("-" if value is None else f"{value:.1f}" for value in figures),
            summary["verdict"],
        ]

    show_table(["file", "tone", "skew (T)", *_FILE_COLUMNS.values(), ""], map(row, summaries))
    say()
    for summary in summaries:
        name = f"{summary['file']}: "
        if summary["verdict"] != "pass":
            say(name + (summary.get("error") or summary["reason"]).removeprefix(name), "red")
        show_warnings(name + warning for warning in summary.get("warnings", ()))
    say(f"{sum(each['verdict'] == 'pass' for each in summaries)} of {len(summaries)} files passed.")


def point_line(row: Row, done: int, planned: int) -> str:
    place = f"{hz(float(row['fin_requested_hz']))}, {float(row['level_requested_dbfs']):g} dBFS"
    detail = row["reason"] or f"SINAD {float(row['sinad_after_db']):.1f} dB"
    return f"{done}/{planned}  {place}: {row['verdict']}; {detail}"


def show_sweep(run: Run) -> None:
    """Every point of a short sweep; of a long one, the worst."""
    results = run.results
    if len(run):
        order = np.lexsort((results["sinad_after_db"], results["verdict"] == "pass"))[:_MOST_POINTS]
        rows = [{name: values[i] for name, values in results.items()} for i in sorted(order)]
        if len(run) > _MOST_POINTS:
            say(f"\nThe worst {_MOST_POINTS} of {len(run)} points:")
        show_points(rows, conditions_among(results))
        say()
        for row in [row for row in rows if row["reason"]][:_MOST_REASONS]:
            say(
                f"At {hz(row['fin_requested_hz'])}, {row['level_requested_dbfs']:g} dBFS: "
                f"{row['reason']}"
            )
    show_warnings(run.warnings)
    show_verdict(run.verdict, run.attrs["reason"])
