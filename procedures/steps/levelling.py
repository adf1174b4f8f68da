"""Putting a test tone on the converter, at a level reached from below.

A generator takes time to settle, and a board may send an old record. Either would show less than
is there. So the level goes up only on the word of two captures that agree: either they show the
last change, or they were taken long after it.

A person's time costs more. Where one works an instrument, the level goes up in long strides that
stop well short, and one capture by hand is believed, since it was asked for after the change.
"""

import time
from collections.abc import Callable

from ...drivers.board import Board
from ...drivers.generator import SLOWEST_SETTLING_S, Generator
from ...dsp.spectra.lines import fold, place_tone
from ...dsp.spectra.peaks import NoToneError
from ...dsp.tone.level import Sight, ToneLevel, look_for_tone
from ...dsp.tone.planning import obstacle, plan_tone
from ...errors import InputError, InstrumentError
from ...notes import Note, aside
from ...units import hz

_HIGH_IN_ZONE_FS = 0.44  # the higher a tone, the better it shows skew
_SAMPLES, _SAMPLES_A_CHANNEL = 2**13, 512

_GIVE_UP_DBM = -10.0  # with no tone in sight, go no higher: the input may be somewhere else
_STRIDE_DB = 10.0
_LONG_STEP_DB, _STOP_SHORT_DB = 2.0, 0.5  # so that an error in a long step cannot overshoot
_LEAST_SEARCH_STEP_DB = 0.5
_HEADROOM_DB = 0.1
_TOLERANCE_DB = 0.05
_WORTH_A_WORD_DB = 0.25  # a level this far under the target gets a warning
_LOSSY_DB = 10  # one this far under is more likely the path's fault than max_level's
_HOPELESS_DB = 30  # and one this far under is a leak, which would give a calibration of noise
_FOLLOWS_DB = 0.2  # the most that a level may miss its expected value by, and be believed at once
_STILL_DB = 0.03  # a level that changes more between two captures is still on its way
_STALLED_DB = 3.0  # a step that falls this far short was not followed
_FEW_CODES = 8  # a smaller tone is too coarsely quantized to be held to its expected level
_MOST_STEPS = 24
_BY_HAND_EXACT_DB = 0.4
_BY_HAND_SHORT_DB, _BY_HAND_TOLERANCE_DB = 1.0, 2.0  # allows for the steps of an attenuator

_PATIENCE_S = 0.3  # before a capture that shows no change is believed,
_LONG_PATIENCE_S = 1.0  # and before one is the ground for a refusal
_POLL_S = 0.03
_LATE_CAPTURES = 3  # after that time: one that may be stale, and two that agree
_MOST_LATE_CAPTURES = 10

_HARMLESS_CLOCK_ERROR = 0.002  # the analysis looks this far for its tone
_WORST_CLOCK_ERROR = 0.03  # a tone that is further off has some other cause


