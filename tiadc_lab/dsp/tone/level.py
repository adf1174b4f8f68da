"""How near a tone brings the converter to its rails."""

from dataclasses import dataclass

import numpy as np

from ...capture import Capture
from ...units import db
from ..spectra.peaks import find_tone
from .screening import usable_samples
from .sinefit import fit_tone


@dataclass(frozen=True)
class ToneLevel:
    """The channels' mean amplitude, and the highest peak with offset and noise on top."""

    codes: float
    dbfs: float
    peak_dbfs: float


def tone_level(capture: Capture, fin_hz: float) -> ToneLevel:
    """For a capture of signed codes. Taken by channel, so that a dead one cannot hide the rest."""
    assert capture.fs
    assert capture.full_scale
    x = usable_samples(capture)
    fit = fit_tone(
        x, find_tone(x, capture.channels, capture.fs, fin_hz / capture.fs), capture.channels
    )
    amplitude = np.abs(fit.phasors)
    noise = 1.48 * np.median(np.abs(fit.residual))
    peak = float((amplitude + np.abs(fit.offsets)).max() + 4 * noise)
    codes, rail = float(amplitude.mean()), capture.full_scale / 2
    return ToneLevel(codes, 2 * db(codes / rail), 2 * db(peak / rail))
