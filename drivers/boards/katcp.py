"""KATCP, the protocol of CASPER's boards, over our link."""

import re

from pyvisa.resources import MessageBasedResource

from ..link import Link

_QUOTED = 40  # characters of a line in a message
_ESCAPES = {"\\": "\\", " ": "_", "\0": "0", "\n": "n", "\r": "r", "\x1b": "e", "\t": "t"}
_UNESCAPES = {letter: plain for plain, letter in _ESCAPES.items()} | {"@": ""}


class KatcpLink(Link):
    """It asks no more than the oldest daemons know: no message ids, and no ?bulkread."""

    def read_bytes(self, register: str, offset: int, count: int) -> bytes:
        words = self.request("read", register, str(offset), str(count))
        data = "".join(words[:1]).encode("latin-1")
        if len(data) != count:
            cause = f"it sent {len(data)} bytes, not {count}"
            raise self.fault(f"?read {register}", cause, code="bad_reply")
        return data

    def read_word(self, register: str, offset: int = 0) -> int:
        return int.from_bytes(self.read_bytes(register, offset, 4), "big")

    def write_word(self, register: str, word: int, offset: int = 0) -> None:
        self.request("write", register, str(offset), word.to_bytes(4, "big").decode("latin-1"))

    def request(self, name: str, *arguments: str) -> list[str]:
        """The words of the reply that follow its "ok"."""
        shown = " ".join([f"?{name}", *arguments[:1]])
        (status, *words), logged = self._exchange(
            shown, lambda session: self._ask(session, name, arguments)
        )
        if status != "ok":
            reason = " ".join(words) or logged or "it gives no reason"
            raise self.fault(shown, f"{status!a}: {reason!a}", code="command_refused")
        return words

    def _identify(self, session: MessageBasedResource, heard: list[str]) -> None:
        self._ask(session, "watchdog", ())
        heard[:] = ["CASPER,KATCP"]

    def _ask(
        self, session: MessageBasedResource, name: str, arguments: tuple[str, ...]
    ) -> tuple[list[str], str]:
        """The reply's words, and the last error in the log, which is an old daemon's reason."""
        self._write(session, " ".join([f"?{name}", *map(_escaped, arguments)]))
        logged = ""
        while True:
            # Any other byte may be data, so only these are white space.
            line = self._read_line(session, blanks=b" \t\r\n")
            kind, *words = map(_unescaped, re.split(r"[ \t]+", line))
            if kind == f"!{name}" and words:
                return words, logged
            if not kind.startswith("#"):
                raise ValueError(f"expected a KATCP reply, but it starts {line[:_QUOTED]!a}")
            if kind == "#log" and words[:1] == ["error"]:
                logged = words[-1]


def _escaped(word: str) -> str:
    return "".join(f"\\{_ESCAPES[c]}" if c in _ESCAPES else c for c in word) or "\\@"


def _unescaped(word: str) -> str:
    return re.sub(r"\\(.)", lambda found: _UNESCAPES.get(found[1], found[1]), word)
