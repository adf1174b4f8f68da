"""Putting a stored calibration on a board."""

from dataclasses import replace

import numpy as np

from ..correction import Correction, check_fits
from ..drivers.board import Board, BoardInfo
from ..dsp.design import design
from ..dsp.quantize import quantize
from ..errors import InputError
from ..files.load import Calibration, Run, several_calibrations
from ..fixed import FixedCorrection
from ..notes import Note, distinct, having, option
from .steps import guards


def upload(board: Board, run: Run, *, force: bool = False) -> None:
    """Upload a run's calibration and read it back. On any fault the board is left as it was."""
    if run.trims:
        _check_run(board, run, force=force)
        with guards.trim_trial(board) as trims:
            trims.upload({kind: codes["after"].tolist() for kind, codes in run.trims.items()})
            trims.keep()
        return
    if not board.info.has_fir:
        raise InputError(
            "this board takes no coefficients; correct its captures with tiadc correct"
        )
    words = stored_calibration(board, run, force=force).uploaded
    assert words
    with guards.trial(board) as trial:
        trial.upload(words)
        trial.keep()


def _check_run(board: Board, run: Run, *, force: bool) -> list[Note]:
    """Refuse a run that is unfit for this board; with `force`, return the reasons as warnings."""
    doubts = list(having(run.calibration.correction.warnings, "calibration_failed"))
    theirs = serial_of(run.instruments.get("board", {}).get("identity", ""))
    if theirs not in (None, ours := serial_of(board.identity)):
        doubts.append(
            Note(
                f"{run.path} is for the board with serial number {theirs}, and this is {ours}",
                "other_board",
            )
        )
    doubts += several_calibrations(run)
    if doubts and not force:
        raise InputError(
            f"{doubts[0]}; use it all the same with {option('force', True)}", code=doubts[0].code
        )
    return doubts


def stored_calibration(board: Board, run: Run, *, force: bool) -> Calibration:
    """A run's calibration with its words for this board."""
    doubts = _check_run(board, run, force=force)
    if run.trims:
        raise InputError(f"{run.path} holds trims, not filters; put them back with tiadc upload")
    info, correction, words = board.info, run.calibration.correction, run.calibration.uploaded
    made = words_for(info, correction)
    words_fit = words and words.format == info.format and words.filters.shape[1] == info.taps
    warnings = distinct(doubts, correction.warnings)
    return Calibration(replace(correction, warnings=warnings), words if words_fit else made)


def words_for(info: BoardInfo, correction: Correction) -> FixedCorrection:
    """A correction in a board's words, designed again if the board's filters differ in length."""
    mismatch = correction.mismatch
    check_fits(mismatch, info.fs, info.channels, None)
    if mismatch.bits != info.bits:
        raise InputError(
            f"the board has {info.bits} bits, and the calibration {mismatch.bits or 'unknown'}; "
            "its offsets would be wrong"
        )
    if np.abs(mismatch.offset).min() > (mismatch.full_scale or np.inf) / 4 * 1.5:
        raise InputError("the calibration is for offset-binary codes, and the board's are signed")
    if correction.taps != info.taps:
        correction = design(mismatch, taps=info.taps)
    try:
        return quantize(correction, info.format)
    except InputError as error:
        raise InputError(
            f"the mismatch is too large for the board, so trim it first; {error}"
        ) from None


def serial_of(identity: str) -> str | None:
    """The third field of *IDN?."""
    fields = identity.split(",")
    return fields[2].strip() if len(fields) > 2 else identity or None
