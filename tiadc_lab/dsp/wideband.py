"""A smooth mismatch against frequency, from tones across the band."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from ..base.arrays import Floats
from ..errors import InputError
from ..mismatch import Mismatch, Response
from ..notes import distinct, without
from ..units import db
from .design import one_db_image_dbc
from .filters.banks import band_for
from .tone.detector import DETECTOR_CODES

_TONES = 16
_FEWEST_TONES = 8  # of a bench's tones, half must show skew
_GRID_POINTS = 257  # straight lines between this many follow any smooth response
_TINY_SIGMA = 1e-9  # keeps the weight of a noiseless estimate finite
_REAL_SIGMAS = 5  # a difference between tones that is not noise


def wideband_tones(zone: int) -> tuple[Floats, Floats]:
    """Tones to fit, denser at the band's edges, and tones between them to verify at."""
    low, high = (zone - 1) / 2 + (0.015 if zone == 1 else 0.05), zone / 2 - 0.05
    places = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, 2 * _TONES - 1))) / 2
    return places[::2], places[1::4]


def fit_wideband(estimates: Sequence[Mismatch]) -> Mismatch:
    """Fit gain and skew as polynomials in f², as any real network's are, to the degree they need.

    The result's own gain and skew are those of the last estimate.
    """
    usable = [each for each in estimates if each.skew_t is not None]
    if len(usable) < _FEWEST_TONES:
        raise InputError(
            f"only {len(usable)} tones showed skew, and a wideband fit needs {_FEWEST_TONES}"
        )
    last = replace(usable[-1], fin_fs=None)
    low, high = band_for(last)
    f, grid = np.array([each.fin_fs for each in usable]), np.linspace(low, high, _GRID_POINTS)

    def stacked(name: str) -> Floats:
        return np.array([getattr(each, name) for each in usable])

    def scaled(values: Floats) -> Floats:
        return 2 * (values**2 - low**2) / (high**2 - low**2) - 1

    def smooth(name: str) -> Floats:
        values, sigmas = stacked(name), stacked(f"{name}_sigma")
        curves = [
            _curve(scaled(f), values[:, m], sigmas[:, m], scaled(grid))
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


def _curve(x: Floats, values: Floats, sigmas: Floats, grid: Floats) -> Floats:
    """Weighted least squares, of the degree that best predicts each point from the others."""
    weights = 1 / (sigmas + _TINY_SIGMA)

    def fit(degree: int) -> tuple[float, Floats]:
        basis = chebvander(x, degree) * weights[:, None]
        inverse = np.linalg.pinv(basis)
        coefficients = inverse @ (values * weights)
        left_out = (values * weights - basis @ coefficients) / (1 - np.diag(basis @ inverse))
        return float(left_out @ left_out), coefficients

    _, coefficients = min(map(fit, range(len(x) // 2 + 1)), key=lambda each: each[0])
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