class TonePlayer:
    """Plays one tone after another. `fin_hz` is the latest, as the generator read it back.

    With `exact`, the level is part of a result, and is reached closely even by hand.
    """

    def __init__(self, generator: Generator, board: Board, *, exact: bool = False) -> None:
        self._generator, self._board = generator, board
        self._by_hand_near_db = _BY_HAND_EXACT_DB if exact else _BY_HAND_TOLERANCE_DB
        self.fin_hz = 0.0
        self._level_dbm = 0.0
        self._changed = 0.0
        self._sight: Sight | None = None  # the tone at the present setting, while that is known

    def play(
        self, fin: float | str | None, zone: int | None, samples: int, level_dbfs: float
    ) -> list[Note]:
        """Level the usable tone nearest to `fin`, or one high in the zone. Return warnings."""
        info = self._board.info
        asked, zone = place_tone(info.fs, fin, zone)
        wanted = asked or (zone - 1) / 2 + _HIGH_IN_ZONE_FS
        planned = plan_tone(wanted, samples, info.channels) * info.fs
        notes = self._generator.doubts
        if asked and (cause := obstacle(asked, samples, info.channels)):
            text = f"the tone was moved from {hz(asked * info.fs)} to {hz(planned)}: {cause}"
            notes.append(Note(text, "tone_moved"))

        self._lower()
        try:
            self.fin_hz = self._generator.set_frequency(planned)
        except InstrumentError as error:
            if fin is None and error.code == "command_refused":
                error.add_note(f"If that is beyond its range, choose another tone{aside('fin')}.")
            raise
        self._generator.on()
        self._note_change()
        self._sight = self._search()
        notes += self.level_to(level_dbfs)
        assert self._sight
        assert self._sight.tone
        self._check_clock(self._sight.tone, samples)
        return notes

    def level_to(self, target_dbfs: float) -> list[Note]:
        """Take the tone that is playing to the target, or as near as no channel clips.

        Return a warning if it misses the target.
        """
        sight, self._sight = self._sight, None
        cause, trusted = None, self._by_hand
        for _ in range(_MOST_STEPS):
            assert sight
            assert sight.tone
            wanted = target_dbfs - sight.tone.dbfs
            room = -_HEADROOM_DB - sight.peak_dbfs
            if self._by_hand and room > _STRIDE_DB:  # at a low level, most of the peak is no tone
                room = sight.growth_db - _HEADROOM_DB
            allowed = self._generator.max_level_dbm - self._level_dbm
            step = min(wanted, room, allowed)
            if cause or -_TOLERANCE_DB <= step <= self._near_db(_TOLERANCE_DB, sight.tone):
                cause = cause or ("max_level" if allowed < room else "a channel near its rail")
                self._sight = sight
                self._board.expect_stale()
                return self._missed(sight.tone, target_dbfs, cause)

            before, moved = sight.tone, self._step(self._stride(step, sight.tone))
            if moved == 0:
                cause = "the generator's steps or range"
                continue
            sight = self._after_step(before, moved)
            assert sight.tone
            if _stalled(before, sight.tone, moved) and trusted:
                if moved > _STALLED_DB:
                    raise self._does_not_follow(before.dbfs + moved - sight.tone.dbfs)
                cause = "a path that passes no more"
            trusted = True  # the first sight may have been of an earlier, higher level
        raise _unsettled()

    def _near_db(self, usual_db: float, tone: ToneLevel) -> float:
        """Steps that are smaller than the doubt in a level cannot be checked."""
        near_db = self._by_hand_near_db if self._by_hand else usual_db
        return near_db + min(tone.doubt_db, _STOP_SHORT_DB)

    def _missed(self, tone: ToneLevel, target_dbfs: float, cause: str) -> list[Note]:
        short_db = target_dbfs - tone.dbfs
        if abs(short_db) <= self._near_db(_WORTH_A_WORD_DB, tone):
            return []
        text = f"the tone is at {tone.dbfs:.1f} dBFS, not {target_dbfs:g}, because of {cause}"
        if short_db > _LOSSY_DB:
            text += (
                f"; before you raise any limit, check that the cables and any filter in the path "
                f"pass {hz(self.fin_hz)}"
            )
        if short_db > _HOPELESS_DB:
            raise InputError(text, code="tone_too_weak")
        return [Note(text, "level_short")]

    def _lower(self) -> None:
        """The path may pass the next frequency far better than the last, so go down first."""
        generator, sight, self._sight = self._generator, self._sight, None
        was_dbm = self._level_dbm if sight and generator.output else generator.read_level()
        self._level_dbm = generator.set_level(generator.lowest_dbm)
        self._note_change()
        if sight and sight.tone and generator.output and not self._by_hand:
            low_dbfs = sight.tone.dbfs + self._level_dbm - was_dbm + _STALLED_DB
            self._watch(lambda now, _: now.tone is None or now.tone.dbfs < low_dbfs, _PATIENCE_S)
        elif sight or was_dbm > _GIVE_UP_DBM:
            time.sleep(SLOWEST_SETTLING_S)

    def _step(self, step_db: float) -> float:
        """Change the level, and return by how much the generator says that it did."""
        generator, was = self._generator, self._level_dbm
        wanted = min(was + step_db, generator.max_level_dbm)
        try:
            self._level_dbm = generator.set_level(wanted)
        except InstrumentError as error:
            if error.code != "command_refused" or wanted >= generator.lowest_dbm:
                raise
            self._level_dbm = generator.set_level(min(was, generator.lowest_dbm))  # its range ends
        self._note_change()
        return self._level_dbm - was

    def _note_change(self) -> None:
        self._changed = time.monotonic()
        self._board.input_changed()

    @property
    def _by_hand(self) -> bool:
        return self._generator.by_hand or self._board.info.by_hand

    def _stride(self, wanted_db: float, tone: ToneLevel) -> float:
        """How much of a step to take at once."""
        if wanted_db <= _LONG_STEP_DB:
            return wanted_db
        if self._by_hand and wanted_db > _STRIDE_DB:
            return max(
                wanted_db - _BY_HAND_SHORT_DB - tone.doubt_db, _STRIDE_DB - _BY_HAND_SHORT_DB
            )
        return min(wanted_db - _STOP_SHORT_DB, _STRIDE_DB)

    def _search(self) -> Sight:
        """Raise the level until the tone is in sight."""
        # This is the lowest level so far, so no record of this tone can be of a lower one.
        sight = self._watch(
            lambda now, last: bool(now.tone) and _agree(now, last, _STILL_DB), _PATIENCE_S
        )
        ceiling = min(_GIVE_UP_DBM, self._generator.max_level_dbm)
        while sight.tone is None:
            room = -sight.peak_dbfs - _STOP_SHORT_DB
            step = min(_STRIDE_DB, ceiling - self._level_dbm, room)
            earlier = sight
            if step >= _LEAST_SEARCH_STEP_DB and (moved := self._step(step)):
                sight = self._watch(_never, _PATIENCE_S)
                if (
                    earlier.stray
                    and sight.stray
                    and sight.stray.dbfs - earlier.stray.dbfs > moved / 2
                ):
                    self._check_clock(sight.stray, _SAMPLES)
                if sight.tone is None:
                    continue
            sight = self._watch(_never, _LONG_PATIENCE_S)
            if sight.tone is None:
                raise self._no_tone(sight)
        return sight

    def _after_step(self, before: ToneLevel, moved_db: float) -> Sight:
        def follows(now: Sight, last: Sight | None) -> bool:
            if now.tone is None or not _agree(now, last, _STILL_DB):
                return False
            leeway = min(abs(moved_db) / 3, _FOLLOWS_DB + before.doubt_db + now.tone.doubt_db)
            return abs(now.tone.dbfs - before.dbfs - moved_db) <= leeway

        sight = self._watch(follows, _PATIENCE_S)
        if sight.tone is None or _stalled(before, sight.tone, moved_db):
            sight = self._watch(follows, _LONG_PATIENCE_S)
        if sight.tone is None:
            raise self._no_tone(sight)
        return sight

    def _watch(self, awaited: Callable[[Sight, Sight | None], bool], patience_s: float) -> Sight:
        """Capture until a sight, given the one before, is `awaited`; or is late and steady."""
        info = self._board.info
        samples = min(max(_SAMPLES, _SAMPLES_A_CHANNEL * info.channels), info.depth)
        last, late = None, 0
        while late < _MOST_LATE_CAPTURES:
            if time.monotonic() > self._changed + patience_s:
                late += 1
            now = look_for_tone(self._board.glance(samples), self.fin_hz)
            if info.by_hand:
                return now
            if awaited(now, last) or (late >= _LATE_CAPTURES and _agree(now, last, _FOLLOWS_DB)):
                return now
            if last is not None and not late:
                time.sleep(_POLL_S)
            last = now
        raise _unsettled()

    def _check_clock(self, ours: ToneLevel, samples: int) -> None:
        """Refuse a tone that follows the generator but is a little off: the rate is not as said."""
        fs = self._board.info.fs
        expected = self.fin_hz / fs
        aliases = (round(expected) + sign * fold(ours.f_fs) for sign in (-1, 1))
        seen = min(aliases, key=lambda f: abs(f - expected))
        harmless = _HARMLESS_CLOCK_ERROR * expected + 1 / samples
        if harmless < abs(seen - expected) < _WORST_CLOCK_ERROR * expected:
            raise InputError(
                f"the tone of {hz(self.fin_hz)} appears at {hz(seen * fs)}, so the converter's "
                f"rate is {100 * (expected / seen - 1):+.2f} % off the {hz(fs)} that it is taken "
                f'to be; check its clock, or give fs = "{hz(self.fin_hz / seen)}" under [board]',
                code="clock_off",
            )

    def _no_tone(self, sight: Sight) -> NoToneError:
        setting = f"with the generator at {self._level_dbm:g} dBm"
        if sight.lifeless:
            return NoToneError(f"{setting} and {hz(self.fin_hz)}, {sight.lifeless}")
        seen = ""
        if sight.stray:
            alias_hz = fold(sight.stray.f_fs) * self._board.info.fs
            seen = f" (the strongest tone is at {hz(alias_hz)}, or aliases there)"
        return NoToneError(
            f"{setting}, no tone is seen at {hz(self.fin_hz)}{seen}; is the generator on and "
            f"connected? If a filter is in the path, put the tone in its pass band{aside('fin')}"
        )

    def _does_not_follow(self, short_db: float) -> InputError:
        slip = "the level was not set or captured as asked, " if self._by_hand else ""
        return InputError(
            f"the tone does not follow the generator: at {self._level_dbm:g} dBm it is "
            f"{short_db:.1f} dB short; {slip}an amplifier is clipping, or the tone comes from "
            "somewhere else",
            code="tone_not_following",
        )


def _never(now: Sight, last: Sight | None) -> bool:
    return False


def _agree(now: Sight, last: Sight | None, within_db: float) -> bool:
    if last is None or now.tone is None or last.tone is None:
        return last is not None and now.tone is last.tone
    return abs(now.tone.dbfs - last.tone.dbfs) <= within_db + now.tone.noise_db


def _stalled(before: ToneLevel, after: ToneLevel, moved_db: float) -> bool:
    short_db = before.dbfs + moved_db - after.dbfs
    return moved_db > 0 and after.codes > _FEW_CODES and short_db > min(_STALLED_DB, moved_db / 2)


def _unsettled() -> InputError:
    return InputError(
        "the tone's level does not settle; check the cables, and that modulation and sweeps are "
        "off, or give the generator more time with settle under [generator]",
        code="level_unsettled",
    )
