"""Rounding a correction to a board's words."""

import math
from dataclasses import replace

import numpy as np

from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat
from ..mismatch import Mismatch, lsb_of
from .filters.prediction import image_left_dbc


def quantize(correction: Correction, format: FixedFormat) -> FixedCorrection:
    """Round a correction to integer words, and work out the image that they leave.

    The words act on the converter's codes, so offsets in other units are scaled to LSB.

    Parameters
    ----------
    correction : Correction
        What to round.
    format : FixedFormat
        The sizes of the words.

    Returns
    -------
    FixedCorrection
        The words, with their `worst_image_dbc`.

    Raises
    ------
    InputError
        If a value does not fit its word, or the offsets' size in LSB is unknown.

    Examples
    --------
    >>> mismatch = ti.Mismatch(offset=[0, 5], gain=[1, 1.01], skew_t=[0, 0.01])
    >>> words = ti.quantize(ti.design(mismatch), ti.FixedFormat(width=18, fraction_bits=16))
    >>> words.offset.tolist(), words.gain.tolist()
    ([0, 1280], [65536, 64887])
    """
    mismatch = correction.mismatch
    one = 2**format.fraction_bits
    gain = np.rint(one / mismatch.gain)
    if not gain.all():
        raise InputError(f"a gain rounds to zero with {format.fraction_bits} fraction bits")
    words = FixedCorrection(
        np.rint(mismatch.offset / _lsb(mismatch) * 2**format.data_fraction_bits),
        gain,
        np.rint(correction.filters * one),
        format,
    )
    if mismatch.skew_t is None:
        return words
    return replace(words, worst_image_dbc=image_left_dbc(words, mismatch, correction.band_fs))


def widest_format(correction: Correction, width: int) -> FixedFormat:
    """The format of this width with the most fraction bits that the values leave room for."""
    mismatch = correction.mismatch

    def spare(largest: float) -> int:
        return width - 2 - math.floor(math.log2(max(largest, 1) * 1.001))

    coefficient = max(float(np.abs(correction.filters).max()), float(1 / mismatch.gain.min()))
    offset = float(np.abs(mismatch.offset).max()) / _lsb(mismatch)
    return FixedFormat(width, max(spare(coefficient), 1), min(max(spare(offset), 0), 8))


def _lsb(mismatch: Mismatch) -> float:
    if mismatch.bits and not mismatch.full_scale:
        raise InputError("the offsets are not in LSB; give the capture's full scale")
    return lsb_of(mismatch) or 1.0
