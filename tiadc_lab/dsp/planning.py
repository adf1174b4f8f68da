"""Choosing a test tone."""

import math

import numpy as np

from ..errors import InputError
from .lines import expected_lines, fold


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
    room = min(32, max(4, samples // (256 * channels)))
    for cycles in candidates.tolist():
        if math.gcd(cycles, samples) == 1 and _clearance(cycles / samples, channels) * samples >= room:
            return float(cycles / samples)
    raise InputError(f"{samples} samples are too few for {channels} channels; take more")


def _clearance(f: float, channels: int) -> float:
    """The least distance from the tone or an image to any other line."""
    lines = expected_lines(f, channels)
    places = fold(np.array([line.f for line in lines]))
    moving = np.array([line.kind in ("tone", "image") for line in lines])
    gaps = np.abs(places[moving][:, None] - places) + np.eye(len(lines))[moving]
    return float(min(gaps.min(), (1 - 2 * places[moving]).min()))
