"""Noticing that other options would make a far likelier signal of the same words."""

from collections.abc import Iterator

import numpy as np

from ...base.arrays import Samples
from ...notes import option
from .joining import AGREEMENT_DB, turns_of
from .model import Options
from .readings import Candidate, contenders, spelled
from .signals import (
    CLEARLY_DB,
    EXCERPT,
    FEWEST,
    LARGEST_FLOAT,
    PURE_DB,
    purity_db,
    roughness_db,
)
from .words import WIDEST_CODE, lanes_of, natural_width

_FEWEST_BITS = 6  # narrower words are flags and states, and have no coding
_DUMPED_BITS = 16  # xxd prints two bytes together, in the order of the file
_LANES = (16, 8, 4, 3, 2)  # the most first, as each half of four samples also has a tone
_PAIR_AGREEMENT_DB = 30  # two halves of a word may come near to agreeing by chance
_SMALLEST_FLOAT = 1e-20  # far below any current in amperes
_CLEAR_SHARE = 0.1  # of the floats; swapping their bytes gives most of them absurd sizes
_SQUARE_GAP = 0.75  # of the span; only a tone at fs/4 or fs/2 has so wide a gap among its values
_STRAYS = 0.05  # of the samples, at each extreme: glitches must not pass for a level
_MOST_PARTS = 32  # of a record: enough that a dozen glitches leave most of them clean
_FEWEST_LEVELS = 16  # the sign bits of one wide sample also follow its tone, but on few levels


def packing(words: Samples, width: int | None, options: Options) -> str | None:
    """Why each word seems to hold several samples: every part of it has a tone of its own."""
    x = words[:EXCERPT]
    if options.pack or len(x) < FEWEST or not _are_whole(x):
        return None
    width = width or (8 * x.itemsize if x.dtype.kind in "iu" else natural_width(x))
    for count in _LANES:
        lane, spare = divmod(width, count)
        if spare or not _FEWEST_BITS <= lane <= WIDEST_CODE:
            continue
        stored = np.column_stack(lanes_of(x, width, count)).astype(np.int64)
        _, coding = likeliest_codes(stored[:, 0])
        bits = int(stored.max()).bit_length()
        lanes = list((_twos(stored, bits) if coding == "twos" else stored).T)
        alike = np.ptp(lanes, axis=1).max() < 2 * np.ptp(lanes, axis=1).min()
        if not alike or min(map(purity_db, lanes)) < CLEARLY_DB:
            continue
        turns = turns_of(lanes, _least_agreement_db(count))
        if turns or min(len(np.unique(each)) for each in lanes) >= _FEWEST_LEVELS:
            cure: dict[str, object] = {"pack": count}
            if turns == [-1]:
                cure["pack_order"] = "high"
            if coding == "offset":
                cure["coding"] = coding
            if bits < lane:
                cure["bits"] = options.bits or bits
            advice = f"each of its words seems to hold {count} samples; give {spelled(**cure)}"
            if not turns:
                advice += " unless they are I and Q, or separate inputs"
            if len(turns) != 1:
                advice += f", and {option('pack_order', 'high')} if the earliest is in the top bits"
            return advice
    return None


def likeliest_codes(words: Samples) -> tuple[Samples, str]:
    """Unsigned words as they are, which is "offset" binary, or as "twos" complement."""
    if len(words) < 2 or not _are_whole(words) or words.min() < 0 or words.max() >= 2**WIDEST_CODE:
        return words, "offset"
    signed = _twos(words.astype(np.int64), max(int(words.max()).bit_length(), 1))
    readings = [
        Candidate(each, _likeness_db(each[0])) for each in ((words, "offset"), (signed, "twos"))
    ]
    return contenders(readings, CLEARLY_DB)[0].value


def _likeness_db(x: Samples) -> float:
    """At a round frequency a misread tone repeats, so its errors are lines and not a floor."""
    return min(purity_db(x), PURE_DB) - roughness_db(x)


def _twos(words: Samples, bits: int) -> Samples:
    half = 2 ** max(bits - 1, 0)
    return np.asarray(((words & (2 * half - 1)) ^ half) - half)


def _are_whole(x: Samples) -> bool:
    return x.dtype.kind != "f" or bool(np.abs(x).max() < 2**53 and (x == np.rint(x)).all())


