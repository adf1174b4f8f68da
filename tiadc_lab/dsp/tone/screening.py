"""From a record to a fit that can be trusted, or to the reason why there is none."""

import numpy as np

from ...base.arrays import Floats
from ...base.parallel import in_parallel
from ...capture import Capture, fewest_samples
from ...errors import InputError
from ...mismatch import DEAD_SHARE
from ...notes import Note, aside
from ...units import db, frequency
from ..spectra.lines import clearance, fold, fraction_of_fs, separation
from ..spectra.peaks import EXCERPT, NoToneError, find_tone
from ..spectra.sinusoids import correlate
from ..spectra.windows import at_rails
from .clipping import refuse_clipping
from .gaps import Gap, GapError, find_gaps, gaps_at_ends, phase_wanders
from .glitches import (
    has_suspects,
    limited,
    mended,
    report_glitches,
    without_glitches,
    without_peaks,
)
from .sinefit import OVERLAPPING_BINS, SineFit, fit_by_channel
from .spurs import BESIDE_BINS, completed, with_high_harmonics, with_images, with_interferers

# A line is fitted if this share of it is unlike the others. The sigmas grow to match, by up to six
# times; a line that is left out would bias the estimate instead.
_FITTABLE = 0.03
_AFTER_FILTERS = 2 / 3  # of the shortest record: what the edges of its own correction leave
_LEAST_SEPARATION = 0.1  # below it, the tone's frequency trades freely against the mismatch
_EXACTLY_BINS = 1e-6  # a tone found among the offsets has no frequency of its own to fit
FEWEST_CYCLES = 0.9  # one, within the error of the search; less cannot be told from drift
_LEAST_SNR = 0.1  # a weaker tone is likelier to be pickup than the test tone
_DRIFT_CYCLES = 32  # drift can pass for a tone of fewer cycles than this
_BEYOND_DOUBT = 5  # but seldom for one with this many times the power of all the rest
_OVER_DRIFT = 100  # or with this many times that of the bins beside it
_CLEAN_DBC = -15  # an input with more than this beside the tone is likelier a mistake than a test
_MOVES_CODES = 4  # a tone that moves this far between two channels' instants cannot read the same
_MOVES_SHARE = 1e-3  # of the amplitude: the same where the samples are not quantized
_EXPLAINED = 0.1  # of the residual: a few lines leave more than this of a gap's
_ROWS_COMPARED = 16  # to find the channels that may be copies


def usable_samples(capture: Capture) -> Floats:
    """The samples to analyse, if there are enough and they move."""
    stored, x = capture.interior, np.empty(len(capture.interior))
    in_parallel(lambda some: np.copyto(x[some], stored[some]), len(x))
    needed = fewest_samples(capture.channels)
    if len(capture) < needed or len(x) < _AFTER_FILTERS * needed:
        raise InputError(
            f"the record is too short: {len(x)} usable samples, "
            f"where {capture.channels} channels need at least {needed}",
            code="too_short",
        )
    if np.ptp(x[:EXCERPT]) == 0 and np.ptp(x) == 0:
        content = "all zeros" if x[0] == 0 else f"constant, at {x[0]:g}"
        raise NoToneError(f"no tone: the record is {content}; is the converter running?")
    return x


def screened_fit(
    capture: Capture, fin_fs: float | None, first: int, step: float, start: float | None = None
) -> tuple[Floats, SineFit, list[Note]]:
    """Fit the tone. Return the samples with their glitches mended, the fit, and warnings.

    Messages count the samples from `first`. A record with gaps raises `GapError`. `step` is the
    size of a code, or zero. `start` is the tone's alias, if an earlier fit has found it.
    """
    raw = usable_samples(capture)
    if fin_fs is not None:
        _refuse_blind(fin_fs, capture)
    extremes = np.array([capture.interior.min(), capture.interior.max()], float)
    x = limited(raw, *extremes)
    fit = _first_fit(x, capture, start or _found_tone(x, capture, fin_fs), step)
    if has_suspects(fit, step):
        fit = without_glitches(x, with_high_harmonics(x, fit, step), step)
        _refuse_gaps(mended(x, fit), fit, step)  # the glitches may have hidden a small jump
        if gaps := gaps_at_ends(x, fit):
            raise GapError(gaps)
    _refuse_weak(fit)
    _refuse_dead(fit, capture)
    _refuse_copies(x, fit, step)
    refuse_clipping(x, fit, capture, step)
    plain, fit = fit, completed(x, fit, step)
    if fit is not plain:  # the lines may have hidden glitches, or passed for some
        fit = without_glitches(x, fit, step)
    _refuse_blind(fit.f, capture)
    warnings = report_glitches(fit, first)
    x = mended(x, fit)
    if at_rails(extremes, capture).any() and (touching := at_rails(x, capture).sum()):
        text = f"{touching} samples touch the rails; any clipping there biases the gain"
        warnings.append(Note(text, "at_rails"))
    rest = fit.noise_power + fit.power[fit.select("harmonic", "other")].sum()
    if (rest_dbc := db(rest / fit.power[0])) > _CLEAN_DBC:
        text = (
            "the input is not one clean tone: noise, distortion and other signals are at "
            f"{rest_dbc:.0f} dBc"
        )
        warnings.append(Note(text, "impure_tone"))
    return x, fit, warnings


def _found_tone(x: Floats, capture: Capture, fin_fs: float | None) -> float:
    try:
        return find_tone(x, capture.channels, capture.fs, fin_fs)
    except NoToneError:  # in a short record, a glitch can raise the noise over the tone
        return find_tone(without_peaks(x), capture.channels, capture.fs, fin_fs)


