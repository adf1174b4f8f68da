"""Rounding a correction to a board's words."""

import math
from dataclasses import replace

import numpy as np

from ..correction import Correction
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat
from ..mismatch import Mismatch, lsb_of
from ..notes import spelt
from .design import design
from .filters.banks import MAX_TAPS
from .filters.prediction import image_left_dbc

_ROUNDING_ROOM = 1.001  # a value just under a power of two may round up to it
_MOST_DATA_BITS = 8  # with these, rounding the output adds no noise that can be measured
_NARROWEST, _WIDEST = 4, 32  # bits of a word
_MORE_TAPS = 12  # by then the rounding alone sets the image, and length saves no more bits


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
    mismatch = in_lsb(correction.mismatch)
    one = 2**format.fraction_bits
    gain = np.rint(one / mismatch.gain)
    if not gain.all():
        raise InputError(f"a gain rounds to zero with {format.fraction_bits} fraction bits")
    words = FixedCorrection(
        np.rint(mismatch.offset * 2**format.data_fraction_bits),
        gain,
        np.rint(correction.filters * one),
        format,
    )
    if mismatch.skew_t is None:
        return words
    return replace(words, worst_image_dbc=image_left_dbc(words, mismatch, correction.band_fs))


def widest_format(correction: Correction, width: int) -> FixedFormat:
    """The format of this width with the most fraction bits that the values leave room for."""
    mismatch = in_lsb(correction.mismatch)

    def spare(largest: float) -> int:
        return width - 2 - math.floor(math.log2(max(largest, 1) * _ROUNDING_ROOM))

    coefficient = max(float(np.abs(correction.filters).max()), float(1 / mismatch.gain.min()))
    offset = float(np.abs(mismatch.offset).max())
    return FixedFormat(
        width, max(spare(coefficient), 1), min(max(spare(offset), 0), _MOST_DATA_BITS)
    )


def cheapest_words(
    mismatch: Mismatch, image_dbc: float, filter: str, taps: int | None = None
) -> list[FixedCorrection]:
    """The fewest taps that leave at most this image in words, with the fewest bits for them.

    That length often has no room left for rounding, so some longer ones follow if they need fewer
    bits. With `taps`, only that length is tried.
    """
    if image_dbc >= 0:
        raise InputError(f"an image lies under its tone, so give it as {-image_dbc or -80:g} dBc")
    shortest = design(mismatch, taps=taps, filter=filter, image_dbc=image_dbc)
    longest = min(shortest.taps + _MORE_TAPS, MAX_TAPS)
    if taps or (shortest.worst_image_dbc or 0) > image_dbc:  # then no other length is of use
        longest = shortest.taps
    choices: list[FixedCorrection] = []
    for length in range(shortest.taps, longest + 1, 2):
        correction = design(mismatch, taps=length, filter=filter)
        widths = range(_NARROWEST, choices[-1].format.width if choices else _WIDEST + 1)
        if words := _narrowest_words(correction, image_dbc, widths):
            choices.append(words)
    if not choices:
        raise InputError(
            f"{shortest.taps} taps leave an image of {shortest.worst_image_dbc:.1f} dBc, and no "
            f"words {'of that length' if taps else 'at all'} reach {image_dbc:g} dBc",
            code="filter_too_short",
        )
    return choices


def _narrowest_words(
    correction: Correction, image_dbc: float, widths: range
) -> FixedCorrection | None:
    for width in widths:
        try:
            words = quantize(correction, widest_format(correction, width))
        except InputError as error:
            if error.code == "word_overflow":
                continue
            raise
        if words.worst_image_dbc is not None and words.worst_image_dbc <= image_dbc:
            return words
    return None


def in_lsb(mismatch: Mismatch) -> Mismatch:
    """The same mismatch, with its offsets in the converter's codes."""
    lsb = lsb_of(mismatch)
    if lsb is None and (mismatch.bits or not mismatch.in_codes):
        lacking = "full_scale" if mismatch.bits else "bits"
        raise InputError(
            "the offsets are not in LSB, and the size of a code is unknown; calibrate again "
            f"from a capture that is read with {spelt(lacking)}",
            code="offset_units_unknown",
        )
    if lsb is None or mismatch.bits is None:
        return mismatch
    return replace(
        mismatch,
        offset=mismatch.offset / lsb,
        offset_sigma=None if mismatch.offset_sigma is None else mismatch.offset_sigma / lsb,
        full_scale=2.0**mismatch.bits,
        in_codes=True,
    )
