"""The paper's figures, drawn from our own numbers."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ..base.arrays import Floats
from ..capture import Capture
from ..dsp.measure import measure
from ..report.figures.canvas import new_figure
from ..report.plots import spectra_figure

_TITLES = {
    8: "a tone at 0.1 fs; 10 bits, skew 0.01 T, 29 taps",
    9: "tones at 0.1 and 0.35 fs; 10 bits, skew 0.01 T, 29 taps",
    10: "the accumulator; skew 0.02 T, μ = 2⁻¹²",
    11: "SNDR against skew; 10 bits, a tone at 0.45 fs",
    12: "SNDR against frequency; 10 bits, skew 0.01 T",
}
_AXES = {
    10: {"xlabel": "thousands of samples", "ylabel": "estimate (T)"},
    11: {"xlabel": "skew (T)", "ylabel": "SNDR (dB)"},
    12: {"xlabel": "frequency (fraction of fs)", "ylabel": "SNDR (dB)", "xscale": "log"},
}


def paper_figures(
    spectra: Mapping[int, tuple[Capture, Capture]],
    curves: Mapping[int, Mapping[str, tuple[Floats, Floats]]],
) -> dict[int, Figure]:
    figures = {}
    for number, captures in spectra.items():
        named = zip(("Before", "After"), captures, strict=True)
        figures[number] = spectra_figure(
            [(when, capture, measure(capture) if number == 8 else None) for when, capture in named]
        )
    for number, lines in curves.items():
        figures[number], (ax,) = new_figure(1, height=3.2)
        for label, (x, y) in lines.items():
            ax.plot(x, y, label=label, linewidth=1.2)
        ax.set(**_AXES[number])
        ax.legend()
    for number, figure in figures.items():
        figure.suptitle(f"Fig. {number}: {_TITLES[number]}")
    return figures


def comparison_row(name: str, paper: float | None, ours: float, digits: int) -> list[str]:
    if paper is None:
        return [name, "-", f"{ours:.{digits}f}", "-"]
    return [name, f"{paper:g}", f"{ours:.{digits}f}", f"{ours - paper:+.{digits}f}"]
