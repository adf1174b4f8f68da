"""Drawing text from remembered pictures of its lines.

Turning glyphs into pixels would take most of a frame's time, though few lines differ from one
frame to the next.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties

from ...base.arrays import Samples

_LINES_KEPT = 2000  # each figure wanders among a few dozen values; together they take 20 MB
_MARGIN = 3  # pixels around a line, for glyphs that overhang their box


class Stamping:
    """Stands in for an Agg renderer, to draw text that is level and holds no mathematics."""

    def __init__(self, renderer: RendererAgg) -> None:
        self.renderer = renderer

    def __getattr__(self, name: str) -> Any:
        return getattr(self.renderer, name)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        line: str,
        font: FontProperties,
        *unused: object,
        **also_unused: object,
    ) -> None:
        """`y` is the baseline, in pixels from the top."""
        picture, baseline = _stamp(line, font.copy(), gc.get_rgb(), self.renderer.dpi)
        bottom = round(self.renderer.height - y) - baseline
        self.renderer.draw_image(gc, round(x) - _MARGIN, bottom, picture)


@lru_cache(_LINES_KEPT)
def _stamp(line: str, font: FontProperties, colour: Any, dpi: float) -> tuple[Samples, int]:
    """A line on a clear ground, bottom row first, and the height of its baseline."""
    agg: Any = RendererAgg  # which has no annotations
    sizes = agg(1, 1, dpi).get_text_width_height_descent(line, font, ismath=False)
    width, height, descent = map(math.ceil, sizes)
    pad, baseline = agg(width + 2 * _MARGIN, height + 2 * _MARGIN, dpi), descent + _MARGIN
    gc = pad.new_gc()
    gc.set_foreground(colour)
    pad.draw_text(gc, _MARGIN, pad.height - baseline, line, font, 0)
    return np.asarray(pad.buffer_rgba())[::-1].copy(), baseline
