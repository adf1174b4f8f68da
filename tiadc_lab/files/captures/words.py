"""From stored words to signed codes, and noticing when the wrong reading was taken."""

import numpy as np

from ...base.arrays import Floats, Samples
from ...errors import InputError
from ...notes import option
from .model import Options, spelled

_CLEARLY_DB = 10


def decode(words: Samples, width: int | None, options: Options) -> Samples:
    """Unpack, justify and sign. Numbers that are no bit patterns stay as they are, unless asked."""
    patterns = words.dtype == object
    if not (patterns or options.coding or options.justify or options.pack):
        return words
    if words.dtype.kind == "f":
        if (words != np.rint(words)).any() or np.abs(words).max(initial=0) > 2**53:
            raise InputError(
                f"{option('coding')}, {option('justify')} and {option('pack')} are for whole "
                "numbers of up to 53 bits, or for hex",
                code="option_unsuited",
            )
        width = width or (16 if options.justify == "left" else options.bits or 0) * (
            options.pack or 1
        )
    elif not patterns:
        width = 8 * words.itemsize
    if not width:
        raise InputError(f"these words have no known width; give {option('bits')}")
    if count := options.pack:
        words, width = _unpacked(words, width, count, options.pack_order == "high"), width // count
    if width > 32 and options.bits and 0 <= words.min() <= words.max() < 2**options.bits:
        width = options.bits  # the rest is padding
    if width > 32:
        raise InputError(
            f"words of {width} bits may hold several samples; say how many with "
            f"{option('pack')}, or give "
            f"the {option('bits')} of one"
        )
    bits = min(options.bits or width, width)
    codes = words.astype(np.int64) & (2**width - 1)
    if options.justify == "left":
        codes >>= width - bits
    elif not np.isin(codes >> bits, (0, 2 ** (width - bits) - 1)).all() and not options.justify:
        raise InputError(
            f"its words use more than their low {bits} bits; give "
            f"{option('justify', 'left')}, or right to "
            "ignore the rest"
        )
    half = 2 ** (bits - 1)
    codes &= 2 * half - 1
    codes = codes - half if options.coding == "offset" else (codes ^ half) - half
    return np.asarray(codes, np.int16 if bits <= 16 else np.int32)


def _unpacked(words: Samples, width: int, count: int, high_first: bool) -> Samples:
    if width % count:
        raise InputError(
            f"words of {width} bits do not divide into {count} samples ({option('pack')})"
        )
    lane = width // count
    whole = words if words.dtype == object else words.astype(np.int64)
    lanes = [(whole >> (k * lane)) & (2**lane - 1) for k in range(count)]
    return np.column_stack(lanes[::-1] if high_first else lanes).ravel()


def doubt(samples: Samples, options: Options, *, patterns: bool, raw: bool) -> str | None:
    """Why another flag would give a far more likely signal, if one would."""
    x = samples[: 2**14]
    if len(x) < 64 or (x.dtype.kind == "f" and not raw and (x != np.rint(x)).any()):
        return None
    rivals: dict[str, Samples] = {}
    if (
        raw
        and not options.byte_order
        and x.itemsize > 1
        and not (options.coding or options.justify or options.pack)
    ):
        rivals[f"its bytes look swapped; give {option('byte_order', 'big')}"] = x.byteswap()
    if not options.coding and np.abs(x).max() < 2**32 and (x == np.rint(x)).all():
        codes = x.astype(np.int64)
        unsigned = codes.min() >= 0 and not patterns
        bits = (
            int(codes.max()).bit_length()
            if unsigned
            else int(max(codes.max(), ~codes.min())).bit_length() + 1
        )
        if bits >= 6:
            half = 2 ** (bits - 1)
            kind, flag = ("two's complement", "twos") if unsigned else ("offset binary", "offset")
            known = options.bits == bits or (raw and bits == 8 * x.itemsize)
            cure = spelled(coding=flag) if known else spelled(coding=flag, bits=bits)
            turned = (
                ((codes & (2 * half - 1)) ^ half) - half
                if unsigned
                else (codes & (2 * half - 1)) - half
            )
            rivals[f"its codes look like {kind}; give {cure}"] = turned
    best = min(rivals, key=lambda reason: roughness_db(rivals[reason]), default=None)
    if best and roughness_db(rivals[best]) < roughness_db(x) - _CLEARLY_DB:
        return best
    # At a round frequency a misread tone repeats, so its errors are a few lines and not a floor.
    clean = (reason for reason, rival in rivals.items() if _purity_db(rival) > 20)
    return next(clean, None) if _purity_db(x) < _CLEARLY_DB else None


def guess_type(head: bytes) -> str | None:
    """The flags under which some bytes look most like a signal, if any do."""
    data = head[: len(head) // 8 * 8]
    if len(data) < 1024:
        return None

    def order_db(dtype: str) -> float:
        with np.errstate(all="ignore"):
            x = np.frombuffer(data, dtype).astype(float)
            return (
                roughness_db(x) - 10 * np.log10(x.var() + 1e-30)
                if np.abs(x).max() < 1e9 and np.ptp(x)
                else 0.0
            )

    best = min(("<i2", "<u2", "i1", "u1", ">i2", ">u2", "<f4", "<f8", "<i4"), key=order_db)
    order = {"byte_order": "big"} if best.startswith(">") else {}
    flags = spelled(dtype=np.dtype(best).name, **order)
    return flags if order_db(best) < -15 else None


def roughness_db(x: Samples) -> float:
    """The mean of the spectrum in decibels: what is left once the predictable is gone."""
    level = float(10 * np.log10(_power(x)).mean())
    return level if np.isfinite(level) else np.inf


def _purity_db(x: Samples) -> float:
    """The strongest line over all the rest."""
    power = _power(x)
    line = np.abs(np.arange(len(power)) - power.argmax()) <= 4
    with np.errstate(all="ignore"):
        return float(10 * np.log10(power[line].sum() / power[~line].sum()))


def _power(x: Samples) -> Floats:
    with np.errstate(all="ignore"):
        values = x.astype(float)
        spectrum = np.fft.rfft((values - values.mean()) * np.hanning(len(x)))
        return np.asarray(np.abs(spectrum) ** 2 / len(x) + 1e-30)
