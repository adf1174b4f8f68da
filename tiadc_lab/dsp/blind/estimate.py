"""Offset, gain and skew from any signal, or the reason why they cannot be told.

The signal must be stationary over a record, or come in bursts, and must not hold components at f
and at k fs/M ± f that are locked to each other.
"""

from dataclasses import dataclass

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture, code_step, interior_start
from ...errors import InputError
from ...mismatch import DEAD_SHARE, MAX_SKEW_T, Mismatch
from ...notes import Note, call
from ..spectra.rounding import undithered
from ..spectra.windows import clipped, window_for
from .aliases import BLOCK, Aliases
from .changes import find_change
from .consensus import LOCKED_TO_FS, Consensus, consensus
from .piles import pile_variances
from .spikes import find_spikes

MAX_CHANNELS = 16  # the work grows with the cube of the number
_FEWEST_A_CHANNEL = 1000  # samples: they make seven blocks of frequency
_NEGLIGIBLE_STEP = 1e-5  # a spur of -100 dBc: with no noise, the window alone makes smaller ones
_USELESS = 0.03  # a sigma, of relative gain or in T
_ABSURD_LOG_GAIN = 1  # no working channel has e times the gain of another
_LARGEST_OFFSET = 0.025  # of the full scale: a larger pattern is likelier to be a tone
_QUIET = 100  # a record with under this many times the power of noise holds no signal
_LEAST_OPEN = 0.05  # of the record, after the gates are shut
_STILL_OPEN = 0.25  # of the record: spikes that shut more of it are part of the signal
_MOST_NOISE_CODES = 4  # rms: a higher floor is taken for signal
_MOST_NOISE_SHARE = 0.003  # the same, of the full scale, for converters with fine codes
_UNEXPLAINED = f"its bands move together in a way that no mismatch explains, {LOCKED_TO_FS}"


class UnfitSignalError(InputError):
    """The signal would mislead a blind estimate, or says too little."""

    code = "signal_unfit"

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason
        self._other_job = call("calibrate")  # worded now, while it is known who is asking

    def __str__(self) -> str:
        return (
            f"cannot tell the mismatch from this signal: {self.reason}; "
            f"use a test tone instead, with {self._other_job}"
        )


@dataclass(frozen=True, eq=False)
class BlindReading:
    """A signal at DC makes all offsets uncertain alike. `spread_sigma` is what is left of that in
    offset[m] - gain[m] * offset[0], which is the part that makes spurs."""

    mismatch: Mismatch
    spread_sigma: Floats
    one_tone: bool


