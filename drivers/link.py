"""One VISA connection, made safe to depend on.

PyVISA's own time-out does not cover a reply that drips or a write that blocks, and after a
time-out a late reply answers the next question. So every exchange runs in a thread that can be
abandoned at its deadline, and any failure drops the connection. The next exchange reconnects,
asks *IDN?, and throws away whatever comes before the answer.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TypeVar

from pyvisa import VisaIOError
from pyvisa.resources import MessageBasedResource, SerialInstrument

from ..errors import InstrumentError
from .deadline import awaited, start
from .route import Route

_T = TypeVar("_T")
_LANDING_S = 2.0  # for a command in flight when the user interrupts
_OPENING_S = 5.0  # at least, since the first connection also loads the VISA library
_LONGEST_NAME = 40  # bytes that an instrument may send before a block
_QUOTED, _TRACED = 60, 2000  # characters of a line in a message, and in the trace
_LONGEST_REPLY = 2**20
_QUIET_S = 0.05  # a serial line that is silent for this long has nothing more to send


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
        baud_rate: int | None = None,
        adapter: str | None = None,
        trace: Callable[[str], object] = lambda event: None,
    ) -> None:
        self.role, self.resource, self.timeout_s = role, resource, timeout_s
        self.lock = threading.RLock()
        self.terminator = "\n"
        self.pace_s = 0.0
        self._route = Route(resource, backend, baud_rate, adapter)
        self._trace: Callable[[str], object] = lambda event: trace(f"{role} {event}")
        self._session: MessageBasedResource | None = None
        self._identity = ""
        self._owed_s = 0.0  # for the rest of a block that was given up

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
            while reply == self._identity and command != "*IDN?":  # asked by a failed reconnection
                reply = self._read_line(session)
            try:
                return parse(reply)
            except (ValueError, IndexError):
                raise ValueError(f"cannot understand the reply {reply[:_QUOTED]!a}") from None

        return self._exchange(after or command, talk)

    def write(self, command: str) -> None:
        self._exchange(command, lambda session: self._write(session, command))

    def write_regardless(self, command: str) -> None:
        """Send a command for safety's sake, without first asking who is there. It may be lost."""
        with self.lock, suppress(InstrumentError):
            self.close()
            session = self._open(command)
            self._in_time(command, lambda: self._write(session, command), self.timeout_s)
            self.close()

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

        route = self._route

        def talk(session: MessageBasedResource) -> bytes:
            self._write(session, command)
            route.stop_at_line_ends(session, stop=False)
            count = size if style == "bare" else _read_header(session, size, short=short)
            data = session.read_bytes(count, chunk_size=route.chunk) if count else b""
            if trailer and route.marks_ends:
                session.read_raw()
            route.stop_at_line_ends(session, stop=True)
            # On a socket, the next reply skips any trailer, unless that reply is bare data too.
            if trailer and not route.marks_ends and (style == "bare" or not route.is_socket):
                session.read_raw()
            self._trace(f"< {len(data)} bytes")
            return data

        return self._exchange(command, talk, route.seconds_for(size))

    def fault(self, command: str, cause: str, code: str | None = None) -> InstrumentError:
        shown = command if len(command) <= _QUOTED else f"{command[:_QUOTED]}..."
        self._trace(f"! {cause}")
        return InstrumentError(
            f"the {self.role} at {self.resource}, on {shown!r}: {cause}", code=code
        )

    def close(self, *, stuck: bool = False) -> None:
        session, self._session = self._session, None
        if session is not None:
            self._route.close(session, stuck=stuck)

    def _write(self, session: MessageBasedResource, line: str) -> None:
        if self.pace_s:
            time.sleep(self.pace_s)
        self._trace(f"> {ascii(line)[1:-1]}")
        session.write(line, termination=self.terminator)

    def _read_line(self, session: MessageBasedResource, blanks: bytes | None = None) -> str:
        reply = b""
        while not reply:  # an empty line is the tail of an earlier block
            reply = session.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
            if len(reply) == _LONGEST_REPLY:
                raise ValueError("the reply does not end")
            reply = reply.strip(blanks)
        text = reply.decode("latin-1")
        self._trace(f"< {ascii(text[:_TRACED])[1:-1]}")
        return text

    def _exchange(
        self, command: str, talk: Callable[[MessageBasedResource], _T], extra_s: float = 0
    ) -> _T:
        with self.lock:
            session = self._connect(command)
            self._owed_s = extra_s
            outcome = self._in_time(command, lambda: talk(session), self.timeout_s + extra_s)
            self._owed_s = 0.0
            return outcome

    def _connect(self, command: str) -> MessageBasedResource:
        if self._route.is_lost:
            self.close()
        if self._session is not None:
            return self._session
        session, heard = self._open(command), list[str]()
        # Opening succeeds even on a closed port; only a query shows that someone is there.
        seconds = self.timeout_s + (self._owed_s if self._route.is_serial else 0)
        try:
            self._in_time(command, lambda: self._identify(session, heard), seconds)
        except InstrumentError as error:
            if self._identity and heard and _is_identity(heard[-1]):
                cause = f"it is now {heard[-1][:_QUOTED]!a}, and was {self._identity!a}"
                raise self.fault(command, cause, code="bad_reply") from error
            raise
        self._identity = self._identity or heard[-1]
        return session

    def _open(self, command: str) -> MessageBasedResource:
        self._trace(f"connecting to {self.resource}")
        opening: Future[MessageBasedResource] = Future()
        try:
            start(lambda: self._route.open(self.timeout_s), opening)
            self._session = awaited(opening, max(self.timeout_s, _OPENING_S))
        except BaseException as error:
            opening.add_done_callback(self._close_unwanted)
            if not isinstance(error, Exception):  # pyvisa-py raises bare Exceptions
                raise
            reason = " ".join(str(error).split()) or "no answer"
            cause = f"cannot connect ({reason}){self._route.advice(error)}"
            raise self.fault(command, cause, code="unreachable") from error
        return self._session

    def _close_unwanted(self, opening: Future[MessageBasedResource]) -> None:
        if opening.exception() is None:
            self._route.close(opening.result(), stuck=True)

    def _identify(self, session: MessageBasedResource, heard: list[str]) -> None:
        """Ask who is there, and put the last line that was read into `heard`."""
        if isinstance(session, SerialInstrument):
            drain(session)
        elif self._identity and not self._route.is_socket:
            with suppress(VisaIOError):
                session.clear()  # or the instrument reports a query that was interrupted
        self._write(session, "*IDN?")
        heard[:] = [self._read_line(session)]
        if not self._identity and not _is_identity(heard[0]):
            advice = "; check its baud_rate" if self._route.is_serial else ""
            raise ValueError(f"it answers *IDN? with {heard[0][:_QUOTED]!a}{advice}")
        while not heard[0].endswith(self._identity):  # a late reply, or the rest of a block
            heard[:] = [self._read_line(session)]

    def _in_time(self, command: str, work: Callable[[], _T], seconds: float) -> _T:
        assert self._session
        session = self._session

        def run() -> _T:
            self._route.allow(session, seconds)
            return work()

        outcome: Future[_T] = Future()
        try:
            start(run, outcome)
            return awaited(outcome, seconds)
        except Exception as error:
            self.close(stuck=not outcome.done())
            raise self.fault(command, *_explain(error, seconds)) from error
        except BaseException:
            # Let a command in flight land first, or it could overtake the clean-up that follows.
            wait([outcome], timeout=min(seconds, _LANDING_S))
            self.close(stuck=not outcome.done())
            raise


def _is_identity(reply: str) -> bool:
    return "," in reply and reply.isprintable()


def drain(port: SerialInstrument) -> None:
    """Reopening a serial port does not stop what the instrument is still sending."""
    time.sleep(_QUIET_S)
    while waiting := port.bytes_in_buffer:
        port.read_bytes(waiting)
        if not port.bytes_in_buffer:
            time.sleep(_QUIET_S)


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
