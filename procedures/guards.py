"""Leaving the bench safe, however a procedure ends."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..drivers.board import Board
from ..drivers.generator import Generator
from ..errors import InstrumentError
from ..fixed import FixedCorrection


class Trial:
    """Coefficients on probation: unless they are kept, the board gets its earlier ones back."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._pending = False
        self.earlier = board.coefficients()

    def upload(self, words: FixedCorrection) -> None:
        self._pending = True
        self._board.upload(words)

    def keep(self) -> None:
        self._pending = False

    def restore(self) -> str | None:
        if not self._pending:
            return None
        self._board.upload(self.earlier)
        self._pending = False
        return "The board has its earlier coefficients back."


@contextmanager
def trial(board: Board) -> Iterator[Trial]:
    attempt = Trial(board)
    risk = "The board may hold unverified coefficients; calibrate again, or reset it."
    with _finally(attempt.restore, risk):
        yield attempt


@contextmanager
def silenced(generator: Generator) -> Iterator[None]:
    """Start with the generator's output off, and end with it off."""
    with _finally(generator.off, "The generator's output may be ON; switch it off by hand."):
        generator.prepare()
        yield


@contextmanager
def _finally(clean_up: Callable[[], str | None], risk: str) -> Iterator[None]:
    """Clean up, and add the outcome as a note to the error that ended the block, if any."""
    try:
        yield
    except BaseException as error:
        with interrupts_held():  # and dropped: the run is ending anyway
            try:
                note = _insist(clean_up)
            except InstrumentError:
                note = risk
            if note:
                error.add_note(note)
        raise
    with interrupts_held() as received:
        try:
            _insist(clean_up)
        except InstrumentError as error:
            error.add_note(risk)
            raise
    if received:
        signal.raise_signal(received[0])


def _insist(clean_up: Callable[[], str | None]) -> str | None:
    """Try twice; after a fault, the link makes the second try on a new connection."""
    try:
        return clean_up()
    except InstrumentError:
        return clean_up()


@contextmanager
def interrupts_held() -> Iterator[list[int]]:
    """Collect Ctrl-C and termination requests, so that they cannot cut a clean-up short."""
    received: list[int] = []
    in_main = threading.current_thread() is threading.main_thread()  # no other gets signals
    handlers = {
        number: signal.signal(number, lambda caught, _: received.append(caught))
        for number in (signal.SIGINT, signal.SIGTERM)
        if in_main and signal.getsignal(number) is not None
    }
    try:
        yield received
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
