"""SINAD and its kin, from a sine fit: no window, so no need of a coherent tone."""

from dataclasses import replace

import numpy as np

from ..base.arrays import Floats
from ..capture import Capture, code_step, interior_start
from ..errors import InputError
from ..metrics import Metrics, Spur
from ..notes import Note, aside
from ..units import DB_PER_BIT, SINE_DB, db, frequency
from .records.pooling import alike
from .spectra.lines import describe_overlaps, fold, place_tone, separation, unfold
from .spectra.peaks import Spectrum, find_tone, no_tone_at
from .tone.gaps import Gap, find_gaps, gap_note, phase_wanders
from .tone.plausibility import IMAGE_IS_TONE_DB
from .tone.screening import usable_samples
from .tone.sinefit import QUOTABLE, SineFit, fit_model, fit_tone
from .tone.spurs import with_interferers, with_other_spurs

_SECOND_TONE_DBC = -20  # no working converter makes a stray spur this large
_CLOSE_FS = 0.005  # on each side of the tone: a hundredth of the band
_CLOSE_BINS = 4  # and at least this many
_SETS_SINAD = 0.5  # of everything unwanted: 3 dB
_PILED_UP = 8  # times the density in the rest of the band: more than chance in a few bins


def measure(
    capture: Capture, *, fin: float | str | None = None, zone: int | None = None
) -> Metrics:
    """Measure SINAD, SNR, SFDR and the spurs of a capture of one tone.

    Parameters
    ----------
    capture : Capture
        The record. Its tone need not be coherent.
    fin : float or str, optional
        The tone's true frequency, in hertz or as text such as "200 MHz". It implies the zone.
        Left out, the strongest tone is taken.
    zone : int, optional
        The Nyquist zone of the signal, from 1. With neither this nor `fin`, zone 1 is taken.

    Returns
    -------
    Metrics
        The figures, from a sine fit. Read their `warnings`.

    Raises
    ------
    InputError
        If there is no tone, none at `fin`, or the record is too short.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> round(ti.measure(capture).sfdr_db, 1)
    38.8
    """
    (capture,) = alike([capture])
    return measure_at(capture, *place_tone(capture.fs, fin, zone))


def measure_at(capture: Capture, fin_fs: float | None, zone: int) -> Metrics:
    """As `measure`, for a frequency given over fs."""
    x, fit, left, gaps = _fitted(capture, fin_fs)
    tone = abs(fit.amplitude[0].mean()) ** 2 / 2
    spurs = sorted([*_spurs(fit, tone), _largest_bin(left, tone)], key=lambda spur: -spur.dbc)
    if fin_fs is not None and spurs[0].kind == "image" and spurs[0].dbc > IMAGE_IS_TONE_DB:
        raise no_tone_at(fin_fs, spurs[0].f_fs, capture.fs)

    unwanted = _unwanted_power(fit)
    others, harmonics = fit.select("other"), fit.select("harmonic")
    # Unnamed spurs count as noise. The fit took them, and the noise under them, out of its own.
    unnamed = float(fit.power[others].sum()) - 2 * len(others) * fit.noise_power / len(x)
    sinad_db = -db(unwanted / tone)
    snr_db = -db(min(fit.noise_power + unnamed, unwanted) / tone)
    level = nsd = None
    if capture.full_scale:
        level = db(2 * tone / (capture.full_scale / 2) ** 2)
        nsd = level - snr_db - db(capture.fs / 2) if capture.fs else None
    image_hidden = any(line.kind == "image" and on.kind == "tone" for line, on in fit.hidden)
    warnings = _what_is_absent(capture, fit, image_hidden=image_hidden)
    if gaps:
        places = [interior_start(capture) + gap.at for gap in gaps]
        warnings.append(gap_note(places, "the figures count that as noise"))
    else:
        warnings += _second_tone(capture, fit, tone) + _close_in_noise(capture, fit, left, unwanted)

    def largest(kind: str) -> float | None:
        return next((spur.dbc for spur in spurs if spur.kind == kind), None)

    return Metrics(
        sinad_db=sinad_db,
        snr_db=snr_db,
        sfdr_db=-spurs[0].dbc,
        thd_dbc=db(fit.power[harmonics].sum() / tone) if harmonics else None,
        enob=None if level is None else (sinad_db - SINE_DB - level) / DB_PER_BIT,
        nsd_dbfs_hz=nsd,
        level_dbfs=level,
        image_dbc=None if image_hidden else largest("image"),
        offset_dbc=largest("offset"),
        fin_hz=unfold(fit.f, zone) * capture.fs if capture.fs else None,
        tone_fs=fold(fit.f),
        spurs=tuple(spurs),
        warnings=tuple(warnings),
    )


def without_other_tones(capture: Capture, fin_fs: float | None) -> Capture:
    """The interior, less any other tones too large to be the converter's, and their images."""
    x, fit, *_ = _fitted(capture, fin_fs)
    large = [i for i in fit.select("other") if db(fit.power[i] / fit.power[0]) > _SECOND_TONE_DBC]
    lines = [replace(line, own=True) if i in large else line for i, line in enumerate(fit.lines)]
    others = fit_model(x, replace(fit.model, lines=lines)).wave(large)
    return replace(capture, samples=x - others, edge=0)


