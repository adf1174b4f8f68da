"""Finding tones in a record, to a small part of a bin."""

from contextlib import suppress
from math import isqrt

import numpy as np
import scipy.fft

from ...base.arrays import Floats, Samples
from ...errors import InputError
from ...notes import aside
from ...units import frequency
from .lines import HARMONICS, clearance, fold, fraction_of_fs, unfold
from .ranks import median
from .sinusoids import block_phasors

_PROMINENCE = 8  # among a million bins of noise, the largest is about 4.5 times the median
_SHORT_PROMINENCE = 6  # among a few hundred it is about 3 times
_SHORT = 1024  # samples
EXCERPT = 2**14  # samples of a long record that are enough for a first look
LONG = 4 * EXCERPT  # samples from which such short cuts pay
CLEAR_BINS = 16  # a tone this far from a multiple of fs/(2M) is not pulled by its image
_NEIGHBOURS = 64  # bins on each side that show the noise around a peak
_LOBE = 3  # bins on each side of a peak that the window spreads it over
_FOOT = 6  # bins beyond those, where a line has ended and a skirt has not
_NARROW = 6  # a peak over its foot: a skirt that falls as 1/f stays under this
_PADDING = 8  # times: the highest bin is then near enough for Newton's steps
_NEWTON_STEPS = 3
_LAST_STEP_BINS = 1e-4  # each step leaves about the cube of the last, in bins
_NOISE_BINS = 0.02  # a peak that they move further is not that of one steady tone
_ROUNDING = 2e-9  # of the offsets: what taking them out leaves behind
_OFFSETS_ARE_A_TONE = 50  # times the rms of the rest; no converter is that badly matched
_TOLERANCE_BINS = 3  # how far from the frequency given a tone is looked for
_TOLERANCE = 2e-3  # and as a share of it, for a frequency given to three digits
_RIVAL = 0.1  # of the strongest line: a tone this large is taken without question
_FAINTEST = 0.003  # of the strongest line: a smaller one is likelier its spur than a test tone
_SAME_LINE_BINS = 0.25  # more than the error of an interpolated peak


class NoToneError(InputError):
    """The record holds no tone, or none where one was expected."""

    code = "no_tone"


