"""Figures that need no screen and none of pyplot's global state, and what their panels share."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

WIDTH = 9  # inches
DPI = 110
_MARGIN = 0.09  # inches: the layout takes no account of the frame around a text
BLUE = "#1f618d"
MOST_CURVES = 8  # channels that colours can tell apart; more are shown as a map


class Picture(Figure):
    """A notebook shows a plain Figure only once pyplot is in use. This one shows itself."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


def blank_figure(height: float) -> Figure:
    """The height is that of the panels, in inches."""
    return Picture(
        figsize=(WIDTH, 1 + height), dpi=DPI, layout=ConstrainedLayoutEngine(w_pad=_MARGIN)
    )


def new_figure(
    rows: int, columns: int = 1, height: float = 2.7, **options: Any
) -> tuple[Figure, list[Axes]]:
    figure = blank_figure(height * rows)
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for ax in axes:
        ax.grid(alpha=0.25)
    return figure, axes


def axis_unit(fs: float | None) -> tuple[float, str]:
    if fs is None:
        return 1.0, "fraction of fs"
    for size, unit in ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz")):
        if fs >= 10 * size:
            return fs / size, unit
    return fs, "Hz"
