"""Plots, drawn without a screen and without pyplot's global state."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..capture import Capture
from ..dsp.lines import fold
from ..dsp.spectrum import spectrum_dbc
from ..metrics import Metrics
from ..result import Result
from ..units import frequency

_COLOURS = {"image": "#c0392b", "offset": "#b9770e", "harmonic": "#6c3483", "other": "#566573"}
_COLUMNS = 4096


def spectrum_figure(result: Result) -> Figure:
    """The spectrum before and after, with the spurs named; of the first capture, if several."""
    mismatch = result.mismatch
    panels = [("Before", result.raw[0], result.before)]
    if result.after:
        panels.append(("After", result.corrected[0], result.after))
    figure = Figure(figsize=(9, 1 + 2.7 * len(panels)), dpi=110, layout="constrained")
    axes = figure.subplots(len(panels), sharex=True, sharey=True, squeeze=False)[:, 0]
    scale, unit = _axis_unit(mismatch.fs)
    floors = [
        draw_spectrum(ax, *panel, fold(mismatch.fin_fs or 0.0), scale)
        for ax, panel in zip(axes, panels, strict=True)
    ]
    axes[-1].set(xlabel=f"frequency ({unit})", ylim=(max(min(floors) - 15, -170), 12))
    figure.suptitle(
        f"{mismatch.channels} channels, tone at {frequency(mismatch.fin_fs or 0, mismatch.fs)}"
        f" (zone {mismatch.zone}): {result.verdict.upper()}"
    )
    return figure


def draw_spectrum(
    ax: Axes, title: str, capture: Capture, metrics: Metrics, tone_fs: float, scale: float
) -> float:
    """Draw one spectrum, and return the level of its noise floor."""
    f, level = spectrum_dbc(capture, tone_fs)
    starts = np.arange(0, len(f), max(len(f) // _COLUMNS, 1))
    shown = np.maximum.reduceat(level, starts)  # peaks survive, however long the record
    floor = float(np.median(shown))
    ax.plot(f[starts] * scale, shown, linewidth=0.6, color="#1f618d")

    largest_image = [spur for spur in metrics.spurs if spur.kind == "image"][:1]
    clear = [spur for spur in metrics.spurs if spur.dbc > floor + 10][:8]
    marks = [("tone", tone_fs, 0.0, "#1f618d")]
    for spur in dict.fromkeys(clear + largest_image):
        marks.append((f"{spur.name}\n{spur.dbc:.1f}", spur.f_fs, spur.dbc, _COLOURS[spur.kind]))
    labelled: list[tuple[float, float]] = []
    for name, f_fs, dbc, colour in marks:
        ax.plot(f_fs * scale, dbc, "o", markersize=4, color=colour)
        height = max(dbc, floor + 8) + 3
        if all(abs(f_fs - x) > 0.055 or abs(height - y) > 0.13 * abs(floor) for x, y in labelled):
            labelled.append((f_fs, height))
            side = "left" if f_fs < 0.025 else "right" if f_fs > 0.475 else "center"
            ax.text(f_fs * scale, height, name, ha=side, va="bottom", fontsize=8, color=colour)

    figures = f"SINAD {metrics.sinad_db:.1f} dB, SFDR {metrics.sfdr_db:.1f} dB"
    ax.set_title(f"{title}: {figures}", loc="left", fontsize=10)
    ax.set(ylabel="dBc", xlim=(-0.005 * scale, 0.505 * scale))
    ax.grid(alpha=0.25)
    return floor


def _axis_unit(fs: float | None) -> tuple[float, str]:
    if fs is None:
        return 1.0, "fraction of fs"
    for size, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if fs >= 10 * size:
            return fs / size, unit
    return fs, "Hz"
