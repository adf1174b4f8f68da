"""Guessing the type of raw binary, for the advice in a refusal."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ....base.arrays import Floats, Mask
from ....notes import option
from ..readings import Candidate, contenders
from ..signals import (
    LARGEST_FLOAT,
    PREDICTABLE_DB,
    PURE_DB,
    holds_tone,
    jumps_at,
    predictability_db,
    purity_db,
    roughness_db,
)

_TYPES = ("<u2", "<i2", "u1", "i1", ">u2", ">i2", "<f4", "<f8", "<i4", ">f4", ">f8", ">i4")
_WIDEST = 8  # bytes in a word
_FEWEST_BYTES = 1024
_MOST_HOLES = 0.1  # of the floats: more NaNs than that are other bytes
_CLEAR_DB_PER_BYTE = 3  # half a bit
_ROUNDING_DB = -17.5  # the roughness that rounding to whole steps leaves
_SHORT_HEADER = 8  # words: any header spoils the prediction of the samples just after so many


@dataclass(frozen=True, eq=False)
class _Words:
    """Some bytes as numbers, from the byte `start` on. Its `holes` were NaN or infinite."""

    values: Floats
    start: int
    holes: Mask

    @property
    def inner(self) -> Floats:
        """The second quarter: past any header, and before the unused end of a buffer."""
        quarter = len(self.values) // 4
        return self.values[quarter : 2 * quarter]

    def strays(self, part: Floats) -> bool:
        return not np.abs(part - self.inner.mean()).max() < np.ptp(self.inner)


def raw_type(head: bytes) -> str | None:
    """How to read some bytes as samples: in the way that leaves least unexplained in each byte."""
    if len(head) < _FEWEST_BYTES:
        return None
    with np.errstate(all="ignore"):
        likeliest = contenders(_purest(list(_readings(head))), _CLEAR_DB_PER_BYTE)
        if not likeliest:
            return None
        best = min(likeliest, key=lambda each: (each.value.start, -each.score))
        words = best.value
        first, last = np.array_split(words.values, 2)
        jumps = not words.holes.any() and jumps_at(first, [_SHORT_HEADER])[0]
        if words.start or words.strays(first) or jumps:
            return f"it looks like a header, for {option('skip')} to pass over, then {best.cure}"
        if words.strays(last):
            return f"it looks like {best.cure}, with other bytes at its end; cut those off"
    if words.holes.any():
        place = words.holes.argmax()
        return f"it looks like {best.cure}, but value {place} (from 0) is NaN or infinite"
    return f"it looks like {best.cure}"


def _purest(readings: list[Candidate[_Words]]) -> list[Candidate[_Words]]:
    """A misread tone may repeat, or rest on a few levels, and so be predictable. It is no sine."""
    tones = [each for each in readings if holds_tone(each.value.inner)]
    return tones if any(purity_db(each.value.inner) > PURE_DB for each in tones) else readings


def _readings(head: bytes) -> Iterator[Candidate[_Words]]:
    for dtype in map(np.dtype, _TYPES):
        order = {"byte_order": "big"} if dtype.byteorder == ">" else {}
        for start in range(dtype.itemsize):  # a header may be of any length
            count = (len(head) - start) // dtype.itemsize
            values = np.frombuffer(head, dtype, count, start).astype(float)
            holes = ~np.isfinite(values)
            if holes.mean() > _MOST_HOLES:
                continue
            words = _Words(np.where(holes, np.median(values[~holes]), values), start, holes)
            x, largest = words.inner, np.abs(words.inner).max()
            plausible = largest < LARGEST_FLOAT and not _are_parts(x, _WIDEST // dtype.itemsize)
            if plausible and predictability_db(x) > PREDICTABLE_DB:
                step = largest * np.finfo(dtype).eps if dtype.kind == "f" else 1
                cost = max(roughness_db(x / step) - _ROUNDING_DB, 0) / dtype.itemsize
                yield Candidate(words, -cost, {"dtype": dtype.name, **order})


def _are_parts(x: Floats, count: int) -> bool:
    """Whether they are pieces of wider words, one of which holds only padding or a sign."""
    return any(len(np.unique(x[place::count])) <= 2 for place in range(count))
