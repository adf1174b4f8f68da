"""How a record's power divides between tones, spurs and noise, as a sine fit finds it."""

from dataclasses import dataclass

import numpy as np

from ...capture import Capture
from ...metrics import Periodogram, Spur
from ...units import db, from_db
from ..spectra.lines import fold
from ..tone.sinefit import SineFit
from .leftover import Leftover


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


def fitted_powers(capture: Capture, fit: SineFit, left: Leftover) -> Powers:
    """The spectrum takes over the bins of `left`, and gets back those of the stray spurs."""
    tones = [float(abs(fit.amplitude[i].mean()) ** 2 / 2) for i in fit.select("tone")]
    spectrum = Periodogram(left.power, left.length, tones[0], capture.fs, capture.full_scale)
    unfitted = [Spur("other", "other", f, db(power / tones[0])) for f, power in left.strays]
    peak = largest_bin(spectrum)
    if all(abs(spur.f_fs - peak.f_fs) * left.length > 1 for spur in unfitted):
        unfitted.append(peak)
    spurs = by_size([*_spurs(fit, tones[0]), *unfitted])

    # A named line took the noise of its bin with it, which would show as a notch in an average.
    noise_bin = min(fit.level_power / len(left.power), tones[0] * from_db(peak.dbc))
    put_back = [(fold(fit.f), noise_bin)] + [
        (spur.f_fs, tones[0] * from_db(spur.dbc) if spur.kind == "other" else noise_bin)
        for spur in spurs
    ]
    for f, power in put_back:
        place = round(f * left.length)
        left.power[place] = max(left.power[place], power)

    # Unnamed spurs count as noise. The fit took them, and the noise under them, out of its own.
    others = fit.select("other")
    unnamed = float(fit.power[others].sum()) - 2 * len(others) * fit.noise_power / len(fit.residual)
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
    return (fit.regression.energy(rest) + fit.noise_power * fit.freedom) / len(fit.residual)
