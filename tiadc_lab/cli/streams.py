"""Standard streams that cannot end a run, by their encoding or by being closed.

They also give notice before each write, so that a live line can get out of the way.
"""

import errno
import io
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO, cast

# A closed pipe, a terminal that has gone, and how Windows says either
_NOBODY_READS = (errno.EPIPE, errno.EIO, errno.EBADF, errno.EINVAL, errno.ECONNRESET)

_listeners: list[Callable[[], object]] = []


class _Forgiving:
    """Once nobody reads a stream, what is written to it is dropped."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
        except OSError as error:
            self._give_up(error)
        return len(text)

    def flush(self) -> None:
        try:
            self._stream.flush()
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        if error.errno not in _NOBODY_READS:
            raise error
        # The text that is still buffered would fail again when Python exits.
        with _nowhere() as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


class _Announcing:
    """Calls the listeners before each write."""

    def __init__(self, stream: TextIO) -> None:
        self.unannounced = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unannounced, name)

    def write(self, text: str) -> int:
        for listener in _listeners:
            listener()
        return self.unannounced.write(text)


def harden_streams() -> None:
    sys.stdout = cast(TextIO, _Announcing(_hardened(sys.stdout)))
    sys.stderr = cast(TextIO, _Announcing(_hardened(sys.stderr)))


@contextmanager
def before_each_write(listener: Callable[[], object]) -> Iterator[None]:
    """In this block, `listener` is called before anything is written to either stream."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def unannounced(stream: TextIO) -> TextIO:
    """The same stream, for a listener's own writing."""
    return getattr(stream, "unannounced", stream)


def _hardened(stream: TextIO | None) -> TextIO:
    if stream is None:  # it was closed before the program began
        return _nowhere()
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="replace")  # for legacy consoles
    return cast(TextIO, _Forgiving(stream))


def _nowhere() -> TextIO:
    return Path(os.devnull).open("w", encoding="utf-8")
