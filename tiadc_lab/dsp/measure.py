"""The datasheet figures of a record. A sine fit gives them, unless a window is asked for."""

from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from ..base.arrays import Floats, frozen, whole
from ..base.parallel import one_blas_thread
from ..capture import Capture, code_step, interior_start
from ..errors import InputError
from ..metrics import Metrics, Spur
from ..notes import Note, having, option, without
from ..units import DB_PER_BIT, SINE_DB, db, frequency, from_db
from .merit import doubts, two_tones
from .merit.cores import with_core_lines
from .merit.leftover import Leftover, with_strays
from .merit.linearity import histogram_test
from .merit.powers import Powers, fitted_powers
from .merit.sidebands import with_sidebands
from .merit.windowed import bins_to_exclude, window_named, windowed_powers
from .spectra.lines import fold, place_tone, separation, unfold
from .spectra.lone import offsets_in_doubt
from .spectra.peaks import find_tone, no_tone_at
from .tone.gaps import Gap, gap_note, phase_wanders
from .tone.plausibility import IMAGE_IS_TONE_DB
from .tone.screening import explains_gaps, gaps_in, usable_samples
from .tone.sinefit import QUOTABLE, SineFit, fit_model, fit_tone
from .tone.spurs import with_interferers


@dataclass(frozen=True, eq=False)
class _Fitted:
    """The samples, their fit, the spectrum of its residual, and the places of any gaps."""

    x: Floats
    fit: SineFit
    left: Leftover
    gaps: list[int]


def measure(
    capture: Capture | ArrayLike,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    window: str | None = None,
    exclude_bins: int | None = None,
    tones: int = 1,
    linearity: bool = False,
) -> Metrics:
    """Measure SINAD, SNR, SFDR, distortion and the spurs of any converter, interleaved or not.

    Parameters
    ----------
    capture : Capture or array_like
        The record. Its tone need not be coherent. Bare samples are taken as `Capture` takes them:
        two channels, with no rate and no full scale.
    fin : float or str, optional
        The tone's true frequency, in hertz or as text such as "200 MHz". It implies the zone.
        Left out, the strongest tone is taken.
    zone : int, optional
        The Nyquist zone of the signal, from 1. With neither this nor `fin`, zone 1 is taken.
    window : str, optional
        Read the figures from an FFT with this window, as vendors' tools do: "rectangular", "hann",
        "hamming", "blackman", "blackman-harris", "blackman-harris-7" or "flat-top". Left out, they
        come from a sine fit, which counts all the noise close to the tone.
    exclude_bins : int, optional
        With a window, the bins on each side of the tone and of DC that do not count as noise. The
        default is the window's main lobe.
    tones : {1, 2}
        With two, IMD2 and IMD3 are measured too.
    linearity : bool
        Also measure each channel's DNL and INL, from the histogram of its codes. The tone should
        go slightly past both ends of the range.

    Returns
    -------
    Metrics
        The figures. Read their `warnings`.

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
    if not isinstance(capture, Capture):
        capture = Capture(frozen(capture, "samples", dtype=None))
    check_request(window, exclude_bins, tones, linearity=linearity)
    fin_fs, zone = place_tone(capture.fs, fin, zone)
    fitted = _fitted(capture, fin_fs, two_in_zone=zone if tones == 2 else None)
    x, fit = fitted.x, fitted.fit
    powers, notes = _read(capture, fitted, fin_fs)
    powers, shared = doubts.shared_harmonics(fit, powers)
    notes += shared + doubts.more_channels(fit)
    if clipping := doubts.clipping(x, fit, capture, wanted=linearity):
        notes = [*without(notes, "glitches"), *clipping]

    shape = None if window is None else window_named(window)
    if shape:
        exclude_bins = bins_to_exclude(exclude_bins, shape, len(x))
        powers, more = windowed_powers(x, fit, powers, shape, exclude_bins)
        notes = [*without(notes, "close_in_noise"), *more]
    histogram = None
    if linearity:
        _refuse_two_tones(notes)
        histogram, more = histogram_test(capture, x, fit)
        notes += more
    return replace(
        _figures(capture, fit, powers, zone, [*capture.warnings, *notes]),
        window=shape.name if shape else None,
        exclude_bins=exclude_bins,
        linearity=histogram,
    )


def check_request(
    window: str | None, exclude_bins: int | None, tones: int, *, linearity: bool
) -> None:
    """Refuse options of `measure` that make no sense, whatever the record."""
    whole(tones, "the number of tones", 1, 2)
    if window is not None:
        window_named(window)
    elif exclude_bins is not None:
        raise InputError(
            f"a sine fit has no bins to exclude; {option('exclude_bins')} needs a window, such as "
            f"{option('window', 'blackman-harris')}"
        )
    if linearity and tones == 2:
        raise InputError(
            f"linearity is measured on one tone, so it does not go with {option('tones', 2)}"
        )


def measure_at(capture: Capture, fin_fs: float | None, zone: int) -> Metrics:
    """The sine fit's figures of one tone, for a frequency given over fs."""
    fitted = _fitted(capture, fin_fs)
    powers, notes = _read(capture, fitted, fin_fs)
    return _figures(capture, fitted.fit, powers, zone, notes)


