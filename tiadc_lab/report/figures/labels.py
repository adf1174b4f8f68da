"""Labels for the lines of a spectrum, which keep clear of each other at any size and zoom."""

from collections.abc import Callable

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import LineCollection
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform

from ...base.arrays import Floats

_POINTS = 7.5
_GAP = 0.3  # of a line of text: between a label and anything else
_SIDEWAYS = (0, 0.3, -0.3, 0.55, -0.55, 0.9, -0.9)  # of a label's width: the places that are tried
_UPWARDS = (0, 0.6, -0.6, -1.0, 1.2, 1.8, 2.4, 3.0, 3.6)  # and of its height
_LEADER = 1.2  # of a line of text: a label further from its mark is joined to it


class Labels(Artist):
    """Places its texts whenever the axes are drawn, in order. One that finds no room is hidden.

    `skyline` gives the points, in data, that no label may lie under. `rule` is the height of a line
    across the axes, which may strike no label through.
    """

    zorder = 2.5  # before the texts are drawn

    def __init__(self, ax: Axes, skyline: Callable[[], Floats]) -> None:
        super().__init__()
        self._ax, self._skyline = ax, skyline
        self._marks: list[tuple[float, float, bool]] = []
        self.texts: list[Text] = []
        self.rule = 0.0
        self.set_in_layout(False)
        ax.add_artist(self)

    def clear(self) -> None:
        for text in self.texts:
            text.remove()
        self._marks, self.texts = [], []

    def add(self, words: str, x: float, y: float, colour: str, *, needed: bool) -> None:
        """The leader of a label that is `needed` may cross others, if there is no other way."""
        text = self._ax.text(x, y, words, ha="center", va="bottom", fontsize=_POINTS, color=colour)
        text.set(in_layout=False, parse_math=False, animated=self.get_animated())
        self._marks.append((x, y, needed))
        self.texts.append(text)

    def draw(self, renderer: RendererBase) -> None:
        to_pixels = self._ax.transData
        skyline = to_pixels.transform(self._skyline())
        taken: list[Bbox] = []
        leaders = []
        for text, (*mark, needed) in zip(self.texts, self._marks, strict=True):
            x, y = to_pixels.transform(mark)
            line_height = _POINTS * self._ax.figure.dpi / 72
            text.set_visible(bool(self._ax.bbox.contains(x, y)))
            size = text.get_window_extent(renderer).padded(_GAP * line_height).size
            clear, crossing = self._room(x, y, size, skyline, taken)
            box = clear or (crossing if needed else None)
            if box is None or not text.get_visible():
                text.set_visible(False)
                continue
            taken.append(box)
            foot = (box.x0 + box.x1) / 2, box.y0 + _GAP * line_height
            text.set_position(tuple(to_pixels.inverted().transform(foot)))
            nearest = _nearest(box, x, y)
            if np.hypot(nearest[0] - x, nearest[1] - y) > _LEADER * _GAP * line_height:
                leaders.append([(x, y), nearest])
                taken.append(Bbox(np.sort([(x, y), nearest], axis=0)))
        lines = LineCollection(
            leaders,
            colors="0.4",
            linewidths=0.7,
            linestyles="dotted",
            transform=IdentityTransform(),
        )
        lines.set_figure(self._ax.figure)
        lines.draw(renderer)

    def _room(
        self, x: float, y: float, size: tuple[float, float], skyline: Floats, taken: list[Bbox]
    ) -> tuple[Bbox | None, Bbox | None]:
        """The nearest free place for a label of this size, in pixels.

        The first answer has a clear way to its mark. The second crosses another label on the way.
        """
        frame, (width, height) = self._ax.bbox, size
        rule = self._ax.transData.transform((0, self.rule))[1]
        places = [(side * width, up * height) for up in _UPWARDS for side in _SIDEWAYS]
        crossing = None
        for across, above in sorted(places, key=lambda place: np.hypot(*place)):
            left = min(max(x + across - width / 2, frame.x0), frame.x1 - width)
            under = skyline[(skyline[:, 0] >= left) & (skyline[:, 0] <= left + width), 1]
            bottom = max(y + above, under.max(initial=frame.y0))
            if bottom < rule < bottom + height:
                bottom = rule
            box = Bbox.from_bounds(left, bottom, width, height)
            if bottom - (y + above) >= height or box.y1 > frame.y1 or box.count_overlaps(taken):
                continue
            leader = Bbox(np.sort([(x, y), _nearest(box, x, y)], axis=0))
            if not leader.count_overlaps(taken):
                return box, None
            crossing = crossing or box
        return None, crossing


def _nearest(box: Bbox, x: float, y: float) -> tuple[float, float]:
    return min(max(x, box.x0), box.x1), min(max(y, box.y0), box.y1)
