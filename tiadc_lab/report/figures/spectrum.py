"""One spectrum with its labels and its box of figures: the same on paper and in the live window."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from ...base.arrays import Floats
from ...base.display import fixed
from ...metrics import DATASHEET, Metrics, Periodogram, Spur
from ...units import db
from .canvas import BLUE, axis_unit
from .labels import Labels

COLOURS = {
    "tone": BLUE,
    "image": "#c0392b",
    "offset": "#b9770e",
    "harmonic": "#6c3483",
    "core": "#117a65",
    "imd": "#c2185b",
    "other": "#566573",
}
_COLUMNS = 1000  # across the part in view: a picture shows no more
_LEAST_POWER = 1e-30  # -300 dB, so that an empty bin has a level
_CLEAR_DB = 13  # over the median bin: one line in a million is so high by chance
_MOST_LABELS, _MOST_OF_A_KIND = 9, 4
_UNDER_FLOOR_DB, _LOWEST_DB, _TICK_DB = 20, -180, 10
_HEADROOM = 0.1  # of the axis, for the tone's label
_QUIET = 0.05  # quantile of the bins that is noise, even where most of the band holds signal
_MARGIN_FS = 0.005  # beyond DC and fs/2, so that a line there is not lost in the frame


class SpectrumPanel:
    """Draws on `ax`, in dBFS where the full scale is known. `show` can be called again and again.

    Each column runs from the lowest to the highest of its bins, so no peak is lost, and zooming in
    shows the bins themselves. The tone and the spurs are stems as high as the figures say.
    """

    def __init__(self, ax: Axes) -> None:
        self.ax = ax
        self._spectrum: Periodogram | None = None
        self._zero_db, self._scale = 0.0, 1.0
        self.floor_db, self.top_db = 0.0, 0.0
        self._band = PolyCollection([], facecolors=BLUE, linewidths=0, alpha=0.55, zorder=1.6)
        self._stems = LineCollection([], linewidths=1, zorder=2.1)
        ax.add_collection(self._band, autolim=False)
        ax.add_collection(self._stems, autolim=False)
        (self._peaks,) = ax.plot([], [], linewidth=0.5, color=BLUE)
        (self._sfdr,) = ax.plot([], [], linewidth=0.6, color="0.35", linestyle=(0, (6, 4)))
        self._dots = ax.scatter([], [], s=12, zorder=2.2)
        self._labels = Labels(ax, self._skyline)
        self._box = ax.text(1.018, 0.98, "", transform=ax.transAxes, va="top", parse_math=False)
        self._box.set(family="monospace", size=8, bbox={"fc": "0.98", "ec": "0.7", "lw": 0.6})
        self._title = ax.set_title("", loc="left", fontsize=10, parse_math=False)
        ax.grid(alpha=0.25)
        ax.callbacks.connect("xlim_changed", lambda ax: self._trace())

    @property
    def artists(self) -> list[Artist]:
        """All that `show` changes, in the order of drawing."""
        lines = [self._band, self._peaks, self._sfdr, self._stems, self._dots]
        return [*lines, self._labels, *self._labels.texts, self._box, self._title]

    def show(self, title: str, spectrum: Periodogram, metrics: Metrics | None) -> None:
        self._spectrum, self._scale = spectrum, axis_unit(spectrum.fs)[0]
        full_scale = spectrum.full_scale
        self._zero_db = db(full_scale**2 / 8 if full_scale else spectrum.reference)
        tone_db = db(spectrum.reference) - self._zero_db
        # A noiseless coherent tone leaves every other bin empty. So the stride is odd, and the
        # median of the noise is taken as half of its upper quartile.
        some_bins = spectrum.power[:: len(spectrum.power) // (10 * _COLUMNS) | 1]
        floor = np.quantile(some_bins, 0.75) / 2 if metrics else np.quantile(some_bins, _QUIET)
        self.floor_db = db(float(floor)) - self._zero_db
        self.top_db = max(tone_db, 0)
        self._title.set_text(title)
        self._box.set(text=figures_text(metrics) if metrics else "", visible=bool(metrics))
        self.ax.set_ylabel("dBFS" if full_scale else "dBc" if metrics else "dB from the peak")
        self._trace()
        self._mark(metrics, tone_db)

    def clear(self, title: str, like: "SpectrumPanel") -> None:
        """Show nothing, on the scale of another panel."""
        self._spectrum, self.floor_db, self.top_db = None, like.floor_db, like.top_db
        self._title.set_text(title)
        self._box.set_visible(False)
        self._peaks.set_data([], [])
        self._band.set_verts([])
        self._mark(None, 0)

    def _mark(self, metrics: Metrics | None, tone_db: float) -> None:
        tones = _tones(metrics) if metrics else []
        clear_dbc = self.floor_db + _CLEAR_DB - tone_db
        lines = [*tones, *metrics.spurs] if metrics else []
        leaders, others = _worth_naming(metrics.spurs if metrics else [], clear_dbc)
        named = [*tones, *leaders, *others]

        def tip(line: Spur) -> tuple[float, float]:
            return line.f_fs * self._scale, line.dbc + tone_db

        stems = [line for line in lines if line.dbc > clear_dbc or line in named]
        stems = [line for line in stems if tip(line)[1] > self.floor_db]
        self._stems.set_segments([[(tip(line)[0], self.floor_db), tip(line)] for line in stems])
        self._stems.set_color([COLOURS[line.kind] for line in stems])
        self._dots.set_offsets(np.reshape([tip(line) for line in named], (-1, 2)))
        self._dots.set_color([COLOURS[line.kind] for line in named])
        ends = [0, 0.5 * self._scale] if metrics else []
        self._labels.rule = tone_db - metrics.sfdr_db if metrics else 0
        self._sfdr.set_data(ends, [self._labels.rule] * len(ends))
        self._labels.clear()
        for line in named:
            words, colour = self._label(line), COLOURS[line.kind]
            self._labels.add(words, *tip(line), colour, needed=line not in others)

    def _label(self, line: Spur) -> str:
        """A spur that has no name of its own goes by its frequency."""
        assert self._spectrum
        if line.kind == "tone":
            return line.name
        name, fs = line.name, self._spectrum.fs
        if line.kind == "other":
            name = f"{line.f_fs * self._scale:.4g} {axis_unit(fs)[1] if fs else 'fs'}"
        return f"{name}\n{line.dbc:.1f} dBc"

    def _trace(self) -> None:
        if self._spectrum is None:
            return
        power, bins_a_unit = self._spectrum.power, self._spectrum.length / self._scale
        low, high = sorted(self.ax.get_xlim())
        first = int(np.clip(low * bins_a_unit, 1, len(power) - 1))
        seen = power[first : max(int(high * bins_a_unit) + 2, first + 1)]
        width = len(seen) // _COLUMNS + 1
        starts = np.arange(0, len(seen), width)
        x = (first + starts + (np.minimum(width, len(seen) - starts) - 1) / 2) / bins_a_unit
        lows, highs = (
            10 * np.log10(extreme.reduceat(seen, starts) + _LEAST_POWER) - self._zero_db
            for extreme in (np.minimum, np.maximum)
        )
        self._peaks.set_data(x, highs)
        self._band.set_verts([np.column_stack([np.r_[x, x[::-1]], np.r_[highs, lows[::-1]]])])

    def _skyline(self) -> Floats:
        tips = np.reshape([segment[1] for segment in self._stems.get_segments()], (-1, 2))
        return np.vstack([self._peaks.get_xydata(), tips])


def frame(panels: Sequence[SpectrumPanel], fs: float | None) -> None:
    """Give panels that share their axes the limits that show all of each."""
    scale, unit = axis_unit(fs)
    floor = min(panel.floor_db for panel in panels) - _UNDER_FLOOR_DB
    bottom = max(floor // _TICK_DB * _TICK_DB, _LOWEST_DB)
    top = max(panel.top_db for panel in panels)
    for panel in panels:
        panel.ax.set_xlim(-_MARGIN_FS * scale, (0.5 + _MARGIN_FS) * scale)
        panel.ax.set_ylim(bottom, top + _HEADROOM * (top - bottom))
    panels[-1].ax.set_xlabel(f"frequency ({unit})")


def figures_text(metrics: Metrics) -> str:
    rows = [("level", metrics.level_dbfs, 2, "dBFS")]
    rows += [
        (each.name.split()[0], getattr(metrics, each.field), each.digits, each.unit)
        for each in DATASHEET
    ]
    return "\n".join(
        f"{name:<6}{fixed(value, digits):>7} {unit}"
        for name, value, digits, unit in rows
        if value is not None
    )


def _tones(metrics: Metrics) -> list[Spur]:
    if (second := metrics.second_tone) is None:
        return [Spur("tone", "tone", metrics.tone_fs, 0)]
    return [Spur("f1" if second.name == "f2" else "f2", "tone", metrics.tone_fs, 0), second]


def _worth_naming(spurs: Sequence[Spur], clear_dbc: float) -> tuple[list[Spur], list[Spur]]:
    """The largest of every kind, and then the largest of the rest.

    They must stand clear of the noise; but the spur that sets SFDR, and the largest image, which
    shows how far a correction has gone, are always named.
    """
    leaders: list[Spur] = []
    others: list[Spur] = []
    count: Counter[str] = Counter()
    for spur in spurs:
        kind = spur.name.split()[0] if spur.kind == "imd" else spur.kind  # each order is quoted
        count[kind] += 1
        is_first = count[kind] == 1
        is_clear = spur.dbc > clear_dbc
        if spur is spurs[0] or (is_first and (is_clear or spur.kind == "image")):
            leaders.append(spur)
        elif is_clear and count[kind] <= _MOST_OF_A_KIND:
            others.append(spur)
    return leaders, others[: max(_MOST_LABELS - len(leaders), 0)]
