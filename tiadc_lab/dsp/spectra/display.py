"""A spectrum for looking at. Figures come from `measure`, not from here."""

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture

_KAISER_BETA = 19  # side lobes 150 dB down
_PEAK_BINS = 3  # the tone's highest bin is no further from where the fit put it
_FLOOR = 1e-30  # -300 dB, so that an empty bin has a level


def spectrum_db(capture: Capture, tone_fs: float | None) -> tuple[Floats, Floats]:
    """Frequencies over fs, and levels against the tone or else the peak."""
    x = capture.interior.astype(float)
    power = np.abs(np.fft.rfft((x - x.mean()) * np.kaiser(len(x), _KAISER_BETA))) ** 2
    f = np.arange(len(power)) / len(x)
    power[f == 0.5] /= 2  # dBc is a ratio of powers, and a line at fs/2 has no mirror
    near = power if tone_fs is None else power[np.abs(f - tone_fs) * len(x) <= _PEAK_BINS]
    return f, 10 * np.log10(power / near.max() + _FLOOR)
