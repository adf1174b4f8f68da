"""The instrument side of SCPI: headers, parameters and the error queue."""

import math
import re
import threading
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from inspect import Signature, signature
from typing import NamedTuple

Handler = Callable[..., object]

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_MESSAGES = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -350: "Queue overflow",
}
_QUEUE_DEPTH = 20


class ScpiError(Exception):
    def __init__(self, code: int) -> None:
        super().__init__(f'{code},"{_MESSAGES[code]}"')
        self.code = code


class Raw(NamedTuple):
    """A reply that goes out as it is."""

    data: bytes


class ScpiInstrument:
    """Runs program messages against a table of headers, written as manuals write them.

    A handler takes the parameters as upper-case text. That of a query returns the reply: bytes
    go out as a definite-length block, and a list with commas.
    """

    identity = ""
    terminator = b"\n"
    error_query = "SYSTem:ERRor[:NEXT]?"
    no_error = '0,"No error"'
    has_opc = True

    def __init__(self) -> None:
        self.errors: deque[str] = deque()
        self.state: dict[str, str] = {}
        """Plain settings, by header."""
        self._lock = threading.Lock()
        self._commands: dict[re.Pattern[str], tuple[Handler, Signature]] = {}
        self.learn(
            {
                "*IDN?": lambda: self.identity,
                "*CLS": lambda: self.errors.clear(),
                "*WAI": lambda: None,
            }
        )
        if self.has_opc:
            self.learn({"*OPC?": self.complete})
        if self.error_query:
            self.learn(
                {self.error_query: lambda: self.errors.popleft() if self.errors else self.no_error}
            )

    def running(self) -> AbstractContextManager[None]:
        """Whatever must run for as long as the instrument is served."""
        return nullcontext()

    def complete(self) -> int:
        return 1

    def learn(self, commands: Mapping[str, Handler]) -> None:
        self._commands |= {
            _pattern(header): (run, signature(run)) for header, run in commands.items()
        }

    def switch(self, header: str, *, on: bool = False) -> None:
        self._setting(header, str(int(on)), lambda text: str(int(boolean(text))))

    def option(self, header: str, *words: str) -> None:
        """A setting that is one of some words, at first the first. It may carry the suffix 1."""

        def parse(text: str) -> str:
            suffix = "1" if text.endswith("1") else ""
            return choice(text.removesuffix(suffix), *words) + suffix

        self._setting(header, choice(words[0].upper(), *words), parse)

    def quantity(
        self, header: str, initial: float, limits: tuple[float, float] = (-1e12, 1e12)
    ) -> None:
        self._setting(header, f"{initial:.12g}", lambda text: f"{number(text, *limits):.12g}")

    def _setting(self, header: str, initial: str, parse: Callable[[str], str]) -> None:
        self.state.setdefault(header, initial)
        self.learn(
            {
                header: lambda text: self.state.update({header: parse(text)}),
                f"{header}?": lambda: self.state[header],
            }
        )

    def describe(self, error: ScpiError) -> str:
        return str(error)

    def respond(self, message: str) -> bytes:
        """Run one line. An error is queued, and ends the line."""
        replies, path = [], ""
        with self._lock:
            for unit in filter(str.strip, message.upper().split(";")):
                header, *rest = unit.split(maxsplit=1)
                if not header.startswith("*"):
                    header = header if header.startswith(":") else f"{path}:{header}"
                    path = header.rpartition(":")[0]
                parameters = [word.strip() for word in rest[0].split(",")] if rest else []
                try:
                    reply = self._run(header, parameters)
                except ScpiError as error:
                    self.report(error)
                    break
                if header.endswith("?"):
                    replies.append(_encode(reply))
        return b";".join(replies) + self.terminator if replies else b""

    def report(self, error: ScpiError) -> None:
        if len(self.errors) < _QUEUE_DEPTH:
            self.errors.append(self.describe(error))
        else:
            self.errors[-1] = self.describe(ScpiError(-350))

    def _run(self, header: str, parameters: list[str]) -> object:
        for pattern, (handler, takes) in self._commands.items():
            if pattern.fullmatch(header):
                try:
                    takes.bind(*parameters)
                except TypeError as error:
                    raise ScpiError(-109 if "missing" in str(error) else -108) from None
                return handler(*parameters)
        raise ScpiError(-113)


def number(text: str, low: float, high: float, units: Mapping[str, float] | None = None) -> float:
    """A decimal parameter, with a suffix from `units`, or MINimum or MAXimum."""
    if text in ("MIN", "MINIMUM", "MAX", "MAXIMUM"):
        return low if text.startswith("MIN") else high
    match = _NUMBER.fullmatch(text)
    if not match:
        raise ScpiError(-104)
    scales = {"": 1.0, **(units or {})}
    if match[2] not in scales:
        raise ScpiError(-131)
    value = float(match[1]) * scales[match[2]]
    if not (low <= value <= high and math.isfinite(value)):
        raise ScpiError(-222)
    return value


def integer(text: str, low: int, high: int) -> int:
    return round(number(text, low, high))


def choice(text: str, *words: str) -> str:
    """The short form of the word that `text` gives, in its short or long form."""
    for word in words:
        short = word.rstrip("abcdefghijklmnopqrstuvwxyz")
        if text in (short, word.upper()):
            return short
    raise ScpiError(-224)


def boolean(text: str) -> bool:
    return choice(text, "ON", "OFF", "1", "0") in ("ON", "1")


def _pattern(header: str) -> re.Pattern[str]:
    """From "[SOURce]:FREQuency[:CW]?" to a pattern for its upper-case spellings, from the root."""
    if header.startswith("*"):
        return re.compile(re.escape(header))
    pattern = ""
    for optional, short, tail in re.findall(r"(\[?):?([A-Z]+)([a-z]*)", header):
        pattern += f"(:{short}({tail.upper()})?1?){'?' if optional else ''}"
    return re.compile(pattern + (r"\?" if header.endswith("?") else ""))


def _encode(reply: object) -> bytes:
    if isinstance(reply, Raw):
        return reply.data
    if isinstance(reply, bytes):
        size = str(len(reply))
        return f"#{len(size)}{size}".encode() + reply
    return (",".join(map(str, reply)) if isinstance(reply, list) else str(reply)).encode()
