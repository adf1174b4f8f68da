"""Plots of a stored run as a whole. Those that follow it from point to point are in `sweeps`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from ..dsp.filters.prediction import bank_left
from ..dsp.measure import measure
from ..errors import InputError
from ..files.load import Run
from ..metrics import Metrics
from .figures.canvas import new_figure
from .figures.filters import draw_filters
from .plots import convergence_figure, spectra_figure
from .sweeps import multiples
from .sweeps.factors import TONE, labels_of, readings_of, swept, varied
from .sweeps.sheets import draw_figures, figure_sheets, must_pool


def run_figure(run: Run) -> Figure:
    """The one figure that best shows a run of any kind.

    That is a tracking run's convergence; a sweep's figures against the first thing that it varied;
    or else the spectra before and after.
    """
    if len(run.history.get("held", ())):
        return history_figure(run)
    readings = readings_of([run])
    if not varied(readings) and (spectra := worst_spectra(run)):
        return spectra
    x = next(iter(swept(readings) or varied(readings)), TONE)
    sheets = figure_sheets(readings, x, must_pool(readings))
    if not sheets:
        raise InputError(f"{run.path} holds nothing to plot: {run.attrs['reason']}")
    first, *others = sheets
    if others:
        more = f"in part (tiadc report has all {1 + len(others)} figures)"
        first = replace(first, held=[*first.held, more])
    return draw_figures(first, uncorrected=True)


def history_figure(run: Run) -> Figure:
    return convergence_figure(run.history, run.instruments["board"]["fs_hz"])


def worst_index(run: Run) -> int:
    """The row of the point with the largest image left."""
    images = run.results.get("image_after_dbc", np.zeros(0))
    return int(np.nan_to_num(images, nan=-np.inf).argmax()) if len(images) else 0


def worst_spectra(run: Run) -> Figure | None:
    """Before and after, at the `worst_index`; None if that point's captures were not kept."""
    index = worst_index(run)
    number = int(run.results["point"][index]) if "point" in run.results else index
    raw, corrected = run.capture(number), run.capture(number, corrected=True)
    if raw is None:
        return None
    if corrected is None and run.calibrations and run.attrs["kind"] in ("analyze", "track"):
        corrected = run.calibration.correction.apply(raw)
    toneless = not len(run) or np.isnan(run.results["sinad_before_db"][index])
    fin = None if toneless or not raw.fs else float(run.results["fin_hz"][index])
    panels = []
    for title, capture in (("Before", raw), ("After", corrected)):
        if capture:
            try:
                metrics: Metrics | None = None if toneless else measure(capture, fin=fin)
            except InputError:
                metrics = None
            panels.append((title, capture, metrics))
    is_one_estimate = len(run.calibrations) == 1 and len(run) <= 1
    return spectra_figure(panels, run.calibration.correction.mismatch if is_one_estimate else None)


def filter_response(runs: Sequence[Run]) -> Figure | None:
    """What each run's filters do to a tone across the zone, if the mismatch is as estimated."""
    calibrations = {
        label: run.calibration
        for label, run in zip(labels_of(runs), runs, strict=True)
        if run.calibrations and run.calibration.correction.filter != "none"
    }
    if not calibrations:
        return None
    figure, axes = new_figure(2, height=2, sharex=True)
    styles = dict(zip(calibrations, multiples.styles(len(calibrations)), strict=True))
    for label, calibration in calibrations.items():
        correction, words = calibration.correction, calibration.uploaded
        bank = bank_left(words, correction.mismatch) if words else correction.filters
        style = styles[label]
        marks = {"marker": style.marker, "markevery": 0.1, "ms": 4} if len(runs) > 1 else {}
        draw_filters(axes, correction, bank, None, color=style.colour, **marks)
    multiples.add_legend(figure, styles if len(runs) > 1 else {})
    return figure