def read_blind(capture: Capture, zone: int) -> BlindReading:
    channels = capture.channels
    if channels > MAX_CHANNELS:
        raise InputError(
            f"the blind method serves up to {MAX_CHANNELS} channels", code="too_many_channels"
        )
    x = capture.interior.astype(float)
    if len(x) < _FEWEST_A_CHANNEL * channels:
        raise InputError(
            "the record is too short: the blind method needs "
            f"{_FEWEST_A_CHANNEL * channels} samples for {channels} channels, and has {len(x)}",
            code="too_short",
        )
    x = x[: len(x) // channels * channels]
    if np.ptp(x.reshape(-1, channels), axis=0).max() == 0:
        raise UnfitSignalError(f"it is silent, or only a tone at a multiple of fs/{channels}")
    noise_limit = _noise_limit(capture)
    window, warnings = _gated(x, capture, noise_limit)
    rows, window = x.reshape(-1, channels), window.reshape(-1, channels)
    offset = (rows * window).sum(axis=0) / window.sum(axis=0)
    aliases = Aliases(rows - offset, window, channels, zone)
    try:
        fit = consensus(aliases, noise_limit, capture.fs)
    except np.linalg.LinAlgError:  # misled so far that two channels sample at the same instant
        raise UnfitSignalError(_UNEXPLAINED) from None
    sigma = fit.sigma
    absurd = np.abs(fit.skew_t).max() > MAX_SKEW_T or np.ptp(np.log(fit.gain)) > _ABSURD_LOG_GAIN
    # Where part of the band had to be left out, a misfit in the rest has the same cause.
    misleading = fit.locked and fit.conflict
    if fit.silent or absurd or misleading or sigma.max() > _USELESS:
        raise UnfitSignalError(_why_useless(rows, fit, noise_limit))

    offset_sigma, spread_sigma = aliases.offset_sigmas(fit.gain, fit.skew_t)
    step = code_step(capture.interior) or 0.0
    in_piles = undithered(fit.noise_power, step) * pile_variances(rows, window, step, zone)
    against_first = in_piles[:, 1:] + in_piles[:, :1]
    sigma = np.sqrt(sigma**2 + against_first[1:].ravel())
    offset_sigma = np.sqrt(offset_sigma**2 + in_piles[0])
    spread_sigma = np.sqrt(spread_sigma**2 + np.r_[0, against_first[0]])
    if change := _change(aliases, fit, window, interior_start(capture)):
        place, steps = change
        if steps[channels:].max() > _USELESS:
            raise UnfitSignalError(f"{place}, and each side needs an estimate of its own")
        sigma = np.hypot(sigma, steps[channels:])
        offset_sigma = np.hypot(offset_sigma, steps[:channels])
        spread_sigma = np.hypot(spread_sigma, steps[:channels] + steps[0])
        text = f"{place}; the sigmas have been raised to allow for it; estimate each side apart"
        if max(steps[channels:].max(), steps[:channels].max() / np.ptp(x)) > _NEGLIGIBLE_STEP:
            warnings.append(Note(text, "unsteady"))
    pattern = float(np.abs(offset - fit.gain * offset.mean() / fit.gain.mean()).max())
    if pattern > _LARGEST_OFFSET * (capture.full_scale or np.ptp(x)):
        offset_sigma, spread_sigma = offset_sigma + pattern, spread_sigma + pattern
        warnings.append(
            Note(
                f"the offsets are so large that they may be a tone at a multiple of fs/{channels}",
                "offsets_in_doubt",
            )
        )
    if fit.conflict:
        warnings.append(
            Note(f"{fit.conflict}; that part of the band was left out", "band_left_out")
        )
    if fit.locked:
        text = (
            f"{_UNEXPLAINED}, or when the channels differ in bandwidth; the sigmas "
            "have been raised to allow for it"
        )
        warnings.append(Note(text, "signal_locked"))
    if fit.one_tone:
        warnings.append(
            Note(
                "the estimate rests on one steady tone, and would take a weak tone at its mirror "
                "frequency for mismatch",
                "one_tone",
            )
        )
    mismatch = Mismatch(
        offset,
        fit.gain,
        fit.skew_t,
        offset_sigma=offset_sigma,
        gain_sigma=np.r_[0, sigma[: channels - 1]] * fit.gain,
        skew_t_sigma=np.r_[0, sigma[channels - 1 :]],
        zone=zone,
        fs=capture.fs,
        bits=capture.bits,
        full_scale=capture.full_scale,
        samples=len(capture),
        method="blind",
        warnings=tuple(warnings),
    )
    return BlindReading(mismatch, spread_sigma, fit.one_tone)


def _change(
    aliases: Aliases, fit: Consensus, window: Floats, first: int
) -> tuple[str, Floats] | None:
    """Where the mismatch steps, if it does, and by how much: offsets, gains and then skews."""
    profile = window.mean(axis=1)
    middles = np.arange(BLOCK) * aliases.part_length / aliases.channels
    level = np.interp(middles, np.arange(len(profile)), profile, right=0)
    offsets = aliases.offsets_in_time(fit.gain, fit.skew_t)
    # An offset is weighted by the window, and a correlation by its square.
    powers = np.repeat([1, 2], [aliases.channels, len(fit.sigma)])
    weights = level[:, None] ** powers
    change = find_change(np.hstack([offsets, fit.errors_in_time]), weights / weights.sum(axis=0))
    if change is None:
        return None
    place = (
        f"the mismatch changes near sample {first + round((change.at + 0.5) * aliases.part_length)}"
        ", as it does where lost samples renumber the channels, or if it drifts"
    )
    return place, np.abs(change.size)


def _why_useless(rows: Floats, fit: Consensus, noise_limit: float) -> str:
    size, blind = rows.std(axis=0), f"a tone at a multiple of fs/{2 * rows.shape[1]}"
    if fit.conflict and fit.has_tones:
        return fit.conflict
    if fit.silent:
        return "it is silent" if rows.var() < _QUIET * noise_limit else f"it is only {blind}"
    if size.min() < DEAD_SHARE * size.max():
        return f"channel {size.argmin()} is dead"
    if fit.locked and not fit.conflict:
        return _UNEXPLAINED
    return fit.conflict or f"it is too weak, too slow, or only {blind}"


def _gated(x: Floats, capture: Capture, noise_limit: float) -> tuple[Floats, list[Note]]:
    """A window that is shut around clipped samples and glitches."""
    shut, notes = clipped(x, capture), []
    window = window_for(shut)
    if (window**2).mean() < _LEAST_OPEN:
        raise UnfitSignalError(f"it is clipping, in {100 * shut.mean():.3g} % of the samples")
    if shut.any():
        text = f"the stretches around {shut.sum()} clipped samples were left out"
        notes.append(Note(text, "clipping_left_out"))

    rows = x.reshape(-1, capture.channels)
    varying = (rows - np.average(rows, axis=0, weights=window.reshape(rows.shape))).ravel()
    spikes = find_spikes(varying, shut, code_step(capture.interior) or 0.0)
    if not spikes.any():
        return window, notes
    narrower = window_for(shut | spikes)
    still_open = (narrower**2).mean()
    # If only silence is left between them, the spikes are pulses, and are the signal.
    if still_open < _STILL_OPEN or np.mean((varying * narrower) ** 2) < still_open * noise_limit:
        return window, notes
    first = interior_start(capture) + int(spikes.argmax())
    text = (
        f"the stretches around glitched samples were left out, the first near sample {first}; if "
        "samples were lost there instead, the longer side numbers the channels"
    )
    return narrower, [*notes, Note(text, "glitches")]


def _noise_limit(capture: Capture) -> float:
    """The most that a converter's own noise can be taken to be, as a variance."""
    step, full_scale = code_step(capture.interior) or 0, capture.full_scale or 0
    return max(_MOST_NOISE_CODES * step, _MOST_NOISE_SHARE * full_scale) ** 2
