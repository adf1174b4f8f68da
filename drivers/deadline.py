"""Work in a thread that can be abandoned, for calls that would otherwise wait for ever."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

_T = TypeVar("_T")
_POLL_S = 0.05  # Windows delivers Ctrl-C only between waits


def start(work: Callable[[], _T], outcome: Future[_T]) -> None:
    def run() -> None:
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()


def awaited(outcome: Future[_T], seconds: float) -> _T:
    """Raise TimeoutError if the work is not done by then."""
    deadline = time.monotonic() + seconds
    while not outcome.done() and time.monotonic() < deadline:
        wait([outcome], timeout=_POLL_S)
    return outcome.result(timeout=0)
