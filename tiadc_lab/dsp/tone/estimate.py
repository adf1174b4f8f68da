"""Offset, gain and skew from one unbroken record of a tone."""

import math

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture, code_step
from ...mismatch import Mismatch
from ...notes import Note
from ..spectra.lines import fold
from .detector import TAPER_COST, Detector
from .plausibility import check_skew, check_spectrum
from .screening import is_crowded, on_its_image, screened_fit
from .sinefit import SineFit
from .skew import likeliest_tone, reading, skew_of
from .uncertainty import uncertainty

_SURE_SIGMAS = 4  # a skew is doubted only for the part of it that noise cannot explain
_RIVAL = 0.003  # of the tone's power: a smaller line is likelier its sideband than a test tone
_NEARER = 0.25  # of the tone's distance from the frequency given, which may itself be rounded
_USELESS = 0.03  # a sigma, in gain or in radians, as large as any usual mismatch
_CROWDING = 3  # times the noise bound
_AGREE_SIGMAS = 3  # the detector and the fit see the same noise, so they differ by far less
_NEGLIGIBLE_T = 1e-7  # an image of -135 dBc; keeps noiseless records from raising alarms
_SINGLE_PRECISION_T = 1e-8  # what the detector's own rounding adds to its sigma
_HARMONIC_PULL = 1000  # T for each unit of relative power: a generous bound on their pull
_LEAKAGE_RAD = 0.06  # over the square of the bins to a blind spot, a bound on the taper's bias
_HARMLESS_SIGMAS = 0.25  # a bias this small adds 3 % to the error
_CLEAR_BINS = 128, 4096  # nearer, that bound fails; further, the bias is lost in rounding
_SHORTEST_SEGMENT = 2**13  # samples: shorter transforms are no quicker


def read_tone(
    capture: Capture, expected: float | None, zone: int, method: str | None, first: int
) -> Mismatch:
    """`expected` is the tone's true frequency over fs, if known. Messages count from `first`."""
    step = code_step(capture.interior) or 0.0
    x, fit, warnings = screened_fit(capture, expected, first, step)
    if expected is None and abs(fold(tone := likeliest_tone(fit, zone)) - fit.f) * len(x) > 1:
        x, fit, warnings = screened_fit(capture, tone, first, step)
    if expected is not None and (rival := _nearer_rival(fit, expected)) is not None:
        x, fit, warnings = screened_fit(capture, expected, first, step, start=rival)
        if _nearer_rival(fit, expected) is not None:
            text = (
                "a larger signal lies beside an image of the tone, and was taken for the tone; "
                "remove that signal, or take more samples"
            )
            warnings.append(Note(text, "spur_on_image"))
    fin_fs, phasors = reading(fit, zone)
    sigma = uncertainty(fit, step)
    if is_crowded(fit) and max(sigma.gain.max(), sigma.phase.max()) > _useless_sigma(fit):
        raise on_its_image(fin_fs, capture)
    gain = np.abs(phasors) / np.abs(phasors)[0]
    skew, skew_sigma = skew_of(fin_fs, phasors), sigma.phase / (2 * np.pi * fin_fs)
    at_least = np.abs(skew) - _SURE_SIGMAS * skew_sigma
    warnings += check_skew(fit, zone, at_least, expected, capture.fs)
    warnings += check_spectrum(fit, sigma, step, fin_fs, capture.fs)

    used = "fit"
    if capture.channels == 2 and method != "fit":
        found = _detect(x, fit, zone, skew[1], skew_sigma[1])
        if isinstance(found, Note):
            warnings.append(Note(f"{found}; the skew is from the sine fit", found.code))
        else:
            used, (skew[1], skew_sigma[1]) = "detector", found
    elif method == "detector":
        text = "the detector serves two channels only; the skew is from the sine fit"
        warnings.append(Note(text, "detector_unsuited"))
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


def _nearer_rival(fit: SineFit, expected: float) -> float | None:
    """Another tone that is clearly the one asked for, though the search took a larger one."""

    def miss(f: float) -> float:
        return abs(fold(f) - fold(expected))

    lines = fit.select("other", "harmonic")  # in a short record, a harmonic may cover the tone
    rivals = [fit.lines[i].f for i in lines if fit.power[i] > _RIVAL * fit.power[0]]
    nearest = min(rivals, key=miss, default=None)
    return fold(nearest) if nearest and miss(nearest) < _NEARER * miss(fit.f) else None


def _useless_sigma(fit: SineFit) -> float:
    """In gain or in radians. One that noise alone would give is not the frequency's fault."""
    by_noise = math.sqrt(2 * fit.channels * fit.noise_power / (len(fit.residual) * fit.power[0]))
    return max(_USELESS, _CROWDING * by_noise)


def _clear_bins(sigma_rad: float) -> float:
    """How far from its blind spots a tone must be for the taper not to bias the detector."""
    least, most = _CLEAR_BINS
    return min(max(math.sqrt(_LEAKAGE_RAD / (_HARMLESS_SIGMAS * sigma_rad)), least), most)


def _detect(
    x: Floats, fit: SineFit, zone: int, fitted: float, sigma: float
) -> tuple[float, float] | Note:
    """The detector's skew and its sigma, or the reason not to trust it."""
    matching = fit.offsets.tolist(), (np.abs(fit.phasors) / np.abs(fit.phasors)[0]).tolist()
    # A harmonic is skewed as its true frequency is, not its alias, and would pull the null.
    harmonics = fit.select("harmonic")
    if _HARMONIC_PULL * fit.power[harmonics].sum() / fit.power[0] > sigma:
        x = x - fit.wave(harmonics)
    clearance = fold(4 * fit.f) / 4 * len(x)  # bins from DC, fs/4 or fs/2
    clear_bins = _clear_bins(2 * math.pi * fold(fit.f) * sigma)
    most_segments = min(clearance / clear_bins, len(x) / _SHORTEST_SEGMENT)
    segments = 2 ** int(math.log2(max(most_segments, 1)))
    null = Detector(x, zone, *matching, fit.white_power, segments).null(fitted)
    # The taper's leakage biases the detector near its blind spots. The fitted tone shows how much.
    bias = 0.0
    if clearance < clear_bins:
        clean = Detector(fit.wave(fit.select("tone", "dc")), zone, *matching).null(fitted)
        bias = abs(clean.skew_t - fitted) if clean else math.inf
    if null is None or max(null.extra_sigma, 2 * bias) > sigma / 2 + _NEGLIGIBLE_T:
        return Note(
            "the detector is blind to this tone (too near DC, fs/4 or fs/2, or too noisy)",
            "detector_blind",
        )
    if abs(null.skew_t - fitted) > _AGREE_SIGMAS * sigma + _NEGLIGIBLE_T:
        return Note(
            f"the detector ({null.skew_t:.6g} T) and the sine fit ({fitted:.6g} T) disagree, as "
            "they do when the input holds more than one tone",
            "detector_disagrees",
        )
    return null.skew_t, math.hypot(TAPER_COST * sigma, null.extra_sigma, _SINGLE_PRECISION_T)
