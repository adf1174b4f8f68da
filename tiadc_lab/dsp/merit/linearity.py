"""Each core's DNL and INL, from the histogram of a sine.

If c of a core's samples lie under a code, the code's lower edge is the c-th lowest value that the
sine took at that core's instants. Where those cover the phases evenly, that is the -cos(πc/n) of
IEEE 1241. Using the instants themselves also serves a record that holds no whole number of cycles.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...base.arrays import SIGMA_PER_MEDIAN, Floats, Integers
from ...capture import Capture, code_step
from ...errors import InputError
from ...metrics import Linearity
from ...notes import Note
from ..tone.sinefit import SineFit

_MISSING_LSB = -0.9  # IEEE 1241: a code with this DNL or less is missing
_FEWEST_A_CODE = 16  # samples at mid-scale: with fewer, codes would be missing by chance
_FEWEST_CODES = 4  # a straight line through the ends leaves nothing of fewer
_GOOD_SIGMA_LSB = 0.05  # the largest of a few thousand codes is then within 0.2 LSB
_WIDEST_GAP_LSB = 0.5  # between the sine's values: a wider gap could hold most of a code
_PEAK_SIGMAS = 5  # noise reaches this far from the sine's peak
_PEAK_BIAS_LSB = 0.02  # and moves an edge at a distance d from the peak by σ²/4d
_NOISE_SAMPLES = 2**14  # enough to know the noise to a few percent
_NEAR_PEAKS = 0.8  # quantile of the sine's size, above which jitter adds little to the noise
_GRID_LSB = 0.125  # fine beside any noise that could move an edge
_HARMLESS_LUMPS_LSB, _LUMP_SIGMAS = 0.1, 3  # smaller errors are lost among those of counting
_ON_GRID = 0.01  # of a code: how near a whole number of codes a step must be


@dataclass(frozen=True, eq=False)
class _Core:
    """`edges` are the lower edges of the codes from `first` on, in this core's mean code width."""

    first: int
    edges: Floats
    sigma_lsb: float
    lumps_lsb: float  # how far the noise and an uneven spread of phases can move an edge
    clear_lsb: float  # edges nearer than this to the sine's peaks are not given


def histogram_test(capture: Capture, x: Floats, fit: SineFit) -> tuple[Linearity, list[Note]]:
    lsb = _lsb(capture)
    lowest = float(x.min())
    cores = []
    for m, phasor in enumerate(fit.phasors):
        codes = np.rint((x[m :: fit.channels] - lowest) / lsb).astype(np.int64)
        sine = np.cos(2 * np.pi * fit.f * np.arange(m, len(x), fit.channels) + np.angle(phasor))
        cores.append(_core(codes, sine, m, fit.channels))

    start = min(core.first for core in cores)
    stop = max(core.first + len(core.edges) - 1 for core in cores)
    numbers = np.arange(start, stop) + math.floor(lowest / lsb + _ON_GRID)
    dnl, inl = np.full((2, len(cores), len(numbers)), np.nan)
    for m, core in enumerate(cores):
        shown = slice(core.first - start, core.first - start + len(core.edges) - 1)
        dnl[m, shown] = np.diff(core.edges) - 1
        inl[m, shown] = (core.edges - np.arange(len(core.edges)))[:-1]
    missing = tuple(tuple(numbers[row <= _MISSING_LSB].tolist()) for row in dnl)
    found = Linearity(numbers, dnl, inl, missing, max(core.sigma_lsb for core in cores))
    return found, _doubts(found, cores, capture, len(x))


def _lsb(capture: Capture) -> float:
    """The declared size of a code comes first, so that a stuck bit shows as missing codes."""
    step = code_step(capture.interior)
    if step is None:
        raise InputError(
            "linearity needs the converter's own codes, but these samples lie on no even grid; "
            "use a record from before any correction or filter",
            code="not_codes",
        )
    if capture.bits and capture.full_scale:
        codes: float = step * 2**capture.bits / capture.full_scale
        if codes > 1 and abs(codes - round(codes)) < _ON_GRID:
            return step / round(codes)
    return step


def _core(codes: Integers, sine: Floats, channel: int, channels: int) -> _Core:
    amplitude, noise = _amplitude_and_noise(codes, sine, channel)
    per_code = len(codes) / (np.pi * amplitude)
    if per_code < _FEWEST_A_CODE:
        enough = len(codes) * _count_variance(noise) / per_code / _GOOD_SIGMA_LSB**2 * channels
        raise InputError(
            f"the record is too short for this resolution: a code at mid-scale gets "
            f"{per_code:.2g} samples of each channel; take about {_rounded_up(enough)} samples",
            code="too_short",
        )
    below = np.cumsum(np.bincount(codes))[:-1]  # the count under code 1, 2, ...
    values = np.sort(sine)
    under, over = values[np.maximum(below - 1, 0)], values[below]
    edges = amplitude * (under + over) / 2
    clear = max(_PEAK_SIGMAS * noise, noise**2 / (4 * _PEAK_BIAS_LSB))
    usable = np.flatnonzero((below > 0) & (amplitude - np.abs(edges) > clear))
    if len(usable) <= _FEWEST_CODES or edges[usable[0]] == edges[usable[-1]]:
        raise _too_few_codes(channel)
    if amplitude * np.diff(values).max() > _WIDEST_GAP_LSB:
        raise InputError(
            "the tone repeats too few phases to reach every code; move it off the simple "
            "fractions of the sample rate",
            code="few_phases",
        )
    edges, gaps = edges[usable], amplitude * (over - under)[usable]
    edges = (edges - edges[0]) * (len(edges) - 1) / (edges[-1] - edges[0])
    # Each of a code's two edges is anywhere in its gap.
    variance = _count_variance(noise) / per_code + 2 * float(np.mean(gaps**2)) / 12
    lumps = _lumps_lsb(amplitude * values, amplitude - clear, noise)
    return _Core(int(usable[0]) + 1, edges, math.sqrt(variance), lumps, clear)


