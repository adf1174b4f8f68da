"""How near a signal brings the converter to its rails, and whether it is the expected tone."""

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import SIGMA_PER_MEDIAN, Floats
from ...capture import Capture
from ...units import db
from ..spectra.peaks import NoToneError, find_tone
from .screening import usable_samples
from .sinefit import SineFit, fit_tone

_SIGMAS = 4  # of noise on top of a peak, and of doubt in a level
_PEAK_QUANTILE = 0.998  # a rare glitch is no peak
_ROUNDING_DB = 3  # rounding misstates a sine of one code by up to this; less, as codes^-1.5
_DOMINANT = 0.5  # a tone with this share of the power is the strongest there is
_BY_PRODUCT = 0.1  # a line this far under the strongest, in amplitude, may be a spur of it


@dataclass(frozen=True)
class ToneLevel:
    """A tone at the alias `f_fs`: the channels' mean amplitude."""

    f_fs: float
    codes: float
    dbfs: float
    noise_db: float  # by which two captures of one level may differ
    doubt_db: float  # by which they may both be off, that included


@dataclass(frozen=True)
class Sight:
    """What a capture shows. `stray` is the strongest tone, where that is not the expected one."""

    tone: ToneLevel | None
    stray: ToneLevel | None
    peak_dbfs: float
    lifeless: str | None = None  # how, if every sample is the same
    growth_db: float = (
        0.0  # how far the tone can rise to a rail, if offsets and noise stay the same
    )


def look_for_tone(capture: Capture, fin_hz: float) -> Sight:
    """For a capture of signed codes. Taken by channel, so that a dead one cannot hide the rest."""
    assert capture.fs
    assert capture.full_scale
    rail = capture.full_scale / 2
    peak = float(np.quantile(np.abs(capture.samples.astype(float)), _PEAK_QUANTILE))
    try:
        x = usable_samples(capture)
    except NoToneError as error:
        return Sight(None, None, 2 * db(peak / rail), str(error))

    fit = _fitted(x, capture, fin_hz / capture.fs)
    if fit is None or _amplitude(fit) ** 2 / 2 < _DOMINANT * x.var():
        strongest = _fitted(x, capture, None)
        if fit is None or (strongest and _amplitude(fit) < _BY_PRODUCT * _amplitude(strongest)):
            stray = _level(strongest, rail) if strongest else None
            return Sight(None, stray, 2 * db(peak / rail))
    # Where the rails cut the samples off, the fit still shows how far the tone goes.
    rest = min(_SIGMAS * _noise(fit), float(np.abs(fit.residual).max()))
    crest = float((np.abs(fit.phasors) + np.abs(fit.offsets)).max()) + rest
    peak, largest = max(peak, crest), float(np.abs(fit.phasors).max())
    growth_db = 2 * db(1 + max(rail - peak, 0) / largest)
    return Sight(_level(fit, rail), None, 2 * db(peak / rail), growth_db=growth_db)


def _fitted(x: Floats, capture: Capture, fin_fs: float | None) -> SineFit | None:
    try:
        return fit_tone(x, find_tone(x, capture.channels, capture.fs, fin_fs), capture.channels)
    except NoToneError:
        return None


def _amplitude(fit: SineFit) -> float:
    return float(np.abs(fit.phasors).mean())


def _noise(fit: SineFit) -> float:
    return SIGMA_PER_MEDIAN * float(np.median(np.abs(fit.residual)))


def _level(fit: SineFit, rail: float) -> ToneLevel:
    codes = _amplitude(fit)
    sigma = _noise(fit) * math.sqrt(2 / len(fit.residual))
    noise_db = 2 * db(1 + _SIGMAS * sigma / codes)
    doubt_db = noise_db + _ROUNDING_DB / codes**1.5
    return ToneLevel(fit.f, codes, 2 * db(codes / rail), noise_db, doubt_db)
