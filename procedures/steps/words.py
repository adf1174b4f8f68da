"""The one road from a calibration to integer words: for calibrate, track, upload and export."""

import math

import numpy as np

from ...correction import Correction, check_fits
from ...drivers.description import BoardInfo
from ...dsp.design import DEFAULT_FILTER, design
from ...dsp.filters.prediction import offsets_left_lsb
from ...dsp.quantize import in_lsb, quantize
from ...errors import InputError
from ...fixed import FixedCorrection, FixedFormat
from ...mismatch import Mismatch
from ...notes import Note, spelt

_MID_SCALE = 0.375  # of the range: offsets this large are the zero of offset-binary codes
_FEWEST_BITS = 8  # to assume: with fewer, ordinary offsets would pass for mid-scale
_COARSE_LSB = 0.02  # an offset that rounding leaves; a smaller one makes no tone that matters
_SIGMAS = 3


def design_for(info: BoardInfo, mismatch: Mismatch) -> Correction:
    """The correction of the length and kind that a board's filters take."""
    return design(mismatch, taps=info.taps, filter=info.filter or DEFAULT_FILTER)


def redesigned(correction: Correction, taps: int | None, filter: str | None) -> Correction:
    """The same correction, designed again if another length or kind is asked for.

    The single filter H stays one unless another kind is named.
    """
    if taps in (None, correction.taps) and filter in (None, correction.filter):
        return correction
    return design(
        correction.mismatch,
        taps=correction.taps if taps is None else taps,
        filter=filter or kind_of(correction),
    )


def kind_of(correction: Correction) -> str:
    return DEFAULT_FILTER if correction.h is None else correction.filter


def to_words(correction: Correction, format: FixedFormat) -> tuple[FixedCorrection, list[Note]]:
    """A correction in words, and the doubts on them."""
    mismatch = in_lsb(correction.mismatch)
    words = quantize(correction, format)
    return words, [*_scale_doubts(mismatch), *_rounding_doubts(words, mismatch)]


def words_for(info: BoardInfo, correction: Correction) -> tuple[FixedCorrection, list[Note]]:
    """The same for a board, which must be the kind of converter that was calibrated."""
    mismatch = in_lsb(correction.mismatch)
    check_fits(mismatch, info.fs, info.channels, None)
    if mismatch.bits not in (None, info.bits):
        raise InputError(
            f"the board has {info.bits} bits, and the calibration {mismatch.bits}; "
            "its offsets would be wrong",
            code="other_converter",
        )
    if _is_offset_binary(mismatch, info.bits):
        raise InputError(_unsigned("and the board's codes are signed"), code="offset_binary")
    try:
        return to_words(redesigned(correction, info.taps, info.filter), info.format)
    except InputError as error:
        if error.code != "word_overflow":
            raise
        raise InputError(
            f"the mismatch is too large for the board, so trim it first; {error}", code=error.code
        ) from None


def _is_offset_binary(mismatch: Mismatch, bits: int) -> bool:
    return bool(np.abs(mismatch.offset).min() > _MID_SCALE * 2**bits)


def _unsigned(trouble: str) -> str:
    return (
        "the calibration's zero is near mid-scale, as with offset binary or a common mode, "
        f"{trouble}; make it again from signed samples, which {spelt('coding', 'offset')} gives "
        "for offset-binary codes"
    )


def _scale_doubts(mismatch: Mismatch) -> list[Note]:
    notes, bits = [], mismatch.bits
    if bits is None:
        text = "the calibration's resolution is unknown, so its offsets are taken to be in LSB"
        notes.append(Note(text, "bits_unknown"))
        # The fewest bits whose mid-scale these offsets could be
        bits = max(round(math.log2(max(np.abs(mismatch.offset).min(), 1))) + 1, _FEWEST_BITS)
    if _is_offset_binary(mismatch, bits):
        notes.append(Note(_unsigned("so these words do not suit signed codes"), "offset_binary"))
    return notes


def _rounding_doubts(words: FixedCorrection, mismatch: Mismatch) -> list[Note]:
    left = float(np.ptp(offsets_left_lsb(words, mismatch)))
    sigma = 0.0 if mismatch.offset_sigma is None else float(mismatch.offset_sigma.max())
    if left <= max(_COARSE_LSB, _SIGMAS * sigma):
        return []
    text = (
        f"offsets have only {words.format.data_fraction_bits} fraction bits, which leaves the "
        f"channels {left:.2g} LSB apart and limits the offset tone; more would lower it"
    )
    return [Note(text, "offsets_coarse")]
