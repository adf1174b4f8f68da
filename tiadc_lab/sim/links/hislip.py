"""An instrument behind HiSLIP (IVI-6.1), with as much of it as a VISA client needs."""

import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from ..faults import Faults
from ..scpi import ScpiInstrument
from .tcp import LONGEST_LINE, listening, receive

_HEADER = struct.Struct(">2sBBIQ")  # "HS", type, control code, parameter, payload length
_DATA, _DATA_END = 6, 7
_OVERLAPPED = 1
_VERSION_AND_SESSION = 0x0100_0001
# The requests that set a link up or clear it: the reply's type, control code, parameter, payload.
_REPLIES = {
    0: (1, _OVERLAPPED, _VERSION_AND_SESSION, b""),  # Initialize
    8: (9, _OVERLAPPED, 0, b""),  # DeviceClearComplete
    15: (16, 0, 0, struct.pack(">Q", LONGEST_LINE)),  # AsyncMaximumMessageSize
    17: (18, 0, 0, b""),  # AsyncInitialize
    19: (23, _OVERLAPPED, 0, b""),  # AsyncDeviceClear
}


@contextmanager
def serve_hislip(instrument: ScpiInstrument, faults: Faults, port: int) -> Iterator[str]:
    def converse(client: socket.socket) -> None:
        def send(kind: int, control: int, parameter: int, payload: bytes) -> None:
            client.sendall(_HEADER.pack(b"HS", kind, control, parameter, len(payload)) + payload)

        def reply(message_id: int, data: bytes, last: bool) -> None:
            send(_DATA_END if last else _DATA, 0, message_id, data)

        line = ""
        while not faults.refusing:
            _, kind, _, parameter, size = _HEADER.unpack(receive(client, _HEADER.size))
            payload = receive(client, size)
            if kind in _REPLIES:
                send(*_REPLIES[kind])
            elif kind in (_DATA, _DATA_END):
                line += payload.decode("latin-1")
            if kind == _DATA_END:
                if not faults.handle(instrument, line, partial(reply, parameter)):
                    return
                line = ""

    with listening(converse, port) as bound:
        yield f"TCPIP::127.0.0.1::hislip0,{bound}::INSTR"
