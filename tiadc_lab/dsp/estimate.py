"""Offset, gain and skew from captures: each unbroken stretch is read, aligned and pooled."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from ..base.arrays import frozen
from ..base.parallel import one_blas_thread
from ..capture import Capture, fewest_samples, holds_codes, interior_start
from ..errors import InputError
from ..mismatch import Mismatch
from ..notes import Note, aside, distinct, without
from ..units import frequency
from .records.alignment import from_channel_0, start_channel
from .records.pooling import alike, pool_mismatch, same_tone
from .spectra.lines import place_tone
from .tone.detector import DETECTOR_CODES
from .tone.estimate import read_tone
from .tone.gaps import GapError, gap_note
from .tone.screening import FEWEST_CYCLES

_MOST_STRETCHES = 8  # of one capture; the longest are taken
_WORTH_READING = 0.25  # of the longest stretch: a shorter one adds little but warnings
_DISPERSION = 0.01  # in gain and in T: how far real channels' mismatch moves across a zone
_USELESS_SKEW_T = 0.05  # a sigma as large as the skews that are to be corrected
_SLOW_FS = 0.003  # below this, errors too small to show in the sigma can pass for skew
_USELESS_SLOW_SKEW_T = 0.001  # so such a tone must do much better

_Reader = Callable[[Capture, int], Mismatch]


@dataclass(frozen=True, eq=False)
class Stretch:
    """An unbroken part of a capture, which begins at its sample `first`.

    `start` is the channel that the stretch begins on, as the first stretch of the first capture
    numbers them. `mismatch` is numbered so too.
    """

    record: Capture
    first: int
    mismatch: Mismatch
    start: int = 0


def estimate(
    capture: Capture | Sequence[Capture] | ArrayLike,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    method: str | None = None,
) -> Mismatch:
    """Measure the channels' offset, gain and skew.

    The tone need be neither known nor coherent.

    Parameters
    ----------
    capture : Capture, sequence of Capture, or array_like
        Several are estimated one by one, aligned to the first, and pooled. Bare samples are taken
        as ``Capture(samples)``: two channels, at a rate that is not known.
    fin : float or str, optional
        The tone's true frequency, in hertz or as text such as "200 MHz". It implies the zone.
        Left out, the strongest tone is taken.
    zone : int, optional
        The Nyquist zone of the signal, from 1. With neither this nor `fin`, zone 1 is taken.
    method : {"detector", "fit", "blind"}, optional
        The paper's detector, which is the default for two channels; the sine fit, which is the
        default for more; or the blind method, which takes any signal.

    Returns
    -------
    Mismatch
        The estimate and its uncertainty. Read its `warnings`.

    Raises
    ------
    InputError
        If the record cannot show the mismatch: it has no tone, is clipped or too short, has a
        dead channel, or has its channels out of order. The error's `code` says which.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.estimate(capture).skew_ps.round(1).tolist()
    [0.0, 10.0]
    """
    return pooled(read_captures(_as_captures(capture), fin, zone, method))


def _as_captures(given: Capture | Sequence[Capture] | ArrayLike) -> list[Capture]:
    items = given if isinstance(given, Sequence) else [given]
    if any(isinstance(each, Capture) for each in items):
        return alike(cast(Sequence[Capture], items))
    return [Capture(frozen(cast(ArrayLike, given), "samples", dtype=None))]


@one_blas_thread
def read_captures(
    captures: list[Capture], fin: float | str | None, zone: int | None, method: str | None
) -> list[list[Stretch]]:
    """The stretches of each capture, with their estimates. Most captures are one stretch."""
    if method not in (None, "detector", "fit", "blind"):
        raise InputError(f"the method must be 'detector', 'fit' or 'blind', not {method!r}")
    if captures[0].channels < 2:
        raise InputError(f"mismatch needs at least 2 channels{aside('channels')}")
    fin_fs, zone = place_tone(captures[0].fs, fin, zone)

    if fin_fs and fin_fs * max(map(len, captures)) < FEWEST_CYCLES:
        raise InputError(
            "the record is too short: it holds under one cycle of a tone at "
            f"{frequency(fin_fs, captures[0].fs)}; check that frequency and its unit{aside('fin')}",
            code="too_short",
        )

    def read(record: Capture, first: int) -> Mismatch:
        if method == "blind":
            from .blind.estimate import read_blind  # slow to import

            return read_blind(record, zone).mismatch
        return read_tone(record, fin_fs, zone, method, first + interior_start(record))

    found: list[list[Stretch]] = []
    for number, capture in enumerate(captures, 1):
        try:
            reference = found[0][0].mismatch if found else None
            found.append(_read_capture(capture, read, reference))
        except InputError as error:
            if len(captures) == 1:
                raise
            place = f"capture {number} of {len(captures)}"
            raise InputError(f"{place}: {error}", code=error.code) from None
    return found


def pooled(captures: list[list[Stretch]]) -> Mismatch:
    """One estimate from the stretches of some captures."""
    mismatch = pool_mismatch([each.mismatch for stretches in captures for each in stretches])
    if (in_codes := holds_codes(captures[0][0].record)) != mismatch.in_codes:
        mismatch = replace(mismatch, in_codes=in_codes)
    if mismatch.shortest_record:
        shortest = min(len(longest(stretches).record) for stretches in captures)
        mismatch = replace(mismatch, shortest_record=shortest)
    return mismatch if mismatch.method == "blind" else _withhold_unseen_skew(mismatch)


def longest(stretches: list[Stretch]) -> Stretch:
    return max(stretches, key=lambda each: len(each.record))


def _read_capture(capture: Capture, read: _Reader, reference: Mismatch | None) -> list[Stretch]:
    stretches, gaps = _split(capture, 0, read)
    head, *rest = stretches
    notes: list[Note] = []
    if gaps:
        consequence = "the estimate is from the stretches between, and the figures from the longest"
        if head.first:
            consequence += f"; channel 0 is taken to be that of sample {head.first}"
        notes.append(gap_note(sorted(gaps), consequence))
    if reference:
        aligned = _aligned(head, reference, read)
        if aligned is None:
            text = "it cannot be told whether the captures start on the same channel"
            notes.append(Note(text, "start_unknown"))
        elif aligned.start:
            text = "the captures start on different channels, and were aligned by their mismatch"
            notes.append(Note(text, "start_differs"))
        head = aligned or head
    # A gap of unknown length renumbers the channels. A stretch that fits no numbering is dropped.
    later = [_aligned(each, head.mismatch, read) for each in rest]
    if capture.warnings or notes:
        warnings = distinct(capture.warnings, head.mismatch.warnings, notes)
        head = replace(head, mismatch=replace(head.mismatch, warnings=warnings))
    return [head, *(each for each in later if each)]


def _split(record: Capture, first: int, read: _Reader) -> tuple[list[Stretch], list[int]]:
    """Read a record whole, or else between its gaps. Also return the places of those."""
    try:
        return [Stretch(record, first, read(record, first))], []
    except GapError as error:
        gaps = error.gaps
    x, channels, first = record.interior, record.channels, first + interior_start(record)
    places = [first + gap.at for gap in gaps]
    starts = [0, *(math.ceil(gap.last / channels) * channels for gap in gaps)]
    stops = [*(gap.first for gap in gaps), len(x)]
    spans = [range(start, stop) for start, stop in zip(starts, stops, strict=True)]

    stretches: list[Stretch] = []
    failure = InputError("no stretch between the gaps is long enough")
    for span in _worth_reading(spans, fewest_samples(channels)):
        part = replace(record, samples=x[span.start : span.stop], edge=0)
        try:
            more_stretches, more_places = _split(part, first + span.start, read)
        except InputError as error:
            failure = error
        else:
            stretches += more_stretches
            places += more_places
    if not stretches and failure.code == "clipping":
        raise failure  # the edges of a square wave can pass for jumps
    if not stretches:
        raise InputError(gap_note(places, str(failure)), code="gap")
    return stretches, places


def _worth_reading(spans: list[range], fewest: int) -> list[range]:
    """In time order: the longest, and the earliest, which numbers the channels."""
    usable = [span for span in spans if len(span) >= fewest]
    best = sorted(usable, key=len, reverse=True)[:_MOST_STRETCHES]
    long = [span for span in best if len(span) >= _WORTH_READING * len(best[0])]
    return sorted({*usable[:1], *long}, key=lambda span: span.start)


def _aligned(stretch: Stretch, reference: Mismatch, read: _Reader) -> Stretch | None:
    """The stretch with its channels numbered as the reference's; None if no numbering fits."""
    samples = stretch.record.interior
    peak = (float(samples.max()) - float(samples.min())) / 2
    found, reference = (_without_common_doubt(each, peak) for each in (stretch.mismatch, reference))
    if not same_tone(found, reference):
        assert found.gain_sigma is not None
        assert found.skew_t_sigma is not None
        found = replace(
            found,
            gain_sigma=found.gain_sigma + _DISPERSION,
            skew_t_sigma=found.skew_t_sigma + _DISPERSION,
        )
    start = start_channel(found, reference)
    if not start:
        return None if start is None else stretch
    skipped = -start % found.channels
    mismatch = read(from_channel_0(stretch.record, start), stretch.first + skipped)
    return replace(stretch, mismatch=mismatch, start=start)


