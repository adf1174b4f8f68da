"""Calibrating with a converter's analog trims: measure, add to the codes, and repeat."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from ...base.arrays import Floats
from ...drivers.board import BoardInfo
from ...dsp.design import design
from ...errors import InputError
from ...metrics import Metrics
from ...notes import Note
from ...point import Point
from ...result import Result, Trimmed
from ..verdicts import is_worse
from .guards import Trial
from .tones import Tones

Codes = dict[str, list[int]]

_ROUNDS = 8


def trim(tones: Tones, fin: float | str | None, trial: Trial[Codes], started: datetime) -> Result:
    info = tones.board.info
    if not info.aligned:
        raise InputError("trims need captures that always start on the same core")
    first = now = tones.measure(fin)
    codes, notes = trial.earlier, list[Note]()
    steps = _steps(tones, first, trial, notes)
    for _ in range(_ROUNDS):
        wanted = {kind: _wanted(kind, now, codes[kind], steps[kind], info) for kind in codes}
        moved = {
            kind: np.clip(np.rint(values), info.trims[kind].low, info.trims[kind].high)
            .astype(int)
            .tolist()
            for kind, values in wanted.items()
        }
        # Half a step is the best there is; noise could keep a code near that hopping for ever.
        if now is not first and all(
            np.abs(wanted[k] - codes[k]).max() < 0.7 or moved[k] == codes[k] for k in codes
        ):
            break
        trial.upload(codes := moved)
        now = tones.again()
    left = {
        kind: _wanted(kind, now, codes[kind], steps[kind], info) - codes[kind] for kind in codes
    }

    assert first.mismatch
    assert first.raw
    assert now.raw
    assert isinstance(first.before, Metrics)
    assert isinstance(now.before, Metrics)
    problem = _problem(left, codes, info)
    if not problem and is_worse(now.before, first.before, tones.samples):
        problem = f"SINAD fell from {first.before.sinad_db:.1f} to {now.before.sinad_db:.1f} dB"
    gained = f"SINAD went from {first.before.sinad_db:.1f} to {now.before.sinad_db:.1f} dB"
    return Result(
        correction=design(replace(first.mismatch, warnings=())),
        before=first.before,
        after=now.before,
        passed=not problem,
        reason=problem or f"every trim is within one step; {gained}",
        warnings=(*first.mismatch.warnings, *notes),
        raw=(first.raw,),
        corrected=(now.raw,),
        started=started,
        trims={
            k: Trimmed(trial.earlier[k], codes[k], steps[k], (-left[k]).tolist()) for k in codes
        },
    )


def _errors(kind: str, point: Point) -> tuple[Floats, float]:
    """Each channel's error in LSB, as a ratio or in T, and its sigma."""
    name = "skew_t" if kind == "skew" else kind
    values, sigmas = (getattr(point.mismatch, each) for each in (name, f"{name}_sigma"))
    if values is None:
        raise InputError("the tone is too slow or too weak to show skew, so it cannot be trimmed")
    return np.log(values) if kind == "gain" else values, float(sigmas.max())


def _wanted(kind: str, point: Point, codes: list[int], step: float, info: BoardInfo) -> Floats:
    """The codes that would bring offsets to zero, and gains and skews to their mean.

    Only the differences make spurs, so all may move together to stay in range.
    """
    errors = _errors(kind, point)[0]
    wanted = codes - (errors - (0 if kind == "offset" else errors.mean())) / step
    below, above = info.trims[kind].low - wanted.min(), info.trims[kind].high - wanted.max()
    return np.asarray(
        wanted + (np.clip(0, below, above) if below <= above else (below + above) / 2)
    )


def _steps(tones: Tones, first: Point, trial: Trial[Codes], notes: list[Note]) -> dict[str, float]:
    """What one code does, with its sign. What the board does not say is measured, on channel 1."""
    info, steps = tones.board.info, {}
    for kind, known in info.trims.items():
        size = known.step and known.step * (info.fs if kind == "skew" else 1)
        if size and known.polarity:
            steps[kind] = size * known.polarity
            continue
        codes = list(trial.earlier[kind])
        # Towards the middle of the range, and not so far that a gain or offset could clip.
        move = max((known.high - known.low) // 32, 1) * (
            1 if 2 * codes[1] < known.low + known.high else -1
        )
        codes[1] += move
        trial.upload(trial.earlier | {kind: codes})
        (was, sigma), (now, _) = _errors(kind, first), _errors(kind, tones.again())
        change = now - was
        measured = float(change[1] - np.median(np.delete(change, 1))) / move
        if abs(measured * move) < 10 * sigma:
            raise tones.board.fault(
                f"the {kind} trim",
                f"{abs(move)} steps on channel 1 do not move it; "
                "check the profile's registers and cores",
            )
        steps[kind] = measured
        if size and abs(abs(measured) / size - 1) > 0.3:
            notes.append(
                Note(
                    f"a step of the {kind} trim measures {abs(measured) / size:.2f} times "
                    "what the profile says",
                    "trim_step_differs",
                )
            )
    return steps


def _problem(left: dict[str, Floats], codes: Codes, info: BoardInfo) -> str | None:
    for kind, errors in left.items():
        channel = int(np.abs(errors).argmax())
        if abs(errors[channel]) > 1:
            stuck = codes[kind][channel] in (info.trims[kind].low, info.trims[kind].high)
            cause = "is at the end of its range" if stuck else "does not settle"
            return (
                f"channel {channel}'s {kind} trim {cause}, {abs(errors[channel]):.0f} steps short"
            )
    return None
