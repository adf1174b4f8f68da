"""Finding tones in a record, to a small part of a bin."""

import numpy as np
import scipy.fft

from ..arrays import Floats
from ..errors import InputError
from ..units import frequency
from .lines import fold, fraction_of_fs
from .sinusoids import synthesize

# Among a million bins of noise, the largest is about 4.5 times the median.
_PROMINENCE = 8


class NoToneError(InputError):
    """The record holds no tone, or none where one was expected."""


class Spectrum:
    """The magnitudes of a Hann-windowed record, cut to a length that transforms quickly."""

    def __init__(self, x: Floats) -> None:
        self.length: int = 2 * scipy.fft.prev_fast_len(len(x) // 2, real=True)
        window = synthesize(np.array([0.5, -0.5 + 0j]), [0, 1 / self.length], self.length)
        self.magnitude: Floats = np.abs(scipy.fft.rfft(x[: self.length] * window))

    def strongest(self, near: float = 0.25, within: float = 0.25) -> int:
        """The largest bin in a band, DC and fs/2 aside."""
        low = min(max(round((near - within) * self.length), 1), self.length // 2 - 1)
        high = max(min(round((near + within) * self.length), self.length // 2 - 1), low)
        return low + int(self.magnitude[low : high + 1].argmax())

    def frequency(self, peak: int) -> float:
        """Interpolate; this is exact for a lone tone under a Hann window."""
        below, at, above = self.magnitude[peak - 1 : peak + 2]
        return float(peak + 2 * (above - below) / (below + 2 * at + above or 1)) / self.length

    def stands_out(self, peak: int) -> bool:
        """Judged by its neighbours, so that a hump of noise is no tone."""
        around = self.magnitude[max(peak - 64, 0) : peak + 65]
        return bool(self.magnitude[peak] > _PROMINENCE * np.median(around))

    def largest(self, count: int, avoid: list[float]) -> list[int]:
        """The largest peaks that lie clear of each other and of some frequencies."""
        left = self.magnitude[:-1].copy()
        left[1:][(left[1:] < left[:-1]) | (left[1:] < self.magnitude[2:])] = 0  # mere slopes
        taken = [round(f * self.length) for f in avoid]
        for _ in range(count):
            for centre in taken:
                left[max(centre - 3, 0) : centre + 4] = -1
            taken.append(int(left.argmax()))
        return taken[len(avoid) :]


def find_tone(x: Floats, channels: int, fs: float | None, fin_fs: float | None) -> float:
    """The alias of the strongest tone, or of the one near `fin_fs`. Offset tones do not count."""
    means = np.array([x[m::channels].mean() for m in range(channels)])
    varying = x - np.tile(means, len(x) // channels + 1)[: len(x)]
    spectrum = Spectrum(varying)
    peak = spectrum.strongest()
    pattern = np.abs(np.fft.rfft(means - means.mean())) / channels
    k = int(pattern.argmax())
    if spectrum.stands_out(peak) and spectrum.magnitude[peak] > 1e-9 * len(x) * pattern[k]:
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
        "or aliases there; check the frequency (--fin) and the rate (--fs)"
    )