def miscoding(samples: Samples, width: int | None, options: Options, *, raw: bool) -> str | None:
    """Why the samples seem to be in another byte order or coding than they were read in."""
    x = samples[:EXCERPT]
    if len(x) < FEWEST:
        return None
    # Scopes put 8 bits at the top of a word. Swapped, those are only smaller, which scores better.
    is_padded = x.dtype.kind in "iu" and x.itemsize > 1 and not (x & 0xFF).any()
    in_order = options.coding or options.justify or options.pack or is_padded
    rivals = dict(_recoded(x, options, raw=raw))
    if raw and x.itemsize > 1 and not (options.byte_order or in_order):
        swapped = f"its bytes look swapped; give {option('byte_order', 'big')}"
        if x.dtype.kind != "f":
            rivals = {swapped: x.byteswap()} | rivals
        elif _ordinary_share(x.byteswap()) > _ordinary_share(x) + _CLEAR_SHARE:
            return swapped  # roughness cannot tell, as misread floats may be all but zero
    elif width == _DUMPED_BITS and x.dtype == np.int16 and not in_order:
        cure = f"if it is a dump of a binary file, read that with {option('dtype', 'int16')}"
        rivals[f"its bytes look swapped; {cure}"] = x.byteswap()
    readings: list[Candidate[str | None]] = [Candidate(None, -roughness_db(x))]
    readings += [Candidate(why, -roughness_db(each)) for why, each in rivals.items()]
    likeliest = contenders(readings, CLEARLY_DB)
    if likeliest and likeliest[0].value:
        return max(likeliest, key=lambda each: each.score).value
    if not rivals or purity_db(x) >= CLEARLY_DB:
        return None
    # At a round frequency a misread tone repeats, so its errors are a few lines and not a floor.
    return next((why for why, each in rivals.items() if _alone_is_pure(each, x)), None)


def _alone_is_pure(rival: Samples, x: Samples) -> bool:
    """As a whole; or in most of its parts, as a few glitches spoil the whole of either."""
    if purity_db(rival) > PURE_DB:
        return True
    count = min(len(x) // FEWEST, _MOST_PARTS)
    parts = zip(np.array_split(rival, count), np.array_split(x, count), strict=True)
    pure = [purity_db(one) > PURE_DB and purity_db(other) < CLEARLY_DB for one, other in parts]
    return 2 * sum(pure) > count


def pack_turns(samples: Samples, options: Options) -> list[int]:
    """The `turns_of` the samples in each word, if their order was left to the default."""
    if not options.pack or options.pack_order or options.order:
        return []
    lanes = [samples[k : EXCERPT : options.pack] for k in range(options.pack)]
    return turns_of(lanes, _least_agreement_db(options.pack))


def backwards(turns: list[int]) -> str | None:
    """Why the words seem to have been unpacked from the wrong end, given their `pack_turns`."""
    if turns != [-1]:
        return None
    high_first = option("pack_order", "high")
    return f"each word's earliest sample seems to be in its top bits; give {high_first}"


def _least_agreement_db(lanes: int) -> float:
    return _PAIR_AGREEMENT_DB if lanes == 2 else AGREEMENT_DB


def _ordinary_share(x: Samples) -> float:
    """The share of some floats that have a size which a sample may have."""
    size = np.abs(x)
    return float(np.mean((size == 0) | ((size > _SMALLEST_FLOAT) & (size < LARGEST_FLOAT))))


def _is_square(x: Samples) -> bool:
    """Whether it keeps to two levels. In another coding, those are only two other levels."""
    strays = int(_STRAYS * len(x))
    levels = np.sort(x)[strays : len(x) - strays]
    return bool(np.diff(levels).max(initial=0) > _SQUARE_GAP * np.ptp(levels))


def _recoded(x: Samples, options: Options, *, raw: bool) -> Iterator[tuple[str, Samples]]:
    if options.coding or not _are_whole(x) or np.abs(x.astype(float)).max() >= 2**WIDEST_CODE:
        return
    codes = x.astype(np.int64)
    if codes.min() >= 0:
        bits = int(codes.max()).bit_length()
        name, flag, other = "two's complement", "twos", _twos(codes, bits)
    else:
        bits = int(max(codes.max(), ~codes.min())).bit_length() + 1
        name, flag, other = "offset binary", "offset", codes & (2**bits - 1)
    if bits >= _FEWEST_BITS and not _is_square(other):
        known = options.bits == bits or (raw and bits == 8 * x.itemsize)
        cure = spelled(coding=flag) if known else spelled(coding=flag, bits=bits)
        yield f"its codes look like {name}; give {cure}", other
