"""What each core adds to the tone, against the tone's phase."""

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture
from ..tone.sinefit import fit_tone

_SAMPLES = 2**16  # enough for a picture, however long the record


def residual_by_phase(capture: Capture, tone_fs: float) -> tuple[Floats, Floats]:
    """The phase in turns from the tone's peak, and the samples less the channels' mean tone and DC.

    Both are by [row, channel], from the start of the record.
    """
    channels = capture.channels
    x = capture.interior[:_SAMPLES].astype(float)
    x = x[: len(x) // channels * channels]
    fit = fit_tone(x, tone_fs, channels)
    tone = fit.phasors.mean()
    turns = (fit.f * np.arange(len(x)) + np.angle(tone) / (2 * np.pi)) % 1
    residual = x - abs(tone) * np.cos(2 * np.pi * turns) - fit.offsets.mean()
    return turns.reshape(-1, channels), residual.reshape(-1, channels)
