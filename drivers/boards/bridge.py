"""The registers of our Verilog, through its serial bridge. docs/gateware.md gives the protocol.

Every request can be repeated without harm, so one that fails is simply sent again.
"""

import itertools
from binascii import crc_hqx
from collections.abc import Callable, Sequence
from typing import TypeVar

from pyvisa.resources import MessageBasedResource, SerialInstrument

from ...errors import InstrumentError
from ...gateware.registers import MAGIC, WORD_BYTES, Address
from ..link import Link, drain

PROMPT_S = 1.0  # logic answers at once, so a short time-out serves, and a lost byte costs little

_T = TypeVar("_T")
_CRC_START = 0xFFFF
_LINE_BYTES = 25
_TRAILER_BYTES = 3  # the status and the CRC
_TRIES = 6
# A piece is what one lost byte spoils. It is halved after a fault, and grows slowly back.
_LARGEST_PIECE, _SMALLEST_PIECE, _GROWTH = 2048, 64, 16  # bytes
_TAGS = itertools.cycle(range(16))


class _Request:
    """`size` is the number of bytes to read from each of `value` words, or 0 to write `value`."""

    def __init__(self, size: int, address: int, value: int) -> None:
        digits = f"{size:X} {address:06X} {value:08X} {next(_TAGS):X}"
        self._check = crc_hqx(bytes.fromhex(digits.replace(" ", "")), _CRC_START)
        self.line = f"{digits} {self._check:04X}"
        self.reply_bytes = size * value + _TRAILER_BYTES

    def is_answered_by(self, reply: bytes) -> bool:
        return len(reply) == self.reply_bytes and crc_hqx(reply, self._check) == 0


class BridgeLink(Link):
    """It meets `RegisterBus`."""

    _piece = _LARGEST_PIECE

    def read_words(self, address: int, count: int, size: int) -> bytes:
        def read(first: int, words: int) -> bytes:
            request = _Request(size, address + first * WORD_BYTES, words)
            return self._ask([request])[0][:-_TRAILER_BYTES]

        return b"".join(self._in_pieces(read, count, size))

    def write_words(self, address: int, words: Sequence[int]) -> None:
        def write(first: int, count: int) -> list[bytes]:
            places = range(first, first + count)
            return self._ask([_Request(0, address + n * WORD_BYTES, words[n]) for n in places])

        replies = itertools.chain(*self._in_pieces(write, len(words), _LINE_BYTES))
        for n, (refused, *_) in enumerate(replies):
            if refused:
                where = f"address {address + n * WORD_BYTES:#x}"
                raise self.fault(where, f"it refuses {words[n]:#x}", code="command_refused")

    def _in_pieces(self, do: Callable[[int, int], _T], total: int, bytes_each: int) -> list[_T]:
        """Call `do(first, count)` until it has covered so many words."""
        outcomes, first, failures = [], 0, 0
        while first < total:
            count = min(self._piece // bytes_each, total - first)
            try:
                outcomes.append(do(first, count))
            except InstrumentError as error:
                self._piece, failures = max(self._piece // 2, _SMALLEST_PIECE), failures + 1
                if failures == _TRIES:
                    error.add_note(self._advice(error))
                    raise
            else:
                self._piece = min(self._piece + _GROWTH, _LARGEST_PIECE)
                first, failures = first + count, 0
        return outcomes

    def _advice(self, error: InstrumentError) -> str:
        if self._identity or error.code == "unreachable":
            return f"It was tried {_TRIES} times."
        return (
            "No sound reply has ever come from tiadc_board. Check that its clock runs at CLOCK_HZ, "
            "that its reset is low, and that baud_rate is its BAUD_RATE."
        )

    def _ask(self, requests: Sequence[_Request]) -> list[bytes]:
        """The reply to a write is shorter than a request, so writes can follow without a pause."""

        def talk(session: MessageBasedResource) -> list[bytes]:
            self._write(session, "\n".join(request.line for request in requests))
            replies = [session.read_bytes(request.reply_bytes) for request in requests]
            self._trace(f"< {sum(map(len, replies))} bytes")
            if not all(map(_Request.is_answered_by, requests, replies)):
                raise ValueError("its reply is damaged; check the cable, or lower the baud rate")
            return replies

        size = sum(_LINE_BYTES + request.reply_bytes for request in requests)
        return self._exchange(requests[0].line, talk, self._route.seconds_for(size))

    def _identify(self, session: MessageBasedResource, heard: list[str]) -> None:
        """End any half line, and throw away all that comes before the answer to a new one."""
        if isinstance(session, SerialInstrument):
            drain(session)
        self._route.stop_at_line_ends(session, stop=False)
        request, reply = _Request(WORD_BYTES, Address.MAGIC, 1), b""
        self._write(session, f"\n{request.line}")
        magic = MAGIC.to_bytes(WORD_BYTES, "little")
        while not (reply.startswith(magic) and request.is_answered_by(reply)):
            reply = (reply + session.read_bytes(1))[-request.reply_bytes :]
        heard[:] = ["tiadc-lab,bridge"]
