"""From stored words to signed codes."""

import numpy as np

from ...base.arrays import Samples
from ...errors import InputError
from ...notes import option
from .model import Options, unsuited

WIDEST_CODE = 32  # bits
_EXACT_FLOAT = 2**53
_LEFT_JUSTIFIED = 16  # bits in the word that a left-justified code is taken to fill


def decode(words: Samples, width: int | None, options: Options) -> Samples:
    """Unpack, justify and sign. Numbers that are no bit patterns stay as they are, unless asked."""
    asked = [name for name in ("coding", "justify", "pack") if getattr(options, name)]
    if words.dtype.kind == "f" and asked:
        if not (words == np.rint(words)).all() or np.abs(words).max(initial=0) > _EXACT_FLOAT:
            raise unsuited(asked[0], "it is for whole numbers of up to 53 bits, or for hex")
        width = width or _decimal_width(words, options)
    elif words.dtype != object:
        if not asked:
            return words
        width = 8 * words.itemsize
    if not width:
        raise _unsettled(f"these words have no known width; give {option('bits')}")
    if count := options.pack:
        if width % count:
            raise unsuited("pack", f"words of {width} bits do not divide into {count} samples")
        lanes = lanes_of(words, width, count)
        words = np.column_stack(lanes[::-1] if options.pack_order == "high" else lanes).ravel()
        width //= count
    return _signed(words, width, options)


def lanes_of(words: Samples, width: int, count: int) -> list[Samples]:
    """The samples in each word, from its low end."""
    lane = width // count
    if count == 1:
        return [words]
    whole = words if words.dtype == object else words.astype(np.int64)
    return [(whole >> (k * lane)) & (2**lane - 1) for k in range(count)]


def natural_width(words: Samples) -> int:
    """That of the narrowest machine word that holds some whole numbers."""
    needed = max(int(words.max()), -2 * int(words.min()) - 1, 255).bit_length()
    return int(2 ** (needed - 1).bit_length())


def _decimal_width(words: Samples, options: Options) -> int | None:
    """Decimal text does not show how wide its words are."""
    lane = _LEFT_JUSTIFIED if options.justify == "left" else options.bits
    if not options.pack or options.pack == 1:
        return lane
    if lane and np.abs(words).max() < 2 ** (lane * options.pack):
        return lane * options.pack
    return natural_width(words)


def _signed(words: Samples, width: int, options: Options) -> Samples:
    if width > WIDEST_CODE and options.bits and 0 <= words.min() <= words.max() < 2**options.bits:
        width = options.bits  # the rest is padding
    if width > WIDEST_CODE:
        raise _unsettled(
            f"words of {width} bits may hold several samples; say how many with "
            f"{option('pack')}, or give the {option('bits')} of one"
        )
    bits = min(options.bits or width, width)
    codes = (words if words.dtype == object else words.astype(np.int64)) & (2**width - 1)
    codes = codes.astype(np.int64, copy=False)
    if options.justify == "left":
        codes >>= width - bits
    elif not options.justify and not np.isin(codes >> bits, (0, 2 ** (width - bits) - 1)).all():
        raise _unsettled(
            f"its words use more than their low {bits} bits; give {option('justify', 'left')}, "
            f"or {option('justify', 'right')} to ignore the rest"
        )
    half = 2 ** (bits - 1)
    codes &= 2 * half - 1
    codes = codes - half if options.coding == "offset" else (codes ^ half) - half
    return np.asarray(codes, np.int16 if bits <= 16 else np.int32)


def _unsettled(text: str) -> InputError:
    return InputError(text, code="doubtful_words")
