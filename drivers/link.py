"""One VISA connection, made safe to depend on.

PyVISA's own time-out does not cover a reply that drips or a write that blocks, and after a
time-out a late reply answers the next question. So every exchange runs in a thread that can be
abandoned at its deadline, and any failure drops the connection; the next exchange reconnects.
"""

import contextlib
import math
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar, cast

import pyvisa
from pyvisa.resources import MessageBasedResource

from ..errors import InstrumentError

_T = TypeVar("_T")
_POLL_S = 0.05  # Windows delivers Ctrl-C only between waits
_LANDING_S = 2.0  # for a command in flight when the user interrupts
_LONGEST_NAME = 40  # bytes that an instrument may send before a block
_QUOTED, _TRACED = 60, 2000  # characters of a line in a message, and in the trace
_CHUNK = 2**20
_LONGEST_REPLY = 2**20
_SLOWEST_BYTES_A_SECOND = 5e5


class Link:
    """Lines and blocks, to and from a VISA resource. It connects on first use.

    `trace` is told of all traffic. Hold `lock` around exchanges that must not be split.
    """

    def __init__(
        self,
        role: str,
        resource: str,
        timeout_s: float,
        *,
        backend: str = "@py",
        trace: Callable[[str], object] = lambda event: None,
    ) -> None:
        self.role, self.resource, self.timeout_s = role, resource, timeout_s
        self.lock = threading.RLock()
        self.terminator = "\n"
        self.pace_s = 0.0
        self._backend = backend
        self._trace: Callable[[str], object] = lambda event: trace(f"{role} {event}")
        self._session: MessageBasedResource | None = None
        self._identity = ""

    @property
    def identity(self) -> str:
        """The reply to *IDN?."""
        with self.lock:
            if not self._identity:
                self._connect("*IDN?")
            return self._identity

    def query(self, command: str, parse: Callable[[str], _T], *, after: str | None = None) -> _T:
        """Ask, `after` a command if one is given. `parse` raises ValueError for a bad reply."""

        def talk(session: MessageBasedResource) -> _T:
            if after:
                self._write(session, after)
            self._write(session, command)
            reply = self._read_line(session)
            try:
                return parse(reply)
            except (ValueError, IndexError):
                raise ValueError(f"cannot understand the reply {reply[:_QUOTED]!a}") from None

        return self._exchange(after or command, talk)

    def block(
        self,
        command: str,
        size: int,
        *,
        short: bool = False,
        style: str = "ieee",
        trailer: bool = True,
    ) -> bytes:
        """Query a block of `size` bytes; or of fewer, if it may be `short` and says so.

        PyVISA's own reader loses #0 blocks, and stops at every LF in the data.
        """

        def talk(session: MessageBasedResource) -> bytes:
            self._write(session, command)
            session.read_termination = None
            count = size if style == "bare" else _read_header(session, size, short=short)
            data = session.read_bytes(count, chunk_size=_CHUNK) if count else b""
            session.read_termination = "\n"
            # On a stream, the next reply skips any trailer, unless that reply is bare data too.
            if trailer and (style == "bare" or session.resource_class != "SOCKET"):
                session.read_raw()
            self._trace(f"< {len(data)} bytes")
            return data

        return self._exchange(command, talk, size / _SLOWEST_BYTES_A_SECOND)

    def fault(self, command: str, cause: str, code: str | None = None) -> InstrumentError:
        shown = command if len(command) <= _QUOTED else f"{command[:_QUOTED]}..."
        self._trace(f"! {cause}")
        return InstrumentError(
            f"the {self.role} at {self.resource}, on {shown!r}: {cause}", code=code
        )

    def close(self) -> None:
        """Close this connection alone: the resource manager is shared with others."""
        session, self._session = self._session, None
        if session is not None:
            with contextlib.suppress(Exception):
                session.close()

    def _write(self, session: MessageBasedResource, line: str) -> None:
        if self.pace_s:
            time.sleep(self.pace_s)
        self._trace(f"> {line}")
        session.write(line, termination=self.terminator)

    def _read_line(self, session: MessageBasedResource) -> str:
        reply = b""
        while not reply:  # an empty line is the tail of an earlier block
            reply = session.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
            if len(reply) == _LONGEST_REPLY:
                raise ValueError("the reply does not end")
            reply = reply.strip()
        text = reply.decode("latin-1")
        self._trace(f"< {ascii(text[:_TRACED])[1:-1]}")
        return text

    def _exchange(
        self, command: str, talk: Callable[[MessageBasedResource], _T], extra_s: float = 0
    ) -> _T:
        with self.lock:
            session = self._connect(command)
            return self._in_time(command, lambda: talk(session), self.timeout_s + extra_s)

    def _connect(self, command: str) -> MessageBasedResource:
        if self._session is None:
            self._trace(f"connecting to {self.resource}")
            try:
                session = self._session = _open(self.resource, self._backend, self.timeout_s)
            except Exception as error:  # pyvisa-py raises bare Exceptions
                raise self.fault(
                    command, f"cannot connect ({' '.join(str(error).split())})", code="unreachable"
                ) from error

            def identify() -> str:
                self._write(session, "*IDN?")
                identity = self._read_line(session)
                if "," not in identity or not identity.isprintable():
                    raise ValueError(f"it answers *IDN? with {identity[:_QUOTED]!a}")
                if self._identity not in ("", identity):
                    raise ValueError(f"it is now {identity!a}, and was {self._identity!a}")
                return identity

            # Opening succeeds even on a closed port; only a query shows that someone is there.
            self._identity = self._in_time(command, identify, self.timeout_s)
        return self._session

    def _in_time(self, command: str, work: Callable[[], _T], seconds: float) -> _T:
        outcome: Future[_T] = Future()

        def run() -> None:
            try:
                outcome.set_result(work())
            except Exception as error:
                outcome.set_exception(error)

        deadline = time.monotonic() + seconds
        try:
            threading.Thread(target=run, daemon=True).start()
            while not outcome.done() and time.monotonic() < deadline:
                wait([outcome], timeout=_POLL_S)
            return outcome.result(timeout=0)
        except Exception as error:
            self.close()
            raise self.fault(command, *_explain(error, seconds)) from error
        except BaseException:
            # Let a command in flight land first, or it could overtake the clean-up that follows.
            wait([outcome], timeout=min(seconds, _LANDING_S))
            self.close()
            raise


