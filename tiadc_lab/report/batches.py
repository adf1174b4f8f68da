"""Many results at once, as text: a sweep's points, a tracking run's captures, or files."""

import sys
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..base.display import with_sigma
from ..files.load import Run
from ..metrics import FIGURES, STAGES
from ..point import (
    Row,
    conditions_among,
    conditions_of,
    conditions_text,
    place_of,
    row_of,
)
from ..result import TrackingStep
from ..units import hz
from .outcome import brief_table
from .terminal import (
    say,
    show_named_rows,
    show_table,
    show_verdict,
    show_warnings,
    table_width,
    wrapped,
)

_MOST_COLUMNS, _MOST_POINTS, _MOST_REASONS = 80, 24, 5  # what fits on a screen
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

    titles = ["file", "tone", "skew (T)", *_FILE_COLUMNS.values(), ""]
    show_named_rows(titles, [row(summary) for summary in summaries])
    say()
    for summary in summaries:
        name = f"{summary['file']}: "
        if summary["verdict"] != "pass":
            say(name + (summary.get("error") or summary["reason"]).removeprefix(name), "red")
        show_warnings(name + warning for warning in summary.get("warnings", ()))
    say(f"{sum(each['verdict'] == 'pass' for each in summaries)} of {len(summaries)} files passed.")


def point_line(row: Row) -> str:
    detail = row["reason"] or f"SINAD {float(row['sinad_after_db']):.1f} dB"
    return f"{place_of(row)}: {row['verdict']}; {detail}"


def step_line(step: TrackingStep, *, on_host: bool) -> str:
    """One capture of a background calibration. Of several skews, the largest is shown.

    A board that is corrected `on_host` is sent nothing, so its coefficients are only updated.
    """
    parts = [f"capture {step.capture:>3}"]
    if step.held:
        return f"{parts[0]}  holding: {step.held}"
    found = step.mismatch
    if found and found.skew_ps is not None and found.skew_t_sigma is not None and found.fs:
        m = int(abs(found.skew_ps[1:]).argmax()) + 1
        sigma_ps = found.skew_t_sigma[m] * 1e12 / found.fs
        parts.append(f"skew[{m}] {with_sigma(found.skew_ps[m], sigma_ps)} ps")
        parts.append(f"predicted image {step.image_dbc:.0f} dBc")
    if step.uploaded:
        parts.append("updated" if on_host else "uploaded")
    return "  ".join(parts)


def show_sweep(run: Run) -> None:
    """Every point of a short sweep; of a long one, the worst."""
    results = run.results
    if len(run):
        order = np.lexsort((results["sinad_after_db"], results["verdict"] == "pass"))[:_MOST_POINTS]
        rows = [row_of(results, index) for index in sorted(order)]
        if len(run) > _MOST_POINTS:
            say(f"\nThe worst {_MOST_POINTS} of {len(run)} points:")
        _show_points(rows)
        say()
        for row in [row for row in rows if row["reason"]][:_MOST_REASONS]:
            say(wrapped(f"At {place_of(row)}: {row['reason']}", sys.stdout))
        if (more := int((results["verdict"] != "pass").sum()) - _MOST_REASONS) > 0:
            say(f"And {more} more that did not pass; tiadc report gives their reasons.")
    show_warnings(run.warnings)
    show_verdict(run.verdict, run.attrs["reason"])


def _show_points(rows: Sequence[Row]) -> None:
    """With a column for each condition if those fit; else a table for each set of conditions."""
    whole = brief_table([{**row, **conditions_of(row)} for row in rows], conditions_among(rows[0]))
    if not conditions_among(rows[0]) or table_width(*whole) <= _MOST_COLUMNS:
        show_table(*whole)
        return
    for conditions, group in groupby(rows, conditions_of):
        say()
        say(wrapped(f"At {conditions_text(conditions)}:", sys.stdout))
        show_table(*brief_table(list(group)))
