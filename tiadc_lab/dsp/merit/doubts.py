"""What limits the figures of a record, as warnings."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Floats
from ...capture import Capture, code_step, interior_start
from ...errors import InputError
from ...notes import Note, aside, option
from ...units import db, frequency
from ..spectra.lines import describe_overlaps, fold
from ..spectra.ranks import some_of
from ..spectra.windows import at_rails
from ..tone.clipping import refuse_clipping
from ..tone.glitches import suspects
from ..tone.sinefit import SineFit
from .powers import Powers

SECOND_TONE_DBC = -20  # no working converter makes a stray spur this large
_CLOSE_FS = 0.005  # on each side of the tone: a hundredth of the band
_CLOSE_BINS = 4  # and at least this many
_SETS_SINAD = 0.5  # of everything unwanted: 3 dB
_PILED_UP = 8  # times the density in the rest of the band: more than chance in a few bins
_MOVES_SNR = 0.2  # of the noise: 1 dB
_A_SINE = 0.01  # of the tone's power: a wave with more in harmonics misses a fit at its edges
_USUAL_CHANNELS = (2, 3, 4, 8, 16, 32, 64)
_SAME_PLACE_BINS = 0.1  # a fitted line is placed far better than this
_QUOTED = ("HD2", "HD3")
_FEWEST_LEVELS = 16  # a square wave rests on its ends without being clipped
_PILE = 2.5  # a sine's top code holds at most 2.4 times the samples of the next
_CHANCE_SIGMAS = 4


def what_is_absent(capture: Capture, fit: SineFit) -> list[Note]:
    notes = []
    if not capture.full_scale:
        cure = aside("full_scale") if capture.bits else aside("bits", "full_scale")
        text = f"ENOB, NSD and level need the full scale{cure}"
        notes.append(Note(text, "full_scale_unknown"))
    elif capture.fs is None:
        notes.append(Note(f"NSD needs the sample rate{aside('fs')}", "rate_unknown"))
    if overlaps := describe_overlaps(fit.hidden, ("tone", "image", "offset")):
        text = f"{overlaps}: such a harmonic counts there, and not in THD"
        notes.append(Note(text, "harmonic_hidden"))
    if image_is_hidden(fit):
        text = "an image lies on the tone: it cannot be measured, and SINAD misses it"
        notes.append(Note(text, "image_hidden"))
    return notes


def image_is_hidden(fit: SineFit) -> bool:
    return any(line.kind == "image" and on.kind == "tone" for line, on in fit.hidden)


def second_tone(capture: Capture, fit: SineFit, tone: float) -> list[Note]:
    largest = max(fit.select("other"), key=lambda i: fit.power[i], default=None)
    if largest is None or (dbc := db(fit.power[largest] / tone)) < SECOND_TONE_DBC:
        return []
    # Rounded to a bin, so that the records before and after a correction give the same words.
    digits = len(str(len(fit.residual))) - 1
    place = frequency(round(fold(fit.lines[largest].f), digits), capture.fs)
    text = (
        f"the input holds a second tone, near {place} or aliased there, at {round(dbc):+d} dBc; "
        f"SINAD, SNR and SFDR count it as an error; check which tone is meant{aside('fin')}"
    )
    return [Note(text, "second_tone")]


def wild_samples(capture: Capture, fit: SineFit) -> list[Note]:
    """Say when a few samples that are far off the tone make up much of the noise."""
    places = suspects(fit, code_step(capture.interior) or 0.0)
    errors = fit.residual[places]
    is_sine = fit.power[fit.select("harmonic")].sum() < _A_SINE * fit.power[0]
    if not is_sine or errors @ errors <= _MOVES_SNR * fit.noise_power * fit.freedom:
        return []
    worst = interior_start(capture) + places[np.abs(errors).argmax()]
    text = (
        f"glitched samples lower SINAD, SNR and SFDR, the worst being sample {worst}; for the "
        "converter's own figures, take a record without them"
    )
    return [Note(text, "glitches")]


def close_in_noise(capture: Capture, fit: SineFit, powers: Powers) -> list[Note]:
    """Noise close to the tone is rarely the converter's own, so say when it sets SINAD."""
    bins, length = powers.spectrum.power, powers.spectrum.length
    reach = max(round(_CLOSE_FS * length), _CLOSE_BINS)
    centre = round(fold(fit.f) * length)
    near = np.arange(max(centre - reach, 1), min(centre + reach + 1, len(bins)))
    strays = [round(fold(fit.lines[i].f) * length) for i in fit.select("other")]
    near = near[~np.isin(near, strays)] if strays else near
    close = float(bins[near].sum(dtype=float))
    elsewhere = (fit.noise_power - close) / (len(bins) - len(near))
    if close < _SETS_SINAD * powers.unwanted or close / len(near) < _PILED_UP * elsewhere:
        return []
    width = frequency(float(f"{reach / length:.1g}"), capture.fs)
    text = (
        f"noise within about {width} of the tone sets SINAD and SNR: it is likelier to be phase "
        "noise or drift, of the source or the clock, than the converter's own"
    )
    return [Note(text, "close_in_noise")]


