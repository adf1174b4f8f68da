"""Choosing a test tone."""

import math

import numpy as np

from ...errors import InputError
from ..spectra.lines import expected_lines, fold, fraction_of_fs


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
    for cycles in candidates[:4096].tolist():
        if math.gcd(cycles, samples) == 1 and not obstacle(cycles / samples, samples, channels):
            return float(cycles / samples)
    raise InputError(f"{samples} samples are too few for {channels} channels; take more")


def obstacle(f: float, samples: int, channels: int) -> str | None:
    """Why a tone at `f` would not do, if it would not."""
    room = min(32, max(4, samples // (256 * channels))) / samples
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
