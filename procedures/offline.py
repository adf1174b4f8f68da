"""Calibrating from captures, on the host."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from ..capture import Capture
from ..correction import Correction, check_fits
from ..dsp.design import design
from ..dsp.estimate import Stretch, estimate, longest, pooled, read_captures
from ..dsp.records.alignment import cannot_align, start_channel, starting_on
from ..dsp.records.pooling import alike
from ..dsp.tone.gaps import GapNote, gap_note
from ..dsp.wideband import fit_wideband, uncovered
from ..errors import InputError
from ..files.captures.record import keeping
from ..mismatch import Mismatch
from ..notes import Note, distinct, option
from ..result import Result
from .comparison import compare, pooled_verdict, predicted_verdict, unless_miscounted, worst_verdict
from .comparison import tone_figures as tone_figures
from .verdicts import judge

_FEWEST_TONES = 3  # two fix a slope, and the third checks it
_REHEARSED = 2**16  # samples: enough to judge by, and quick
_FOR_THE_PATTERN = 2**18  # samples: enough to show a faint mismatch
_NEAR_HALF_SCALE = 0.1  # of the full scale: no real DC level moves by so nearly a half


def analyze(
    captures: Capture | Sequence[Capture],
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    method: str | None = None,
    wideband: bool = False,
) -> Result:
    """Calibrate from captures, as `tiadc analyze` does: estimate, correct on the host, compare.

    Parameters
    ----------
    captures : Capture or sequence of Capture
        Records of one converter. Several are pooled.
    fin : float or str, optional
        The tone's true frequency, in hertz or as text such as "200 MHz". It implies the zone.
        Left out, the strongest tone is taken.
    zone : int, optional
        The Nyquist zone of the signal, from 1. With neither this nor `fin`, zone 1 is taken.
    method : {"detector", "fit", "blind"}, optional
        The paper's detector, which is the default for two channels; the sine fit, which is the
        default for more; or the blind method, which takes any signal.
    wideband : bool
        Fit gain and skew against frequency, for channels that differ in bandwidth. It takes
        captures of three or more different tones in one zone.

    Returns
    -------
    Result
        The correction, the figures before and after, and the verdict. The "after" figures come
        from the records that were fitted, so a new capture would show a somewhat larger image.
        Both sets of figures cover the same samples. With `wideband` they are those of the worst
        tone, and `points` has every tone.

    Raises
    ------
    InputError
        If the records cannot show the mismatch, as for `estimate`.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> ti.analyze(capture).reason
    'SINAD went from 38.8 to 73.8 dB'
    """
    started = datetime.now(UTC)
    captures = alike(captures)
    if wideband and fin is not None:
        raise InputError(
            f"a wideband calibration finds each capture's tone; give {option('zone')} instead of "
            f"{option('fin')}"
        )
    if wideband and method == "blind":
        raise InputError("a wideband calibration needs tones, so it cannot be blind")
    with keeping(note for capture in captures for note in capture.warnings):
        found = read_captures(captures, fin, zone, method)
    mismatch = _across_the_band(found) if wideband else pooled(found)
    correction = design(mismatch)
    stretches = [longest(each) for each in found]
    comparisons = [
        compare(correction, stretch, capture)
        for stretch, capture in zip(stretches, captures, strict=True)
    ]
    if not all(each.figures for each in comparisons):
        verdict = predicted_verdict(correction)
    elif wideband:
        verdict = worst_verdict(comparisons)
    else:
        verdict = pooled_verdict(comparisons)
    verdict = unless_miscounted(verdict, mismatch)
    shown = sorted(comparisons, key=lambda each: each is not verdict.shown)  # the first is plotted
    return Result(
        correction=correction,
        before=verdict.before,
        after=verdict.after,
        passed=verdict.passed,
        reason=verdict.reason,
        warnings=distinct(mismatch.warnings, correction.warnings, verdict.warnings),
        raw=tuple(each.raw for each in shown),
        corrected=tuple(each.corrected for each in shown),
        started=started,
        points=tuple(each.point for each in comparisons) if wideband else (),
    )


def _across_the_band(found: list[list[Stretch]]) -> Mismatch:
    estimates = sorted((pooled([each]) for each in found), key=lambda each: each.fin_fs or 0)
    mismatch = fit_wideband(estimates, _FEWEST_TONES)
    skewless = [each.warnings for each in estimates if each.skew_t is None]
    return replace(
        mismatch,
        samples=sum(each.samples or 0 for each in estimates),
        shortest_record=min(len(longest(each).record) for each in found),
        warnings=distinct(mismatch.warnings, *skewless, uncovered(estimates)),
    )


def rehearse(
    correction: Correction, capture: Capture, *, any_start: bool
) -> tuple[Correction, Capture, list[Note]]:
    """Try a stored correction on the start of a capture.

    Return it turned to the channel that the capture starts on, the trial's output, and warnings.
    """
    known, raw = correction.mismatch, replace(capture, samples=capture.samples[:_REHEARSED])
    check_fits(known, raw.fs, raw.channels, raw.full_scale)
    moved = abs(raw.samples.mean() - known.offset.mean())
    if known.full_scale and abs(moved / known.full_scale - 0.5) < _NEAR_HALF_SCALE:
        in_file = raw.samples.mean() > known.offset.mean()
        offset, signed = ("file", "calibration") if in_file else ("calibration", "file")
        raise InputError(
            f"the {offset} is in offset binary, but the {signed} is in signed codes; read "
            f"{'it' if in_file else 'its capture'} again with {option('coding', 'offset')}",
            code="offset_binary",
        )
    found = _pattern_at_start(capture, known.zone)
    start = start_channel(found, known) if found else None
    turned = starting_on(correction, start) if start else correction
    if start is None and any_start:
        raise cannot_align()
    notes = [*capture.warnings, *correction.warnings]
    if found and (gaps := [note for note in found.warnings if isinstance(note, GapNote)]):
        cure = "after a gap the correction may be on the wrong channels, so split the file there"
        notes.append(gap_note(gaps[0].places, cure))
    if start:
        notes.append(
            Note(
                f"by its mismatch the file starts on channel {start}, and it was corrected so",
                "start_differs",
            )
        )
    corrected = turned.apply(raw)
    figures = tone_figures(raw, corrected, known.zone)
    passed, reason = judge(*figures, len(corrected.interior)) if figures else (True, "")
    if not passed:
        notes.append(
            Note(
                f"the calibration does not suit this file: {reason}; check its band and its "
                "channels",
                "calibration_unsuited",
            )
        )
    return turned, corrected, list(distinct(notes))


def pattern_of(capture: Capture, zone: int | None) -> Mismatch:
    """A capture's mismatch by whichever method its signal allows."""
    try:
        return estimate(capture, zone=zone, method="fit")
    except InputError as error:
        try:
            return estimate(capture, zone=zone, method="blind")
        except InputError:
            raise error from None


def _pattern_at_start(capture: Capture, zone: int | None) -> Mismatch | None:
    try:
        return pattern_of(replace(capture, samples=capture.samples[:_FOR_THE_PATTERN]), zone)
    except InputError:
        return None
