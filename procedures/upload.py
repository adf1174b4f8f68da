"""Putting a stored calibration on a board."""

import numpy as np

from ..correction import Correction, check_fits
from ..drivers.board import Board, BoardInfo
from ..dsp.design import design
from ..dsp.quantize import quantize
from ..errors import InputError
from ..files.load import Run
from ..fixed import FixedCorrection
from . import guards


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
    words = stored_words(board, run, force=force)
    with guards.trial(board) as trial:
        trial.upload(words)
        trial.keep()


def _check_run(board: Board, run: Run, *, force: bool) -> None:
    calibration = run.calibration
    theirs = serial_of(run.instruments.get("board", {}).get("identity", ""))
    if theirs not in (None, ours := serial_of(board.identity)) and not force:
        raise InputError(
            f"{run.path} is for the board with serial number {theirs}, and this is {ours}; "
            "use it all the same with --force"
        )
    if len({each.key for each in run.calibrations.values()}) > 1 and not force:
        raise InputError(f"{run.path} holds several calibrations; take the first with --force")
    failed = [w for w in calibration.correction.warnings if w.startswith("this calibration failed")]
    if failed and not force:
        raise InputError(f"{failed[0]}; use it all the same with --force")


def stored_words(board: Board, run: Run, *, force: bool) -> FixedCorrection:
    """The words for this board, if the run is fit for it; `force` waives serial and verdict."""
    _check_run(board, run, force=force)
    if run.trims:
        raise InputError(f"{run.path} holds trims, not filters; put them back with tiadc upload")
    calibration = run.calibration
    info, words = board.info, calibration.uploaded
    words_fit = words and words.format == info.format and words.filters.shape[1] == info.taps
    made = words_for(info, calibration.correction)
    return words if words and words_fit else made


def words_for(info: BoardInfo, correction: Correction) -> FixedCorrection:
    """A correction in a board's words, designed again if the board's filters differ in length."""
    mismatch = correction.mismatch
    check_fits(mismatch, info.fs, info.channels, None)
    if mismatch.bits != info.bits:
        raise InputError(
            f"the board has {info.bits} bits, and the calibration {mismatch.bits or 'unknown'}; "
            "its offsets would be wrong (analyze takes --bits)"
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
