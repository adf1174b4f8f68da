"""What a board is and can do, checked once from what its driver says."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from ..base.arrays import MAX_CHANNELS, whole
from ..errors import InputError
from ..fixed import FixedCorrection, FixedFormat, is_single_filter
from ..units import parse_hz
from .protocols import BoardDriver, BoardExtras, FirExtras, Reader, TrimExtras, extras_of

# The filters that the host runs for a board without any: ample for 16 bits.
_HOST_TAPS, _HOST_FORMAT = 79, FixedFormat(32, 24)
_UNDO_TAPS = 8  # filter lengths of a record that undoing the correction uses up


@dataclass(frozen=True)
class TrimInfo:
    """`step` is in LSB, a ratio or seconds; `polarity` is +1 if a higher code gives more."""

    low: int
    high: int
    step: float | None
    polarity: int | None


@dataclass(frozen=True)
class BoardInfo:
    """`depth` is the longest capture. `shows_output` says that its filters' output can be captured.

    If `aligned`, every capture starts on the same channel. Until `start_known`, that is only
    assumed: nobody has declared it, and it has not been checked.
    """

    fs: float
    channels: int
    bits: int
    depth: int
    aligned: bool
    start_known: bool
    by_hand: bool
    has_fir: bool
    shows_output: bool
    taps: int
    format: FixedFormat
    single_filter: bool
    trims: Mapping[str, TrimInfo]

    @property
    def filter(self) -> str | None:
        """The kind of design that the board needs, if it does not take every kind."""
        return "minimax" if self.single_filter else None

    def takes(self, words: FixedCorrection) -> bool:
        fits = words.format == self.format and words.filters.shape == (self.channels, self.taps)
        return fits and (is_single_filter(words) or not self.single_filter)


@dataclass(frozen=True)
class Sources:
    """The kinds of record that a board has."""

    raw: Reader | None
    corrected: Reader | None
    ramp: Reader | None

    @classmethod
    def of(cls, driver: BoardDriver, extras: BoardExtras) -> Self:
        corrected = extras_of(extras.fir, FirExtras).capture
        return cls(driver.capture if extras.has_raw else None, corrected, extras.ramp)


def describe_board(
    driver: BoardDriver, extras: BoardExtras, sources: Sources, aligned: bool | None
) -> BoardInfo:
    """`aligned` is what the bench file declares, if anything."""
    fir, channels = extras.fir, whole(driver.channels, "channels", 2, MAX_CHANNELS)
    taps, format = _HOST_TAPS, _HOST_FORMAT
    if fir is not None:
        taps = whole(fir.taps, "taps", 1, 1023)
        format = FixedFormat(fir.width, fir.fraction_bits, fir.data_fraction_bits)
    if taps % 2 == 0:
        raise InputError(f"the number of taps must be odd, not {taps}")

    # A record that is made from the other kind loses its ends.
    if sources.raw is None:
        margin = _UNDO_TAPS * taps + 4 * channels
    elif sources.corrected is None:
        margin = taps + 3 * channels
    else:
        margin = 0
    trims = {}
    for kind, trim in extras.trims.items():
        known = extras_of(trim, TrimExtras)
        trims[kind] = TrimInfo(trim.low, trim.high, known.step, known.polarity)
    declared = extras.aligned if aligned is None else aligned
    return BoardInfo(
        fs=parse_hz(driver.fs, "the rate"),
        channels=channels,
        bits=whole(driver.bits, "the resolution", 2, 24),
        depth=whole(extras.depth, "the depth", margin + 1, 2**40) - margin,
        aligned=declared is None or bool(declared),
        start_known=declared is not None,
        by_hand=extras.by_hand,
        has_fir=fir is not None,
        shows_output=sources.corrected is not None,
        taps=taps,
        format=format,
        single_filter=extras_of(fir, FirExtras).single_filter,
        trims=trims,
    )
