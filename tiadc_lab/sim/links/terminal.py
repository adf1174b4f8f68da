"""An instrument on a serial port, which a pseudo-terminal stands in for.

Unlike a connection, the line outlives its client: what is sent late reaches the next one.
"""

import os
import select
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...errors import InputError
from ..faults import GARBAGE, Faults
from ..scpi import ScpiInstrument

_POLL_S = 0.02
_PIECE = 256  # bytes
_BITS_A_BYTE = 10
_OUTPUT_SPEED = 5  # its place among a terminal's attributes


@contextmanager
def serve_serial(
    instrument: ScpiInstrument, faults: Faults, baud_rate: int | None
) -> Iterator[str]:
    """With a `baud_rate`, replies take their time, and a client at another rate gets garbage."""
    if sys.platform == "win32":
        raise InputError("simulate.link: Windows has no pseudo-terminal to serve a serial port on")
    import termios
    import tty

    speed = getattr(termios, f"B{baud_rate}", None)
    if baud_rate and speed is None:
        raise InputError(f"simulate.baud_rate: {baud_rate} is no standard rate")
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    os.set_blocking(ours, False)
    stopped = threading.Event()

    def send(data: bytes, last: bool) -> None:
        unsent = memoryview(data)
        while unsent and not stopped.is_set():
            select.select([], [ours], [], _POLL_S)
            with suppress(BlockingIOError):
                count = os.write(ours, unsent[:_PIECE])
                unsent = unsent[count:]
                if baud_rate:
                    stopped.wait(count * _BITS_A_BYTE / baud_rate)

    def converse() -> None:
        pending = b""
        while not stopped.is_set():
            if select.select([ours], [], [], _POLL_S)[0]:
                *lines, pending = (pending + os.read(ours, _PIECE)).split(b"\n")
                for line in lines:
                    if baud_rate and termios.tcgetattr(theirs)[_OUTPUT_SPEED] != speed:
                        send(GARBAGE, True)
                    elif not faults.refusing:
                        faults.handle(instrument, line.decode("latin-1") + "\n", send)
        os.close(ours)
        os.close(theirs)

    resource = f"ASRL{os.ttyname(theirs)}::INSTR"
    threading.Thread(target=converse, daemon=True).start()
    try:
        yield resource
    finally:
        stopped.set()
