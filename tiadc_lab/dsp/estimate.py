"""Offset, gain and skew from captures of a tone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..capture import Capture, code_step, holds_codes
from ..errors import InputError
from ..mismatch import Mismatch
from ..notes import Note, aside, distinct, without
from ..units import frequency
from .blind.estimate import read_blind
from .records.alignment import from_channel_0, start_channel
from .records.pooling import alike, pool_mismatch
from .spectra.lines import fold, place_tone
from .tone.detector import DETECTOR_CODES, TAPER_COST, Detector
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
    """Measure the channels' offset, gain and skew.

    The tone need be neither known nor coherent.

    Parameters
    ----------
    capture : Capture or sequence of Capture
        Several are estimated one by one, aligned to the first, and pooled.
    fin : float or str, optional
        The tone's true frequency, in hertz or as text such as "200 MHz". It implies the zone.
        Left out, the strongest tone is taken.
    zone : int, optional
        The Nyquist zone of the signal, from 1. With neither this nor `fin`, zone 1 is taken.
    method : {"detector", "fit", "blind"}, optional
        The paper's detector, which is the default for two channels; the sine fit, which is the
        default for more; or the blind method, which takes any signal.

    Returns
    -------
    Mismatch
        The estimate and its uncertainty. Read its `warnings`.

    Raises
    ------
    InputError
        If the record cannot show the mismatch: it has no tone, is clipped or too short, has a
        dead channel, or has its channels out of order. The error's `code` says which.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.estimate(capture).skew_ps.round(1).tolist()
    [0.0, 10.0]
    """
    if method not in (None, "detector", "fit", "blind"):
        raise InputError(f"the method must be 'detector', 'fit' or 'blind', not {method!r}")
    captures = alike(capture)
    if captures[0].channels < 2:
        raise InputError(f"mismatch needs at least 2 channels{aside('channels')}")
    fin_fs, zone = place_tone(captures[0].fs, fin, zone)

    def one(each: Capture) -> Mismatch:
        if method == "blind":
            return read_blind(each, zone).mismatch
        return _estimate_one(each, fin_fs, zone, method)

    estimates = [one(captures[0])] if len(captures) == 1 else _aligned_estimates(captures, one)
    pooled = pool_mismatch(estimates)
    notes = distinct(*(each.warnings for each in captures), pooled.warnings)
    pooled = replace(pooled, warnings=notes, in_codes=holds_codes(captures[0]))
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
            raise InputError(
                f"capture {number} of {len(captures)}: {error}", code=error.code
            ) from None
        notes = []
        if start is None:
            text = "it cannot be told whether the captures start on the same channel"
            notes.append(Note(text, "start_unknown"))
        elif start:
            text = "the captures start on different channels, and were aligned by their mismatch"
            notes.append(Note(text, "start_differs"))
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
        if isinstance(found, Note):
            warnings.append(Note(f"{found}; the skew is from the sine fit", found.code))
        else:
            used, (skew[1], skew_sigma[1]) = "detector", found
    elif method == "detector":
        warnings.append(
            Note(
                "the detector serves two channels only; the skew is from the sine fit",
                "detector_unsuited",
            )
        )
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
) -> tuple[float, float] | Note:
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
        return Note(
            "the detector is blind to this tone (too near DC, fs/4 or fs/2, or too noisy)",
            "detector_blind",
        )
    if abs(null.skew_t - fitted) > 3 * sigma + _NEGLIGIBLE_T:
        return Note(
            f"the detector ({null.skew_t:.6g} T) and the sine fit ({fitted:.6g} T) disagree, as "
            "they do when the input holds more than one tone",
            "detector_disagrees",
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
    note = Note(
        f"the tone ({frequency(mismatch.fin_fs, mismatch.fs)}) is too slow"
        f"{'' if slow else ' or too weak'} to show skew, which would be uncertain by "
        f"{sigma:.2g} T; only offset and gain are given",
        "skew_unmeasured",
    )
    kept = without(mismatch.warnings, *DETECTOR_CODES)
    return replace(mismatch, skew_t=None, skew_t_sigma=None, method="fit", warnings=(*kept, note))
