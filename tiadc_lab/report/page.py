"""One self-contained HTML page for one or more runs. All text goes through `base.display`."""

import json
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from ..base.display import html_table, tag
from ..files.load import DEVICE_ATTRS, Calibration, Run
from ..mismatch import mismatch_table
from ..point import conditions_text, points_table
from . import run_plots
from .markup import document, image, note, section, table
from .sweeps import sheets, tables
from .sweeps.factors import (
    DEVICE,
    LEVEL,
    PointReading,
    labels_of,
    name_of,
    readings_of,
    swept,
    values_of,
    varied,
)

_MOST_ROWS = 200  # of a table: some five printed pages
_MOST_SHEETS = 6  # of one kind against one factor; each takes a second to draw
_FEWEST_FOR_A_BAND = 3  # devices: two are better seen as two curves


def page(runs: Sequence[Run]) -> str:
    labels, readings = labels_of(runs), readings_of(runs)

    def each(make: Callable[[Run], str]) -> list[str]:
        """One part for each run that has it; of several runs, under the run's name."""
        made = [(label, make(run)) for label, run in zip(labels, runs, strict=True)]
        return [(tag("h3", label) if len(runs) > 1 else "") + html for label, html in made if html]

    parts = [_verdict(run) for run in runs]
    parts += section("Points that did not pass", each(_failures))
    parts += section("Summary", each(_summary))
    parts += section(f"Spread between {_compared(runs)}", _spread(readings))
    for factor in swept(readings):
        parts += section(f"Against {name_of(factor)}", _against(readings, factor))
    parts += section("Spectra", each(_spectra))
    parts += section("Mismatch", each(_mismatch))
    parts += section("Convergence", each(_convergence))
    parts += section("Filter response", [_filter_response(runs)])
    parts += section("Points", each(_points))
    parts += section("Instruments and settings", each(_settings))
    return document("tiadc-lab: " + ", ".join(labels), parts)


def _verdict(run: Run) -> str:
    status, kind = run.attrs["status"], run.attrs["kind"]
    ended = status == "complete" or (kind == "track" and status != "running")
    word = run.verdict if ended else "incomplete"
    facts = [run.path.name, kind, status, run.attrs["started_utc"]]
    if run.instruments.get("board", {}).get("simulated"):
        facts.append("simulated bench")
    facts += [f"{name}: {run.attrs[name]}" for name in DEVICE_ATTRS if name in run.attrs]
    return (
        f'<div class="{"pass" if word == "pass" else "fail"}">'
        f"{tag('strong', word.upper())}: {tag('span', run.attrs['reason'])}<br>"
        + tag("span", " · ".join(map(str, facts)), "note")
        + "".join(tag("p", f"Warning: {warning}") for warning in run.warnings)
        + "</div>"
    )


def _failures(run: Run) -> str:
    return table(*tables.failures_table(readings_of([run])), most=_MOST_ROWS)


def _summary(run: Run) -> str:
    """A run of one point has its figures in the table of points."""
    readings = readings_of([run])
    ranges = table(*tables.ranges_table(readings), most=_MOST_ROWS) if len(run) > 1 else ""
    return ranges + table(*tables.warnings_table(readings), most=_MOST_ROWS)


def _compared(runs: Sequence[Run]) -> str:
    serials = {run.attrs.get("serial") for run in runs}
    return "devices" if len(serials) > 1 or any(DEVICE in run.results for run in runs) else "runs"


def _spread(readings: Sequence[PointReading]) -> list[str]:
    devices = len(values_of(readings, DEVICE))
    if devices < 2:
        return []
    pooled = [factor for factor in varied(readings) if factor not in (DEVICE, LEVEL)]
    mean = "A mark is the mean of a device's points."
    parts = [
        html_table(*tables.devices_table(readings)),
        note("Each device's worst corrected figures and largest mismatch, at its highest level."),
        *_figures(readings, DEVICE, pooled, mean),
        *_mismatches(readings, DEVICE, pooled, mean),
    ]
    if devices >= _FEWEST_FOR_A_BAND and not sheets.must_pool(readings):
        band = f"A curve is the mean of the {devices} devices."
        for factor in swept(readings)[:1]:
            parts += _figures(readings, factor, [DEVICE], band)
    return parts


