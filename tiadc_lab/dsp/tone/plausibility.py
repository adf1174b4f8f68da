"""Signs that a good fit has been given the wrong reading."""

from functools import lru_cache

import numpy as np
from scipy.special import bdtrc

from ...base.arrays import MAX_CHANNELS, Floats
from ...errors import InputError
from ...mismatch import MAX_SKEW_T
from ...notes import Note, aside, option
from ...units import db, frequency
from ..spectra.lines import clearance, describe_overlaps, fold
from ..spectra.lone import lone_spur, offsets_in_doubt
from ..spectra.peaks import EXCERPT, Spectrum, no_tone_at
from ..spectra.ranks import FOR_A_SCALE, quantile, some_of
from ..spectra.rounding import rounding_power
from .planning import better_tone
from .screening import FEWEST_CYCLES
from .sinefit import SineFit
from .skew import SMALL_SKEW_T, better_order, reading, skew_of, strongest_image
from .spurs import beside_spurs
from .uncertainty import Uncertainty

IMAGE_IS_TONE_DB = 20  # no skew within the limit lifts an image this far above the tone
_UNSETTLED = "one tone cannot settle a skew this large"
_NOTABLE_T = 0.05  # a smaller skew is far likelier than the other readings of the same phases
_GROSS_T = 0.1  # no wrong order or polarity looks like a smaller skew
_BEAT_BINS = 0.5  # under half a cycle of a beat cannot be told from a drift
_MIXES = 0.1  # of the tone's power: such a signal makes products as large as the harmonics
_MIXING_ORDER = 5  # products of a higher order are rarely large enough to warn of
_SLOW_CYCLES = 1.5  # in the record: the harmonics then fill the bins that would show slow noise
_QUIET_QUANTILE = 0.25  # of the bins: noise, even where many channels' spurs fill the spectrum
_RAISED = 6  # times that level: one bin of noise in 30,000 is higher
_MOSTLY = 0.6  # of the places of a channel count; twice the true count has only a third raised
_CHANCE = 1e-5  # that other lines fall on so many of those places
_USUAL_COUNTS = (2, 3, 4, 5, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)
_USUAL_MULTIPLES = (2, 3, 4)


def check_skew(
    fit: SineFit, zone: int, at_least: Floats, expected: float | None, fs: float | None
) -> list[Note]:
    """Large skew may be a wrong order or polarity, or the wrong line taken for the tone."""
    worst = float(at_least.max())
    fin_fs, phasors = reading(fit, zone)
    notes = []
    if worst > _NOTABLE_T and zone > 1 and expected is None:
        notes.append(
            Note(
                f"{_UNSETTLED}: an image may have been taken for the tone; give {option('fin')}",
                "skew_in_doubt",
            )
        )
    elif worst > _NOTABLE_T and 1 / fin_fs - worst < MAX_SKEW_T:
        notes.append(
            Note(
                f"{_UNSETTLED}: the truth may differ by a period of it, {1 / fin_fs:.3f} T",
                "skew_in_doubt",
            )
        )
    if worst < _GROSS_T:
        return notes

    image_fs, image_ratio = strongest_image(fit)
    no_tone = no_tone_at(fin_fs, image_fs, fs)
    flipped = (phasors / phasors[0]).real < 0
    upright = skew_of(fin_fs, np.where(flipped, -phasors, phasors))
    if worst > MAX_SKEW_T and np.abs(upright).max() < SMALL_SKEW_T:
        cause = f"or channel {', '.join(map(str, np.flatnonzero(flipped)))} is inverted"
        raise InputError(f"{no_tone}; {cause}", code="channel_inverted")
    order = better_order(fit, zone, tone_known=expected is not None)
    # One real skew can match a swap by chance; several at once do not.
    if order and (worst > MAX_SKEW_T or fit.channels > 2):
        raise InputError(
            f"the channels are out of order; the order that fits is {option('order', order)}",
            code="out_of_order",
        )
    if order:
        notes.append(
            Note(
                f"the channels may be out of order: {option('order', order)} would also "
                "explain this skew; "
                "a tone at another frequency tells the two apart",
                "order_in_doubt",
            )
        )
    if worst > MAX_SKEW_T and db(image_ratio) > IMAGE_IS_TONE_DB:
        raise no_tone
    if worst > MAX_SKEW_T:
        raise InputError(
            f"channel {at_least.argmax()} appears {worst:.2f} T off its time, past the limit of "
            f"{MAX_SKEW_T:g} T; check the zone{aside('zone', 'fin')}, the channel count, and the "
            "channels' order and polarity",
            code="skew_too_large",
        )
    return notes


