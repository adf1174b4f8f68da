"""Asking the person at the bench to do something."""

import sys
from concurrent.futures import Future

from ..errors import InstrumentError
from .deadline import awaited, start
from .protocols import Trace

PATIENCE_S = 600.0  # the timeout of an instrument that a person works, unless one is given


class Person:
    """Is told on standard error, and answers on standard input."""

    def __init__(self, trace: Trace) -> None:
        self._trace = trace
        self._line: Future[str | bytes] | None = None  # a read that timed out is still waiting

    def tell(self, text: str) -> None:
        self._trace(f"person > {text}")
        print(text, file=sys.stderr, flush=True)

    def ask(self, role: str, text: str, timeout_s: float) -> None:
        """Return when they have pressed Enter."""
        if self._line is None or self._line.done():
            self._line = Future()
            start(_read_line, self._line)
        self.tell(f"{text} Then press Enter.")
        try:
            if awaited(self._line, timeout_s):
                return
            cause = "nobody can press Enter, since the input is closed"
        except TimeoutError:
            cause = f"Enter was not pressed in {timeout_s:g} s; raise its timeout for more time"
        raise InstrumentError(f"the {role} is worked by hand, and {cause}", code="no_reply")


def _read_line() -> str | bytes:
    """Below the buffer, if there is one: Python aborts at exit if a thread holds its lock."""
    raw = getattr(getattr(sys.stdin, "buffer", None), "raw", None)
    line: str | bytes = (raw or sys.stdin).readline()
    return line