def without_other_tones(capture: Capture, fin_fs: float | None) -> Capture:
    """The interior, less any other tones too large to be the converter's, and their images."""
    fitted = _fitted(capture, fin_fs)
    x, fit = fitted.x, fitted.fit
    least = fit.power[0] * from_db(doubts.SECOND_TONE_DBC)
    large = [i for i in fit.select("other") if fit.power[i] > least]
    lines = [replace(line, own=True) if i in large else line for i, line in enumerate(fit.lines)]
    others = fit_model(x, replace(fit.model, lines=lines)).wave(large)
    return replace(capture, samples=x - others, edge=0)


@one_blas_thread
def _fitted(capture: Capture, fin_fs: float | None, two_in_zone: int | None = None) -> _Fitted:
    """Fit one tone; or two, if their zone is given."""
    x = usable_samples(capture)
    f = find_tone(x, capture.channels, capture.fs, fin_fs)
    fit = fit_tone(x, f, capture.channels)
    plain = fit
    if capture.channels > 1:  # with no images to pass for, other signals show in the residual
        fit = with_interferers(x, fit, f)
    if separation(fit.f, len(x), 1) < QUOTABLE:
        raise InputError(
            f"the record is too short to tell a tone at {frequency(fold(fit.f), capture.fs)} "
            "from DC or fs/2",
            code="too_short",
        )
    fit, left = with_strays(x, fit)
    gaps = _gaps(x, plain, fit, capture)
    if two_in_zone:
        fit, left = with_strays(x, two_tones.fit_two_tones(x, fit, two_in_zone))
    else:
        fit, left = with_sidebands(x, *with_core_lines(x, fit, left))
    return _Fitted(x, fit, left, [interior_start(capture) + gap.at for gap in gaps])


def _gaps(x: Floats, plain: SineFit, fuller: SineFit, capture: Capture) -> list[Gap]:
    """Those that the `plain` fit shows, unless they are the beat with a line of the `fuller`."""
    if not phase_wanders(plain):
        return []
    step = code_step(capture.interior) or 0.0
    gaps = gaps_in(x, plain, step)
    return [] if gaps and explains_gaps(x, plain, fuller, step) else gaps


@one_blas_thread
def _read(capture: Capture, fitted: _Fitted, fin_fs: float | None) -> tuple[Powers, list[Note]]:
    """The powers that the sine fit gives, and what limits them."""
    fit = fitted.fit
    powers = fitted_powers(capture, fit, fitted.left)
    largest = powers.spurs[0]
    if fin_fs is not None and largest.kind == "image" and largest.dbc > IMAGE_IS_TONE_DB:
        raise no_tone_at(fin_fs, largest.f_fs, capture.fs)
    notes = doubts.what_is_absent(capture, fit) + offsets_in_doubt(fit)
    if fitted.gaps:
        notes.append(gap_note(fitted.gaps, "the figures count that as noise"))
    else:
        notes += doubts.second_tone(capture, fit, powers.tones[0])
        notes += doubts.wild_samples(capture, fit) or doubts.close_in_noise(capture, fit, powers)
    if len(powers.tones) == 2:
        powers = replace(powers, spurs=[two_tones.named_by_tone(s, fit) for s in powers.spurs])
        notes += two_tones.two_tone_doubts(fit)
    return powers, notes


def _refuse_two_tones(notes: list[Note]) -> None:
    if having(notes, "second_tone"):
        other_cause = ", or is overdriven far too much" if having(notes, "clipping") else ""
        raise InputError(
            f"the input holds a second tone{other_cause}, so its histogram is not that of a sine; "
            "linearity needs one clean tone",
            code="second_tone",
        )


def _figures(
    capture: Capture, fit: SineFit, powers: Powers, zone: int, notes: list[Note]
) -> Metrics:
    """SINAD, SNR and THD are against all the tones together, and single lines against the first."""
    tone, signal, spurs = powers.tones[0], sum(powers.tones), powers.spurs
    harmonics = [tone * from_db(spur.dbc) for spur in spurs if spur.kind == "harmonic"]
    level = enob = nsd = None
    if capture.full_scale:
        full_sine = capture.full_scale**2 / 8
        level = db(tone / full_sine)
        enob = (-db(powers.unwanted / full_sine) - SINE_DB) / DB_PER_BIT
        nsd = db(powers.noise / full_sine) - db(capture.fs / 2) if capture.fs else None

    def largest(kind: str) -> float | None:
        return next((spur.dbc for spur in spurs if spur.kind == kind), None)

    def hertz(f: float) -> float | None:
        return unfold(f, zone) * capture.fs if capture.fs else None

    second = None
    if len(powers.tones) == 2:
        line = fit.lines[two_tones.SECOND]
        second = Spur(line.name, "tone", fold(line.f), db(powers.tones[1] / tone))
    return Metrics(
        sinad_db=-db(powers.unwanted / signal),
        snr_db=-db(powers.noise / signal),
        sfdr_db=-spurs[0].dbc,
        thd_dbc=db(sum(harmonics) / signal) if harmonics else None,
        enob=enob,
        nsd_dbfs_hz=nsd,
        level_dbfs=level,
        image_dbc=None if doubts.image_is_hidden(fit) else largest("image"),
        offset_dbc=largest("offset"),
        fin_hz=hertz(fit.f),
        tone_fs=fold(fit.f),
        spurs=tuple(spurs),
        warnings=tuple(notes),
        imd2_dbc=two_tones.worst_product(spurs, 2),
        imd3_dbc=two_tones.worst_product(spurs, 3),
        second_tone=second,
        fin2_hz=hertz(second.f_fs) if second else None,
        spectrum=powers.spectrum,
    )
