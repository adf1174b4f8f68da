"""Signs that a good fit has been given the wrong reading."""

import numpy as np

from ...base.arrays import MAX_CHANNELS, Floats
from ...errors import InputError
from ...mismatch import MAX_SKEW_T
from ...notes import Note, aside, option
from ..spectra.lines import describe_overlaps, fold
from ..spectra.peaks import no_tone_at
from .sinefit import SineFit
from .skew import better_order, reading, skew_of

_UNSETTLED = "one tone cannot settle a skew this large"


def check_skew(
    fit: SineFit, zone: int, at_least: Floats, expected: float | None, fs: float | None
) -> list[Note]:
    """Large skew may be a wrong order or polarity, or the wrong line taken for the tone."""
    worst = float(at_least.max())
    fin_fs, phasors = reading(fit, zone)
    notes = []
    if worst > 0.05 and zone > 1 and expected is None:
        notes.append(
            Note(
                f"{_UNSETTLED}: an image may have been taken for the tone; give {option('fin')}",
                "skew_in_doubt",
            )
        )
    elif worst > 0.05 and 1 / fin_fs - worst < MAX_SKEW_T:
        notes.append(
            Note(
                f"{_UNSETTLED}: the truth may differ by a period of it, {1 / fin_fs:.3f} T",
                "skew_in_doubt",
            )
        )
    if worst < 0.1:
        return notes

    strongest = max(fit.select("image"), key=lambda i: fit.power[i])
    no_tone = no_tone_at(fin_fs, fold(fit.lines[strongest].f), fs)
    flipped = (phasors / phasors[0]).real < 0
    upright = skew_of(fin_fs, np.where(flipped, -phasors, phasors))
    if worst > MAX_SKEW_T and np.abs(upright).max() < 0.04:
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
    if worst > MAX_SKEW_T and fit.power[0] < fit.power[strongest] / 100:
        raise no_tone
    if worst > MAX_SKEW_T:
        raise InputError(
            f"channel {at_least.argmax()} appears {worst:.2f} T off its time, past the limit of "
            f"{MAX_SKEW_T:g} T; check the zone{aside('zone', 'fin')}, the channel count and the "
            "channels' polarity",
            code="skew_too_large",
        )
    return notes


def check_spectrum(fit: SineFit, *, steady: bool) -> list[Note]:
    notes = []
    if overlaps := describe_overlaps(fit.hidden, ("image",)):
        notes.append(
            Note(
                f"{overlaps}, so distortion reads as mismatch; move the tone a little",
                "harmonic_on_image",
            )
        )
    if not steady:
        notes.append(
            Note(
                "the tone or the mismatch changes during the record, which may hold a gap or a "
                "lost sample; the figures are averages",
                "unsteady",
            )
        )
    spurs = np.array([fit.lines[i].f for i in fit.select("other")])
    for channels in (m for m in (3, 4, 6, 8, 16, 32, MAX_CHANNELS) if fit.channels % m):
        places = fold(np.arange(channels) / channels + np.array([[0], [fit.f]])).ravel()
        misses = np.abs(spurs[:, None] - places).min(axis=1, initial=1) * len(fit.residual)
        if (misses < 0.2).sum() >= max(2, len(spurs)):
            return [
                *notes,
                Note(
                    f"the spurs left over are those of {channels} channels; "
                    f"try {option('channels', channels)}",
                    "more_channels",
                ),
            ]
    return notes
