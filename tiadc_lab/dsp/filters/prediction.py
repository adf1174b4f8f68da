"""The spurs that coefficients leave, worked out from a mismatch instead of measured."""

import math

import numpy as np

from ...base.arrays import Floats
from ...correction import tap_sources
from ...fixed import FixedCorrection
from ...mismatch import Mismatch
from ...units import db, from_db
from .banks import Band, band_for, response, ripple_grid, worst_image_dbc


def image_left_dbc(
    words: FixedCorrection | None, mismatch: Mismatch, band: Band | None = None
) -> float:
    """The worst image in a band if the mismatch is exact: after these words, or uncorrected."""
    return worst_image_dbc(bank_left(words, mismatch), mismatch, band or band_for(mismatch))


def bank_left(words: FixedCorrection | None, mismatch: Mismatch) -> Floats:
    """The words as a bank, with what they leave of the gains."""
    if words is None:
        return mismatch.gain[:, None]
    gain = (words.gain * mismatch.gain)[tap_sources(*words.filters.shape)]
    return np.asarray(words.filters * gain / 4.0**words.format.fraction_bits)


def doubt_dbc(mismatch: Mismatch) -> float:
    """The mean image that the mismatch's own error leaves at the top of the band."""
    if mismatch.gain_sigma is None or mismatch.skew_t_sigma is None:
        return db(0)
    omega = 2 * np.pi * band_for(mismatch)[1]
    variance = mismatch.gain_sigma[1:] ** 2 + (omega * mismatch.skew_t_sigma[1:]) ** 2
    return db(float(variance.mean()) / (2 * mismatch.channels))


def over_doubt(mismatch: Mismatch) -> float:
    """The power of the mismatch over that of its own error, at the top of the band.

    Unlike an image's level, it does not depend on whether the channels' errors go together.
    """
    if mismatch.gain_sigma is None or mismatch.skew_t_sigma is None or mismatch.skew_t is None:
        return math.inf
    omega = 2 * np.pi * band_for(mismatch)[1]
    power = np.sum((mismatch.gain - 1) ** 2 + (omega * mismatch.skew_t) ** 2)
    variance = np.sum(mismatch.gain_sigma**2 + (omega * mismatch.skew_t_sigma) ** 2)
    return float(power / variance) if variance else math.inf


def expected_dbc(image_dbc: float, mismatch: Mismatch, sigmas: float = 1.0) -> float:
    """An image worked out as if the mismatch were exact, with so many sigmas of doubt added."""
    return db(from_db(image_dbc) + sigmas**2 * from_db(doubt_dbc(mismatch)))


def worst_frequency(words: FixedCorrection, mismatch: Mismatch, band: Band) -> float:
    """The true frequency in a band, over fs, at which these words leave the largest image."""
    f = ripple_grid(band, words.filters.shape[1])
    lines = np.abs(response(bank_left(words, mismatch), mismatch, f))
    return float(f[(lines[1:].max(axis=0) / lines[0]).argmax()])


def offsets_left_lsb(words: FixedCorrection, mismatch: Mismatch) -> Floats:
    """The channels' mean levels after these words."""
    removed = words.offset / 2.0**words.format.data_fraction_bits
    return np.asarray((mismatch.offset - removed) / mismatch.gain)


def offset_left_dbc(words: FixedCorrection, mismatch: Mismatch, signal_power: float) -> float:
    return offset_tone_dbc(offsets_left_lsb(words, mismatch), signal_power)


def offset_tone_dbc(levels: Floats, signal_power: float) -> float:
    """The largest tone that the channels' mean levels make, against a signal's mean square."""
    powers = np.abs(np.fft.rfft(levels, norm="forward")) ** 2
    powers[1 : (len(levels) + 1) // 2] *= 2  # all but DC and fs/2 have a mirror
    return db(float(powers[1:].max()) / signal_power)
