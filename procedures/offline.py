"""Calibrating from captures, on the host."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

from ..capture import Capture
from ..correction import Correction, check_fits
from ..dsp.design import design
from ..dsp.estimate import estimate
from ..dsp.filters.prediction import expected_dbc, image_left_dbc
from ..dsp.measure import measure_at
from ..dsp.records.alignment import cannot_align, start_channel, starting_on
from ..dsp.records.pooling import alike, pool_metrics
from ..dsp.spectra.lines import place_tone
from ..errors import InputError
from ..metrics import Metrics, Prediction
from ..mismatch import Mismatch
from ..notes import Note, distinct, option
from ..result import Result
from .verdicts import judge, leftover_warnings


def analyze(
    captures: Capture | Sequence[Capture],
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    method: str | None = None,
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

    Returns
    -------
    Result
        The correction, the figures before and after, and the verdict. The "after" figures come
        from the records that were fitted, so a new capture would show a somewhat larger image.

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
    mismatch = estimate(captures, fin=fin, zone=zone, method=method)
    correction = design(mismatch)
    several = len(captures) > 1
    corrected = [
        (fitted_to(correction, c)[0] if several else correction).apply(c) for c in captures
    ]
    notes = [*mismatch.warnings, *correction.warnings]
    before: Metrics | Prediction
    after: Metrics | Prediction
    pairs = zip(captures, corrected, strict=True)
    if method == "blind" and not all(tone_figures(*pair, mismatch.zone) for pair in pairs):
        before = Prediction(expected_dbc(image_left_dbc(None, mismatch), mismatch))
        after = Prediction(expected_dbc(correction.worst_image_dbc or 0, mismatch))
        # Where the doubt outweighs the estimate, correcting would add more than it removes.
        passed = after.image_dbc < max(before.image_dbc - 3, -80)
        reason = (
            f"the predicted image goes from {before.image_dbc:.0f} to {after.image_dbc:.0f} dBc"
        )
        reason += "" if passed else "; this signal says too little, so pool more captures"
    else:
        tone = mismatch.fin_fs if len(captures) == 1 else place_tone(mismatch.fs, fin, zone)[0]
        before, after = (
            pool_metrics([measure_at(capture, tone, mismatch.zone) for capture in group])
            for group in (captures, corrected)
        )
        passed, reason = judge(before, after, min(len(each.interior) for each in corrected))
        notes += [*before.warnings, *after.warnings, *leftover_warnings(after)]
    return Result(
        correction=correction,
        before=before,
        after=after,
        passed=passed,
        reason=reason,
        warnings=distinct(notes),
        raw=tuple(captures),
        corrected=tuple(corrected),
        started=started,
    )


def tone_figures(raw: Capture, corrected: Capture, zone: int) -> tuple[Metrics, Metrics] | None:
    """Figures before and after, if the signal is one tone."""
    try:
        before, after = (measure_at(each, None, zone) for each in (raw, corrected))
    except InputError:
        return None
    return (before, after) if max(before.snr_db, after.snr_db) > 20 else None


def rehearse(
    correction: Correction, capture: Capture, *, any_start: bool
) -> tuple[Correction, Capture, list[Note]]:
    """Try a stored correction on the start of a capture.

    Return it turned to the channel that the capture starts on, the trial's output, and warnings.
    """
    known, raw = correction.mismatch, replace(capture, samples=capture.samples[: 2**16])
    check_fits(known, raw.fs, raw.channels, raw.full_scale)
    if (
        known.full_scale
        and abs(abs(raw.samples.mean() - known.offset.mean()) / known.full_scale - 0.5) < 0.1
    ):
        raise InputError(
            "one of the file and the calibration is in offset binary; read that one with "
            f"{option('coding', 'offset')}",
            code="offset_binary",
        )
    turned, start = fitted_to(correction, capture)
    if start is None and any_start:
        raise cannot_align()
    notes = [*capture.warnings, *correction.warnings]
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


def fitted_to(correction: Correction, capture: Capture) -> tuple[Correction, int | None]:
    """The correction turned to the channel that a capture starts on, and that channel, if known."""
    try:
        found = pattern_of(
            replace(capture, samples=capture.samples[: 2**18]), correction.mismatch.zone
        )
    except InputError:
        return correction, None
    start = start_channel(found, correction.mismatch)
    return starting_on(correction, start) if start else correction, start
