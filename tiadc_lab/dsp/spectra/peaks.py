"""Finding tones in a record, to a small part of a bin."""

from contextlib import suppress

import numpy as np
import scipy.fft

from ...base.arrays import Floats, Samples
from ...errors import InputError
from ...notes import aside
from ...units import frequency
from .lines import fold, fraction_of_fs
from .sinusoids import baseband

# Among a million bins of noise, the largest is about 4.5 times the median.
_PROMINENCE = 8
EXCERPT = 2**15  # samples of a long record that are enough for a first look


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
        self.magnitude[[0, -1]] = np.abs(self.bins[[0, -1]].real - self.bins[[1, -2]].real)

    def strongest(self, near: float = 0.25, within: float = 0.25) -> int:
        """The largest bin in a band, DC and fs/2 aside."""
        low = min(max(round((near - within) * self.length), 1), self.length // 2 - 1)
        high = max(min(round((near + within) * self.length), self.length // 2 - 1), low)
        return low + int(self.magnitude[low : high + 1].argmax())

    def frequency(self, peak: int) -> float:
        """Interpolate; this is exact for a lone tone under a Hann window."""
        below, at, above = self.magnitude[peak - 1 : peak + 2].tolist()
        return float(peak + 2 * (above - below) / (below + 2 * at + above or 1)) / self.length

    def stands_out(self, peak: int) -> bool:
        """Judged by its neighbours, so that a hump of noise is no tone."""
        around = self.magnitude[max(peak - 64, 0) : peak + 65]
        return bool(self.magnitude[peak] > _PROMINENCE * np.median(around))

    def largest(self, count: int, avoid: list[float]) -> list[int]:
        """The largest peaks that lie clear of each other and of some frequencies."""
        left = self.magnitude[:-1].copy()
        taken = [round(f * self.length) for f in avoid]
        peaks: list[int] = []
        for _ in range(count):
            for centre in (*taken, *peaks[-1:]):
                left[max(centre - 3, 0) : centre + 4] = -1
            peaks.append(int(left.argmax()))
        # What is left of a wide peak's slope is no peak.
        return [k for k in peaks if k and self.magnitude[k] >= self.magnitude[k - 1 : k + 2].max()]


def find_tone(x: Floats, channels: int, fs: float | None, fin_fs: float | None) -> float:
    """The alias of the strongest tone, or of the one near `fin_fs`. Offset tones do not count."""
    if len(x) > 4 * EXCERPT:
        with suppress(NoToneError):
            f = _search(x[:EXCERPT], channels, fs, fin_fs)
            if fold(2 * channels * f) * EXCERPT > 32 * channels:  # well clear of images and offsets
                return _sharpened(x, f)
    return _search(x, channels, fs, fin_fs)


def _sharpened(x: Floats, f: float) -> float:
    """A frequency found in an excerpt, to the resolution of the whole record."""
    rows, width = baseband(x, [f])
    tone = rows[:-1, 0]
    padded = np.abs(np.fft.fft(tone, 8 * len(tone)))
    turn = np.fft.fftfreq(len(padded))[padded.argmax()]  # cycles a row
    time = np.arange(len(tone)) - (len(tone) - 1) / 2
    for _ in range(3):
        turned = tone * np.exp(-2j * np.pi * turn * time)
        turn += (time @ turned / turned.mean()).imag / (2 * np.pi * (time @ time))
    return f + float(turn) / width


def _search(x: Floats, channels: int, fs: float | None, fin_fs: float | None) -> float:
    means = np.array([x[m::channels].mean() for m in range(channels)])
    varying = x - np.tile(means, len(x) // channels + 1)[: len(x)]
    spectrum = Spectrum(varying)
    peak = spectrum.strongest()
    pattern = np.abs(np.fft.rfft(means - means.mean())) / channels
    k = int(pattern.argmax())
    if spectrum.stands_out(peak) and spectrum.magnitude[peak] > 2e-9 * len(x) * pattern[k]:
        strongest = spectrum.frequency(peak)
    elif 0 < 2 * k < channels and pattern[k] > 50 * varying.std():
        strongest = k / channels  # offsets this far above the noise are a tone
    else:
        large = pattern[k] > 50 * varying.std()
        blind = f", or a tone at {fraction_of_fs(k, channels)}" if large else ""
        raise NoToneError(
            f"no tone found: the record holds only noise and offsets{blind}; "
            "is the generator on and connected?"
        )
    if fin_fs is None:
        return strongest

    tolerance = 3 / len(x) + 2e-3 * fin_fs
    near = spectrum.strongest(fold(fin_fs), tolerance)
    if spectrum.stands_out(near) and spectrum.magnitude[near] > spectrum.magnitude[peak] / 10:
        return spectrum.frequency(near)
    # Channels out of order can leave the tone itself far below its images.
    family = fold(strongest + np.arange(channels) / channels)
    misses = np.abs(family - fold(fin_fs))
    if misses.min() < tolerance:
        return float(family[misses.argmin()])
    raise no_tone_at(fin_fs, strongest, fs)


def no_tone_at(fin_fs: float, strongest: float, fs: float | None) -> NoToneError:
    return NoToneError(
        f"no tone at {frequency(fin_fs, fs)}: the strongest is at {frequency(strongest, fs)}, "
        f"or aliases there; check the frequency{aside('fin')} and the rate{aside('fs')}"
    )
