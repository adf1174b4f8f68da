"""Plots of stored runs. Several runs share each plot."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.arrays import Floats, Mask
from ..config.plan import Plan
from ..dsp.filters.banks import response
from ..dsp.filters.prediction import bank_left
from ..dsp.measure import measure
from ..errors import InputError
from ..files.load import Run
from ..metrics import FIGURES, STAGES, Metrics
from ..mismatch import lsb_of
from ..point import conditions_among
from ..units import hz
from .plots import axis_unit, convergence_figure, new_figure, spectra_figure

_PLOTTED = [figure for figure in FIGURES if figure.headline]
_AXES = {"fin_hz": "fin_requested_hz", "level_dbfs": "level_requested_dbfs"}
_LEGEND_MOST = 12


def label_of(run: Run) -> str:
    serial = run.attrs.get("serial")
    return f"{run.path.stem} ({serial})" if serial else run.path.stem


def run_figure(run: Run) -> Figure:
    """The one figure that best shows a run of any kind."""
    if run.history:
        return convergence_figure(run.history, run.instruments["board"]["fs_hz"])
    figure = (
        figures_against([run], "fin_hz")
        or figures_against([run], "level_dbfs")
        or worst_spectra(run)
    )
    if figure is None:
        raise InputError(f"{run.path} holds nothing to plot: {run.attrs['reason']}")
    return figure


def worst_spectra(run: Run) -> Figure | None:
    """Before and after, at the point with the largest image left."""
    images = run.results.get("image_after_dbc", np.zeros(0))
    numbers = run.results.get("point", np.arange(len(images)))
    index = int(np.nan_to_num(images, nan=-np.inf).argmax()) if len(images) else None
    number = 0 if index is None else int(numbers[index])
    raw, corrected = run.capture(number), run.capture(number, corrected=True)
    if raw is None:
        return None
    if corrected is None and run.calibrations and run.attrs["kind"] in ("analyze", "track"):
        corrected = run.calibration.correction.apply(raw)
    toneless = index is None or np.isnan(run.results["sinad_before_db"][index])
    fin = None if toneless or not raw.fs else float(run.results["fin_hz"][index or 0])
    panels = []
    for title, capture in (("Before", raw), ("After", corrected)):
        if capture:
            try:
                metrics: Metrics | None = None if toneless else measure(capture, fin=fin)
            except InputError:
                metrics = None
            panels.append((title, capture, metrics))
    return spectra_figure(panels)


def figures_against(runs: Sequence[Run], column: str) -> Figure | None:
    """The headline figures against "fin_hz" or "level_dbfs", with the limits."""
    series = [each for run in runs for each in _series(run, column, len(runs) > 1)]
    if not any(len(np.unique(_asked(run, column)[rows])) > 1 for run, rows, _ in series):
        return None
    figure, axes = new_figure(math.ceil(len(_PLOTTED) / 2), 2, sharex=True)
    scale, unit = _scale(runs) if column == "fin_hz" else (1.0, "dBFS")
    for ax, plotted in zip(axes, _PLOTTED, strict=False):
        name = plotted.column
        for colour, (run, rows, _) in enumerate(series):
            for when, style in (("before", ":"), ("after", ".-")):
                x, y = run.results[column][rows] * scale, run.results[name.format(when)][rows]
                order = [i for i in np.argsort(x) if np.isfinite(y[i])]
                ax.plot(x[order], y[order], style, color=f"C{colour}", linewidth=1)
        _draw_limits(ax, runs, name)
        ax.set_ylabel(plotted.title)
    for ax in axes[-2:]:
        ax.set_xlabel(f"{'frequency' if column == 'fin_hz' else 'level'} ({unit})")
    _legend(figure, axes[0].lines[1::2], [label for *_, label in series])
    return figure


def mismatch_against_frequency(runs: Sequence[Run]) -> Figure | None:
    """Offset, gain and skew with 2-sigma bars, and the curves of a wideband fit."""
    runs = [run for run in runs if len(run) and np.isfinite(run.results["fin_hz"]).any()]
    if sum(map(len, runs)) < 2:
        return None
    figure, axes = new_figure(3, height=1.9, sharex=True)
    scale, unit = _scale(runs)
    handles: list[Any] = []
    labels: list[str] = []
    for run in runs:
        results, known = run.results, run.calibration.correction.mismatch
        lsb = lsb_of(known) or 1
        units = (("offset", 0, 1 / lsb), ("gain", 1, 100), ("skew_t", 0, 1e12 / (known.fs or 1e12)))
        for m in range(known.channels):
            colour = f"C{len(labels)}"
            for ax, (name, ideal, factor) in zip(axes[: 3 if m else 1], units, strict=False):
                y, sigma = (
                    (results[name][:, m] - ideal) * factor,
                    results[f"{name}_sigma"][:, m] * factor,
                )
                bars = ax.errorbar(
                    results["fin_hz"] * scale, y, 2 * sigma, fmt=".", color=colour, capsize=2
                )
                if known.response and known.fs and name != "offset":
                    curve = (getattr(known.response, name)[:, m] - ideal) * factor
                    ax.plot(
                        known.response.f_fs * known.fs * scale, curve, color=colour, linewidth=0.8
                    )
            handles.append(bars)
            labels.append(f"{label_of(run) + ', ' if len(runs) > 1 else ''}channel {m}")
    for ax, title in zip(axes, ("offset (LSB)", "gain (%)", "skew (ps)"), strict=True):
        ax.set_ylabel(title)
        ax.ticklabel_format(useOffset=False)
    axes[-1].set_xlabel(f"frequency ({unit})")
    _legend(figure, handles, labels)
    return figure


def filter_response(runs: Sequence[Run]) -> Figure | None:
    """What the filters do to a tone across the zone, if the mismatch is as estimated."""
    runs = [run for run in runs if run.calibrations and run.calibration.correction.filter != "none"]
    if not runs:
        return None
    figure, (level, image) = new_figure(2, height=2, sharex=True)
    for run in runs:
        correction, words = run.calibration.correction, run.calibration.uploaded
        known = correction.mismatch
        f = np.linspace((known.zone - 1) / 2, known.zone / 2, 1001)[1:-1]
        bank = bank_left(words, known) if words else correction.filters
        lines = 20 * np.log10(np.abs(response(bank, known, f)) + 1e-9)
        level.plot(f, lines[0])
        image.plot(f, lines[1:].max(axis=0) - lines[0], linewidth=1)
        for ax in (level, image):
            ax.axvspan(*correction.band_fs, color="0.93", zorder=0)
    level.set_ylabel("tone (dB)")
    image.set(ylabel="image (dBc)", xlabel="true frequency (fraction of fs); the band is shaded")
    _legend(figure, level.lines, [label_of(run) for run in runs])
    return figure


def _asked(run: Run, column: str) -> Floats:
    """The plan's value of a column, which is the same for points that belong together."""
    if _AXES[column] in run.results:
        return run.results[_AXES[column]]
    return run.results[column] if column == "fin_hz" else np.zeros(len(run))  # one level for all