def _lumps_lsb(values: Floats, reach: float, noise: float) -> float:
    """The most that noise moves an edge within `reach` of zero, given the sine's sorted values.

    Near a simple fraction of fs they lie in lumps, which the noise smooths and the edges do not.
    """
    grid = np.arange(values[0], values[-1], _GRID_LSB)
    counts = np.searchsorted(values, grid).astype(float)
    half = math.ceil(_PEAK_SIGMAS * noise / _GRID_LSB)
    bell = np.exp(-((np.arange(-half, half + 1) * _GRID_LSB / max(noise, _GRID_LSB)) ** 2) / 2)
    smoothed = np.convolve(np.pad(counts, half, "edge"), bell / bell.sum(), "valid")
    moved = np.interp(smoothed, np.arange(len(values)), values) - grid
    return float(np.abs(moved[np.abs(grid) < reach]).max(initial=0))


def _amplitude_and_noise(codes: Integers, sine: Floats, channel: int) -> tuple[float, float]:
    """In codes, from the samples that are not at an end. The noise is that near the peaks."""
    inside = np.flatnonzero((codes > codes.min()) & (codes < codes.max()))
    inside = inside[:: len(inside) // _NOISE_SAMPLES + 1]
    if len(np.unique(codes[inside])) < _FEWEST_CODES:
        raise _too_few_codes(channel)
    inside = inside[np.argsort(sine[inside])]
    slope, offset = np.polyfit(sine[inside], codes[inside], 1)
    error = codes[inside] - slope * sine[inside] - offset
    size = np.abs(sine[inside])
    # Neighbours share their INL, so their difference is noise alone.
    steps = np.diff(error[size >= np.quantile(size, _NEAR_PEAKS)])
    robust = SIGMA_PER_MEDIAN * float(np.median(np.abs(steps)))
    kept = steps[np.abs(steps) <= _PEAK_SIGMAS * max(robust, 1)]  # without glitches
    return abs(float(slope)), math.sqrt(float(np.mean(kept**2)) / 2)


def _count_variance(noise_lsb: float) -> float:
    """Of a code's count, over that count: noise moves samples across both of its edges."""
    return min(2 * noise_lsb / math.sqrt(math.pi), 1.0)


def _too_few_codes(channel: int) -> InputError:
    return InputError(
        f"in channel {channel} the tone crosses too few codes, clear of the noise, to show their "
        "widths; raise the level",
        code="too_few_codes",
    )


def _rounded_up(samples: float) -> str:
    return f"2^{math.ceil(math.log2(max(samples, 1)))}"


def _doubts(found: Linearity, cores: list[_Core], capture: Capture, samples: int) -> list[Note]:
    notes = []
    lumps = max(core.lumps_lsb for core in cores)
    if lumps > max(_HARMLESS_LUMPS_LSB, _LUMP_SIGMAS * found.dnl_sigma_lsb):
        text = (
            f"the tone covers its phases unevenly, which can put DNL and INL {lumps:.1g} LSB off; "
            "move it further from the simple fractions of the sample rate"
        )
        notes.append(Note(text, "few_phases"))
    if found.dnl_sigma_lsb > _GOOD_SIGMA_LSB:
        enough = samples * (found.dnl_sigma_lsb / _GOOD_SIGMA_LSB) ** 2
        text = (
            "the record is too short for this resolution: each DNL is uncertain by "
            f"{found.dnl_sigma_lsb:.2g} LSB, and the largest by three or four times that; take "
            f"about {_rounded_up(enough)} samples"
        )
        notes.append(Note(text, "histogram_short"))
    measured = int(np.isfinite(found.dnl_lsb).sum(axis=1).min())
    if capture.bits and measured < (inner := 2**capture.bits - 2):  # an end code has no width
        margin = math.ceil(max(core.clear_lsb for core in cores))
        text = (
            f"only {measured} of the {inner} inner codes were measured, and INL is against the "
            f"ends of those; for all, drive the converter at least {margin} LSB past both "
            "ends of its range, so that the tone's peaks are clear of the noise"
        )
        notes.append(Note(text, "codes_untested"))
    return notes