def check_spectrum(
    fit: SineFit, sigma: Uncertainty, step: float, fin_fs: float, fs: float | None
) -> list[Note]:
    """Warn of whatever in the record may pass for mismatch."""

    def cure() -> str:
        better = better_tone(fin_fs, len(fit.residual), fit.channels)
        return f"move the tone a little, such as to {frequency(better, fs)}"

    # The harmonics of a tone with few phases lie where the spurs of more channels would.
    hint = [] if sigma.repeats and sigma.repeats.few_phases else _check_channels(fit, step)
    notes = offsets_in_doubt(fit)
    if overlaps := describe_overlaps(fit.hidden, ("image", "offset")):
        text = f"{overlaps}, so distortion reads as mismatch; {cure()}"
        notes.append(Note(text, "harmonic_on_image"))
    if sigma.repeats and not hint:
        text = (
            f"the tone repeats every {sigma.repeats.period * fit.channels} samples, so each "
            f"channel sees only {sigma.repeats.period} phases of it, and its nonlinearity and "
            f"rounding read as mismatch; {cure()}"
        )
        notes.append(Note(text, "few_phases"))
    cycles = fold(fit.channels * fit.f) * len(fit.residual) / fit.channels
    if cycles < FEWEST_CYCLES or fold(fit.f) * len(fit.residual) < _SLOW_CYCLES:
        text = (
            f"each channel sees only {cycles:.1f} cycles of the tone, so its nonlinearity and "
            f"any slow noise read as mismatch; {cure()}"
        )
        notes.append(Note(text, "few_phases"))
    elif (arc := clearance(fit.f, len(fit.residual), fit.channels)) < FEWEST_CYCLES / 2:
        text = (
            f"each channel sees only two opposite arcs of the tone, of {arc:.2f} cycle each, so "
            f"its nonlinearity reads as mismatch; {cure()}"
        )
        notes.append(Note(text, "few_phases"))
    for _, spur in beside_spurs(fit, _BEAT_BINS)[:1]:
        text = (
            f"another signal lies on or beside the {spur.name} and may read as mismatch, or else "
            "the mismatch drifts; remove that signal, or take more samples"
        )
        notes.append(Note(text, "spur_on_image"))
    if _product_on_spur(fit):
        text = (
            "the channels mix the tone with another large signal, and a product of the two lies on "
            f"an image or an offset tone and may read as mismatch; remove that signal, or {cure()}"
        )
        notes.append(Note(text, "spur_on_image"))
    if sigma.in_skirt:
        text = (
            f"phase noise or a sideband reaches the nearest spurs, and reads as mismatch; {cure()}"
        )
        notes.append(Note(text, "noise_on_image"))
    elif sigma.in_flicker:
        text = f"an image lies in the slow noise near DC, which reads as mismatch; {cure()}"
        notes.append(Note(text, "noise_on_image"))
    if not (sigma.steady or sigma.in_skirt):
        text = (
            "the mismatch seems to change during the record: it drifts, a lost sample renumbers "
            "the channels, or another signal lies close to a spur; the figures are averages"
        )
        notes.append(Note(text, "unsteady"))
    return (notes or _check_lone_spur(fit, sigma)) + hint


