"""From a mismatch to the correction that undoes it."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from ..base.arrays import Floats, whole
from ..correction import Correction
from ..errors import InputError
from ..mismatch import Mismatch
from ..notes import Note, option
from ..units import DB_PER_BIT, SINE_DB, db, from_db
from .filters.banks import (
    MAX_TAPS,
    Band,
    band_for,
    bank_of,
    followed_by,
    ideal_noise_gain_db,
    minimax_h,
    reconstruction,
    reconstruction_in_part,
    worst_image_dbc,
)
from .filters.closed_forms import f1_taps, h_taps

DEFAULT_FILTER = "reconstruct"
FILTERS = (DEFAULT_FILTER, "minimax", "hann")

_HOPELESS_DB = 25  # a correction that raises the noise by more costs four bits
_NOTICEABLE_DB = 0.5  # a rise in the noise that shows in SINAD
_EDGE_SHARE = 4  # the filters span at most one part in this many of the record
_UNDER_AN_LSB_DB = 33  # a record of 2^16 samples hardly shows an image this far under one LSB
_LOWEST_IMAGE_DBC = -120  # single precision, in which codes are filtered, does little better
_OVERSHOOT_DB = 6  # what serving a tone at the edge may add to the uncorrected images beside it
_USUAL_BITS = 14  # where the resolution is unknown: filters for these suit most converters
_FINE_SEARCH = 2**14  # taps in all: a larger bank is slow to design, so fewer lengths are tried
_SCANNED_TAPS = 256  # up to here it is quick to try every length


def design(
    mismatch: Mismatch,
    *,
    taps: int | None = None,
    filter: str = "reconstruct",
    f1: bool = False,
    image_dbc: float | None = None,
) -> Correction:
    """Design the correction for a mismatch, over its Nyquist zone.

    Parameters
    ----------
    mismatch : Mismatch
        What is to be undone.
    taps : int, optional
        The length of each filter, which must be odd. Left out, it is the shortest that meets
        `image_dbc`.
    filter : {"reconstruct", "minimax", "hann"}
        "reconstruct" gives true uniform samples for any number of channels. "hann" is the
        paper's H, and "minimax" the best H of its length. Those two are for two channels.
    f1 : bool
        Add the paper's F1, which removes the small phase shift and loss that an H leaves.
    image_dbc : float, optional
        The largest image to leave in the band, in dBc. The default is 33 dB under one LSB.

    Returns
    -------
    Correction
        Its `warnings` say if the filters fall short, or raise the noise.

    Raises
    ------
    InputError
        If the filter does not suit the mismatch, or the skew cannot be corrected in its zone.

    Examples
    --------
    >>> mismatch = ti.Mismatch(offset=[0, 5], gain=[1, 1.01], skew_t=[0, 0.01])
    >>> correction = ti.design(mismatch, image_dbc=-80)
    >>> correction.taps, correction.worst_image_dbc < -80
    (29, True)
    """
    if filter not in FILTERS:
        raise InputError(f"the filter must be one of {', '.join(FILTERS)}, not {filter!r}")
    if filter != "reconstruct" and mismatch.channels != 2:
        raise InputError(
            f"the {filter} filter is for two channels; use {option('filter', 'reconstruct')}"
        )
    if mismatch.response and (f1 or filter == "hann"):
        raise InputError(
            "the closed forms take one skew; use 'reconstruct' for a wideband mismatch"
        )
    if f1 and filter == "reconstruct":
        raise InputError("F1 goes with 'hann' or 'minimax'; 'reconstruct' leaves nothing for it")
    if taps is not None and whole(taps, "taps", 1, MAX_TAPS) % 2 == 0:
        raise InputError(f"taps must be odd, so that the filter has a centre; try {taps - 1}")
    band = band_for(mismatch)
    if mismatch.skew_t is None:
        pulses = np.zeros((mismatch.channels, taps or 1))
        pulses[:, pulses.shape[1] // 2] = 1
        return Correction(mismatch, pulses, filter="none", band_fs=band, worst_image_dbc=None)
    skew, zone = mismatch.skew_t - mismatch.skew_t[0], mismatch.zone

    @cache
    def build(length: int) -> tuple[Floats, Floats | None]:
        if filter == "reconstruct":
            return reconstruction(mismatch, band, length), None
        h = h_taps(skew[1], zone, length) if filter == "hann" else minimax_h(mismatch, band, length)
        return bank_of(h), h

    @cache
    def image(length: int) -> float:
        return worst_image_dbc(build(length)[0], mismatch, band)

    if (cost_db := ideal_noise_gain_db(skew, zone)) > _HOPELESS_DB:
        raise InputError(
            f"a skew of {skew[np.abs(skew).argmax()]:.3g} T cannot be corrected in zone {zone}: "
            f"there the channels see nearly the same, and noise would rise by {cost_db:.0f} dB",
            code="skew_too_large",
        )
    warnings, falls_short = [], False
    if taps is None:
        goal = default_image_dbc(mismatch.bits) if image_dbc is None else image_dbc
        longest = _longest_for(mismatch)
        taps = _shortest(
            lambda length: image(length) <= goal, longest, mismatch.channels, bumpy=filter == "hann"
        )
        falls_short = image(taps) > goal
    (bank, h), worst_dbc = build(taps), image(taps)
    if falls_short:
        usual = band_for(replace(mismatch, fin_fs=None))
        if filter == "reconstruct" and band != usual and not mismatch.response:
            bank, text = _short_of_the_edge(mismatch, bank, usual, band, goal)
            band, worst_dbc = usual, worst_image_dbc(bank, mismatch, usual)
        else:
            text = _leave_images(worst_dbc, band)
        limit = "there can be" if taps == MAX_TAPS else "for this record"
        warnings.append(Note(f"{taps} taps, the most {limit}, {text}", "filter_too_short"))
    if f1:
        bank = followed_by(bank, f1_taps(skew[1], zone, taps))
        worst_dbc = worst_image_dbc(bank, mismatch, band)
    if cost_db > _NOTICEABLE_DB:
        warnings.append(
            Note(
                f"correcting this much skew raises the noise by {cost_db:.1f} dB; "
                "trim the clocks first if you can",
                "noise_raised",
            )
        )
    return Correction(
        mismatch,
        bank,
        filter=filter,
        band_fs=band,
        worst_image_dbc=worst_dbc,
        h=h,
        warnings=tuple(warnings),
    )


def default_image_dbc(bits: int | None) -> float:
    """The image that a design aims for unless it is told another."""
    return max(-DB_PER_BIT * (bits or _USUAL_BITS) - _UNDER_AN_LSB_DB, _LOWEST_IMAGE_DBC)


def one_db_image_dbc(bits: int) -> float:
    """The paper's criterion: the image that costs an ideal converter 1 dB of SINAD."""
    return db(from_db(1) - 1) - (DB_PER_BIT * bits + SINE_DB)