def _against(readings: Sequence[PointReading], factor: str) -> list[str]:
    pooled = sheets.must_pool(readings)
    band = "A curve is the mean of the devices." if pooled else ""
    figures = _figures(readings, factor, pooled, band)
    return figures if factor == LEVEL else figures + _mismatches(readings, factor, pooled, band)


def _figures(
    readings: Sequence[PointReading], x: str, pooled: Sequence[str], more: str
) -> list[str]:
    """What the correction gains is shown once, against the first thing that was swept."""
    uncorrected = x in swept(readings)[:1] and not pooled
    stages = "with and without correction" if uncorrected else "after correction"
    caption = f"The figures {stages}, against {name_of(x)}. {more}".strip()
    planned = sheets.figure_sheets(readings, x, pooled)
    if sum(len(sheet.readings) for sheet in planned) < len(readings):
        caption += " Not every point is drawn; see the table of points."
    return _drawn(planned, partial(sheets.draw_figures, uncorrected=uncorrected), caption)


def _mismatches(
    readings: Sequence[PointReading], x: str, pooled: Sequence[str], more: str
) -> list[str]:
    caption = (
        f"How each channel differs from channel 0 before correction, against {name_of(x)}. "
        f"Thin bars are 2 sigma. {more}"
    )
    return _drawn(sheets.mismatch_sheets(readings, x, pooled), sheets.draw_mismatch, caption)


def _drawn(
    planned: Sequence[sheets.Sheet], draw: Callable[[sheets.Sheet], Figure], caption: str
) -> list[str]:
    parts = [image(draw(sheet), caption) for sheet in planned[:_MOST_SHEETS]]
    if len(planned) > _MOST_SHEETS:
        parts.append(note(f"{_MOST_SHEETS} of {len(planned)} figures; the CSV table has it all."))
    return parts


def _spectra(run: Run) -> str:
    caption = "Of the first capture kept."
    if len(run) > 1:
        place = readings_of([run])[run_plots.worst_index(run)].place
        caption = f"At the point with the largest image left: {place}."
    return image(run_plots.worst_spectra(run), caption)


def _mismatch(run: Run) -> str:
    """Of several calibrations, each row says what its calibration was made for."""
    titles: list[str] = []
    rows: list[Sequence[str]] = []
    for calibration in run.calibrations.values():
        titles, by_channel = mismatch_table(calibration.correction.mismatch)
        if len(run.calibrations) > 1:
            titles = ["calibrated for", *titles]
            by_channel = [(_purpose(calibration), *row) for row in by_channel]
        rows += by_channel
    if not rows:
        return ""
    return table(titles, rows, most=_MOST_ROWS) + note("As calibrated. Uncertainties are 1 sigma.")


def _purpose(calibration: Calibration) -> str:
    return conditions_text(json.loads(calibration.key))


def _convergence(run: Run) -> str:
    caption = "The image is predicted from the estimate and its uncertainty."
    return image(run_plots.history_figure(run), caption) if run.history else ""


def _filter_response(runs: Sequence[Run]) -> str:
    caption = "Worked out from the coefficients and the estimate."
    if any(len(run.calibrations) > 1 for run in runs):
        caption += " Of a run with several calibrations, this is the first."
    return image(run_plots.filter_response(runs), caption)


def _points(run: Run) -> str:
    if not len(run):
        return ""
    results = run.results
    passed = results["verdict"] == "pass" if "verdict" in results else np.ones(len(run), bool)
    shown = np.sort(np.argsort(passed, kind="stable")[:_MOST_ROWS])
    marked = np.flatnonzero(~passed[shown]).tolist()
    parts = [html_table(*points_table(results, shown), marked=marked)]
    if len(shown) < len(run):
        share = f"{len(shown)} of {len(run)} points, chosen first from those that did not pass"
        parts.append(note(f"{share}; the CSV table has them all."))
    if readings_of([run])[0].predicted:
        parts.append(note("The images are predicted: there was no tone to measure."))
    return "".join(parts)


def _settings(run: Run) -> str:
    groups = {**run.instruments, "software": run.versions}
    rows = [
        (role, name, value) for role, settings in groups.items() for name, value in settings.items()
    ]
    texts = {"Bench file": run.bench_text, "Plan file": run.plan_text}
    return html_table(["", "setting", "value"], rows) + "".join(
        f"<details open>{tag('summary', name)}{tag('pre', text)}</details>"
        for name, text in texts.items()
        if text
    )
