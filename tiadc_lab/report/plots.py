"""Plots, drawn without a screen and without pyplot's global state."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..base.arrays import Samples
from ..capture import Capture
from ..dsp.spectra.display import spectrum_db
from ..dsp.spectra.lines import unfold
from ..metrics import Metrics, Prediction
from ..point import PER_CHANNEL
from ..result import Outcome, Result, Tracking
from ..units import frequency

_COLOURS = {"image": "#c0392b", "offset": "#b9770e", "harmonic": "#6c3483", "other": "#566573"}
_COLUMNS = 4096  # points in a curve; a picture shows no more
_ABOVE_FLOOR_DB, _MOST_LABELS = 10, 8  # which spurs get a name
_LABEL_WIDTH_FS, _LABEL_HEIGHT = 0.065, 0.13  # the room that a name takes; its height, of the axis
_MARGIN_FS = 0.025  # a name nearer than this to an edge is set beside its spur


def figure_for(result: Outcome) -> Figure:
    if isinstance(result, Tracking):
        return convergence_figure(result.history, float(result.instruments["board"]["fs_hz"]))
    assert isinstance(result, Result)
    return spectrum_figure(result)


def new_figure(
    rows: int, columns: int = 1, height: float = 2.7, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(9, 1 + height * rows), dpi=110, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for ax in axes:
        ax.grid(alpha=0.25)
    return figure, axes


def spectrum_figure(result: Result) -> Figure:
    """The spectrum before and after, with the spurs named; of the first capture, if several."""
    mismatch = result.mismatch
    panels = [("Before", result.raw[0], result.before)]
    if result.after:
        panels.append(("After", result.corrected[0], result.after))
    figure = spectra_figure(panels)
    shown = result.before.tone_fs if isinstance(result.before, Metrics) else None
    tone = f", tone at {frequency(unfold(shown, mismatch.zone), mismatch.fs)}" if shown else ""
    figure.suptitle(
        f"{mismatch.channels} channels{tone} (zone {mismatch.zone}): {result.verdict.upper()}"
    )
    return figure


def spectra_figure(panels: Sequence[tuple[str, Capture, Metrics | Prediction | None]]) -> Figure:
    figure, axes = new_figure(len(panels), sharex=True, sharey=True)
    scale, unit = axis_unit(panels[0][1].fs)
    floors = [_draw_spectrum(ax, *panel, scale) for ax, panel in zip(axes, panels, strict=True)]
    axes[-1].set(xlabel=f"frequency ({unit})", ylim=(max(min(floors) - 15, -170), 12))
    return figure


def convergence_figure(history: Samples | Mapping[str, Samples], fs: float) -> Figure:
    """Skew and gain with their 2-sigma bands, and the predicted image, capture by capture."""
    figure, (skew, gain, image) = new_figure(3, height=1.9, sharex=True)
    count = len(history["held"])
    stride = count // _COLUMNS + 1
    rows = {
        name: history[name][::stride] for name in ("held", "uploaded", "image_dbc", *PER_CHANNEL)
    }
    number = np.arange(1, count + 1)[::stride]
    for m in range(1, rows["gain"].shape[1]):
        for ax, name, ideal, scale in ((skew, "skew_t", 0, 1e12 / fs), (gain, "gain", 1, 100)):
            value, sigma = (rows[name][:, m] - ideal) * scale, rows[f"{name}_sigma"][:, m] * scale
            ax.plot(number, value, label=f"channel {m}")
            ax.fill_between(number, value - 2 * sigma, value + 2 * sigma, alpha=0.25)
            ax.ticklabel_format(useOffset=False)
    image.plot(number, rows["image_dbc"], color=_COLOURS["image"])
    sent = rows["uploaded"] > 0
    image.plot(number[sent], rows["image_dbc"][sent], "kv", markersize=4, label="upload")
    for ax in (skew, gain, image):
        shade: dict[str, Any] = {
            "transform": ax.get_xaxis_transform(),
            "color": "0.85",
            "step": "mid",
            "zorder": 0,
        }
        ax.fill_between(
            number, 0, rows["held"], linewidth=0, label="holding" if ax is image else None, **shade
        )
    skew.set(ylabel="skew (ps)", title="Background calibration, with 2-sigma bands")
    gain.set(ylabel="gain (%)")
    image.set(ylabel="predicted image (dBc)", xlabel="capture")
    skew.legend(fontsize=8, ncols=4)
    image.legend(fontsize=8, ncols=2)
    return figure


def _draw_spectrum(
    ax: Axes, title: str, capture: Capture, metrics: Metrics | Prediction | None, scale: float
) -> float:
    """Draw one spectrum, and return the level of its noise floor."""
    tone_fs = metrics.tone_fs if isinstance(metrics, Metrics) else None
    f, level = spectrum_db(capture, tone_fs)
    starts = np.arange(0, len(f), max(len(f) // _COLUMNS, 1))
    shown = np.maximum.reduceat(level, starts)  # peaks survive, however long the record
    floor = float(np.quantile(shown, 0.05 if tone_fs is None else 0.5))
    ax.plot(f[starts] * scale, shown, linewidth=0.6, color="#1f618d")
    ax.set(ylabel="dB from the peak", xlim=(-0.005 * scale, 0.505 * scale))
    if isinstance(metrics, Metrics):
        _name_spurs(ax, metrics, floor, scale)
        ax.set_ylabel("dBc")
        title += f": SINAD {metrics.sinad_db:.1f} dB, SFDR {metrics.sfdr_db:.1f} dB"
    elif metrics:
        title += f": worst image {metrics.image_dbc:.0f} dBc (predicted)"
    ax.set_title(title, loc="left", fontsize=10)
    return floor


def _name_spurs(ax: Axes, metrics: Metrics, floor: float, scale: float) -> None:
    largest_image = [spur for spur in metrics.spurs if spur.kind == "image"][:1]
    clear = [spur for spur in metrics.spurs if spur.dbc > floor + _ABOVE_FLOOR_DB][:_MOST_LABELS]
    marks = [("tone", metrics.tone_fs, 0.0, "#1f618d")]
    for spur in dict.fromkeys(clear + largest_image):
        marks.append((f"{spur.name}\n{spur.dbc:.1f}", spur.f_fs, spur.dbc, _COLOURS[spur.kind]))
    labelled: list[tuple[float, float]] = []
    for name, f_fs, dbc, colour in marks:
        ax.plot(f_fs * scale, dbc, "o", markersize=4, color=colour)
        height = max(dbc, floor + 8) + 3
        if all(
            abs(f_fs - x) > _LABEL_WIDTH_FS or abs(height - y) > _LABEL_HEIGHT * abs(floor)
            for x, y in labelled
        ):
            labelled.append((f_fs, height))
            side = "center"
            if min(f_fs, 0.5 - f_fs) < _MARGIN_FS:
                side = "left" if f_fs < 0.25 else "right"
            ax.text(f_fs * scale, height, name, ha=side, va="bottom", fontsize=8, color=colour)


def axis_unit(fs: float | None) -> tuple[float, str]:
    if fs is None:
        return 1.0, "fraction of fs"
    for size, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if fs >= 10 * size:
            return fs / size, unit
    return fs, "Hz"