def _first_fit(x: Floats, capture: Capture, f: float, step: float) -> SineFit:
    """Fit the tone near `f` and any large interferer, if the record is unbroken."""
    if clearance(f, len(x), capture.channels) < _EXACTLY_BINS:
        _refuse_blind(f, capture)
    fit = fit_by_channel(x, f, capture.channels, _FITTABLE)
    # A gap splits the tone's line in two, so look for one before taking either for an interferer.
    if gaps := gaps_in(x, fit, step):
        fit = _explained(x, fit, f, step, gaps)
    elif (better := with_interferers(x, fit, f)) is not fit:
        fit = better
        _refuse_gaps(x, fit, step)
    _refuse_blind(fit.f, capture)
    return fit


def _explained(x: Floats, fit: SineFit, f: float, step: float, gaps: list[Gap]) -> SineFit:
    """A fit that has no `gaps`, if they came of the beat with another tone or of a bad run."""
    if explains_gaps(x, fit, better := with_interferers(x, fit, f), step):
        return better
    if explains_gaps(x, fit, better := without_glitches(x, fit, step), step):
        return better
    raise GapError(gaps)


def explains_gaps(x: Floats, fit: SineFit, better: SineFit, step: float) -> bool:
    """Whether a better fit leaves next to nothing of what passed for gaps in another."""
    if better.noise_power >= _EXPLAINED * fit.noise_power:
        return False
    return not (gaps_at_ends(x, better) or gaps_in(mended(x, better), better, step))


def gaps_in(x: Floats, fit: SineFit, step: float) -> list[Gap]:
    """The jumps in the tone's phase, unless the images of harmonics beside it explain them."""

    def seen_in(fit: SineFit) -> list[Gap]:
        return find_gaps(x, fit, step) if phase_wanders(fit) or has_suspects(fit, step) else []

    gaps = seen_in(fit)
    if gaps and fit.lines[0].own and (fuller := with_images(x, fit, step)) is not fit:
        return gaps if seen_in(fuller) else []
    return gaps


def _refuse_gaps(x: Floats, fit: SineFit, step: float) -> None:
    if gaps := gaps_in(x, fit, step):
        raise GapError(gaps)


def _refuse_blind(f: float, capture: Capture) -> None:
    """At multiples of fs/(2M) an image lies on the tone, and mismatch cannot be told from it."""
    length = len(capture.interior)
    if abs(f) * length < FEWEST_CYCLES:
        raise InputError(
            "the record is too short: it holds under one cycle of the tone", code="too_short"
        )
    if separation(f, length, capture.channels) < _LEAST_SEPARATION:
        raise on_its_image(f, capture)


def on_its_image(f: float, capture: Capture) -> InputError:
    parts = 2 * capture.channels
    return InputError(
        f"the tone ({frequency(f, capture.fs)}) is at {fraction_of_fs(round(f * parts), parts)}, "
        "where its image lies on it and hides the mismatch; move it off the multiples of "
        f"fs/{parts}, or take more samples",
        code="tone_on_image",
    )


def is_crowded(fit: SineFit) -> bool:
    """Whether the tone is so near its image that a senseless fit is likeliest to come of that."""
    return clearance(fit.f, len(fit.residual), fit.channels) < OVERLAPPING_BINS


def _refuse_weak(fit: SineFit) -> None:
    rest = fit.noise_power + fit.power[fit.select("harmonic")].sum()
    doubtful = fit.f * len(fit.residual) <= _DRIFT_CYCLES and fit.power[0] < _BEYOND_DOUBT * rest
    if fit.power[0] < _LEAST_SNR * rest or (doubtful and _is_drift(fit)):
        raise NoToneError(
            f"no tone stands out of the noise: the strongest, at {fold(fit.f):.4g} fs, holds too "
            "little of the power; is the generator on and connected?"
        )


def _is_drift(fit: SineFit) -> bool:
    """Drift, unlike a slow tone, fills the bins beside its highest."""
    rest = fit.residual + fit.wave(fit.select("harmonic"))
    beside = 2 * np.abs(correlate(rest, fit.f + BESIDE_BINS / len(rest)) / len(rest)) ** 2
    return bool(fit.power[0] < _OVER_DRIFT * beside.mean())


def _refuse_dead(fit: SineFit, capture: Capture) -> None:
    size = np.abs(fit.phasors)
    dead = np.flatnonzero(size < DEAD_SHARE * size.max())
    if dead.size and is_crowded(fit):
        raise on_its_image(fit.f, capture)
    if dead.size:
        raise InputError(
            f"dead channel {', '.join(map(str, dead))}: it shows "
            f"{100 * size[dead].max() / size.max():.0f} % of the tone in channel {size.argmax()}; "
            f"check its clock and supply, and the number of channels{aside('channels')}",
            code="dead_channel",
        )


def _refuse_copies(x: Floats, fit: SineFit, step: float) -> None:
    """Two channels that hold the very same samples, though the tone moves between them."""
    channels, amplitude = fit.channels, float(np.abs(fit.phasors).mean())
    least_move = _MOVES_CODES * step or _MOVES_SHARE * amplitude
    seen: dict[bytes, int] = {}
    # Go on to channel 0 of the second row, for a record that begins with the second of a pair.
    for m in range(channels + 1):
        earlier = seen.setdefault(x[m::channels][: _ROWS_COMPARED - 1].tobytes(), m)
        if 2 * amplitude * abs(np.sin(np.pi * fit.f * (m - earlier))) > least_move:
            copy = x[m::channels]
            if np.array_equal(x[earlier::channels][: len(copy)], copy):
                raise InputError(
                    f"channels {earlier} and {m % channels} are identical, sample for sample: one "
                    "channel was stored twice; check how the capture was made and is read",
                    code="identical_channels",
                )
