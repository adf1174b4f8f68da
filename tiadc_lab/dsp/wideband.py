"""A smooth mismatch against frequency, from tones across the band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..base.arrays import Floats
from ..errors import InputError
from ..mismatch import Mismatch, Response
from ..notes import Note, distinct, without
from ..units import db, frequency
from .design import one_db_image_dbc
from .filters.banks import EDGE_FS, band_for
from .records.pooling import count_tones
from .tone.detector import DETECTOR_CODES

_TONES = 16
_FEWEST_TONES = 8  # of a bench's tones, half must show skew
_GRID_POINTS = 257  # straight lines between this many follow any smooth response
_MOST_BEYOND = 0.25  # of the band: a smooth curve can be carried this far past its points
_TINY_SIGMA = 1e-9  # keeps the weight of a noiseless estimate finite
_REAL_SIGMAS = 5  # a difference between tones that is not noise
_LOWEST_TONE_FS = 0.015  # a slower tone hardly shows skew


def wideband_tones(zone: int) -> tuple[Floats, Floats]:
    """Tones to fit, denser at the band's edges; and tones to check at, evenly from its low edge.

    The last tone to fit is at the high edge, and is checked too.
    """
    low = _LOWEST_TONE_FS if zone == 1 else (zone - 1) / 2 + EDGE_FS
    high = zone / 2 - EDGE_FS
    to_fit = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, _TONES))) / 2
    return to_fit, np.linspace(low, high, _TONES // 2, endpoint=False)


def fit_wideband(estimates: Sequence[Mismatch], fewest_tones: int = _FEWEST_TONES) -> Mismatch:
    """Fit gain and skew as polynomials in f², as any real network's are, to the degree they need.

    The result's own gain and skew are those of the last estimate.
    """
    usable = [each for each in estimates if each.skew_t is not None]
    tones = count_tones(usable) if usable else 0
    if tones < fewest_tones:
        raise InputError(
            f"only {tones} different tones showed skew, and a wideband fit needs {fewest_tones}",
            code="too_few_tones",
        )
    last = replace(usable[-1], fin_fs=None)
    f = np.array([each.fin_fs for each in usable])
    low, high = band_for(last)
    low, high = min(low, f.min()), max(high, f.max())
    grid = np.linspace(low, high, _GRID_POINTS)

    def stacked(name: str) -> Floats:
        return np.array([getattr(each, name) for each in usable])

    def scaled(values: Floats) -> Floats:
        return np.asarray(2 * (values**2 - low**2) / (high**2 - low**2) - 1)

    def smooth(name: str) -> Floats:
        values, sigmas = stacked(name), stacked(f"{name}_sigma")
        curves = [
            _curve(scaled(f), values[:, m], sigmas[:, m], scaled(grid), tones // 2)
            for m in range(1, last.channels)
        ]
        return np.column_stack([np.full(len(grid), values[0, 0]), *curves])

    offsets = stacked("offset")
    return replace(
        usable[-1],
        offset=offsets.mean(axis=0),
        offset_sigma=offsets.std(axis=0, ddof=1) / np.sqrt(len(offsets)),
        response=Response(grid, smooth("gain"), smooth("skew_t")),
        warnings=without(distinct(*(each.warnings for each in usable)), *DETECTOR_CODES),
    )


def uncovered(estimates: Sequence[Mismatch]) -> list[Note]:
    """Warn where the fit is carried far past its tones. It is made in f², so it is judged so."""
    tones = [each.fin_fs for each in estimates if each.fin_fs and each.skew_t is not None]
    low, high = band_for(replace(estimates[0], fin_fs=None))
    beyond = max(min(tones) ** 2 - low**2, high**2 - max(tones) ** 2)
    if beyond <= _MOST_BEYOND * (high**2 - low**2):
        return []
    first, last = (frequency(round(f, 3), estimates[0].fs) for f in (min(tones), max(tones)))
    text = (
        f"the tones span only {first} to {last}; in the rest of the zone the fit is a guess, and "
        "nothing has checked it"
    )
    return [Note(text, "band_not_covered")]


def _curve(x: Floats, values: Floats, sigmas: Floats, grid: Floats, most: int) -> Floats:
    """Weighted least squares, of the degree up to `most` that best predicts each from the rest."""
    weights = 1 / (sigmas + _TINY_SIGMA)

    def fit(degree: int) -> tuple[float, Floats]:
        basis = chebvander(x, degree) * weights[:, None]
        inverse = np.linalg.pinv(basis)
        coefficients = inverse @ (values * weights)
        left_out = (values * weights - basis @ coefficients) / (1 - np.diag(basis @ inverse))
        return float(left_out @ left_out), coefficients

    _, coefficients = min(map(fit, range(most + 1)), key=lambda each: each[0])
    return np.asarray(chebvander(grid, len(coefficients) - 1) @ coefficients)


def dispersion_dbc(f_fs: Floats, columns: dict[str, Floats], bits: int) -> float | None:
    """The image that gain and skew leave by varying over some tones, if it is real and matters.

    `columns` holds gain, skew_t and their sigmas, by [tone, channel].
    """
    top = int(f_fs.argmax())

    def beyond_noise(name: str) -> Floats:
        values, sigmas = columns[name], columns[f"{name}_sigma"]
        return np.asarray(
            np.maximum(
                np.abs(values - values[top]) - _REAL_SIGMAS * np.hypot(sigmas, sigmas[top]), 0
            )
        )

    error = beyond_noise("gain") + 2j * np.pi * f_fs[:, None] * beyond_noise("skew_t")
    image = db(float((np.abs(np.fft.fft(error, norm="forward")[:, 1:]) ** 2).max()))
    return image if image > one_db_image_dbc(bits) else None
