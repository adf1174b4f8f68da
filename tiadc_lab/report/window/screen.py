"""What the window shows, and what its keys do."""

import textwrap
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from ...capture import Capture
from ...errors import InputError
from ...files.disk import dated_name, replacing
from ...look import Look
from ...mismatch import Mismatch, mismatch_table
from ..datasheet import method_of, tone_places
from ..figures.labels import Labels
from ..figures.spectrum import SpectrumPanel, frame
from .averaging import Average
from .link import MORE, SAVED
from .stamps import Stamping

SIZE = (11.5, 6.3)  # inches: with its toolbar, it fits a screen of 768 lines
KEYS = (" ", "a", "s")
_HELP = "space: pause    a: average    s: save the capture    q: quit"
_MOST_ROWS = 4  # of the table of mismatch; the rest are shown a page at a time
_PAGE_KEYS = {"down": 1, "up": -1, "pagedown": 1, "pageup": -1}
_WARNING_COLUMNS, _WARNING_LINES = 66, 6
_RATE_FRAMES = 10  # over which the frame rate is taken
_REFRAME_DB = 15  # the axis follows a noise floor that moves further than this


class Screen:
    """Only what changes is redrawn for a frame, over a saved picture of the axes.

    `tell` takes words for the process that sends the frames.
    """

    def __init__(self, figure: Figure, tell: Callable[[str], None], *, live: bool) -> None:
        self._figure, self._tell, self._live = figure, tell, live
        self._canvas: Any = figure.canvas  # only some canvases can copy a region
        grid = {"left": 0.065, "right": 0.835, "top": 0.915, "bottom": 0.25, "hspace": 0.2}
        axes = figure.subplots(2, sharex=True, sharey=True, gridspec_kw=grid)
        self._panels = [SpectrumPanel(ax) for ax in axes]
        plain: dict[str, Any] = {"va": "top", "size": 8.5, "parse_math": False}
        self._status = figure.text(0.985, 0.985, "waiting for a capture", ha="right", **plain)
        self._table = figure.text(0.02, 0.16, "", family="monospace", **plain)
        self._warnings = figure.text(0.58, 0.16, "", color="#9c5700", **plain)
        figure.text(0.02, 0.985, _HELP if live else "q: quit", color="0.35", **plain)

        self._look: Look | None = None
        self._average: Average | None = None
        self._paused = self._asked = False
        self._page, self._said = 0, ""
        self._floor_db = np.inf
        self._limits: tuple[float, ...] | None = None
        self._times: deque[float] = deque(maxlen=_RATE_FRAMES)
        self._background = None
        self._stamping: Any = None
        if self._canvas.supports_blit and isinstance(self._canvas, FigureCanvasAgg):
            for artist in self._changing():
                artist.set_animated(True)
            self._canvas.mpl_connect("draw_event", self._on_draw)
        self._canvas.mpl_connect("key_press_event", self._on_key)

    def ask(self) -> None:
        if not self._asked:
            self._asked = True
            self._tell(MORE)

    def take(self, look: Look) -> None:
        """Show a frame. The next is asked for first, so that it is taken while this is drawn."""
        self._asked = False
        if self._paused and self._look:
            return
        if self._live:
            self.ask()
        self._times.append(time.monotonic())
        self._look = look if self._average is None else self._average.including(look)
        stages = self._look.stages
        if look.raw.channels == len(stages) == 1 and len(self._panels) > 1:
            self._drop_lower_panel()
        before, after = self._panels[0], self._panels[-1]
        for panel, stage in zip(self._panels, stages, strict=False):
            found = stage.metrics
            about = f" ({method_of(found)}, tone at {tone_places(found)})" if found else ""
            panel.show(stage.title + about, stage.spectrum, found)
        if len(stages) < len(self._panels):
            after.clear("After: there is no correction for this record", like=before)
        if self._needs_framing():
            self._floor_db = before.floor_db
            frame(self._panels, look.raw.fs)
            self._limits, self._background = before.ax.viewLim.bounds, None
        self._refresh()

    def _drop_lower_panel(self) -> None:
        """A converter that is not interleaved has no mismatch, so there will be no "after"."""
        upper, lower = self._panels[0].ax, self._panels.pop().ax
        upper.set_position(Bbox.union([upper.get_position(), lower.get_position()]))
        upper.tick_params(labelbottom=True)
        lower.remove()

    def _needs_framing(self) -> bool:
        """Never while the user is zoomed in or has panned."""
        moved = abs(self._panels[0].floor_db - self._floor_db) > _REFRAME_DB
        return moved and self._limits in (None, self._panels[0].ax.viewLim.bounds)

    def _on_key(self, event: Any) -> None:
        if event.key not in (*KEYS, *_PAGE_KEYS):  # Matplotlib's own, which may close the window
            return
        self._page += _PAGE_KEYS.get(event.key, 0)
        if self._live and event.key == " ":
            self._paused = not self._paused
            self._times.clear()
            if not self._paused:
                self.ask()
        elif self._live and event.key == "a":
            self._average = Average() if self._average is None else None
        elif self._live and event.key == "s" and self._look:
            self._save(self._look.raw)
        self._refresh()

    def _save(self, capture: Capture) -> None:
        try:
            path = save_capture(capture)
        except InputError as error:
            self._said = str(error)
        else:
            self._said = f"saved {path}"
            self._tell(f"{SAVED} {path}")

    def _refresh(self) -> None:
        if self._look:
            self._status.set_text("    ".join(filter(None, self._state(self._look))))
            self._table.set_text(_table_text(self._look.mismatch, self._page))
            lines = [
                line
                for note in self._look.warnings
                for line in textwrap.wrap(f"Warning: {note}", _WARNING_COLUMNS)
            ]
            if len(lines) > _WARNING_LINES:
                lines[_WARNING_LINES - 1 :] = ["... and more"]
            self._warnings.set_text("\n".join(lines))
        if self._background is None:
            self._canvas.draw_idle()
            return
        self._canvas.restore_region(self._background)
        self._draw_changing()
        self._canvas.blit()

    def _state(self, look: Look) -> list[str]:
        state = [self._said, f"{len(look.raw)} samples"]
        if self._average is not None:
            state.append(f"average of {max(len(self._average), 1)}")
        if self._paused:
            state.append("PAUSED")
        elif len(self._times) > 1 and (span := self._times[-1] - self._times[0]):
            state.append(f"{(len(self._times) - 1) / span:.1f} frames/s")
        return state

    def _on_draw(self, event: Any) -> None:
        """Matplotlib has drawn all but the changing parts, as it does after a zoom or a resize."""
        if not self._canvas.is_saving():
            self._background = self._canvas.copy_from_bbox(self._figure.bbox)
            self._draw_changing()
        else:
            self._background = None
            for text in (self._status, self._table, self._warnings):
                text.draw(event.renderer)

    def _draw_changing(self) -> None:
        renderer = self._canvas.get_renderer()
        if self._stamping is None or self._stamping.renderer is not renderer:
            self._stamping = Stamping(renderer)  # kept, as the sizes of texts are cached by it
        for artist in self._changing():
            artist.draw(self._stamping if isinstance(artist, Text | Labels) else renderer)

    def _changing(self) -> list[Artist]:
        spectra = [artist for panel in self._panels for artist in panel.artists]
        return [*spectra, self._status, self._table, self._warnings]


def save_capture(capture: Capture) -> Path:
    """Under a dated name in the working folder, with the rate, channels and bits."""
    path = dated_name("capture", ".npz")
    facts: dict[str, Any] = {name: getattr(capture, name) for name in ("fs", "channels", "bits")}
    with replacing(path, force=False) as temporary, temporary.open("wb") as file:
        np.savez(file, samples=capture.samples, **facts)
    return path


def _table_text(mismatch: Mismatch | None, page: int) -> str:
    if mismatch is None:
        return ""
    titles, rows = mismatch_table(mismatch)
    first = page % -(-len(rows) // _MOST_ROWS) * _MOST_ROWS
    shown = [row[:4] for row in (titles, *rows[first : first + _MOST_ROWS])]
    lines = [f"{channel:<7}" + "".join(f"{c:>23}" for c in cells) for channel, *cells in shown]
    if len(rows) > _MOST_ROWS:
        lines.append(f"up, down: the others of the {len(rows)} channels")
    return "\n".join(lines)
