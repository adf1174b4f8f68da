"""Calibrating with a converter's analog trims: measure, add to the codes, and repeat."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime

import numpy as np

from ...base.arrays import Floats
from ...drivers.description import TrimInfo
from ...dsp.design import design
from ...dsp.records.alignment import cannot_align, start_channel, turned
from ...errors import InputError
from ...metrics import Metrics
from ...mismatch import Mismatch
from ...notes import Note
from ...result import Result, Trimmed
from ..verdicts import is_worse
from .guards import Trial
from .tones import Tones

Codes = dict[str, list[int]]
Look = Callable[[], Mismatch]  # measures the converter, with its channels numbered as the trims are

_FIELD_OF = {"offset": "offset", "gain": "gain", "skew": "skew_t"}
_ROUNDS = 8
_NEAR_ENOUGH_STEPS = 0.7  # half a step is the best there is, and noise keeps a code near it hopping
_PROBE_PARTS = 32  # a test move is this part of the range: too little to make a channel clip
_MOVED_SIGMAS = 10
_STEP_TOLERANCE = 0.3  # a step that is this far from the profile's gets a warning
_PROBED = 1  # the channel


def trim(tones: Tones, fin: float | str | None, trial: Trial[Codes], started: datetime) -> Result:
    first = tones.measure(fin)
    assert first.mismatch
    trimmer = _Trimmer(tones, trial)
    if tones.board.info.aligned:
        trimmer.trim_together(first.mismatch)
    else:
        trimmer.trim_in_turn()
    last = tones.again(any_start=True)

    assert first.raw
    assert last.raw
    assert last.mismatch
    assert isinstance(first.before, Metrics)
    assert isinstance(last.before, Metrics)
    before, after = first.before.sinad_db, last.before.sinad_db
    problem = trimmer.problem(last.mismatch)
    if not problem and is_worse(last.before, first.before, tones.samples):
        problem = f"SINAD fell from {before:.1f} to {after:.1f} dB"
    gained = f"every trim is within one step; SINAD went from {before:.1f} to {after:.1f} dB"
    return Result(
        correction=design(replace(first.mismatch, warnings=())),
        before=first.before,
        after=last.before,
        passed=not problem,
        reason=problem or gained,
        warnings=(*first.mismatch.warnings, *trimmer.notes),
        raw=(first.raw,),
        corrected=(last.raw,),
        started=started,
        trims={
            kind: Trimmed(trial.earlier[kind], codes, trimmer.steps[kind], trimmer.left[kind])
            for kind, codes in trimmer.codes.items()
        },
    )


class _Trimmer:
    """`steps` is what one code does, with its sign, and `left` the errors that remain, in steps."""

    def __init__(self, tones: Tones, trial: Trial[Codes]) -> None:
        self._tones, self._trial, self._trims = tones, trial, tones.board.info.trims
        self.codes = dict(trial.earlier)
        self.steps: dict[str, float] = {}
        self.left: dict[str, list[float]] = {}
        self.notes: list[Note] = []

    def trim_together(self, first: Mismatch) -> None:
        """For records that always start on channel 0."""
        for kind, known in self._trims.items():
            size = self._stated_step(kind)
            if size and known.polarity:
                self.steps[kind] = size * known.polarity
            else:
                move = self._nudge(kind)
                self._measure_step(kind, first, self._look(), move)
                self.codes[kind] = self._trial.earlier[kind]
        self._converge(list(self.codes), first, self._look)

    def trim_in_turn(self) -> None:
        """For records that start on any channel.

        The mismatch that shows where a record starts vanishes as it is trimmed. So while one kind
        is trimmed, another is set off on one channel, as a mark.
        """
        kinds = list(self.codes)
        for position, kind in enumerate(kinds):
            mark = kinds[position - 1]
            unmarked = self.codes[mark]
            if mark != kind:
                self._nudge(mark)
            self._trim_by_the_others(kind)
            if mark != kind:
                self._set({mark: unmarked})

    def problem(self, last: Mismatch) -> str | None:
        """Why the trims will not do, judged also on a capture that did not steer them."""
        for kind, left in self.left.items():
            known, channel = self._trims[kind], int(np.abs(left).argmax())
            if abs(left[channel]) > 1:
                stuck = self.codes[kind][channel] in (known.low, known.high)
                cause = "is at the end of its range" if stuck else "does not settle"
                short = f"{abs(left[channel]):.0f} steps short"
                return f"channel {channel}'s {kind} trim {cause}, {short}"
            errors, sigma = _errors(kind, last)
            apart = (float(np.ptp(errors)) - sigma) / abs(self.steps[kind])
            if apart > 2:
                return f"the {kind} trims do not hold: the channels are {apart:.0f} steps apart"
        return None

    def _trim_by_the_others(self, kind: str) -> None:
        """Find where each record starts from the kinds of mismatch that are not being trimmed."""
        pattern = self._look()

        def look() -> Mismatch:
            found = self._look()
            if (start := start_channel(found, pattern, ignoring=_FIELD_OF[kind])) is None:
                raise cannot_align()
            return turned(found, -start)

        # Moving one trim shows which of the pattern's channels it belongs to.
        move = self._nudge(kind)
        moved = look()
        change = _errors(kind, moved)[0] - _errors(kind, pattern)[0]
        if kind != "offset":
            change -= np.median(change)
        polarity = self._trims[kind].polarity
        likeness = change * move * polarity if polarity else np.abs(change)
        start = int(likeness.argmax()) - _PROBED
        pattern, moved = turned(pattern, start), turned(moved, start)
        self._measure_step(kind, pattern, moved, move)
        self._converge([kind], moved, look)

    def _look(self) -> Mismatch:
        mismatch = self._tones.again(any_start=True).mismatch
        assert mismatch
        return mismatch

    def _set(self, codes: Codes) -> None:
        self.codes |= codes
        self._trial.upload(dict(self.codes))

    def _nudge(self, kind: str) -> int:
        """Move one channel's trim towards the middle of its range; return by how many codes."""
        known, codes = self._trims[kind], list(self.codes[kind])
        size = max((known.high - known.low) // _PROBE_PARTS, 1)
        move = size if 2 * codes[_PROBED] < known.low + known.high else -size
        codes[_PROBED] += move
        self._set({kind: codes})
        return move

    def _stated_step(self, kind: str) -> float | None:
        """In LSB, as a ratio or in T."""
        step = self._trims[kind].step
        return step * self._tones.board.info.fs if step and kind == "skew" else step

    def _measure_step(self, kind: str, was: Mismatch, now: Mismatch, move: int) -> None:
        errors, sigma = _errors(kind, was)
        change = _errors(kind, now)[0] - errors
        measured = float(change[_PROBED] - np.median(np.delete(change, _PROBED))) / move
        if abs(measured * move) < _MOVED_SIGMAS * sigma:
            cause = f"{abs(move)} steps on channel {_PROBED} do not move it"
            other = int(np.abs(change - np.median(change)).argmax())
            if abs(change[other] - np.median(change)) > _MOVED_SIGMAS * sigma:
                cause += (
                    f", but move channel {other}; if the records do not start on channel 0, give "
                    "aligned = false under [board]"
                )
            raise self._tones.board.fault(
                f"the {kind} trim", f"{cause}; check the profile's registers and cores", "trim_dead"
            )
        self.steps[kind] = measured
        size = self._stated_step(kind)
        if size and abs(abs(measured) / size - 1) > _STEP_TOLERANCE:
            ratio = f"{abs(measured) / size:.2f} times"
            text = f"a step of the {kind} trim measures {ratio} what the profile says"
            self.notes.append(Note(text, "trim_step_differs"))

    def _converge(self, kinds: list[str], now: Mismatch, look: Look) -> None:
        for round in range(_ROUNDS + 1):
            wanted = {kind: self._wanted(kind, now) for kind in kinds}
            self.left |= {kind: (self.codes[kind] - wanted[kind]).tolist() for kind in kinds}
            moved = {kind: _nearest_codes(wanted[kind], self._trims[kind]) for kind in kinds}
            settled = all(
                np.abs(self.left[kind]).max() < _NEAR_ENOUGH_STEPS
                or moved[kind] == self.codes[kind]
                for kind in kinds
            )
            if (round > 0 and settled) or round == _ROUNDS:
                return
            self._set(moved)
            now = look()

    def _wanted(self, kind: str, now: Mismatch) -> Floats:
        """The codes that would bring offsets to zero, and gains and skews to their mean.

        Only the differences make spurs, so all may move together to stay in range.
        """
        errors, known = _errors(kind, now)[0], self._trims[kind]
        goal = 0 if kind == "offset" else errors.mean()
        wanted = self.codes[kind] - (errors - goal) / self.steps[kind]
        below, above = known.low - wanted.min(), known.high - wanted.max()
        shift = np.clip(0, below, above) if below <= above else (below + above) / 2
        return np.asarray(wanted + shift)


def _nearest_codes(wanted: Floats, known: TrimInfo) -> list[int]:
    return [int(code) for code in np.clip(np.rint(wanted), known.low, known.high)]


def _errors(kind: str, mismatch: Mismatch) -> tuple[Floats, float]:
    """Each channel's error in LSB, as a ratio or in T, and its sigma."""
    name = _FIELD_OF[kind]
    values, sigmas = getattr(mismatch, name), getattr(mismatch, f"{name}_sigma")
    if values is None:
        raise InputError(
            "the tone is too slow or too weak to show skew, so it cannot be trimmed",
            code="skew_unmeasured",
        )
    return np.log(values) if kind == "gain" else values, float(sigmas.max())
