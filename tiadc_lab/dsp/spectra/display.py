"""A spectrum for looking at. Figures come from `measure`, not from here."""

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture


def spectrum_db(capture: Capture, tone_fs: float | None) -> tuple[Floats, Floats]:
    """Frequencies over fs, and levels against the tone or else the peak.

    The window's side lobes are 150 dB down.
    """
    x = capture.interior.astype(float)
    power = np.abs(np.fft.rfft((x - x.mean()) * np.kaiser(len(x), 19))) ** 2
    f = np.arange(len(power)) / len(x)
    power[f == 0.5] /= 2  # dBc is a ratio of powers, and a line at fs/2 has no mirror
    near = power if tone_fs is None else power[np.abs(f - tone_fs) * len(x) <= 3]
    return f, 10 * np.log10(power / near.max() + 1e-30)
