"""Where a tone puts lines in the spectrum of an interleaved converter."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeVar

import numpy as np

from ...base.arrays import Complexes, Floats, whole
from ...errors import InputError
from ...mismatch import MAX_ZONE
from ...notes import aside
from ...units import hz, parse_hz

HARMONICS = range(2, 11)
_LAST_THAT_MATTERS = 7  # higher harmonics are rarely large enough to warn of

_Frequency = TypeVar("_Frequency", float, Floats)


@dataclass(frozen=True)
class Line:
    """A sinusoid at `f`, unfolded, which moves `order` times as fast as the tone does.

    An `own` line has an amplitude for each channel, and so stands for its images too.
    """

    name: str
    kind: str
    f: float
    order: int
    own: bool = False

    def parts(self, channels: int) -> list["Line"]:
        """The lines of the merged spectrum that this one stands for. Part k is k fs/M above it."""
        if not self.own:
            return [self]
        if self.kind == "dc":
            return [self, *offset_tones(channels)]
        if self.kind == "tone":
            return [self, *images(self.f, channels)]
        return [replace(self, f=self.f + k / channels) for k in range(channels)]


def fold(f: _Frequency) -> _Frequency:
    """The alias in 0 to 0.5."""
    return abs((f + 0.5) % 1 - 0.5)


def unfold(f: _Frequency, zone: int) -> _Frequency:
    """The frequency in a Nyquist zone that has the same alias as `f`."""
    return (zone - 1) / 2 + fold(f) if zone % 2 else zone / 2 - fold(f)


def alias_shifts(channels: int, zone: int) -> Floats:
    """The M steps from a frequency under fs/(2M) to those in ± the zone that a channel confuses."""
    shifts = np.arange(-channels * zone, channels * zone) / channels
    return np.asarray(shifts[np.floor(2 * np.abs(shifts + 0.25 / channels)) == zone - 1])


def mixing_matrix(skew_t: Floats, shifts: Floats) -> Complexes:
    """How each channel (row) sees each of the `alias_shifts`."""
    return np.asarray(np.exp(2j * np.pi * np.outer(np.arange(len(skew_t)) + skew_t, shifts)))


def place_tone(
    fs: float | None, fin: float | str | None, zone: int | None
) -> tuple[float | None, int]:
    """Turn what a caller knows of the tone into its frequency over fs, if given, and its zone."""
    if zone is not None:
        zone = whole(zone, "zone", 1, MAX_ZONE)
    if fin is None:
        return None, zone or 1
    if fs is None:
        raise InputError(f"a tone frequency{aside('fin')} needs the sample rate{aside('fs')}")
    fin = parse_hz(fin, "fin")
    implied = int(2 * fin / fs) + 1
    if zone not in (None, implied) or implied > MAX_ZONE:
        raise InputError(
            f"{hz(fin)} at a rate of {hz(fs)} lies in Nyquist zone {implied}; "
            f"check the frequency{aside('fin')}, the rate{aside('fs')} and the zone{aside('zone')}"
        )
    return fin / fs, implied


def fraction_of_fs(k: int, parts: int) -> str:
    """Write k/parts of the sample rate, such as "3fs/8"."""
    top, bottom = Fraction(k, parts).as_integer_ratio()
    return f"{top if top != 1 else ''}fs" + (f"/{bottom}" if bottom > 1 else "")


def images(f: float, channels: int) -> list[Line]:
    lines = []
    for k in range(1, channels):
        side = "+" if 2 * k < channels else "-"
        name = f"image {fraction_of_fs(min(k, channels - k), channels)}{side}fin"
        lines.append(Line(name, "image", f + k / channels, 1))
    return lines


def offset_tones(channels: int) -> list[Line]:
    return [
        Line(f"offset {fraction_of_fs(k, channels)}", "offset", k / channels, 0)
        for k in range(1, channels // 2 + 1)
    ]


def harmonics(f: float, orders: Iterable[int] = HARMONICS) -> list[Line]:
    return [Line(f"HD{order}", "harmonic", order * f, order) for order in orders]


def expected_lines(f: float, channels: int) -> list[Line]:
    """The tone, DC, the M - 1 images, the offset tones and the harmonics, in that order."""
    tone, dc = Line("tone", "tone", f, 1), Line("DC", "dc", 0.0, 0)
    return [tone, dc, *images(f, channels), *offset_tones(channels), *harmonics(f)]


def clearance(f: float, length: int, channels: int) -> float:
    """Bins from `f` to the nearest multiple of fs/(2M), where an image lies on the tone."""
    return fold(2 * channels * f) * length / (2 * channels)


def separation(f: float, length: int, channels: int) -> float:
    """How well a record tells a tone from its images and the offset tones, from 0 to 1.

    It is the energy that the tone's worst phase keeps in a channel once the channel's mean is
    taken out, over the usual energy. The variance of that phase's amplitude grows as its inverse.
    """
    rows, alias = length / channels, fold(channels * f)
    mirror, as_mean = abs(sinc(fold(2 * alias) * rows)), sinc(alias * rows)
    return max(min(1 - mirror, 1 + sinc(2 * alias * rows) - 2 * as_mean**2), 0.0)


def sinc(bins: float) -> float:
    """As `numpy.sinc`, which takes many times as long for one number."""
    return math.sin(math.pi * bins) / (math.pi * bins) if bins else 1.0


def describe_overlaps(hidden: Iterable[tuple[Line, Line]], kinds: tuple[str, ...]) -> str:
    """Name the harmonics that lie on lines of these kinds."""
    return ", ".join(
        f"{line.name} lies on the {under.name}"
        for line, under in hidden
        if line.kind == "harmonic" and under.kind in kinds and line.order <= _LAST_THAT_MATTERS
    )
