"""Refusing records that would give a wrong mismatch, and leaving glitches out of the rest."""

from functools import lru_cache

import numpy as np

from ...base.arrays import Floats, Integers
from ...capture import Capture, code_step
from ...errors import InputError
from ...notes import Note, aside
from ...units import db, frequency
from ..spectra.lines import HARMONICS, fold, fraction_of_fs
from ..spectra.peaks import EXCERPT, NoToneError, find_tone
from ..spectra.windows import at_rails
from .sinefit import SineFit, fit_tone, has_large_spurs, with_other_spurs

BLIND_BINS = 1.5


def usable_samples(capture: Capture) -> Floats:
    """The samples to analyse, if there are enough and they move."""
    x = capture.interior.astype(float)
    needed = max(64, 16 * capture.channels)
    if len(x) < needed:
        raise InputError(
            f"the record is too short: {len(x)} usable samples, "
            f"where {capture.channels} channels need at least {needed}",
            code="too_short",
        )
    if np.ptp(x[:1024]) == 0 and np.ptp(x) == 0:
        content = "all zeros" if x[0] == 0 else f"constant, at {x[0]:g}"
        raise NoToneError(f"no tone: the record is {content}; is the converter running?")
    return x


def refuse_blind(f: float, capture: Capture) -> None:
    """At multiples of fs/(2M) an image lies on the tone, and mismatch cannot be told from it."""
    parts = 2 * capture.channels
    k = round(f * parts)
    if abs(f - k / parts) * len(capture.interior) >= BLIND_BINS:
        return
    if k == 0:
        raise InputError(
            f"the record is too short: it holds under {BLIND_BINS:g} cycles of the tone",
            code="too_short",
        )
    raise InputError(
        f"the tone ({frequency(f, capture.fs)}) is at {fraction_of_fs(k, parts)}, where its image "
        f"lies on it and hides the mismatch; move it off the multiples of fs/{parts}",
        code="tone_on_image",
    )


def screened_fit(capture: Capture, fin_fs: float | None) -> tuple[Floats, SineFit, list[Note]]:
    """Fit the tone. Return the samples with their glitches mended, the fit, and warnings."""
    raw = usable_samples(capture)
    if fin_fs is not None:
        refuse_blind(fin_fs, capture)
    # A wild sample could outweigh the tone, so limit it before anything is fitted.
    low, high = np.quantile(_thinned(raw), [0.02, 0.98])
    least, most = float(capture.interior.min()), float(capture.interior.max())
    x = raw
    if least < 2 * low - high or most > 2 * high - low:
        x = np.clip(raw, 2 * low - high, 2 * high - low)
    f = find_tone(x, capture.channels, capture.fs, fin_fs)
    refuse_blind(f, capture)
    fit = fit_tone(x, f, capture.channels)
    refuse_blind(fit.f, capture)
    _refuse_weak(fit)
    step = code_step(capture.interior) or 0.0
    _refuse_clipping(x, fit, step)
    x, fit, warnings = _mend_glitches(raw, x, fit, step)
    if len(x) <= 4 * EXCERPT or has_large_spurs(fit):
        fit, _ = with_other_spurs(x, fit)
    if at_rails(np.array([least, most]), capture).any() and (
        touching := at_rails(x, capture).sum()
    ):
        warnings.append(
            Note(
                f"{touching} samples touch the rails; any clipping there biases the gain",
                "at_rails",
            )
        )

    signal = fit.power[fit.select("tone", "image")].sum()
    rest_dbc = db((fit.noise_power + fit.power[fit.select("harmonic", "other")].sum()) / signal)
    if rest_dbc > -15:
        warnings.append(
            Note(
                f"the input is not one clean tone: noise, distortion and other signals are at "
                f"{rest_dbc:.0f} dBc",
                "impure_tone",
            )
        )
    return x, fit, warnings


def _thinned(x: Floats) -> Floats:
    return x[_some_of(len(x))]


@lru_cache(8)
def _some_of(length: int) -> Integers:
    """Enough indices for quantiles. In a long record they are places that no tone can lock to."""
    if length <= 2**13:
        return np.arange(length)
    return np.sort(np.random.default_rng(0).integers(length, size=2**13))


