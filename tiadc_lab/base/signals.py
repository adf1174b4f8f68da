"""Requests to stop, made safe: the first ends the work, and none can cut a clean-up short."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_CANNOT_BE_CAUGHT = ("SIGKILL", "SIGSTOP")
_CRASHES = ("SIGSEGV", "SIGBUS", "SIGFPE", "SIGILL", "SIGTRAP", "SIGSYS")
_END_NOTHING = (
    "SIGCHLD",
    "SIGCONT",
    "SIGURG",
    "SIGWINCH",
    "SIGINFO",
    "SIGTSTP",
    "SIGTTIN",
    "SIGTTOU",
)
STOP_SIGNALS: list[int] = sorted(
    signal.valid_signals()
    - {getattr(signal, name, None) for name in (*_CANNOT_BE_CAUGHT, *_CRASHES, *_END_NOTHING)}
)

# Time for an exception to reach the next clean-up. It ends, in case the exception was swallowed.
_GRACE_S = 5.0

_Handler = Callable[[int, FrameType | None], object] | int | None


class _Gate:
    """Stands between the signals and the handlers that they had."""

    def __init__(self) -> None:
        self.earlier: dict[int, _Handler] = {}
        self.holds = 0
        self.waiting: list[int] = []
        self.deaf_until = 0.0  # requests before then are dropped
        self.fatal: int | None = None  # one that had no handler, and so is to end the process

    def receive(self, number: int, frame: FrameType | None) -> None:
        if time.monotonic() < self.deaf_until:
            return
        if self.holds:
            self.waiting.append(number)
            return
        handler, self.deaf_until = self.earlier[number], time.monotonic() + _GRACE_S
        if not callable(handler):
            self.fatal = number
            raise KeyboardInterrupt
        handler(number, frame)
        self.deaf_until = 0.0  # that handler let the work go on


_gate: _Gate | None = None


@contextmanager
def orderly_stop() -> Iterator[None]:
    """The first request to stop raises an exception, and those that follow it are dropped.

    A signal that would have ended the process at once ends it when the block has been left.
    """
    global _gate
    if _gate or not _in_main_thread():
        yield
        return
    gate = _gate = _Gate()
    try:
        for number in STOP_SIGNALS:
            if (handler := signal.getsignal(number)) not in (None, signal.SIG_IGN):
                gate.earlier[number] = handler
                signal.signal(number, gate.receive)
        yield
    finally:
        gate.deaf_until, _gate = math.inf, None
        for number, earlier in gate.earlier.items():
            signal.signal(number, earlier)
        if gate.fatal is not None:
            signal.raise_signal(gate.fatal)


@contextmanager
def held(*, drop: bool = False) -> Iterator[None]:
    """Keep requests to stop waiting until the block ends; then act on them, or `drop` them.

    Drop them only where an exception is already ending the work.
    """
    with orderly_stop():
        gate = _gate
        if gate is None or not _in_main_thread():
            yield
            return
        gate.holds += 1
        try:
            yield
        finally:
            if drop:
                gate.waiting.clear()
                gate.deaf_until = max(gate.deaf_until, time.monotonic() + _GRACE_S)
            gate.holds -= 1
        while gate.waiting and not gate.holds:
            gate.receive(gate.waiting.pop(0), None)


def too_late_to_stop() -> None:
    """Drop every request to stop until the outermost `orderly_stop` ends."""
    if _gate and _in_main_thread():
        _gate.deaf_until = math.inf


def _in_main_thread() -> bool:
    """No other gets signals."""
    return threading.current_thread() is threading.main_thread()
