"""Taking a record on a bench, and measuring it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..capture import Capture
from ..drivers.bench import Bench
from ..drivers.board import Board
from ..drivers.description import BoardInfo
from ..dsp.measure import check_request, measure
from ..dsp.spectra.lines import place_tone
from ..errors import InputError
from ..metrics import Metrics
from ..notes import Note, option
from .steps import guards
from .steps.levelling import TonePlayer
from .steps.requests import record_length, tone_level

_HISTOGRAM_SAMPLES_A_CODE = 1024  # of each channel, on average: a DNL is then good to 0.04 LSB
_MOST_HISTOGRAM_SAMPLES = 2**24
_HISTOGRAM_LEVEL_DBFS = -0.2  # as many codes as can be reached without overdriving the input


def acquire(
    bench: Bench,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str | None = None,
    samples: int | None = None,
    corrected: bool = False,
    play: bool = True,
    progress: Callable[[str], object] = lambda step: None,
) -> Capture:
    """Play a levelled tone and capture it, as `tiadc measure` does on a bench.

    The level is reached from below, so the input is never overdriven. The board's settings are left
    alone, and the generator's output is off on every exit.

    Parameters
    ----------
    bench : Bench
        From `open_bench`.
    fin : float or str, optional
        The tone, in hertz or as text such as "200 MHz". It is moved to the nearest coherent
        frequency that is usable. Left out, it lies high in the zone.
    zone : int, optional
        The Nyquist zone of the tone, from 1. Give `measure` the same.
    level : float or str, optional
        The tone's level at the converter, in dBFS. The default is -1.
    samples : int, optional
        The length of the record. The default is 65536, or all that the board holds.
    corrected : bool
        Capture the board's corrected output, and not the converter's own codes.
    play : bool
        If off, the generator is not spoken to, and whatever is on the input is captured.
    progress : callable, optional
        Called with a few words on each step.

    Returns
    -------
    Capture
        Its `warnings` say if the tone was moved, or missed its level.

    Raises
    ------
    InputError
        If the bench has no generator to play the tone, or the tone cannot be levelled.
    InstrumentError
        If an instrument fails, or another procedure is using it.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     capture = ti.acquire(bench, fin="200 MHz", level="-6 dBFS", samples=8192)
    >>> round(ti.measure(capture).level_dbfs)
    -6
    """
    if not play and level is not None:
        raise InputError(f"{option('level')} sets the generator's tone, but here it plays none")
    board, level_dbfs = bench.board, tone_level(level)
    with guards.procedure(bench, "measure", generator=play):
        length = record_length(board.info, samples)
        if corrected and not board.info.shows_output:
            raise InputError(
                "this board has no corrected output to capture; correct the record on the host"
            )
        progress("checking the data link")
        board.check_link()
        if not play:
            return _record(board, length, [], corrected=corrected)
        progress("setting the tone's level")
        with tone_playing(bench, fin, zone, level_dbfs, length, exact=True) as notes:
            progress(f"capturing {length} samples")
            return _record(board, length, notes, corrected=corrected)


def measure_bench(
    bench: Bench,
    *,
    fin: float | None,
    zone: int | None,
    level: str | None,
    samples: int | None,
    corrected: bool,
    progress: Callable[[str], object],
    **request: Any,
) -> tuple[Capture, Metrics]:
    """`acquire` a record that suits the `request`, which is for `measure`, and measure it.

    One generator cannot play two tones, so those are taken as they are on the input.
    """
    check_request(**request)
    info, play = bench.board.info, request["tones"] == 1 and bench.generator is not None
    zone = place_tone(info.fs, fin, zone)[1]
    level_dbfs: float | str | None = level
    if request["linearity"]:
        if corrected:
            raise InputError(
                f"linearity needs the converter's own codes; leave out {option('corrected')}"
            )
        samples = _histogram_length(info) if samples is None else samples
        level_dbfs = _HISTOGRAM_LEVEL_DBFS if play and level is None else level
    capture = acquire(
        bench,
        fin=fin,
        zone=zone,
        level=level_dbfs,
        samples=samples,
        corrected=corrected,
        play=play,
        progress=progress,
    )
    progress("measuring")
    true_fin = None if play else fin  # a tone that is played may have been moved
    return capture, measure(capture, fin=true_fin, zone=zone, **request)


@contextmanager
def tone_playing(
    bench: Bench,
    fin: float | str | None,
    zone: int | None,
    level_dbfs: float,
    samples: int,
    *,
    exact: bool = False,
) -> Iterator[list[Note]]:
    """Level a tone from below, and give the warnings. The output is off when the block ends."""
    generator = bench.need_generator()
    zone = place_tone(bench.board.info.fs, fin, zone)[1]
    with guards.silenced(generator):
        yield TonePlayer(generator, bench.board, exact=exact).play(fin, zone, samples, level_dbfs)
        generator.verify()


def _histogram_length(info: BoardInfo) -> int:
    wanted: int = _HISTOGRAM_SAMPLES_A_CODE * 2**info.bits * info.channels
    return min(wanted, _MOST_HISTOGRAM_SAMPLES, info.depth)


def _record(board: Board, samples: int, notes: list[Note], *, corrected: bool) -> Capture:
    capture = board.capture(samples, corrected=corrected, any_start=True)
    if corrected and not board.holds_correction():
        text = "the board holds no correction, so its corrected output is the converter's own"
        notes = [*notes, Note(text, "nothing_uploaded")]
    if not board.info.aligned:
        text = "the board's records start on any channel, so channel 0 is this record's first"
        notes = [*notes, Note(text, "start_varies")]
    return replace(capture, warnings=tuple(notes))
