"""The powers of a record as a windowed FFT gives them, which is how vendors' tools measure.

A line's power is the sum over the window's main lobe. The tone and DC take `exclude_bins` on each
side instead, so the source's close-in noise counts as tone. The noise under all of them is taken to
be the mean of the other bins.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import scipy.fft
from numpy.polynomial.chebyshev import chebval

from ...base.arrays import Floats, Mask, whole
from ...errors import InputError
from ...metrics import Spur
from ...notes import Note, aside, option
from ...units import db
from ..spectra.lines import fold
from ..tone.sinefit import SineFit
from .powers import Powers, by_size

_LEAST_FREE = 0.25  # of the bins: fewer say too little about the noise under the rest
_LEAKY = 0.1  # of the noise: leakage that costs SNR 0.4 dB
_CLEAR = 25  # times the mean bin: noise does that once in 10^11 bins
_WORTH_A_WORD_DB = 1.0  # between the SINAD of the FFT and that of the sine fit
_SNR_WORTH_A_WORD_DB = 2.0  # the FFT has fewer bins for that, so it scatters more


@dataclass(frozen=True)
class FftWindow:
    """A sum of cosines. With n terms, its main lobe reaches n bins to each side."""

    name: str
    terms: tuple[float, ...]

    @property
    def lobe_bins(self) -> int:
        return len(self.terms) if len(self.terms) > 1 else 0  # no window: for coherent tones

    def values(self, length: int) -> Floats:
        angle = 2 * np.pi * np.arange(length // 2 + 1) / length - np.pi
        rise = chebval(np.cos(angle), self.terms)  # cos(k angle) is a polynomial in cos(angle)
        return np.concatenate([rise, rise[(length - 1) // 2 : 0 : -1]])


WINDOWS = (
    FftWindow("rectangular", (1.0,)),
    FftWindow("hann", (0.5, 0.5)),
    FftWindow("hamming", (0.54, 0.46)),
    FftWindow("blackman", (0.42, 0.5, 0.08)),
    FftWindow("blackman-harris", (0.35875, 0.48829, 0.14128, 0.01168)),
    FftWindow(
        "blackman-harris-7",
        (
            0.27105140069342,
            0.43329793923448,
            0.21812299954311,
            0.06592544638803,
            0.01081174209837,
            0.00077658482522,
            0.00001388721735,
        ),
    ),
    FftWindow("flat-top", (0.21557895, 0.41663158, 0.277263158, 0.083578947, 0.006947368)),
)
_OTHER_NAMES = {
    "none": "rectangular",
    "rect": "rectangular",
    "boxcar": "rectangular",
    "hanning": "hann",
}


def window_named(name: str) -> FftWindow:
    """Case and punctuation do not matter."""

    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", text).lower()

    wanted = bare(str(name))
    for window in WINDOWS:
        if bare(window.name) == _OTHER_NAMES.get(wanted, wanted):
            return window
    known = ", ".join(window.name for window in WINDOWS)
    raise InputError(f"there is no window {name!r}; choose from {known}")


def bins_to_exclude(asked: int | None, window: FftWindow, samples: int) -> int:
    if asked is None:
        return window.lobe_bins
    return whole(asked, f"the number of bins to exclude{aside('exclude_bins')}", 0, samples // 2)


def windowed_powers(
    x: Floats, fit: SineFit, fitted: Powers, window: FftWindow, exclude_bins: int
) -> tuple[Powers, list[Note]]:
    """Read from an FFT the lines that a sine fit has found and named."""
    shape, length = window.values(len(x)), len(x)
    power = _bin_powers(x - x.mean(), shape)
    free = np.ones(len(power), bool)

    def take(f: float, reach: int) -> float | None:
        """The power of a line, whose bins are then taken; None if another line has its centre."""
        centre = min(round(fold(f) * length), len(power) - 1)
        if not free[centre]:
            return None
        lobe = slice(max(centre - reach, 0), centre + reach + 1)
        total = float(power[lobe][free[lobe]].sum())
        free[lobe] = False
        return total

    take(0, exclude_bins)
    tones = [take(fit.lines[i].f, exclude_bins) or 0.0 for i in fit.select("tone")]
    if not all(tones):
        raise _too_wide(exclude_bins, "reach a tone from DC or from the other tone")
    counted = free.copy()
    named = [spur for spur in fitted.spurs if spur.kind != "other"]
    levels = [(spur, take(spur.f_fs, window.lobe_bins)) for spur in named]
    if free.mean() < _LEAST_FREE:
        raise _too_wide(exclude_bins, "and the lobes of the spurs leave too few for the noise")
    density, leaked = float(power[free].mean()), _leaked(fit, shape, counted, free)
    unwanted = float(power[counted].sum()) + density * int((~counted).sum())
    noise = min(density * length / 2, unwanted)

    # So that a line's highest bin, and not the sum of its bins, reads as its power.
    noise_bandwidth = length * float(shape @ shape) / float(shape.sum()) ** 2
    drawn = (power * noise_bandwidth).astype(np.float32)

    # The largest stray may be a mere peak of the noise, which is read as its highest bin.
    for _ in (spur for spur in fitted.spurs if spur.kind == "other"):
        peak = int(np.where(free, power, -1).argmax())
        over_noise = (take(peak / length, window.lobe_bins) or 0) - density * 2 * window.lobe_bins
        stray = Spur("other", "other", peak / length, 0)
        is_line = power[peak] > _CLEAR * density
        levels.append((stray, max(over_noise if is_line else 0, float(drawn[peak]))))
    spurs = by_size([replace(s, dbc=db(p / tones[0])) for s, p in levels if p is not None])
    spectrum = replace(fitted.spectrum, power=drawn, length=length, reference=tones[0])
    powers = Powers(tones, unwanted, noise, spurs, spectrum)
    notes = _leakage(leaked, powers, window)
    lost = [spur for spur, level in levels if level is None]
    clear = [spur for spur in lost if spur.dbc > db(_CLEAR * density / tones[0])]
    return powers, notes + _merged(clear, counted, length) + _left_out(fitted, powers)


def _bin_powers(x: Floats, shape: Floats) -> Floats:
    """They add up to the mean square."""
    power: Floats = 2 * np.abs(scipy.fft.rfft(x * shape)) ** 2 / (len(x) * float(shape @ shape))
    power[0] /= 2  # DC and fs/2 have no mirror
    if len(x) % 2 == 0:
        power[-1] /= 2
    return power


def _too_wide(exclude_bins: int, fault: str) -> InputError:
    return InputError(
        f"{exclude_bins} excluded bins {fault}; take more samples, or exclude fewer"
        f"{aside('exclude_bins')}",
        code="too_short",
    )


def _leaked(fit: SineFit, shape: Floats, counted: Mask, free: Mask) -> float:
    """What pure tones would spill beyond their bins; or with the named spurs, into the noise's."""
    common = np.broadcast_to(fit.amplitude.mean(axis=1, keepdims=True), fit.amplitude.shape)
    pure = replace(fit, amplitude=common).wave(fit.select("tone"))
    named = fit.wave([i for i, line in enumerate(fit.lines) if line.kind != "other"])
    of_tones = _bin_powers(pure, shape)[counted].sum()
    return float(max(of_tones, _bin_powers(named - named.mean(), shape)[free].sum()))


