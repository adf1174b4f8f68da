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
from ..dsp.records.alignment import cannot_align, from_channel_0, start_channel, starting_on
from ..dsp.records.pooling import pool_metrics
from ..dsp.spectra.lines import place_tone
from ..errors import InputError
from ..metrics import Metrics, Prediction
from ..mismatch import Mismatch
from ..result import Result
from .verdicts import judge, leftover_warnings


def analyze(
    captures: Sequence[Capture],
    *,
    fin: float | None = None,
    zone: int | None = None,
    method: str | None = None,
) -> Result:
    """Estimate from some captures, correct each on the host, and compare."""
    started = datetime.now(UTC)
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
        warnings=tuple(dict.fromkeys(notes)),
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
) -> tuple[Correction, Capture, list[str]]:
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
            "--coding offset"
        )
    turned, start = fitted_to(correction, capture)
    if start is None and any_start:
        raise cannot_align()
    notes = [*capture.warnings, *correction.warnings]
    if start:
        notes.append(f"by its mismatch the file starts on channel {start}, and it was corrected so")
    corrected = turned.apply(raw)
    figures = tone_figures(raw, corrected, known.zone)
    passed, reason = judge(*figures, len(corrected.interior)) if figures else (True, "")
    if not passed:
        notes.append(
            f"the calibration does not suit this file: {reason}; check its band and its channels"
        )
    return turned, corrected, list(dict.fromkeys(notes))


def pattern_of(capture: Capture, zone: int | None) -> Mismatch:
    """A capture's mismatch by whichever method its signal allows."""
    try:
        return estimate(capture, zone=zone, method="fit")
    except InputError as error:
        try:
            return estimate(capture, zone=zone, method="blind")
        except InputError:
            raise error from None


class Aligner:
    """Trims each capture so that it starts as the `reference` did: by default, as the first did."""

    def __init__(self) -> None:
        self.reference: Mismatch | None = None
        self.zone = 1

    def __call__(self, capture: Capture) -> Capture:
        found = pattern_of(capture, self.zone)
        self.reference = self.reference or found
        if (start := start_channel(found, self.reference)) is None:
            raise cannot_align()
        return from_channel_0(capture, start)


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