def more_channels(fit: SineFit) -> list[Note]:
    """Whether the largest unnamed spurs are the images or offset tones of more channels."""
    largest = sorted(fit.select("other"), key=lambda i: -fit.power[i])[:2]
    places = fold(np.array([fit.lines[i].f for i in largest]))
    for count in _USUAL_CHANNELS if largest else ():
        shifts = np.arange(1, count) / count
        misses = np.abs(places[:, None] - fold(np.r_[shifts, fit.f + shifts])).min(axis=1)
        if count > fit.channels and misses.max() * len(fit.residual) < _SAME_PLACE_BINS:
            text = f"the largest unnamed spurs are those of {count} channels"
            return [Note(f"{text}; try {option('channels', count)}", "more_channels")]
    return []


def shared_harmonics(fit: SineFit, powers: Powers) -> tuple[Powers, list[Note]]:
    """Harmonics at one frequency are read as one. HD2 and HD3 together are neither figure."""
    hidden = [(line, on) for line, on in fit.hidden if line.kind == on.kind == "harmonic"]
    pairs = [(line.name, on.name) for line, on in hidden if on.name in _QUOTED]
    if not pairs:
        return powers, []
    joint = {on: f"{on}+{name}" for name, on in pairs if name in _QUOTED}
    spurs = [replace(spur, name=joint.get(spur.name, spur.name)) for spur in powers.spurs]
    listed = ", ".join(f"{name} lies on {on}" for name, on in pairs)
    text = f"{listed}: only their sum can be measured; move the tone a little"
    return replace(powers, spurs=spurs), [Note(text, "harmonics_coincide")]


def clipping(x: Floats, fit: SineFit, capture: Capture, *, wanted: bool) -> list[Note]:
    """The figures of a clipped record are true of the record, but not of the converter.

    The histogram test `wanted` it so.
    """
    if not _is_clipped(x, fit, capture):
        return []
    if wanted:
        text = "the tone is clipped, as linearity needs, so SINAD, SNR, SFDR and distortion are"
        return [Note(f"{text} those of the clipping", "clipping")]
    text = (
        "the input is clipping; lower the level for the converter's own SINAD, SNR, SFDR and "
        "distortion"
    )
    if len(fit.select("tone")) > 1:
        text += ". Two equal tones must each be under -6 dBFS"
    return [Note(text, "clipping")]


def _is_clipped(x: Floats, fit: SineFit, capture: Capture) -> bool:
    some = x[some_of(len(x))]
    levels, counts = np.unique(some, return_counts=True)
    if len(levels) >= _FEWEST_LEVELS:
        ends, usual = counts[[0, -1]], counts[1:-1].max()
        piled = ends > _PILE * usual + _CHANCE_SIGMAS * np.sqrt(_PILE * usual)
        peak = float(np.sqrt(2 * fit.power[fit.select("tone")]).sum())
        too_large = capture.full_scale and 2 * peak > capture.full_scale
        if piled.any() or (too_large and at_rails(some, capture).any()):
            return True
    try:
        refuse_clipping(x, fit, capture, code_step(capture.interior) or 0.0)
    except InputError:
        return True
    return False
