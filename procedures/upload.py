"""Putting a stored calibration on a board."""

from collections.abc import Sequence
from dataclasses import replace

from ..drivers.bench import Bench
from ..drivers.board import Board
from ..errors import InputError
from ..files.load import Calibration, Run, several_calibrations
from ..notes import Note, distinct, having, option
from .steps import guards
from .steps.words import words_for


def upload(bench: Bench, run: Run, *, force: bool = False) -> tuple[Note, ...]:
    """Upload a run's calibration and read it back. On any fault the board is left as it was."""
    board = bench.board
    with guards.procedure(bench, "upload", generator=False):
        if run.trims:
            doubts = overruled(_doubts_about(run, board), force=force)
            with guards.trim_trial(board) as trims:
                trims.upload({kind: codes["after"].tolist() for kind, codes in run.trims.items()})
                trims.keep()
            return doubts
        if not board.info.has_fir:
            raise InputError(
                "this board takes no coefficients; correct its captures with tiadc correct",
                code="no_filters",
            )
        stored = stored_calibration(board, run, force=force)
        doubts = overruled(_numbering_doubts(run, board), force=force)
        if not run.instruments and not doubts:
            text = "the first sample of the calibration's file is taken to be the board's channel 0"
            doubts = (Note(text, "numbering_assumed"),)
        assert stored.uploaded
        with guards.trial(board) as trial:
            trial.upload(stored.uploaded)
            trial.keep()
        return distinct(doubts, stored.correction.warnings)


def stored_calibration(board: Board, run: Run, *, force: bool) -> Calibration:
    """A run's calibration with its words for this board."""
    doubts = overruled(_doubts_about(run, board), force=force)
    if run.trims:
        raise InputError(
            f"{run.path} holds trims, not filters; put them back with tiadc upload",
            code="no_filters",
        )
    info, correction, words = board.info, run.calibration.correction, run.calibration.uploaded
    made, notes = words_for(info, correction)
    overruled(having(notes, "bits_unknown"), force=force)
    words_fit = words and info.takes(words)
    warnings = distinct(doubts, correction.warnings, notes)
    return Calibration(replace(correction, warnings=warnings), words if words_fit else made)


def overruled(doubts: Sequence[Note], *, force: bool) -> tuple[Note, ...]:
    """Refuse for the first of some doubts; or, with `force`, return them as warnings."""
    if doubts and not force:
        raise InputError(
            f"{doubts[0]}; use it all the same with {option('force', True)}", code=doubts[0].code
        )
    return tuple(doubts)


def serial_of(identity: str) -> str | None:
    """The third field of *IDN?."""
    fields = identity.split(",")
    return fields[2].strip() if len(fields) > 2 else identity or None


def _doubts_about(run: Run, board: Board) -> list[Note]:
    doubts = list(having(run.calibration.correction.warnings, "calibration_failed"))
    theirs = serial_of(run.instruments.get("board", {}).get("identity", ""))
    ours = serial_of(board.identity)
    if theirs not in (None, ours):
        text = f"{run.path} is for the board with serial number {theirs}, and this is {ours}"
        doubts.append(Note(text, "other_board"))
    return [*doubts, *several_calibrations(run)]


def _numbering_doubts(run: Run, board: Board) -> list[Note]:
    """Only a check on the board's own output ties a calibration's channels to the board's."""
    then = run.instruments.get("board", {})
    if then.get("shows_output") or (board.info.aligned and then.get("aligned", True)):
        return []
    text = (
        f"the board's records start on any channel, and {run.path} was not checked on its "
        "output, so the coefficients may go to the wrong channels"
    )
    return [Note(text, "numbering_unchecked")]