def _leakage(leaked: float, powers: Powers, window: FftWindow) -> list[Note]:
    if leaked < _LEAKY * powers.noise:
        return []
    text = (
        f"the tone or a spur leaks past its bins through the {window.name} window, at "
        f"{db(leaked / sum(powers.tones)):.0f} dBc, and the figures count that as noise; use a "
        f"coherent tone, {option('window', 'blackman-harris-7')}, or more bins"
        f"{aside('exclude_bins')}"
    )
    return [Note(text, "window_leaks")]


def _merged(lost: list[Spur], counted: Mask, length: int) -> list[Note]:
    """Spurs that have no bins of their own, and so no figure."""
    notes = []
    for spur in lost:
        subject = f"{spur.name}, at {spur.dbc:.1f} dBc by the sine fit,"
        if counted[min(round(spur.f_fs * length), len(counted) - 1)]:
            text = f"{subject} shares its bins with a larger spur, and is counted as part of that"
            notes.append(Note(text, "spurs_merged"))
        else:
            text = f"{subject} lies in the excluded bins, so SFDR and the other figures miss it"
            notes.append(Note(text, "spur_excluded"))
    return notes


def _left_out(fitted: Powers, powers: Powers) -> list[Note]:
    """What the excluded bins hide, where that flatters the converter."""
    sinad_db, snr_db = (db(sum(fitted.tones) / each) for each in (fitted.unwanted, fitted.noise))
    if db(fitted.unwanted / powers.unwanted) > _WORTH_A_WORD_DB:
        text = f"the sine fit, which excludes no bins, gives a SINAD of {sinad_db:.1f} dB"
    elif db(fitted.noise / powers.noise) > _SNR_WORTH_A_WORD_DB:
        text = f"the sine fit, which excludes no bins, gives an SNR of {snr_db:.1f} dB"
    else:
        return []
    return [Note(text, "noise_excluded")]