def _short_of_the_edge(
    mismatch: Mismatch, plain: Floats, usual: Band, wide: Band, goal_dbc: float
) -> tuple[Floats, str]:
    """A bank for a tone too near the edge of its zone, and what to say of it.

    The `plain` bank spreads its failure at the edge over the `wide` band. This one serves the
    `usual` band first, and then the tone itself if that does no harm.
    """
    taps = plain.shape[1]
    rest = (wide[0], usual[0]) if wide[0] < usual[0] else (usual[1], wide[1])
    bank = reconstruction_in_part(mismatch, usual, rest, mismatch.fin_fs, taps)
    in_band, in_rest = (worst_image_dbc(bank, mismatch, band) for band in (usual, rest))
    uncorrected = worst_image_dbc(np.ones((mismatch.channels, 1)), mismatch, rest)
    serves_band = in_band <= goal_dbc or in_band <= worst_image_dbc(plain, mismatch, usual)
    if serves_band and in_rest <= uncorrected + _OVERSHOOT_DB:
        return bank, f"correct the tone itself, but {_leave_images(in_rest, rest)}"
    bank = reconstruction_in_part(mismatch, usual, rest, None, taps)
    text = _leave_images(worst_image_dbc(bank, mismatch, rest), rest)
    return bank, f"{text}, where the tone is; verify with a tone further from the edge of the zone"


def _leave_images(dbc: float, band: Band) -> str:
    return f"leave images of up to {dbc:.0f} dBc from {band[0]:.4g} to {band[1]:.4g} fs"


def _longest_for(mismatch: Mismatch) -> int:
    """The most taps that leave enough of the calibration's own record to measure."""
    record = mismatch.shortest_record or mismatch.samples
    if not record:
        return MAX_TAPS
    spare = record // _EDGE_SHARE
    odd = spare if spare % 2 else spare - 1
    return min(MAX_TAPS, max(odd, 1))


def _shortest(serves: Callable[[int], bool], longest: int, channels: int, *, bumpy: bool) -> int:
    """The least odd length that serves, or else `longest`."""
    enough = 1
    while enough < longest and not serves(enough):
        enough = min(2 * enough + 1, longest)
    lengths = range(enough // 2 | 1, enough, 2 * max(enough * channels // _FINE_SEARCH, 1))
    # A window's side lobes make some lengths worse than shorter ones.
    if bumpy and enough < _SCANNED_TAPS:
        return next(filter(serves, range(1, enough, 2)), enough)
    if not serves(enough):
        return longest
    return [*lengths, enough][bisect_left(lengths, True, key=serves)]
