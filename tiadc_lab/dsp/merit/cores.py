"""The lines that appear where the cores differ in their distortion.

One core's harmonic h is sampled at fs/M, so it lies at every k fs/M ± h fin. Part k = 0 is the
harmonic itself. The others are often too small to find one by one, so they are judged together.
"""

from dataclasses import replace

import numpy as np
from scipy.special import gammainccinv

from ...base.arrays import Floats, Mask
from ..spectra.lines import HARMONICS, Line, fold, fraction_of_fs
from ..tone.sinefit import SineFit, fit_model
from .leftover import Leftover, with_strays

_CHANCE = 1e-5  # that noise alone passes for the lines of one harmonic
_BESIDE = np.r_[-12:-2, 3:13]  # bins that show the noise around a line, clear of its lobe
_SAME_LINE_BINS = 0.25  # a stray spur this near to such a line is that line
_PLACED_BINS = 0.02  # how far the lines around a stray spur may move it
_NOISE_BINS = 5  # and noise may, over the root of the spur's energy in units of the noise's power
_SAMPLES_A_LINE = 16  # so that a short record keeps enough for its noise
_MOST_LINES = 600  # all nine harmonics of 64 cores; the work grows with the square of this


def with_core_lines(x: Floats, fit: SineFit, left: Leftover) -> tuple[SineFit, Leftover]:
    """Refit with the lines of each harmonic that shows any."""
    if fit.channels == 1 or not fit.lines[0].own:
        return fit, left
    places = fold(np.array(HARMONICS)[:, None] * fit.f + np.arange(1, fit.channels) / fit.channels)
    shown = _stand_out(places, fit, left)
    taken_for_strays = {}
    for i in fit.select("other"):
        misses = np.abs(places - fold(fit.lines[i].f)).min(axis=1) * len(x)
        # With many cores, any signal is near some such line. So a stray must be right on it.
        doubt = _PLACED_BINS + _NOISE_BINS * np.sqrt(fit.noise_power / (fit.power[i] * len(x)))
        is_there = misses < min(doubt, _SAME_LINE_BINS)
        if is_there.any():
            row = int(is_there.argmax())  # the lowest order is the likeliest
            shown[row], taken_for_strays[i] = True, HARMONICS[row]
    most = min(len(x) // _SAMPLES_A_LINE, _MOST_LINES) // (fit.channels - 1)
    orders = [order for order, shows in zip(HARMONICS, shown, strict=True) if shows][:most]
    if not orders:
        return fit, left
    lines = [line for i, line in enumerate(fit.lines) if taken_for_strays.get(i) not in orders]
    lines += [line for order in orders for line in _lines_of(order, fit.f, fit.channels)]
    return with_strays(x, fit_model(x, replace(fit.model, lines=lines)))


def _stand_out(places: Floats, fit: SineFit, left: Leftover) -> Mask:
    """Whether each row of places holds more than the noise would, both overall and nearby."""
    bins = np.rint(places * left.length).astype(int)
    held = left.power[bins].sum(axis=1)
    by_chance = gammainccinv(places.shape[1], _CHANCE)
    shown = held > by_chance * fit.noise_power / len(left.power)
    if shown.any():
        beside = left.power.take(bins[:, :, None] + _BESIDE, mode="clip")
        shown &= held > by_chance * beside.mean(axis=(1, 2))
    return np.asarray(shown)


def _lines_of(order: int, f: float, channels: int) -> list[Line]:
    lines = []
    for k in range(1, channels):
        side = "+" if 2 * k < channels else "-"
        name = f"core HD{order} {fraction_of_fs(min(k, channels - k), channels)}{side}{order}fin"
        lines.append(Line(name, "core", order * f + k / channels, order))
    return lines
