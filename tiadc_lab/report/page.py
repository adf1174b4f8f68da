"""One self-contained HTML page for one or more runs. All text goes through `escape`."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from html import escape

import numpy as np
from matplotlib.figure import Figure

from ..files.load import Run
from ..metrics import FIGURES, STAGES
from ..point import conditions_among
from ..units import hz
from . import run_plots
from .plots import convergence_figure
from .terminal import mismatch_table

_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2833; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; } h2 { font-size: 1.15rem; margin-top: 2rem;
     border-bottom: 1px solid #ccd; }
h3 { font-size: 1rem; margin-bottom: .3rem; }
img { max-width: 100%; } pre { background: #f4f6f7; padding: .7rem; overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; margin: .5rem 0; }
th, td { padding: .15rem .7rem; text-align: left; vertical-align: top;
         border-bottom: 1px solid #e5e8e8; overflow-wrap: normal; }
.pass, .fail { padding: .7rem 1rem; border-left: .4rem solid; }
.pass { background: #e9f7ef; border-color: #1e8449; }
.fail { background: #fdedec; border-color: #c0392b; }
.note { color: #566573; }
"""
_COLUMNS = {"level_dbfs": "level (dBFS)"} | {
    figure.column.format(when): f"{figure.name} {when} ({figure.unit})"
    for figure in FIGURES
    if figure.headline
    for when in (STAGES if figure.brief else ("after",))
}
_MOST_ROWS = 200


def page(runs: Sequence[Run]) -> str:
    title = "tiadc-lab: " + ", ".join(map(run_plots.label_of, runs))
    curves = "Solid: corrected. Dotted: uncorrected. Dashed red: limits."
    parts = [_tag("h1", title), *map(_verdict, runs)]
    parts += _section(
        "Against frequency", [_image(run_plots.figures_against(runs, "fin_hz"), curves)]
    )
    parts += _section(
        "Against level", [_image(run_plots.figures_against(runs, "level_dbfs"), curves)]
    )
    parts += _section("Spectra", _each(runs, _spectra))
    bars = _image(run_plots.mismatch_against_frequency(runs), "Bars are 2 sigma.")
    parts += _section("Mismatch", [*_each(runs, _mismatch), bars])
    parts += _section("Convergence", _each(runs, _convergence))
    response = _image(
        run_plots.filter_response(runs), "Worked out from the coefficients and the estimate."
    )
    parts += _section("Filter response", [response])
    parts += _section("Points", _each(runs, _points))
    parts += _section("Instruments and settings", _each(runs, _settings))
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{_tag('title', title)}<style>{_STYLE}</style></head><body>\n"
        + "\n".join(parts)
        + "\n</body></html>\n"
    )


def _tag(name: str, text: object, style: str = "") -> str:
    return f"<{name}{f' class={style}' if style else ''}>{escape(str(text))}</{name}>"


def _table(titles: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    head = "".join(_tag("th", title) for title in titles)
    body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    return f"<table><tr>{head}</tr>{body}</table>"


def _image(figure: Figure | None, caption: str) -> str:
    if figure is None:
        return ""
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
        figure.savefig(data, format="png")
    source = f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
    return f'<img src="{source}" alt="{escape(caption)}">{_tag("p", caption, "note")}'


def _section(title: str, parts: Sequence[str]) -> list[str]:
    return [_tag("h2", title), *parts] if any(parts) else []


def _each(runs: Sequence[Run], make: Callable[[Run], str]) -> list[str]:
    made = [(run, html) for run in runs if (html := make(run))]
    if len(runs) == 1:
        return [html for _, html in made]
    return [_tag("h3", run_plots.label_of(run)) + html for run, html in made]


def _verdict(run: Run) -> str:
    status, kind = run.attrs["status"], run.attrs["kind"]
    ended = status == "complete" or (kind == "track" and status != "running")
    word = run.verdict if ended else "incomplete"
    facts = [run.path.name, kind, status, run.attrs["started_utc"]]
    if run.instruments.get("board", {}).get("simulated"):
        facts.append("simulated bench")
    facts += [
        f"{name}: {run.attrs[name]}"
        for name in ("serial", "temperature", "notes")
        if name in run.attrs
    ]
    return (
        f"<div class={'pass' if word == 'pass' else 'fail'}>{_tag('strong', word.upper())}: "
        f"{escape(run.attrs['reason'])}<br>{_tag('span', ' · '.join(map(str, facts)), 'note')}"
        + "".join(_tag("p", f"Warning: {warning}") for warning in run.warnings)
        + "</div>"
    )


def _spectra(run: Run) -> str:
    where = (
        "At the point with the largest image left."
        if len(run) > 1
        else "Of the first capture kept."
    )
    return _image(run_plots.worst_spectra(run), where)


def _mismatch(run: Run) -> str:
    if not run.calibrations:
        return ""
    table = _table(*mismatch_table(run.calibration.correction.mismatch))
    return table + _tag("p", "As calibrated. Uncertainties are 1 sigma.", "note")


def _convergence(run: Run) -> str:
    if not run.history:
        return ""
    figure = convergence_figure(run.history, run.instruments["board"]["fs_hz"])
    return _image(figure, "The image is predicted from the estimate and its uncertainty.")


def _points(run: Run) -> str:
    if not len(run):
        return ""
    results = run.results
    words = conditions_among(results)
    words += [name for name in ("verdict", "reason") if name in results]
    passed = results["verdict"] == "pass" if "verdict" in results else np.ones(len(run), bool)
    tones = results.get("fin_set_hz", results["fin_hz"])

    def row(i: int) -> list[object]:
        figures = (
            "-" if math.isnan(results[name][i]) else f"{results[name][i]:.2f}" for name in _COLUMNS
        )
        return [
            "-" if math.isnan(tones[i]) else hz(tones[i]),
            *figures,
            *(results[name][i] for name in words),
        ]

    shown = np.argsort(passed, kind="stable")[:_MOST_ROWS]
    notes = []
    if not passed.all():
        notes.append("Those that did not pass come first.")
    if len(shown) < len(run):
        notes.append(f"{len(shown)} of {len(run)} points; the CSV table has them all.")
    if np.isnan(results["sinad_before_db"][0]) and np.isfinite(results["image_before_dbc"][0]):
        notes.append("The images are predicted: there was no tone to measure.")
    return _table(["tone", *_COLUMNS.values(), *words], map(row, shown.tolist())) + _tag(
        "p", " ".join(notes), "note"
    )


def _settings(run: Run) -> str:
    groups = {**run.instruments, "software": run.versions}
    rows = [
        (role, name, value) for role, settings in groups.items() for name, value in settings.items()
    ]
    texts = {"Bench file": run.bench_text, "Plan file": run.plan_text}
    return _table(["", "setting", "value"], rows) + "".join(
        f"<details>{_tag('summary', name)}{_tag('pre', text)}</details>"
        for name, text in texts.items()
        if text
    )