def _fitted(capture: Capture, fin_fs: float | None) -> tuple[Floats, SineFit, Spectrum, list[Gap]]:
    """The samples, their fit, the spectrum of its residual, and any gaps."""
    x = usable_samples(capture)
    f = find_tone(x, capture.channels, capture.fs, fin_fs)
    fit = fit_tone(x, f, capture.channels)
    gaps = find_gaps(x, fit, code_step(capture.interior) or 0.0) if phase_wanders(fit) else []
    fit = with_interferers(x, fit, f)
    if separation(fit.f, len(x), 1) < QUOTABLE:
        raise InputError(
            f"the record is too short to tell a tone at {frequency(fold(fit.f), capture.fs)} "
            "from DC or fs/2",
            code="too_short",
        )
    return x, *with_other_spurs(x, fit), gaps


def _spurs(fit: SineFit, tone: float) -> list[Spur]:
    """Every fitted line of the merged spectrum but the tone and DC."""
    spurs = []
    for i in np.flatnonzero(fit.regression.fitted):
        line, powers = fit.lines[i], fit.power[i : i + 1]
        if line.own:
            powers = np.abs(np.fft.fft(fit.amplitude[i], norm="forward")) ** 2 / 2
        if line.own and line.kind == "dc":  # each offset tone is there twice, but for that at fs/2
            powers *= np.where(2 * np.arange(fit.channels) == fit.channels, 2, 4)
        spurs += [
            Spur(part.name, part.kind, fold(part.f), db(power / tone))
            for part, power in zip(line.parts(fit.channels), powers, strict=False)
            if part.kind not in ("tone", "dc")
        ]
    return spurs


def _largest_bin(spectrum: Spectrum, tone: float) -> Spur:
    """Where no spur stands out, SFDR is set by the noise, as in any FFT."""
    size = np.abs(spectrum.bins[1:-1])
    power = 2 * (float(size.max()) / spectrum.length) ** 2
    return Spur("other", "other", (1 + int(size.argmax())) / spectrum.length, db(power / tone))


def _unwanted_power(fit: SineFit) -> float:
    """The mean square of everything but the tone and DC that the channels have in common."""
    rest = fit.amplitude.copy()
    rest[:2] -= rest[:2].mean(axis=1, keepdims=True)
    return (fit.regression.energy(rest) + float(fit.residual @ fit.residual)) / len(fit.residual)


def _what_is_absent(capture: Capture, fit: SineFit, *, image_hidden: bool) -> list[Note]:
    notes = []
    if not capture.full_scale:
        text = f"ENOB, NSD and level need the full scale{aside('bits', 'full_scale')}"
        notes.append(Note(text, "full_scale_unknown"))
    elif capture.fs is None:
        notes.append(Note(f"NSD needs the sample rate{aside('fs')}", "rate_unknown"))
    if overlaps := describe_overlaps(fit.hidden, ("tone", "image", "offset")):
        text = f"{overlaps}: such a harmonic counts there, and not in THD"
        notes.append(Note(text, "harmonic_hidden"))
    if image_hidden:
        text = "an image lies on the tone: it cannot be measured, and SINAD misses it"
        notes.append(Note(text, "image_hidden"))
    return notes


def _second_tone(capture: Capture, fit: SineFit, tone: float) -> list[Note]:
    largest = max(fit.select("other"), key=lambda i: fit.power[i], default=None)
    if largest is None or (dbc := db(fit.power[largest] / tone)) < _SECOND_TONE_DBC:
        return []
    # Rounded to a bin, so that the records before and after a correction give the same words.
    digits = len(str(len(fit.residual))) - 1
    place = frequency(round(fold(fit.lines[largest].f), digits), capture.fs)
    text = (
        f"the input holds a second tone, near {place} or aliased there, at {round(dbc):+d} dBc; "
        f"SINAD, SNR and SFDR count it as an error; check which tone is meant{aside('fin')}"
    )
    return [Note(text, "second_tone")]


def _close_in_noise(capture: Capture, fit: SineFit, left: Spectrum, unwanted: float) -> list[Note]:
    """Noise close to the tone is rarely the converter's own, so say when it sets SINAD."""
    reach = max(round(_CLOSE_FS * left.length), _CLOSE_BINS)
    centre = round(fold(fit.f) * left.length)
    bins = left.bins[max(centre - reach, 1) : centre + reach + 1].astype(complex)
    close = 2 * float(np.vdot(bins, bins).real) / left.length**2
    elsewhere = (fit.noise_power - close) / (len(left.bins) - len(bins))
    if close < _SETS_SINAD * unwanted or close / len(bins) < _PILED_UP * elsewhere:
        return []
    width = frequency(float(f"{reach / left.length:.1g}"), capture.fs)
    text = (
        f"noise within about {width} of the tone sets SINAD and SNR: it is likelier to be phase "
        "noise or drift, of the source or the clock, than the converter's own"
    )
    return [Note(text, "close_in_noise")]
