"""Rounding a correction to a board's words."""

from dataclasses import replace

import numpy as np

from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat
from .prediction import image_left_dbc


def quantize(correction: Correction, format: FixedFormat) -> FixedCorrection:
    """Round to integer words, and work out the image that they leave.

    A value that does not fit is an InputError. The words act on the converter's codes, so offsets
    measured in other units are scaled to LSB.
    """
    mismatch = correction.mismatch
    if mismatch.bits and not mismatch.full_scale:
        raise InputError("the offsets are not in LSB; give the capture's full scale")
    lsb = mismatch.full_scale / 2**mismatch.bits if mismatch.bits and mismatch.full_scale else 1
    one = 2**format.fraction_bits
    gain = np.rint(one / mismatch.gain)
    if not gain.all():
        raise InputError(f"a gain rounds to zero with {format.fraction_bits} fraction bits")
    words = FixedCorrection(
        np.rint(mismatch.offset / lsb * 2**format.data_fraction_bits),
        gain,
        np.rint(correction.filters * one),
        format,
    )
    if mismatch.skew_t is None:
        return words
    return replace(words, worst_image_dbc=image_left_dbc(words, mismatch, correction.band_fs))
