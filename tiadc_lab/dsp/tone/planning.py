"""Choosing a test tone."""

import math

import numpy as np

from ...errors import InputError
from ..spectra.lines import expected_lines, fold, fraction_of_fs

_CANDIDATES = 4096  # if none of this many serves, the record is too short for its channels
_MOST_ROOM_BINS = 32  # enough for a generator some hundreds of ppm off, in 2^16 samples
_LEAST_ROOM_BINS = 4  # lines this far apart do not disturb each other's fit
_ROOM_SHARE = 256  # the room is this part of the images' spacing, so that most tones are usable


def plan_tone(wanted_fs: float, samples: int, channels: int) -> float:
    """The usable frequency nearest to `wanted_fs`, in the same Nyquist zone.

    It makes a whole number of cycles that shares no factor with the record's length, so that
    every sample falls on a new phase. Its images lie clear of it, of the offset tones and of
    the harmonics, with room for a generator that is not locked to the converter.
    """
    zone_start = math.floor(2 * wanted_fs) * samples / 2
    first = math.floor(zone_start) + 1
    candidates = np.arange(first, math.ceil(zone_start + samples / 2))
    candidates = candidates[np.argsort(np.abs(candidates - wanted_fs * samples), kind="stable")]
    for cycles in candidates[:_CANDIDATES].tolist():
        if math.gcd(cycles, samples) == 1 and not obstacle(cycles / samples, samples, channels):
            return float(cycles / samples)
    raise InputError(f"{samples} samples are too few for {channels} channels; take more")


def obstacle(f: float, samples: int, channels: int) -> str | None:
    """Why a tone at `f` would not do, if it would not."""
    bins = samples // (_ROOM_SHARE * channels)
    room = min(_MOST_ROOM_BINS, max(_LEAST_ROOM_BINS, bins)) / samples
    k = round(2 * channels * f)
    if abs(f - k / (2 * channels)) < room:
        place = fraction_of_fs(k, 2 * channels) if k else "DC"
        return f"at {place} an image lies on the tone"
    lines = expected_lines(f, channels)
    images = fold(f + np.arange(channels) / channels)
    for line in lines:
        if line.kind == "harmonic" and np.abs(images - fold(line.f)).min() < room:
            return f"there {line.name} lies on the tone or an image"
    return None
