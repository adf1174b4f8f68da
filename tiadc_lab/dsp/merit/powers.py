"""How a record's power divides between tones, spurs and noise, as a sine fit finds it."""

from dataclasses import dataclass

import numpy as np

from ...capture import Capture
from ...metrics import Periodogram, Spur
from ...units import db
from ..spectra.lines import fold
from ..spectra.peaks import Spectrum
from ..tone.sinefit import SineFit


@dataclass(frozen=True, eq=False)
class Powers:
    """Mean squares, from which every figure follows.

    `tones` has the power of each, and the `spurs` are relative to the first, the largest first.
    `unwanted` is everything but the tones and DC. `noise` is that without the named lines.
    """

    tones: list[float]
    unwanted: float
    noise: float
    spurs: list[Spur]
    spectrum: Periodogram


def fitted_powers(capture: Capture, fit: SineFit, left: Spectrum) -> Powers:
    """`left` is the spectrum of the fit's residual."""
    tones = [float(abs(fit.amplitude[i].mean()) ** 2 / 2) for i in fit.select("tone")]
    bins = np.abs(left.bins)
    bins *= np.sqrt(2) / left.length
    bins *= bins
    bins[[0, -1]] /= 2  # these have no mirror
    spectrum = Periodogram(bins, left.length, tones[0], capture.fs, capture.full_scale)
    peak = largest_bin(spectrum)
    peak_power = float(bins[round(peak.f_fs * left.length)])
    spurs = by_size([*_spurs(fit, tones[0]), peak])

    # Unnamed spurs count as noise. The fit took them, and the noise under them, out of its own.
    others = fit.select("other")
    unnamed = float(fit.power[others].sum()) - 2 * len(others) * fit.noise_power / len(fit.residual)
    for i in others:
        place = round(fold(fit.lines[i].f) * left.length)
        bins[place] = max(bins[place], fit.power[i])
    # Each line took the noise of its own bin too, which would show as a notch in an average.
    emptied = [round(f * left.length) for f in (fold(fit.f), *(spur.f_fs for spur in spurs))]
    bins[emptied] = np.maximum(bins[emptied], min(fit.noise_power / len(bins), peak_power))
    unwanted = _unwanted_power(fit)
    return Powers(tones, unwanted, min(fit.noise_power + unnamed, unwanted), spurs, spectrum)


def by_size(spurs: list[Spur]) -> list[Spur]:
    return sorted(spurs, key=lambda spur: -spur.dbc)


def largest_bin(spectrum: Periodogram) -> Spur:
    """Where no spur stands out, SFDR is set by the noise, as in any FFT."""
    place = 1 + int(spectrum.power[1:].argmax())
    dbc = db(float(spectrum.power[place]) / spectrum.reference)
    return Spur("other", "other", place / spectrum.length, dbc)


def _spurs(fit: SineFit, tone: float) -> list[Spur]:
    """Every fitted line of the merged spectrum but the tones and DC."""
    spurs = []
    for i in np.flatnonzero(fit.regression.fitted):
        line, powers = fit.lines[i], fit.power[i : i + 1]
        if line.own:
            powers = np.abs(np.fft.fft(fit.amplitude[i], norm="forward")) ** 2 / 2
        if line.own and line.kind == "dc":  # each offset tone is there twice, but for that at fs/2
            powers *= np.where(2 * np.arange(fit.channels) == fit.channels, 2, 4)
        spurs += [
            Spur(part.name, part.kind, fold(part.f), db(power / tone))
            for part, power in zip(line.parts(fit.channels), powers, strict=False)
            if part.kind not in ("tone", "dc")
        ]
    return spurs


def _unwanted_power(fit: SineFit) -> float:
    """The mean square of everything but the tones and DC that the channels have in common."""
    rest, wanted = fit.amplitude.copy(), fit.select("tone", "dc")
    rest[wanted] -= rest[wanted].mean(axis=1, keepdims=True)
    return (fit.regression.energy(rest) + float(fit.residual @ fit.residual)) / len(fit.residual)
