"""Offset, gain and skew from captures of a tone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..capture import Capture, code_step
from ..errors import InputError
from ..mismatch import Mismatch
from ..units import frequency
from .blind.estimate import read_blind
from .records.alignment import from_channel_0, start_channel
from .records.pooling import alike, pool_mismatch
from .spectra.lines import fold, place_tone
from .tone.detector import TAPER_COST, Detector
from .tone.plausibility import check_skew, check_spectrum
from .tone.screening import screened_fit
from .tone.sinefit import SineFit
from .tone.skew import likeliest_tone, reading, skew_of
from .tone.uncertainty import uncertainty

_CLEAR_BINS = 4096
_NEGLIGIBLE_T = 1e-7  # an image of -135 dBc; keeps noiseless records from raising alarms


def estimate(
    capture: Capture | Sequence[Capture],
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    method: str | None = None,
) -> Mismatch:
    """Measure the mismatch from a tone, which need be neither known nor coherent.

    `fin` is the tone's true frequency in hertz, and implies its Nyquist `zone`; with neither,
    zone 1 is taken. `method` is "detector", the default for two channels, or "fit"; or "blind",
    which takes any signal. Several captures are estimated one by one and pooled. Read the
    result's `warnings`.
    """
    if method not in (None, "detector", "fit", "blind"):
        raise InputError(f"the method must be 'detector', 'fit' or 'blind', not {method!r}")
    captures = alike(capture)
    if captures[0].channels < 2:
        raise InputError("mismatch needs at least 2 channels (--channels)")
    fin_fs, zone = place_tone(captures[0].fs, fin, zone)

    def one(each: Capture) -> Mismatch:
        if method == "blind":
            return read_blind(each, zone).mismatch
        return _estimate_one(each, fin_fs, zone, method)

    estimates = [one(captures[0])] if len(captures) == 1 else _aligned_estimates(captures, one)
    pooled = pool_mismatch(estimates)
    notes = (*(note for each in captures for note in each.warnings), *pooled.warnings)
    pooled = replace(pooled, warnings=tuple(dict.fromkeys(notes)))
    return pooled if method == "blind" else _withhold_unseen_skew(pooled)


def _aligned_estimates(
    captures: list[Capture], one: Callable[[Capture], Mismatch]
) -> list[Mismatch]:
    """Each capture's estimate, with the channels numbered as in the first."""
    estimates: list[Mismatch] = []
    for number, capture in enumerate(captures, 1):
        try:
            found = one(capture)
            start = start_channel(found, estimates[0]) if estimates else 0
            if start:
                found = one(from_channel_0(capture, start))
        except InputError as error:
            raise InputError(f"capture {number} of {len(captures)}: {error}") from None
        notes = {
            None: ["it cannot be told whether the captures start on the same channel"],
            0: [],
        }.get(
            start, ["the captures start on different channels, and were aligned by their mismatch"]
        )
        estimates.append(replace(found, warnings=(*found.warnings, *notes)))
    return estimates


def _estimate_one(
    capture: Capture, expected: float | None, zone: int, method: str | None
) -> Mismatch:
    x, fit, warnings = screened_fit(capture, expected)
    if expected is None and abs(fold(tone := likeliest_tone(fit, zone)) - fit.f) * len(x) > 1:
        x, fit, warnings = screened_fit(capture, tone)
    fin_fs, phasors = reading(fit, zone)
    sigma = uncertainty(fit, code_step(capture.interior) or 0.0)
    gain = np.abs(phasors) / np.abs(phasors)[0]
    skew, skew_sigma = skew_of(fin_fs, phasors), sigma.phase / (2 * np.pi * fin_fs)
    warnings += check_skew(fit, zone, np.abs(skew) - 4 * skew_sigma, expected, capture.fs)
    warnings += check_spectrum(fit, steady=sigma.steady)

    used = "fit"
    if capture.channels == 2 and method != "fit":
        found = _detect(x, fit, zone, skew[1], skew_sigma[1], sigma.white_power)
        if isinstance(found, str):
            warnings.append(f"{found}; the skew is from the sine fit")
        else:
            used, (skew[1], skew_sigma[1]) = "detector", found
    elif method == "detector":
        warnings.append("the detector serves two channels only; the skew is from the sine fit")
    return Mismatch(
        fit.offsets,
        gain,
        skew,
        offset_sigma=sigma.offset,
        gain_sigma=sigma.gain * gain,
        skew_t_sigma=skew_sigma,
        zone=zone,
        fin_fs=fin_fs,
        fs=capture.fs,
        bits=capture.bits,
        full_scale=capture.full_scale,
        samples=len(capture),
        method=used,
        warnings=tuple(warnings),
    )


def _detect(
    x: Floats, fit: SineFit, zone: int, fitted: float, sigma: float, noise_power: float
) -> tuple[float, float] | str:
    """The detector's skew and its sigma, or the reason not to trust it."""
    matching = fit.offsets.tolist(), (np.abs(fit.phasors) / np.abs(fit.phasors)[0]).tolist()
    # A harmonic is skewed as its true frequency is, not its alias, and would pull the null.
    harmonics = fit.select("harmonic")
    if 1000 * fit.power[harmonics].sum() / fit.power[0] > sigma:
        x = x - fit.wave(harmonics)
    clearance = fold(4 * fit.f) / 4 * len(x)  # bins from DC, fs/4 or fs/2
    segments = 2 ** int(math.log2(max(min(clearance / _CLEAR_BINS, len(x) / 2**16), 1)))
    null = Detector(x, zone, *matching, noise_power, segments).null(fitted)
    # The taper's leakage biases the detector near its blind spots. The fitted tone shows how much.
    bias = 0.0
    if clearance < _CLEAR_BINS:
        model = fit.wave(fit.select("tone", "image", "dc", "offset"))
        clean = Detector(model, zone, *matching).null(fitted)
        bias = abs(clean.skew_t - fitted) if clean else math.inf
    if null is None or max(null.extra_sigma, 2 * bias) > sigma / 2 + _NEGLIGIBLE_T:
        return "the detector is blind to this tone (too near DC, fs/4 or fs/2, or too noisy)"
    if abs(null.skew_t - fitted) > 3 * sigma + _NEGLIGIBLE_T:
        return (
            f"the detector ({null.skew_t:.6g} T) and the sine fit ({fitted:.6g} T) disagree, as "
            "they do when the input holds more than one tone"
        )
    return null.skew_t, math.hypot(TAPER_COST * sigma, null.extra_sigma, _NEGLIGIBLE_T / 10)


def _withhold_unseen_skew(mismatch: Mismatch) -> Mismatch:
    """Correcting with a skew that is mostly noise would spoil every faster signal."""
    assert mismatch.skew_t_sigma is not None
    assert mismatch.fin_fs is not None
    sigma = float(mismatch.skew_t_sigma.max())
    slow = mismatch.fin_fs < 0.003
    if sigma <= (0.001 if slow else 0.05):
        return mismatch
    note = (
        f"the tone ({frequency(mismatch.fin_fs, mismatch.fs)}) is too slow"
        f"{'' if slow else ' or too weak'} to show skew, which would be uncertain by "
        f"{sigma:.2g} T; only offset and gain are given"
    )
    kept = (warning for warning in mismatch.warnings if "detector" not in warning)
    return replace(mismatch, skew_t=None, skew_t_sigma=None, method="fit", warnings=(*kept, note))
