"""Choosing a test tone, and telling what is wrong with one."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...errors import InputError
from ..spectra.lines import fold, fraction_of_fs, harmonics

_CANDIDATES = 4096  # if none of this many serves, the record is too short for its channels
_MOST_ROOM_BINS = 32  # enough for a generator some hundreds of ppm off, in 2^16 samples
_LEAST_ROOM_BINS = 4  # lines this far apart do not disturb each other's fit
_ROOM_SHARE = 256  # the room is this part of the images' spacing, so that most tones are usable
_SUGGESTIONS = 8  # if so many usable tones all repeat, the record is too short for any not to
_ANOTHER_BINS = 0.5  # a suggestion any nearer is the same tone again

_SHORTEST_PERIOD = 3  # at 1 or 2 an image lies on the tone, which is another matter
_LONGEST_PERIOD = 1024  # phases: the errors at more than this many average out like noise
IN_STEP = 0.9  # cycles: a line that slips further in a record is told from the tone
_FEW_PHASES = 64
_MOST_SLIP = 4  # period times slip: smooth errors lose step first at the longer periods
_BY_DESIGN = 64  # rows for each unit of that: under 2 % of tones repeat as well by chance
_LOW_PERIOD = 6  # the harmonics up to the fifth then lie on the tone, as a channel sees them
_HIDING_SLIP = 0.5  # cycles: with less, the fit takes in most of such a harmonic
_IRREGULAR = (3 - math.sqrt(5)) / 2  # the number that is furthest from every simple fraction


@dataclass(frozen=True)
class Repetition:
    """Each channel meets the same `period` phases of the tone again and again.

    With `few_phases`, they are too few, and repeat too exactly, for the channel's errors to
    average out. Over the record, they `slip` by this share of the way from one to the next.
    """

    period: int
    slip: float
    few_phases: bool

    @property
    def hides_errors(self) -> bool:
        """With very few phases, a channel's own distortion is hidden even if they slip a little."""
        return self.few_phases or (self.period <= _LOW_PERIOD and self.slip < _HIDING_SLIP)


def repetition(f: float, samples: int, channels: int) -> Repetition | None:
    """The shortest period that a record holds at least twice, if there is one."""
    rows = samples // channels
    periods = np.arange(1, min(rows // 2, _LONGEST_PERIOD) + 1)
    slips = fold(periods.astype(float) * (channels * f)) * rows
    if not (slips < IN_STEP).any():
        return None
    period = int(periods[slips < IN_STEP][0])
    if period < _SHORTEST_PERIOD:
        return None
    slip = float(slips[period - 1])
    exact = period * slip <= min(_MOST_SLIP, rows / _BY_DESIGN)
    return Repetition(period, slip, few_phases=bool(exact and period <= _FEW_PHASES))


def better_tone(f: float, samples: int, channels: int) -> float:
    """A frequency near `f`, in the same zone, that visits many phases."""
    for planned in islice(_usable_tones(f, samples, channels), _SUGGESTIONS):
        repeats = repetition(planned, samples, channels)
        if abs(planned - f) * samples > _ANOTHER_BINS and not (repeats and repeats.hides_errors):
            return planned
    # The record is too short for every line to have room.
    half_steps = math.floor(2 * channels * f)
    within = 1 - 2 * _IRREGULAR if half_steps % 2 else 2 * _IRREGULAR
    return (half_steps + within) / (2 * channels)


def plan_tone(wanted_fs: float, samples: int, channels: int) -> float:
    """The usable frequency nearest to `wanted_fs`, in the same Nyquist zone.

    It makes a whole number of cycles that shares no factor with the record's length, so that
    every sample falls on a new phase. Its images lie clear of it, of the offset tones and of
    the harmonics, with room for a generator that is not locked to the converter.
    """
    planned = next(_usable_tones(wanted_fs, samples, channels), None)
    if planned is None:
        raise InputError(f"{samples} samples are too few for {channels} channels; take more")
    return planned


def _usable_tones(wanted_fs: float, samples: int, channels: int) -> Iterator[float]:
    zone_start = math.floor(2 * wanted_fs) * samples / 2
    first = math.floor(zone_start) + 1
    candidates = np.arange(first, math.ceil(zone_start + samples / 2))
    candidates = candidates[np.argsort(np.abs(candidates - wanted_fs * samples), kind="stable")]
    for cycles in candidates[:_CANDIDATES].tolist():
        if math.gcd(cycles, samples) == 1 and not obstacle(cycles / samples, samples, channels):
            yield float(cycles / samples)


def obstacle(f: float, samples: int, channels: int) -> str | None:
    """Why a tone at `f` would not do, if it would not."""
    bins = samples // (_ROOM_SHARE * channels)
    room = min(_MOST_ROOM_BINS, max(_LEAST_ROOM_BINS, bins)) / samples
    k = round(2 * channels * f)
    if abs(f - k / (2 * channels)) < room:
        place = fraction_of_fs(k, 2 * channels) if k else "DC"
        return f"at {place} an image would lie on the tone"
    images = fold(f + np.arange(channels) / channels)
    for line in harmonics(f):
        if np.abs(images - fold(line.f)).min() < room:
            return f"{line.name} would lie on the tone or an image"
    return None