def _check_lone_spur(fit: SineFit, sigma: Uncertainty) -> list[Note]:
    lone = lone_spur(fit, min(sigma.gain.max(), sigma.phase.max()), sigma.offset.max())
    if lone is None:
        return []
    text = (
        f"the {lone.name} stands far above the other spurs, so another signal may lie on it and "
        "read as mismatch; remove that signal, or check with a tone at another frequency"
    )
    return [Note(text, "spur_on_image")]


def _product_on_spur(fit: SineFit) -> bool:
    """Whether intermodulation falls on the tone or on DC as a channel sees them, and so is hidden.

    It is looked for only where the harmonics show that each channel has its own nonlinearity.
    """
    large = [i for i in fit.select("other") if fit.power[i] > _MIXES * fit.power[0]]
    if not (large and any(fit.lines[i].own for i in fit.select("harmonic"))):
        return False
    products = [
        of_tone * fit.f + of_other * fit.lines[i].f
        for i in large
        for of_other in range(1, _MIXING_ORDER + 1)
        for of_tone in range(of_other - _MIXING_ORDER, _MIXING_ORDER - of_other + 1)
        if (of_tone, of_other) != (0, 1)
    ]
    aliases = fold(fit.channels * np.array(products))
    apart = np.minimum(aliases, np.abs(aliases - fold(fit.channels * fit.f)))
    return bool(apart.min() * len(fit.residual) / fit.channels < _BEAT_BINS)


def _check_channels(fit: SineFit, step: float) -> list[Note]:
    """Look for the offset tones and images of another number of channels in what is left over."""
    others = fit.select("other")
    spectrum = fit.first_look
    if others:
        spectrum = Spectrum((fit.residual + fit.wave(others))[:EXCERPT].astype(np.float32))
    some = spectrum.magnitude[some_of(len(spectrum.magnitude), FOR_A_SCALE)]
    noise = _RAISED * quantile(some, _QUIET_QUANTILE)
    rounding = spectrum.length * np.sqrt(rounding_power(fit, step) / 2)
    raised = spectrum.magnitude > max(noise, rounding)
    shifts, every = _further_shifts(fit.channels)
    bins = np.rint(fold(np.concatenate([every, fit.f + every])) * spectrum.length).astype(int)
    if np.count_nonzero(raised[bins]) < (1 if 2 in shifts else 2):
        return []

    def has_line(f: Floats) -> list[bool]:
        places = np.unique((f * spectrum.length).round(3)).tolist()
        return [bool(raised[round(at)]) and spectrum.peaks_at(at) for at in places]

    def evidence(count: int) -> int:
        """How many of that count's places are raised, if that is most and cannot be chance."""
        offsets, images = (has_line(fold(f + shifts[count])) for f in (0.0, fit.f))
        found = [each for each in (offsets, images) if np.mean(each) >= _MOSTLY]
        hits, places = sum(map(sum, found)), sum(map(len, found))
        if count == 2:  # its one image must do, as a line at fs/2 may be the clock's leakage
            return hits if any(images) else 0
        by_chance = bdtrc(hits - 1, places, raised.mean()) if hits > 1 else 1
        return hits if by_chance < _CHANCE else 0

    scores = {count: evidence(count) for count in shifts}
    if not any(scores.values()):
        return []
    count = max(scores, key=lambda n: scores[n])
    cure = option("channels", count)
    text = f"the spurs left over are those of {count} channels; analyze it with {cure}"
    return [Note(text, "more_channels")]


@lru_cache(4)
def _further_shifts(channels: int) -> tuple[dict[int, Floats], Floats]:
    """The multiples of fs/N that are none of fs/M: for each likely count N, and all together."""
    counts = {*_USUAL_COUNTS, *(channels * k for k in _USUAL_MULTIPLES)}
    shifts = {
        n: np.array([k / n for k in range(n) if k * channels % n])
        for n in sorted(counts)
        if channels % n and n <= MAX_CHANNELS
    }
    return shifts, np.unique(np.concatenate(list(shifts.values())))