def _open(resource: str, backend: str, timeout_s: float) -> MessageBasedResource:
    milliseconds = math.ceil(1000 * timeout_s)
    session = pyvisa.ResourceManager(backend).open_resource(
        resource,
        open_timeout=milliseconds,
        timeout=2 * milliseconds,  # only ends a thread that was abandoned
        read_termination="\n",
        encoding="latin-1",
    )
    # pyvisa-py has no public way to either. Without the first, a query that follows a command
    # waits 40 ms for Nagle's algorithm; without the second, blocks are read 4 kB at a time.
    with contextlib.suppress(AttributeError, KeyError):
        inner = session.visalib.sessions[session.session]  # type: ignore[attr-defined]
        inner.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        inner.max_recv_size = _CHUNK
    return cast(MessageBasedResource, session)


def _read_header(session: MessageBasedResource, size: int, *, short: bool) -> int:
    """The length of an IEEE 488.2 block, checked before anything of that length is allocated."""
    lead = b""
    while (byte := session.read_bytes(1)) != b"#":  # some instruments put a name first
        lead = (lead + byte).lstrip(b"\r\n")
        if len(lead) > _LONGEST_NAME or lead.endswith(b"\n"):
            raise ValueError(f"expected a binary block, but the reply starts {lead!r}")
    if not (digits := session.read_bytes(1)).isdigit():
        raise ValueError(f"expected a binary block, but the reply starts {b'#' + digits!r}")
    if digits == b"0":
        return size
    declared = session.read_bytes(int(digits))
    if not declared.isdigit() or not (0 if short else size) <= int(declared) <= size:
        raise ValueError(f"expected a block of {size} bytes, but its header says {declared!r}")
    return int(declared)


def _explain(error: Exception, seconds: float) -> tuple[str, str]:
    """The cause and its code."""
    if isinstance(error, TimeoutError):
        return f"no complete reply in {seconds:.3g} s; check it, or raise its timeout", "no_reply"
    if isinstance(error, OSError):
        return (
            f"{error.strerror or error}; check its address, and that it is switched on",
            "unreachable",
        )
    return str(error), "bad_reply"
