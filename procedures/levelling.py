"""Bringing a tone up to a level at the converter, from below."""

from dataclasses import dataclass

from ..drivers.board import Board
from ..drivers.generator import Generator
from ..dsp.level import tone_level
from ..dsp.peaks import NoToneError
from ..errors import InputError

_START_DBM = -40.0
_GIVE_UP_DBM = -10.0  # with no tone in sight, go no higher: the input may be somewhere else
_STEP_DB = 10.0
_TOLERANCE_DB = 0.05
_HEADROOM_DB = 0.1
_SAMPLES = 2**14


@dataclass(frozen=True)
class Levelled:
    level_dbm: float
    warnings: tuple[str, ...] = ()


def level_to(generator: Generator, board: Board, fin_hz: float, target_dbfs: float) -> Levelled:
    """Switch the output on, and raise the tone to the target, or as near as no channel clips."""
    level_dbm = generator.set_level(min(_START_DBM, generator.max_level_dbm))
    generator.on()
    expected_dbfs = None
    for _ in range(24):
        capture = board.capture(min(max(_SAMPLES, 512 * board.info.channels), board.info.depth))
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
            return Levelled(level_dbm, (note,) if wanted > 0.25 else ())
        # Stop short after a long stride, so that an error in it cannot overshoot.
        step = min(step - 0.5, _STEP_DB) if step > 2 else step
        reached = generator.set_level(min(level_dbm + step, generator.max_level_dbm))
        if reached == level_dbm:  # the generator's steps are coarser than what is left
            return Levelled(level_dbm)
        expected_dbfs = seen.dbfs + min(reached - level_dbm, _STEP_DB) if step > 0 else None
        level_dbm = reached
    raise InputError(
        "the tone's level does not settle; check the cables, and that modulation is off"
    )
