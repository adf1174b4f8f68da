"""What a correction's filters do to a tone across the zone, if the mismatch is as estimated."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...base.arrays import Floats
from ...correction import Correction
from ...dsp.filters.banks import response
from .canvas import axis_unit

_FREQUENCIES = 1001  # across the zone: several to each ripple of the longest usual filter
_FLOOR = 1e-9  # -180 dB, so that a perfect null can be drawn
_FLAT_DB = 0.01  # the axis spans at least this each way, so that a flat response looks flat


def draw_filters(
    axes: Sequence[Axes], correction: Correction, bank: Floats, fs: float | None, **style: Any
) -> None:
    """The tone's level and its largest image, on two axes. `bank` may be the filters as rounded."""
    known, (scale, unit), (level, image) = correction.mismatch, axis_unit(fs), axes
    f = np.linspace((known.zone - 1) / 2, known.zone / 2, _FREQUENCIES)[1:-1]
    lines = 20 * np.log10(np.abs(response(bank, known, f)) + _FLOOR)
    for ax, y in ((level, lines[0]), (image, lines[1:].max(axis=0) - lines[0])):
        ax.plot(f * scale, y, linewidth=1, **style)
        ax.axvspan(*(edge * scale for edge in correction.band_fs), color="0.93", zorder=0)
        ax.grid(visible=True, alpha=0.25)
    level.update_datalim([(0, -_FLAT_DB), (0, _FLAT_DB)], updatex=False)
    level.set_ylabel("tone (dB)")
    image.set(ylabel="image (dBc)", xlabel=f"true frequency ({unit}); the band is shaded")
