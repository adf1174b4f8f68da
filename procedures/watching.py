"""Looking at a converter again and again, without changing it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ..capture import Capture
from ..drivers.board import Board
from ..dsp.design import design
from ..dsp.estimate import estimate
from ..dsp.measure import measure
from ..dsp.records.alignment import from_channel_0, start_channel
from ..dsp.spectra.display import periodogram
from ..dsp.spectra.peaks import NoToneError
from ..errors import InputError
from ..look import Look, Stage
from ..metrics import Metrics
from ..mismatch import Mismatch
from ..notes import Note, distinct, having, without


def watch(board: Board, samples: int, zone: int, notes: list[Note]) -> Iterator[Look]:
    """A look at each new capture, for ever. `notes` go with every one.

    "After" is the board's own output, if it holds a correction and can show it.
    """
    info = board.info
    corrects = info.shows_output and board.holds_correction()
    pattern: Mismatch | None = None
    while True:
        raw = replace(board.capture(samples, any_start=True), warnings=tuple(notes))
        output = board.capture(samples, corrected=True) if corrects else None
        look = look_at(raw, None, zone, output)
        # Keep the channels' numbers, though the records may start on any of them.
        if look.mismatch and pattern and (start := start_channel(look.mismatch, pattern)):
            look = look_at(from_channel_0(raw, start), None, zone, output)
        if not info.aligned:
            pattern = pattern or look.mismatch
        yield look


def look_at(
    raw: Capture, fin: float | str | None, zone: int | None, output: Capture | None = None
) -> Look:
    """As much as a record shows. Without the board's `output`, it is corrected on the host."""
    notes: list[Note] = []

    def measured(title: str, capture: Capture) -> Stage:
        metrics: Metrics | None = None
        try:
            metrics = measure(capture, fin=fin, zone=zone)
            notes.extend(metrics.warnings)
        except InputError as error:
            notes.append(Note(str(error), error.code))
        spectrum = metrics.spectrum if metrics else None
        return Stage(title, spectrum or periodogram(capture), metrics)

    stages = [measured("Before" if raw.channels > 1 or output else "Spectrum", raw)]
    mismatch = None
    try:
        mismatch = _mismatch(raw, fin, zone) if raw.channels > 1 else None
        if mismatch and not output:
            on_host = design(mismatch).apply(raw)
            stages.append(measured("After: corrected on the host, by its own estimate", on_host))
    except InputError as error:
        if not having(notes, error.code):
            notes.append(Note(str(error), error.code))
    if output:
        stages.append(measured("After: the board's own output", output))
    doubts = mismatch.warnings if mismatch else ()
    if mismatch and mismatch.method == "blind":  # there is a signal, and it need be no tone
        notes = list(without(notes, "no_tone"))
    return Look(raw, tuple(stages), mismatch, distinct(notes, raw.warnings, doubts))


def _mismatch(raw: Capture, fin: float | str | None, zone: int | None) -> Mismatch:
    """From the tone; or blind, where the signal is no tone."""
    try:
        return estimate(raw, fin=fin, zone=zone)
    except NoToneError:
        with suppress(InputError):
            return estimate(raw, fin=fin, zone=zone, method="blind")
        raise
