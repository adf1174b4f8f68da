"""Taking a record on a bench, for `measure` to work on."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..base.arrays import whole
from ..capture import Capture, fewest_samples
from ..drivers.bench import Bench
from ..drivers.board import Board
from ..drivers.description import BoardInfo
from ..drivers.generator import Generator
from ..dsp.spectra.lines import place_tone
from ..errors import InputError
from ..notes import Note, option
from ..units import db, parse
from .steps import guards
from .steps.levelling import TonePlayer

_USUAL_LEVEL_DBFS = -1.0
_USUAL_SAMPLES = 2**16
_HISTOGRAM_SAMPLES_A_CODE = 256  # of each core, on average: a DNL is then good to 0.05 LSB
_MOST_HISTOGRAM_SAMPLES = 2**24
_PAST_THE_RAILS = 1.02  # of full scale: enough to clear the noise at both ends
_MOST_OVERDRIVE_DB = 1.0  # over full scale, in the channel that gets most
_MOST_RISE_DB = 3.0  # from the levelled tone: whatever a capture says, no step is larger
_GLANCE_SAMPLES_A_CHANNEL = 4096
_SETTLING_S = 0.3  # there is no levelling past the rails, so wait as long as that would


def acquire(
    bench: Bench,
    *,
    fin: float | str | None = None,
    zone: int | None = None,
    level: float | str | None = None,
    samples: int | None = None,
    corrected: bool = False,
    overdrive: bool = False,
    play: bool = True,
    progress: Callable[[str], object] = lambda step: None,
) -> Capture:
    """Play a levelled tone and capture it, as `tiadc measure` does on a bench.

    The board's settings are left alone, and the generator's output is off on every exit.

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
        The length of the record. The default is 65536; with `overdrive`, enough for a histogram.
    corrected : bool
        Capture the board's corrected output, and not the converter's own codes.
    overdrive : bool
        Go 2 % past both ends of every channel's range, for a measurement of linearity. The tone
        stays within 1 dB of full scale, and within the bench's `max_level`.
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
    if not play and (overdrive or level is not None):
        asked = option("overdrive" if overdrive else "level")
        raise InputError(f"{asked} sets the generator's tone, but here the generator plays none")
    if overdrive and level is not None:
        raise InputError(f"{option('overdrive')} chooses the level; leave out {option('level')}")
    board, level_dbfs = bench.board, tone_level(level)
    with guards.procedure(bench, "measure", generator=play):
        usual = histogram_length(board.info) if overdrive else _USUAL_SAMPLES
        length = record_length(board.info, samples, usual)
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
            if overdrive:
                notes += _overdrive(bench.need_generator(), board)
            progress(f"capturing {length} samples")
            return _record(board, length, notes, corrected=corrected)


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


def tone_level(level: float | str | None) -> float:
    level_dbfs = _USUAL_LEVEL_DBFS if level is None else parse(level, "dBFS")
    if level_dbfs > 0:
        raise InputError(f"a level of {level_dbfs:+g} dBFS would be clipping; use 0 or less")
    return level_dbfs


def record_length(info: BoardInfo, asked: int | None, usual: int = _USUAL_SAMPLES) -> int:
    if asked is None:
        return min(usual, info.depth)
    return whole(asked, "samples", fewest_samples(info.channels), info.depth)


def histogram_length(info: BoardInfo) -> int:
    wanted: int = _HISTOGRAM_SAMPLES_A_CODE * 2**info.bits * info.channels
    return min(wanted, _MOST_HISTOGRAM_SAMPLES, info.depth)


def _record(board: Board, samples: int, notes: list[Note], *, corrected: bool) -> Capture:
    capture = board.capture(samples, corrected=corrected, any_start=True)
    if not board.info.aligned:
        text = "the board's records start on any channel, so channel 0 is this record's first"
        notes = [*notes, Note(text, "start_varies")]
    return replace(capture, warnings=tuple(notes))


def _overdrive(generator: Generator, board: Board) -> list[Note]:
    """Take a tone that has been levelled just past the rails, in one bounded step."""
    info = board.info
    seen = board.glance(min(_GLANCE_SAMPLES_A_CHANNEL * info.channels, info.depth)).samples
    cores = [seen[m :: info.channels].astype(float) for m in range(info.channels)]
    centres = np.abs([core.mean() for core in cores])
    amplitudes = np.maximum([np.sqrt(2) * core.std() for core in cores], 1)
    rail = 2 ** (info.bits - 1)
    needed_db = 2 * db(float(((_PAST_THE_RAILS * rail + centres) / amplitudes).max()))
    safe_db = _MOST_OVERDRIVE_DB + 2 * db(rail / float(amplitudes.max()))
    if needed_db > _MOST_RISE_DB:
        text = f"no overdrive: a channel is {needed_db:.1f} dB short of the ends of its range"
        return [Note(text, "level_short")]
    now_dbm = generator.read_level()
    level_dbm = min(now_dbm + min(needed_db, safe_db), generator.max_level_dbm)
    generator.set_level(level_dbm)
    board.input_changed()
    time.sleep(_SETTLING_S)
    board.expect_stale()
    if level_dbm < now_dbm + needed_db:
        cause = "max_level" if level_dbm == generator.max_level_dbm else "the channels' mismatch"
        text = f"the tone may not pass both ends of every channel's range, because of {cause}"
        return [Note(text, "level_short")]
    return []
