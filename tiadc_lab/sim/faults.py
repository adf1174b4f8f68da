"""What can go wrong between a host and an instrument, on demand."""

import re
import time
from collections.abc import Callable, Sequence

from ..config.simulation import Fault
from .scpi import ScpiError, ScpiInstrument

Send = Callable[[bytes, bool], object]
"""Sends a piece of a reply, and is told whether it is the last."""

GARBAGE = b"\xa7\x00\xfe?!\n"
_DRIPPED = 50  # bytes of a reply that come one by one


class Faults:
    """Counts the lines that an instrument gets, and spoils the chosen ones."""

    def __init__(self, faults: Sequence[Fault] = ()) -> None:
        self.pending = dict.fromkeys(faults, 0)
        """Each fault, and the number of lines so far that it could have struck."""
        self._refused_until = 0.0

    @property
    def refusing(self) -> bool:
        return time.monotonic() < self._refused_until

    def handle(self, instrument: ScpiInstrument, line: str, send: Send) -> bool:
        """Answer a line, well or badly. False if the connection is to end."""
        fault = self._due(line)
        kind, seconds = (fault.kind, fault.seconds) if fault else ("", 0.0)
        if kind == "refuse":
            self._refused_until = time.monotonic() + seconds
            return False
        if kind == "reject":
            instrument.report(ScpiError(-222))
        if kind in ("hang", "reject"):
            return True
        if kind == "reset":
            instrument.respond("*RST")
        if kind == "corrupt":  # one digit of the last number changes on the way
            line = re.sub(
                r"(?<=[ ,])(.*)(\d)(\D*)$", lambda m: f"{m[1]}{int(m[2]) ^ 1}{m[3]}", line, count=1
            )
        reply = instrument.respond(line)
        if kind == "late":
            time.sleep(seconds)
        if kind == "hangup":
            send(reply[: len(reply) // 2], False)
            return False
        if kind == "drip":
            dripped = reply[:-1][:_DRIPPED]
            for byte in dripped:
                send(bytes([byte]), False)
                time.sleep(seconds / len(dripped))
            reply = reply[len(dripped) :]
        if kind == "garbage":
            reply = GARBAGE
        if reply:
            send(reply, True)
        return True

    def _due(self, line: str) -> Fault | None:
        due = None
        for fault in self.pending:
            if line.upper().startswith(fault.on.upper()):
                self.pending[fault] += 1
                if fault.at <= self.pending[fault] < fault.at + fault.count:
                    due = fault
        return due
