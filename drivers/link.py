"""One VISA connection, made safe to depend on.

PyVISA's own time-out does not cover a reply that drips or a write that blocks, and after a
time-out a late reply answers the next question. So every exchange runs in a thread that can be
abandoned at its deadline, and any failure drops the connection; the next exchange reconnects.
"""

import contextlib
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from time import monotonic
from typing import TypeVar, cast

import pyvisa
from pyvisa.resources import MessageBasedResource

from ..errors import InstrumentError

_T = TypeVar("_T")
_CHUNK = 2**20
_LONGEST_REPLY = 2**20
_ERROR_QUEUE_DEPTH = 32


class Link:
    """A SCPI instrument at a VISA resource string. It connects on first use."""

    def __init__(self, role: str, resource: str, timeout_s: float) -> None:
        self.role = role
        self.resource = resource
        self._timeout_s = timeout_s
        self._lock = threading.RLock()
        self._session: MessageBasedResource | None = None
        self._identity = ""

    @property
    def identity(self) -> str:
        """The reply to *IDN?."""
        with self._lock:
            self._connect("*IDN?")
            return self._identity

    def query(self, command: str) -> str:
        return self._exchange(command, lambda session: _ask(session, command))

    def number(self, command: str) -> float:
        return self._parsed(command, _finite)

    def integers(self, command: str, count: int) -> list[int]:
        values = self._parsed(command, lambda reply: [int(word) for word in reply.split(",")])
        if len(values) != count:
            raise self.fault(command, f"expected {count} values, but got {len(values)}")
        return values

    def command(self, command: str) -> None:
        """Send a setting, and raise if the instrument reports an error."""

        def send(session: MessageBasedResource) -> list[str]:
            # One write for both, or Nagle's algorithm holds the query back for 40 ms.
            reply, errors = _ask(session, f"{command}\nSYST:ERR?"), list[str]()
            while int(reply.partition(",")[0]) and len(errors) < _ERROR_QUEUE_DEPTH:
                errors.append(reply)
                reply = _ask(session, "SYST:ERR?")
            return errors

        if errors := self._exchange(command, send):
            raise self.fault(command, f"refused with {'; '.join(dict.fromkeys(errors))}")

    def block(self, command: str, size: int) -> bytes:
        """Query a binary block that must hold `size` bytes."""
        return self._exchange(command, lambda session: _ask_block(session, command, size))

    def fault(self, command: str, cause: str) -> InstrumentError:
        shown = command if len(command) < 50 else f"{command[:45]}..."
        return InstrumentError(f"the {self.role} at {self.resource}, on {shown!r}: {cause}")

    def close(self) -> None:
        """Close this connection alone: the resource manager is shared with others."""
        session, self._session = self._session, None
        if session is not None:
            with contextlib.suppress(Exception):
                session.close()

    def _parsed(self, command: str, parse: Callable[[str], _T]) -> _T:
        def ask(session: MessageBasedResource) -> _T:
            reply = _ask(session, command)
            try:
                return parse(reply)
            except ValueError:
                raise ValueError(f"cannot understand the reply {reply[:60]!a}") from None

        return self._exchange(command, ask)

    def _exchange(self, command: str, talk: Callable[[MessageBasedResource], _T]) -> _T:
        with self._lock:
            session = self._connect(command)
            return self._in_time(command, lambda: talk(session))

    def _connect(self, command: str) -> MessageBasedResource:
        if self._session is None:
            milliseconds = math.ceil(1000 * self._timeout_s)
            try:
                opened = pyvisa.ResourceManager("@py").open_resource(
                    self.resource,
                    open_timeout=milliseconds,
                    timeout=2 * milliseconds,  # only ends a thread that was abandoned
                    read_termination="\n",
                    write_termination="\n",
                    encoding="latin-1",
                )
            except Exception as error:  # pyvisa-py raises bare Exceptions
                raise self.fault(command, f"cannot connect ({error})") from error
            session = self._session = cast(MessageBasedResource, opened)
            # Opening succeeds even on a closed port; only a query shows that someone is there.
            identity = self._in_time(command, lambda: _ask(session, "*IDN?"))
            if self._identity not in ("", identity):
                self.close()
                raise self.fault(command, f"it is now {identity!a}, and was {self._identity!a}")
            self._identity = identity
        return self._session

    def _in_time(self, command: str, work: Callable[[], _T]) -> _T:
        outcome: Future[_T] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        deadline = monotonic() + self._timeout_s
        try:
            threading.Thread(target=run, daemon=True).start()
            # Short waits, because Windows delivers Ctrl-C only between them.
            while not outcome.done() and monotonic() < deadline:
                wait([outcome], timeout=0.05)
            return outcome.result(timeout=0)
        except Exception as error:
            self.close()
            raise self.fault(command, self._explain(error)) from error
        except BaseException:
            # Let a command in flight land first, or it could overtake the clean-up that follows.
            wait([outcome], timeout=min(self._timeout_s, 2))
            self.close()
            raise

    def _explain(self, error: Exception) -> str:
        if isinstance(error, TimeoutError):
            return f"no complete reply in {self._timeout_s:g} s; check it, or raise its timeout"
        if isinstance(error, OSError):
            return f"{error.strerror or error}; check its address, and that it is switched on"
        return str(error)


def _finite(reply: str) -> float:
    number = float(reply)
    if not abs(number) < 9e37:  # SCPI writes infinity as 9.9e37, and NaN as 9.91e37
        raise ValueError(reply)
    return number


def _ask(session: MessageBasedResource, command: str) -> str:
    session.write(command)
    reply = b""
    while not reply:  # an empty line is the tail of an earlier block
        reply = session.read_bytes(_LONGEST_REPLY, break_on_termchar=True).strip()
    return reply.decode("latin-1")


def _ask_block(session: MessageBasedResource, command: str, size: int) -> bytes:
    """Read by length. PyVISA's own reader loses #0 blocks, and stops at every LF in the data."""
    session.write(command)
    session.read_termination = None
    while (start := session.read_bytes(1)) in b"\r\n":
        pass
    header = start + session.read_bytes(1)
    if start != b"#" or not header[1:].isdigit():
        raise ValueError(f"expected a binary block, but the reply starts {header!r}")
    digits = int(header[1:])
    if digits and (declared := session.read_bytes(digits)) != b"%0*d" % (digits, size):
        raise ValueError(f"expected a block of {size} bytes, but its header says {declared!r}")
    data = session.read_bytes(size, chunk_size=_CHUNK)
    session.read_termination = "\n"
    if session.resource_class != "SOCKET":
        session.read_raw()  # a bus with end-of-message will not talk on until this one is over
    return data
