"""A spectrum for looking at. Figures come from `measure`, not from here."""

import numpy as np

from ..arrays import Floats
from ..capture import Capture
from ..units import db


def spectrum_dbc(capture: Capture, tone_fs: float) -> tuple[Floats, Floats]:
    """Frequencies over fs, and levels against the tone, under a window with -150 dB side lobes."""
    x = capture.interior.astype(float)
    power = np.abs(np.fft.rfft((x - x.mean()) * np.kaiser(len(x), 19))) ** 2
    f = np.arange(len(power)) / len(x)
    power[f == 0.5] /= 2  # dBc is a ratio of powers, and a line at fs/2 has no mirror
    tone = float(power[np.abs(f - tone_fs) * len(x) <= 3].max())
    return f, 10 * np.log10(power + 1e-30 * tone) - db(tone)
