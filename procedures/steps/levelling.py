"""Putting a test tone on the converter, at a level reached from below."""

from ...drivers.board import Board
from ...drivers.generator import Generator
from ...dsp.spectra.lines import place_tone
from ...dsp.spectra.peaks import NoToneError
from ...dsp.tone.level import tone_level
from ...dsp.tone.planning import obstacle, plan_tone
from ...errors import InputError, InstrumentError
from ...notes import Note, aside
from ...units import hz

_GIVE_UP_DBM = -10.0  # with no tone in sight, go no higher: the input may be somewhere else
_STEP_DB = 10.0
_TOLERANCE_DB = 0.05
_HEADROOM_DB = 0.1
_SAMPLES = 2**13


def play_tone(
    generator: Generator,
    board: Board,
    fin: float | str | None,
    zone: int | None,
    samples: int,
    level_dbfs: float,
) -> tuple[float, list[Note]]:
    """Level the usable tone nearest to `fin`; return its frequency as read back, and warnings.

    Without `fin` it lies high in the zone, since the higher a tone, the better it shows skew.
    """
    info = board.info
    asked, zone = place_tone(info.fs, fin, zone)
    planned = plan_tone(asked or (zone - 1) / 2 + 0.44, samples, info.channels) * info.fs
    board.aligner.zone, notes = zone, []
    if asked and (cause := obstacle(asked, samples, info.channels)):
        notes.append(
            Note(
                f"the tone was moved from {hz(asked * info.fs)} to {hz(planned)}: {cause}",
                "tone_moved",
            )
        )
    # The path may pass the new frequency far better than the last, so go down before moving.
    start_dbm = generator.set_level(generator.lowest_dbm)
    try:
        fin_hz = generator.set_frequency(planned)
    except InstrumentError as error:
        if fin is None and error.code == "command_refused":
            error.add_note(f"If that is beyond its range, choose another tone{aside('fin')}.")
        raise
    generator.on()
    return fin_hz, notes + level_to(generator, board, fin_hz, level_dbfs, start_dbm)


def level_to(
    generator: Generator, board: Board, fin_hz: float, target_dbfs: float, level_dbm: float
) -> list[Note]:
    """Take the tone from its present level to the target, or as near as no channel clips.

    Return a warning if it falls short.
    """
    expected_dbfs = None
    for _ in range(24):
        capture = board.capture(
            min(max(_SAMPLES, 512 * board.info.channels), board.info.depth), any_start=True
        )
        try:
            seen = tone_level(capture, fin_hz)
        except NoToneError as error:
            ceiling = min(_GIVE_UP_DBM, generator.max_level_dbm)
            if level_dbm > ceiling - 0.5 or expected_dbfs is not None:
                raise NoToneError(f"with the generator at {level_dbm:g} dBm, {error}") from None
            level_dbm = generator.set_level(min(level_dbm + _STEP_DB, ceiling))
            continue
        # A tone of a few codes is too coarsely quantized to be held to its expected level.
        if expected_dbfs is not None and seen.codes > 8 and seen.dbfs < expected_dbfs - 3:
            raise InputError(
                f"the tone does not follow the generator: at {level_dbm:g} dBm it is "
                f"{expected_dbfs - seen.dbfs:.1f} dB short; an amplifier is clipping, "
                "or the tone comes from somewhere else"
            )

        wanted = target_dbfs - seen.dbfs
        room = -_HEADROOM_DB - seen.peak_dbfs
        allowed = generator.max_level_dbm - level_dbm
        step = min(wanted, room, allowed)
        if abs(step) <= _TOLERANCE_DB:
            cause = "max_level" if allowed < room else "a channel near its rail"
            note = f"the tone is at {seen.dbfs:.1f} dBFS, not {target_dbfs:g}, because of {cause}"
            return [Note(note, "level_short")] if wanted > 0.25 else []
        # Stop short after a long stride, so that an error in it cannot overshoot.
        step = min(step - 0.5, _STEP_DB) if step > 2 else step
        reached = generator.set_level(min(level_dbm + step, generator.max_level_dbm))
        if reached == level_dbm:  # the generator's steps are coarser than what is left
            return []
        expected_dbfs = seen.dbfs + min(reached - level_dbm, _STEP_DB) if step > 0 else None
        level_dbm = reached
    raise InputError(
        "the tone's level does not settle; check the cables, and that modulation is off"
    )
