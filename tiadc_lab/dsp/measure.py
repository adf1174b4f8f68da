"""SINAD and its kin, from a sine fit: no window, so no need of a coherent tone."""

import numpy as np

from ..capture import Capture
from ..errors import InputError
from ..metrics import Metrics, Spur
from ..notes import Note, aside
from ..units import db, frequency
from .records.pooling import alike
from .spectra.lines import describe_overlaps, fold, place_tone, unfold
from .spectra.peaks import Spectrum, find_tone, no_tone_at
from .tone.screening import usable_samples
from .tone.sinefit import SineFit, fit_tone, with_other_spurs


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
    x = usable_samples(capture)
    f = find_tone(x, capture.channels, capture.fs, fin_fs)
    if min(f, 0.5 - f) * len(x) < 1:
        raise InputError(
            f"the record is too short to tell a tone at {frequency(f, capture.fs)} from DC or fs/2",
            code="too_short",
        )
    fit, left = with_other_spurs(x, fit_tone(x, f, capture.channels))
    tone = float(fit.power[0])
    spurs = [
        Spur(line.name, line.kind, fold(line.f), db(power / tone))
        for line, power in zip(fit.lines[2:], fit.power[2:], strict=True)
    ]
    spurs = sorted([*spurs, _largest_bin(left, fit)], key=lambda spur: -spur.dbc)
    if fin_fs is not None and spurs[0].kind == "image" and spurs[0].dbc > 20:
        raise no_tone_at(fin_fs, spurs[0].f_fs, capture.fs)

    unwanted = fit.power_of(list(range(2, len(fit.lines)))) + float(
        fit.residual @ fit.residual
    ) / len(x)
    others = fit.select("other")
    # Unnamed spurs count as noise. The fit took them, and the noise under them, out of its own.
    unnamed = float(fit.power[others].sum()) - 2 * len(others) * fit.noise_power / len(x)
    noise = min(fit.noise_power + unnamed, unwanted)
    harmonics = fit.select("harmonic")
    sinad_db, snr_db = -db(unwanted / tone), -db(noise / tone)
    level = db(8 * tone / capture.full_scale**2) if capture.full_scale else None

    warnings = []
    if level is None:
        warnings.append(
            Note(
                f"ENOB, NSD and level need the full scale{aside('bits', 'full_scale')}",
                "full_scale_unknown",
            )
        )
    elif capture.fs is None:
        warnings.append(Note(f"NSD needs the sample rate{aside('fs')}", "rate_unknown"))
    if overlaps := describe_overlaps(fit.hidden, ("tone", "image", "offset")):
        warnings.append(
            Note(f"{overlaps}: such a harmonic counts there, and not in THD", "harmonic_hidden")
        )
    image_hidden = any(line.kind == "image" and on.kind == "tone" for line, on in fit.hidden)
    if image_hidden:
        warnings.append(
            Note(
                "an image lies on the tone: it cannot be measured, and SINAD misses it",
                "image_hidden",
            )
        )

    def largest(kind: str) -> float | None:
        return next((spur.dbc for spur in spurs if spur.kind == kind), None)

    return Metrics(
        sinad_db=sinad_db,
        snr_db=snr_db,
        sfdr_db=-spurs[0].dbc,
        thd_dbc=db(fit.power[harmonics].sum() / tone) if harmonics else None,
        enob=None if level is None else (sinad_db - 1.76 - level) / 6.02,
        nsd_dbfs_hz=level - snr_db - db(capture.fs / 2)
        if level is not None and capture.fs
        else None,
        level_dbfs=level,
        image_dbc=None if image_hidden else largest("image"),
        offset_dbc=largest("offset"),
        fin_hz=unfold(fit.f, zone) * capture.fs if capture.fs else None,
        tone_fs=fold(fit.f),
        spurs=tuple(spurs),
        warnings=tuple(warnings),
    )


def _largest_bin(spectrum: Spectrum, fit: SineFit) -> Spur:
    """Where no spur stands out, SFDR is set by the noise, as in any FFT."""
    size = np.abs(spectrum.bins[:-1])
    for centre in (0, round(fold(fit.f) * spectrum.length)):
        size[max(centre - 3, 0) : centre + 4] = 0
    peak = int(size.argmax())
    power = 2 * (float(size[peak]) / spectrum.length) ** 2
    return Spur("other", "other", peak / spectrum.length, db(power / fit.power[0]))
