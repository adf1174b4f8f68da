"""The way to an instrument: opening and closing its VISA session, and what each kind needs."""

import importlib
import logging
import math
import socket
import threading
from contextlib import suppress
from typing import Any, cast

import pyvisa
from pyvisa.resources import MessageBasedResource, SerialInstrument

from ..config.bench import is_serial

_SOCKET_CHUNK = 2**20
# pyvisa-py takes the time so far off its time-out again for each piece of one VXI-11 read, so
# a longer read from a slow instrument times out early.
_CHUNK = 20 * 2**10
SLOWEST_BYTES_A_SECOND = 5e5
_SLOWEST_BYTEWISE = 2e4  # pyvisa-py reads a serial port one byte at a time
_DEFAULT_BAUD = 9600
_BITS_A_BYTE = 12  # with start, parity and two stop bits
_CLOSING_S = 0.2  # a sound link closes sooner, and a stuck one is left to close by itself
_ADAPTER_WAIT = "++read_tmo_ms 3000"  # Prologix's longest; pyvisa-py gives a reply only 50 ms
_NEEDED = {"USB": "pyusb libusb-package", "ASRL": "pyserial", "VICP": "pyvicp"}

_adapters: dict[str, MessageBasedResource] = {}
"""Those that are open. Each takes one connection, which the instruments on its bus share."""


class Route:
    """`adapter` is the resource of a Prologix adapter, behind which `resource` is on GPIB."""

    def __init__(
        self, resource: str, backend: str, baud_rate: int | None, adapter: str | None
    ) -> None:
        self._resource, self._backend = resource, backend
        self._baud_rate, self._adapter = baud_rate, adapter
        self._bus: MessageBasedResource | None = None
        self.is_socket = resource.upper().endswith("::SOCKET")
        self.is_serial = is_serial(resource)
        self.marks_ends = not (self.is_socket or self.is_serial or adapter)
        """Whether the link itself says where a reply ends. The others are streams of bytes."""
        self.chunk = _SOCKET_CHUNK if self.is_socket else _CHUNK

    @property
    def is_lost(self) -> bool:
        """Whether another instrument's fault has closed the adapter that this one shares."""
        return self._adapter is not None and _adapters.get(self._adapter) is not self._bus

    def seconds_for(self, size: int) -> float:
        """The longest that so many bytes may take."""
        if self.is_serial:
            on_the_wire = (self._baud_rate or _DEFAULT_BAUD) / _BITS_A_BYTE
            return size / min(on_the_wire, _SLOWEST_BYTEWISE)
        return size / (_SLOWEST_BYTEWISE if self._adapter else SLOWEST_BYTES_A_SECOND)

    def open(self, timeout_s: float) -> MessageBasedResource:
        if "HISLIP" in self._resource.upper():
            _silence_hislip()
        if self._adapter:
            if self._adapter not in _adapters:
                _adapters[self._adapter] = self._open(self._adapter, timeout_s)
                _adapters[self._adapter].write(_ADAPTER_WAIT, termination="\n")
            self._bus = _adapters[self._adapter]
        session = self._open(self._resource, timeout_s)
        session.encoding = "latin-1"
        if self._baud_rate and isinstance(session, SerialInstrument):
            session.baud_rate = self._baud_rate
        self.stop_at_line_ends(session, stop=True)
        return session

    def allow(self, session: MessageBasedResource, seconds: float) -> None:
        """Set VISA's time-out beyond our deadline: it only ends a thread that was abandoned."""
        milliseconds = math.ceil(2000 * seconds)
        if (self._bus or session).timeout != milliseconds:
            (self._bus or session).timeout = milliseconds

    def stop_at_line_ends(self, session: MessageBasedResource, *, stop: bool) -> None:
        (self._bus or session).read_termination = "\n" if stop else None

    def close(self, session: MessageBasedResource, *, stuck: bool) -> None:
        """Close this session alone, since the resource manager is shared with others."""
        sessions = [session]
        if self._adapter and not self.is_lost:
            sessions.append(_adapters.pop(self._adapter))
        if stuck:  # or VXI-11 would wait for an answer to its goodbye, now and again at exit
            with suppress(AttributeError, KeyError, OSError):
                internals(session).interface.sock.shutdown(socket.SHUT_RDWR)

        def close_all() -> None:
            for each in sessions:
                with suppress(Exception):
                    each.close()

        closing = threading.Thread(target=close_all, daemon=True)
        closing.start()
        closing.join(_CLOSING_S)

    def advice(self, error: BaseException) -> str:
        """How to write the resource; or what to install, if pyvisa-py wants a package for it."""
        if "VI_ERROR_INV_RSRC_NAME" in str(error):
            return "; write the resource in VISA's way, as in TCPIP::<address>::5025::SOCKET"
        # pyvisa-py raises a ValueError for a kind of resource whose module it could not import.
        if self._backend != "@py" or not isinstance(error, ValueError):
            return ""
        if self._resource.upper().startswith("GPIB") and not self._adapter:
            return '; give the Prologix `adapter`, or backend = "@ivi" for a vendor\'s GPIB card'
        for kind, packages in _NEEDED.items():
            if self._resource.upper().startswith(kind):
                return f"; if a package is missing, run: pip install {packages}"
        return ""

    def _open(self, resource: str, timeout_s: float) -> MessageBasedResource:
        opened = pyvisa.ResourceManager(self._backend).open_resource(
            resource, open_timeout=math.ceil(1000 * timeout_s)
        )
        session = cast(MessageBasedResource, opened)
        # Without the first, a query that follows a command waits 40 ms for Nagle's algorithm.
        # Without the second, a socket's blocks are read 4 kB at a time.
        with suppress(AttributeError, KeyError):
            inner = internals(session)
            inner.interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            inner.max_recv_size = _SOCKET_CHUNK
        return session


def internals(session: MessageBasedResource) -> Any:
    """pyvisa-py's own object for a session, for what it offers no public way to do."""
    return session.visalib.sessions[session.session]  # type: ignore[attr-defined]


def _silence_hislip() -> None:
    """pyvisa-py prints a line when it connects, which would spoil JSON on standard output."""
    module = importlib.import_module("pyvisa_py.protocols.hislip")
    vars(module)["print"] = logging.getLogger("pyvisa").debug
