"""An instrument behind the core channel of VXI-11, on a port of its own, with no port mapper."""

import queue
import socket
import struct
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ..faults import Faults
from ..scpi import ScpiInstrument
from .tcp import LONGEST_LINE, listening, receive

_CREATE_LINK, _WRITE, _READ, _CLEAR, _DESTROY_LINK = 10, 11, 12, 15, 23
_NOT_SUPPORTED, _IO_TIMEOUT = 8, 15
_ENDS_MESSAGE = 8  # a flag of a write
_COUNT_REACHED, _END = 1, 4  # why a read returned
_LAST_FRAGMENT = 2**31
_CALL = struct.Struct(">10I")  # the header of an RPC call without credentials
_ACCEPTED = (1, 0, 0, 0, 0)  # a reply, accepted, with no verifier, and a success
_PIECE = 1024  # bytes in one read; small, as from a slow instrument


class _Session:
    """One client. Its lines run in a thread, since a write returns before the reply is ready."""

    def __init__(self, instrument: ScpiInstrument, faults: Faults, client: socket.socket) -> None:
        self._instrument, self._faults, self._client = instrument, faults, client
        self._lines: queue.Queue[str | None] = queue.Queue()
        self._pieces: queue.Queue[tuple[bytes, bool]] = queue.Queue()
        self._line, self._unread, self._last = "", memoryview(b""), False

    def converse(self) -> None:
        threading.Thread(target=self._run_lines, daemon=True).start()
        try:
            while not self._faults.refusing:
                call = receive(
                    self._client, int.from_bytes(receive(self._client, 4)) % _LAST_FRAGMENT
                )
                call_id, _, _, _, _, procedure, *_ = _CALL.unpack_from(call)
                reply = _words(call_id, *_ACCEPTED) + self._answer(procedure, call[_CALL.size :])
                self._client.sendall(_words(_LAST_FRAGMENT + len(reply)) + reply)
        except struct.error:  # not a client of VXI-11
            pass
        finally:
            self._lines.put(None)

    def _run_lines(self) -> None:
        def send(data: bytes, last: bool) -> None:
            self._pieces.put((data, last))

        while (line := self._lines.get()) is not None:
            if not self._faults.handle(self._instrument, line, send):
                with suppress(OSError):
                    self._client.shutdown(socket.SHUT_RDWR)
                return

    def _answer(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == _CREATE_LINK:
            return _words(0, 1, 0, LONGEST_LINE)  # no error, the link's number, no abort channel
        if procedure == _WRITE:
            _, _, _, flags, size = struct.unpack_from(">5I", arguments)
            self._line += struct.unpack_from(f"20x{size}s", arguments)[0].decode("latin-1")
            if flags & _ENDS_MESSAGE:
                self._lines.put(self._line)
                self._line = ""
            return _words(0, size)
        if procedure == _READ:
            _, size, milliseconds = struct.unpack_from(">3I", arguments)
            return self._read(size, milliseconds / 1000)
        return _words(0 if procedure in (_CLEAR, _DESTROY_LINK) else _NOT_SUPPORTED)

    def _read(self, size: int, seconds: float) -> bytes:
        if not seconds:
            return _words(_IO_TIMEOUT, 0, 0)
        if not self._unread:
            try:
                piece, self._last = self._pieces.get(timeout=seconds)
            except queue.Empty:
                return _words(_IO_TIMEOUT, 0, 0)
            self._unread = memoryview(piece)
        data = bytes(self._unread[: min(size, _PIECE)])
        self._unread = self._unread[len(data) :]
        reason = _COUNT_REACHED if len(data) == size else 0
        if self._last and not self._unread:
            reason |= _END
        return _words(0, reason, len(data)) + data + bytes(-len(data) % 4)


def _words(*values: int) -> bytes:
    return struct.pack(f">{len(values)}I", *values)


@contextmanager
def serve_vxi11(instrument: ScpiInstrument, faults: Faults, port: int) -> Iterator[str]:
    with listening(lambda client: _Session(instrument, faults, client).converse(), port) as bound:
        yield f"TCPIP::127.0.0.1,{bound}::INSTR"