def _refuse_weak(fit: SineFit) -> None:
    size = np.abs(fit.phasors)
    rest = fit.noise_power + fit.power[fit.select("harmonic")].sum()
    # A few cycles of drift can pass for a slow tone, so a slow one has to be much stronger.
    if (size**2).mean() / 2 < rest * (0.1 if fit.f * len(fit.residual) > 32 else 5):
        raise NoToneError(
            f"no tone stands out of the noise: the strongest, at {fold(fit.f):.4g} fs, holds too "
            "little of the power; is the generator on and connected?"
        )
    dead = np.flatnonzero(size < size.max() / 3)
    if dead.size:
        raise InputError(
            f"dead channel {', '.join(map(str, dead))}: it shows "
            f"{100 * size[dead].max() / size.max():.0f} % of the tone in channel {size.argmax()}; "
            f"check its clock and supply, and the number of channels{aside('channels')}",
            code="dead_channel",
        )


def _refuse_clipping(x: Floats, fit: SineFit, step: float) -> None:
    """Look for peaks that fall short of a sine fitted to the rest. This needs no full scale."""
    amplitude = float(np.abs(fit.phasors).mean())
    # Flat peaks leave harmonics, so without any there is nothing to look for.
    distortion = float(np.abs(fit.amplitude[fit.select("harmonic")]).sum())
    if len(fit.select("harmonic")) == len(HARMONICS) and distortion < step / 20:
        return
    for m in range(fit.channels):
        index = m + fit.channels * _some_of(len(x) // fit.channels)
        values = x[index]
        angle = 2 * np.pi * fit.f * index
        basis = np.column_stack([np.cos(angle), np.sin(angle), np.ones(len(index))])
        ends = np.quantile(values, [0.002, 0.998], method="nearest")
        # The converter's own rails are exact; an amplifier's have noise on them.
        for margin in (0.0, 0.02 * amplitude):
            side = (values >= ends[1] - margin).astype(int) - (values <= ends[0] + margin)
            rest = side == 0
            gram = basis[rest].T @ basis[rest]
            if np.linalg.matrix_rank(gram, rtol=1e-9) < 3:
                continue
            weights = basis @ np.linalg.inv(gram)
            error = weights @ (basis[rest].T @ values[rest]) - values
            noise = 1.48 * np.median(np.abs(error[rest]))
            # The rest may cover so few phases that it says little about the peaks.
            reach = max(np.sqrt(rest.sum() * (weights * basis).sum(axis=1).max()) / 2, 1)
            limit = max(max(4 * noise, 1.5 * step or 1e-3 * amplitude) * reach, margin)
            for sign in (-1, 1):
                lost = sign * error[side == sign]
                if (lost > limit).sum() >= max(3, len(lost) / 4):
                    raise InputError(
                        f"the input is clipping: {100 * (~rest).mean():.2g} % of channel {m}'s "
                        f"samples are at the limit, {ends[int(sign > 0)]:g}; lower the level",
                        code="clipping",
                    )


def _mend_glitches(
    raw: Floats, x: Floats, fit: SineFit, step: float
) -> tuple[Floats, SineFit, list[Note]]:
    """Put the fit's value in place of outliers, until they have no pull on it."""
    floor = 2 * step or 1e-6 * float(np.abs(fit.phasors).mean())
    usual = float(np.quantile(np.abs(_thinned(fit.residual)), 0.95))
    if x is raw and max(fit.residual.max(), -fit.residual.min()) <= max(4 * usual, floor):
        return x, fit, []
    for _ in range(40):
        model = x - fit.residual
        error = np.abs(raw - model)
        # For Gaussian noise this is 7.8 sigma. It also leaves room for jitter's heavier tails.
        limit = max(4 * float(np.quantile(_thinned(error), 0.95)), floor)
        bad = error > limit
        mended = np.where(bad, model, raw)
        if np.abs(mended - x).max() <= limit / 100:
            break
        x, fit = mended, fit_tone(mended, fit.f, fit.channels)
    count = int(bad.sum())
    if count > max(4, len(x) / 50):
        raise InputError(
            f"{count} of {len(x)} samples are far off the tone, the first at {bad.argmax()}; "
            "the signal is not steady, or the data link is faulty",
            code="many_glitches",
        )
    note = Note(
        f"{count} glitched sample{'s were' if count > 1 else ' was'} left out of the estimate, "
        f"from sample {bad.argmax()} on; SINAD and SNR still count them",
        "glitches",
    )
    return x, fit, [note] if count else []