def _series(run: Run, column: str, named: bool) -> Iterator[tuple[Run, Mask, str]]:
    """The rows of each curve, which share everything but `column`, and its label."""
    if not len(run):
        return
    other = next(name for name in _AXES if name != column)
    conditions = conditions_among(run.results)
    keys = list(
        zip(
            _asked(run, other).tolist(),
            *(run.results[name].tolist() for name in conditions),
            strict=True,
        )
    )
    values = sorted({key[0] for key in keys})
    if other == "fin_hz":  # against level, three frequencies tell the story
        values = [values[0], values[len(values) // 2], values[-1]]
    for key in (key for key in dict.fromkeys(keys) if key[0] in values):
        parts = [label_of(run)] if named else []
        parts += [f"{name} {value}" for name, value in zip(conditions, key[1:], strict=True)]
        if _AXES[other] in run.results:
            parts.append(hz(key[0]) if other == "fin_hz" else f"{key[0]:g} dBFS")
        yield run, np.array([each == key for each in keys]), ", ".join(parts)


def _scale(runs: Sequence[Run]) -> tuple[float, str]:
    top = max(float(np.nan_to_num(run.results["fin_hz"]).max()) for run in runs if len(run)) or 1.0
    size, unit = axis_unit(top)
    return size / top, unit


def _draw_limits(ax: Axes, runs: Sequence[Run], name: str) -> None:
    plans = [Plan.from_toml(run.plan_text, run.path) for run in runs if run.plan_text]
    limits = [plan.limits.get(name.format(when)) for plan in plans for when in STAGES]
    for value in {end for limit in limits if limit for end in (limit.min, limit.max)} - {None}:
        ax.axhline(value or 0, color="#c0392b", linestyle="--", linewidth=1)


def _legend(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    if 1 < len(labels) <= _LEGEND_MOST:
        shown = [f" {label[:60]}" for label in labels]
        legend = figure.legend(
            list(handles)[: len(labels)],
            shown,
            loc="outside upper center",
            ncols=3,
            fontsize=8,
            frameon=False,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)  # users' text is not TeX
