"""Leaving the bench safe, however a procedure ends."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Generic, TypeVar

from ...base import signals
from ...drivers.bench import Bench, claimed
from ...drivers.board import Board
from ...drivers.generator import Generator
from ...errors import InputError, InstrumentError
from ...fixed import FixedCorrection

_State = TypeVar("_State")


class Trial(Generic[_State]):
    """Settings on probation: unless they are kept, the board gets its earlier ones back."""

    def __init__(
        self, board: Board, what: str, read: Callable[[], _State], write: Callable[[_State], None]
    ) -> None:
        self._board, self._what, self._read, self._write = board, what, read, write
        self._pending: _State | None = None
        self.earlier = read()

    def upload(self, state: _State) -> None:
        self._pending = state
        self._write(state)

    def confirm(self) -> None:
        """Raise if what was uploaded is no longer there."""
        if self._pending is not None and self._read() != self._pending:
            raise self._board.fault(
                "the read-back", f"it lost its {self._what}; was it reset?", code="instrument_reset"
            )

    def keep(self) -> None:
        self._pending = None

    def restore(self) -> str | None:
        if self._pending is None:
            return None
        self._write(self.earlier)
        self._pending = None
        return f"The board has its earlier {self._what} back."


@contextmanager
def _guarded(attempt: Trial[_State], what: str) -> Iterator[Trial[_State]]:
    with _finally(
        attempt.restore, f"The board may hold unverified {what}; calibrate again, or reset it."
    ):
        yield attempt


def trial(board: Board) -> AbstractContextManager[Trial[FixedCorrection]]:
    return _guarded(Trial(board, "coefficients", board.coefficients, board.upload), "coefficients")


def trim_trial(board: Board) -> AbstractContextManager[Trial[dict[str, list[int]]]]:
    return _guarded(Trial(board, "trims", board.trims, board.set_trims), "trims")


@contextmanager
def procedure(bench: Bench, job: str, *, generator: bool = True) -> Iterator[None]:
    """Have the instruments to ourselves, and let no signal end the process in the middle."""
    with signals.orderly_stop(), claimed(bench, job, generator=generator):
        yield


@contextmanager
def silenced(generator: Generator) -> Iterator[None]:
    """Start with the generator's output off, and end with it off."""
    with _finally(generator.ensure_off, "The generator's output may be ON; switch it off by hand."):
        generator.prepare()
        try:
            yield
        except InputError:
            generator.verify()  # a signal that makes no sense may be the generator's fault
            raise


@contextmanager
def _finally(clean_up: Callable[[], str | None], risk: str) -> Iterator[None]:
    """Clean up, and add the outcome as a note to the error that ended the block, if any."""
    with signals.orderly_stop():
        try:
            yield
        except BaseException as error:
            with signals.held(drop=True):  # the run is ending anyway
                try:
                    note = _insist(clean_up)
                except InstrumentError:
                    note = risk
                if note:
                    error.add_note(note)
            raise
        with signals.held():
            try:
                _insist(clean_up)
            except InstrumentError as error:
                error.add_note(risk)
                raise


def _insist(clean_up: Callable[[], str | None]) -> str | None:
    """Try twice; after a fault, the link makes the second try on a new connection."""
    try:
        return clean_up()
    except InstrumentError:
        return clean_up()