class Spectrum:
    """The magnitudes of a Hann-windowed record, cut to a length that transforms quickly.

    `bins` is the transform without the window.
    """

    def __init__(self, x: Samples) -> None:
        self.length: int = 2 * scipy.fft.prev_fast_len(len(x) // 2, real=True)
        self.bins: Samples = scipy.fft.rfft(x[: self.length])
        self.magnitude: Samples = np.zeros(len(self.bins), x.dtype)
        windowed = self.bins[:-2] + self.bins[2:]
        windowed *= -0.5
        windowed += self.bins[1:-1]
        np.abs(windowed, out=self.magnitude[1:-1])
        for end, inner in (0, 1), (-1, -2):
            self.magnitude[end] = abs(self.bins[end].real - self.bins[inner].real)

    def strongest(self, near: float = 0.25, within: float = 0.25) -> int:
        """The largest bin in a band, DC and fs/2 aside."""
        low = min(max(round((near - within) * self.length), 1), self.length // 2 - 1)
        high = max(min(round((near + within) * self.length), self.length // 2 - 1), low)
        return low + int(self.magnitude[low : high + 1].argmax())

    def highest_peak(self, near: float, within: float) -> int:
        """The same, but a line inside the band comes before the slope of a larger one outside."""
        largest = self.strongest(near, within)
        if self._is_summit(largest):
            return largest
        low, high = (round((near + side * within) * self.length) for side in (-1, 1))
        inside = range(max(low, 1), min(high + 1, self.length // 2))
        lines = [k for k in inside if self._is_summit(k) and self.stands_out(k)]
        return max(lines, key=lambda k: self.magnitude[k], default=largest)

    def _is_summit(self, k: int) -> bool:
        return bool(self.magnitude[k] >= max(self.magnitude[k - 1 : k + 2].tolist()))

    def frequency(self, peak: int) -> float:
        """Interpolate; this is exact for a lone tone under a Hann window."""
        below, at, above = self.magnitude[peak - 1 : peak + 2].tolist()
        return float(peak + 2 * (above - below) / (below + 2 * at + above or 1)) / self.length

    def peaks_at(self, place: float) -> bool:
        """Whether the spectrum peaks at this place, in bins, and not merely near it."""
        peak = round(place)
        if not 0 < peak < self.length // 2:
            return True  # a line at either end is its own mirror
        return abs(self.frequency(peak) * self.length - place) < _SAME_LINE_BINS

    def stands_out(self, peak: int) -> bool:
        """Judged by its neighbours, so that a hump of noise is no tone."""
        around = self.magnitude[max(peak - _NEIGHBOURS, 0) : peak + _NEIGHBOURS + 1]
        prominence = _SHORT_PROMINENCE if self.length < _SHORT else _PROMINENCE
        return bool(self.magnitude[peak] > prominence * median(around))

    def is_line(self, peak: int) -> bool:
        """Whether a peak stands out, and is no part of a skirt such as phase noise makes."""
        below = self.magnitude[max(peak - _LOBE - _FOOT + 1, 0) : max(peak - _LOBE + 1, 0)]
        above = self.magnitude[peak + _LOBE : peak + _LOBE + _FOOT]
        foot = min(side.sum() / side.size for side in (below, above) if side.size)
        return bool(self.magnitude[peak] > _NARROW * foot) and self.stands_out(peak)

    def power(self, peak: int) -> float:
        """The mean square of a line at a peak; up to 1.4 dB low, between two bins."""
        return 2 * (float(self.magnitude[peak]) / self.length) ** 2

    def largest(self, count: int) -> list[int]:
        """The largest peaks that lie clear of each other, DC and fs/2 aside."""
        left = self.magnitude[:-1].copy()
        left[0] = -1
        peaks: list[int] = []
        for _ in range(count):
            peaks.append(int(left.argmax()))
            left[max(peaks[-1] - _LOBE, 0) : peaks[-1] + _LOBE + 1] = -1
        # What is left of a wide peak's slope is no peak.
        return [k for k in peaks if k and self._is_summit(k)]


def find_tone(x: Floats, channels: int, fs: float | None, fin_fs: float | None) -> float:
    """The alias of the strongest tone, or of the one near `fin_fs`. Offset tones do not count."""
    if len(x) >= LONG:
        with suppress(NoToneError):
            f = _search(x[:EXCERPT], channels, fs, fin_fs)
            if clearance(f, EXCERPT, channels) > CLEAR_BINS:
                search = len(x) > LONG  # the excerpt then leaves a doubt of more than a bin or so
                sharper = _sharpened(x, f, search=search)
                if search or abs(sharper - f) * EXCERPT < _NOISE_BINS:
                    return sharper
    f = _search(x, channels, fs, fin_fs)
    if clearance(f, len(x), channels) > CLEAR_BINS:
        sharper = _sharpened(x, f, search=False)
        if abs(sharper - f) * len(x) < _NOISE_BINS:
            return sharper
    return f


def _sharpened(x: Floats, f: float, *, search: bool) -> float:
    """The frequency, nearly as well as a fit finds it. Without `search`, `f` is well within a bin.

    A fit that starts here seldom needs a second pass over the record.
    """
    # Blocks that hold whole cycles of the tone keep out DC and the harmonics.
    widths = np.arange(isqrt(len(x)) // 2, isqrt(len(x)) + 1)
    width = int(widths[fold(f * widths.astype(float)).argmin()])
    tone = block_phasors(x, f, width)
    turn = 0.0  # cycles a block
    if search:
        padded = scipy.fft.fft(tone, _PADDING * scipy.fft.next_fast_len(len(tone)))
        reach = int(len(padded) * min(width / EXCERPT, 0.5))  # further off, a larger signal may lie
        near = np.arange(-reach, reach + 1)
        turn = near[np.abs(padded[near]).argmax()] / len(padded)
    time = np.arange(len(tone)) - (len(tone) - 1) / 2
    for _ in range(_NEWTON_STEPS):
        turned = tone * np.exp(-2j * np.pi * turn * time)
        step = (time @ turned / turned.sum()).imag * len(time) / (2 * np.pi * (time @ time))
        turn += step
        if abs(step) * len(time) < _LAST_STEP_BINS:
            break
    return f + float(turn) / width


def _search(x: Floats, channels: int, fs: float | None, fin_fs: float | None) -> float:
    means = np.array([x[m::channels].mean() for m in range(channels)])
    varying = np.empty(len(x), np.float32)  # its rounding is far under any tone
    for m, mean in enumerate(means):
        np.subtract(x[m::channels], mean, out=varying[m::channels])
    spectrum = Spectrum(varying)
    peak = spectrum.strongest()
    pattern = np.abs(np.fft.rfft(means - means.mean())) / channels
    k = int(pattern.argmax())
    outweighs = 2 * pattern[k] ** 2 > spectrum.power(peak)
    large = outweighs and pattern[k] > _OFFSETS_ARE_A_TONE * varying.std(dtype=float)
    if large and 0 < 2 * k < channels:
        strongest = k / channels
    elif spectrum.stands_out(peak) and spectrum.magnitude[peak] > _ROUNDING * len(x) * pattern[k]:
        strongest = spectrum.frequency(peak)
    else:
        blind = f", or a tone at {fraction_of_fs(k, channels)}" if large else ""
        raise NoToneError(
            f"no tone found: the record holds only noise and offsets{blind}; "
            "is the generator on and connected?"
        )
    if fin_fs is None:
        return strongest

    tolerance = _TOLERANCE_BINS / len(x) + _TOLERANCE * fin_fs
    near = spectrum.highest_peak(fold(fin_fs), tolerance)
    found = spectrum.frequency(near)
    ratio = spectrum.magnitude[near] / spectrum.magnitude[peak] if spectrum.stands_out(near) else 0
    if ratio > _RIVAL:
        return found
    family = fold(strongest + np.arange(channels) / channels)
    products = np.r_[family, fold(strongest * np.array(HARMONICS))]
    is_product = np.abs(products - found).min() * len(x) < _SAME_LINE_BINS
    if ratio > _FAINTEST and spectrum.is_line(near) and not is_product:
        return found  # a tone under a larger interferer
    if outweighs and 0 < 2 * k < channels and abs(k / channels - fold(fin_fs)) < tolerance:
        return k / channels
    # Channels out of order can leave the tone itself far below its images.
    misses = np.abs(family - fold(fin_fs))
    if misses.min() < tolerance:
        return float(family[misses.argmin()])
    raise no_tone_at(fin_fs, strongest, fs)


def no_tone_at(fin_fs: float, strongest: float, fs: float | None) -> NoToneError:
    zone = int(2 * fin_fs) + 1
    in_zone = f", as {frequency(unfold(strongest, zone), fs)} would" if zone > 1 else ""
    return NoToneError(
        f"no tone at {frequency(fin_fs, fs)}: the strongest is at {frequency(strongest, fs)}, "
        f"or aliases there{in_zone}; check the frequency{aside('fin')} and the rate{aside('fs')}"
    )