def _without_common_doubt(mismatch: Mismatch, peak: float) -> Mismatch:
    """Hum puts the offsets' common level in doubt, but not their pattern.

    That is known at least as well as the amplitudes are, of a signal that reaches `peak`.
    """
    assert mismatch.offset_sigma is not None
    assert mismatch.gain_sigma is not None
    most = peak * mismatch.gain_sigma.max()
    return replace(mismatch, offset_sigma=np.minimum(mismatch.offset_sigma, most))


def _withhold_unseen_skew(mismatch: Mismatch) -> Mismatch:
    """Correcting with a skew that is mostly noise would spoil every faster signal."""
    assert mismatch.skew_t_sigma is not None
    assert mismatch.fin_fs is not None
    sigma = float(mismatch.skew_t_sigma.max())
    slow = mismatch.fin_fs < _SLOW_FS
    if sigma <= (_USELESS_SLOW_SKEW_T if slow else _USELESS_SKEW_T):
        return mismatch
    fault = "too slow" if slow else "too slow, too weak or too distorted"
    note = Note(
        f"the tone ({frequency(mismatch.fin_fs, mismatch.fs)}) is {fault} to show skew, which "
        f"would be uncertain by {sigma:.2g} T; only offset and gain are given",
        "skew_unmeasured",
    )
    kept = without(mismatch.warnings, *DETECTOR_CODES)
    return replace(mismatch, skew_t=None, skew_t_sigma=None, method="fit", warnings=(*kept, note))
