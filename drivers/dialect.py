"""Speaking to an instrument as its profile says."""

import re
import time
from collections.abc import Callable, Collection
from typing import TypeVar

from ..config.profile import Condition, Profile, Reading, Step
from .link import Link

_T = TypeVar("_T")
_ERROR_QUEUE_DEPTH = 32
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(\S*)")
_UNITS = {
    "": 1,
    "HZ": 1,
    "KHZ": 1e3,
    "MHZ": 1e6,
    "GHZ": 1e9,
    "DBM": 1,
    "V": 1,
    "VPP": 1,
    "MV": 1e-3,
    "MVPP": 1e-3,
    "S": 1,
    "SA/S": 1,
    "OHM": 1,
}


class Dialect:
    """`passing_errors` are codes that report a state, not a refusal; those met are in `seen`."""

    def __init__(
        self, link: Link, profile: Profile, *, input: int = 1, passing_errors: Collection[int] = ()
    ) -> None:
        self.link, self._profile, self._input = link, profile, input
        self._passing = passing_errors
        self.seen: set[int] = set()
        link.terminator, link.pace_s = profile.terminator, profile.pace

    def send(self, template: str, **values: object) -> None:
        """Send a command, wait for it, and raise if the instrument reports an error."""
        command = self.fill(template, **values)
        if errors := self.drain(after=command):
            raise self.link.fault(
                command, f"refused with {'; '.join(dict.fromkeys(errors))}", code="command_refused"
            )

    def drain(self, after: str | None = None) -> list[str]:
        """Empty the error queue, and return what was in it."""
        if not self._profile.errors:
            self.link.query("*OPC?", lambda reply: int(reply.split()[-1]), after=after)
            return []
        errors = []
        with self.link.lock:
            for _ in range(_ERROR_QUEUE_DEPTH):
                code, reply = self.link.query(self._profile.errors, _error_entry, after=after)
                after, code = None, code & self._profile.error_mask
                if code in self._passing:
                    self.seen.add(code)
                elif code:
                    errors.append(reply if "," in reply else f"error {reply}")
                else:
                    break
        return errors

    def perform(self, step: Step) -> None:
        with self.link.lock:
            self.send(step.send)
            if step.check and not self.holds(step.check):
                reads = self.read(step.check, str)
                raise self.link.fault(
                    self.fill(step.send), f"it did not take: {step.query} reads {reads!a}"
                )

    def set_up(self) -> None:
        for step in self._profile.setup:
            self.perform(step)

    def read(self, reading: Reading, convert: Callable[[str], _T]) -> _T:
        def parse(reply: str) -> _T:
            if reading.key is not None:
                words = re.split(r"[\s,]+", reply.upper())
                return convert(words[words.index(reading.key.upper()) + 1])
            return convert(reply if reading.field is None else reply.split(",")[reading.field])

        return self.link.query(self.fill(reading.query), parse)

    def number(self, source: float | Reading) -> float:
        if not isinstance(source, Reading):
            return source
        return self.read(source, _reciprocal if source.reciprocal else to_number)

    def holds(self, condition: Condition) -> bool:
        if isinstance(condition.expect, str):
            return bool(
                re.match(condition.expect, self.read(condition, str).strip('" '), re.IGNORECASE)
            )
        value = self.number(condition)
        masked = value if condition.mask is None else int(value) & condition.mask
        return abs(masked - condition.expect) < 1e-9

    def wait_until(self, condition: Condition) -> None:
        deadline, pause = time.monotonic() + self.link.timeout_s, 0.001
        while not self.holds(condition):
            if time.monotonic() > deadline:
                raise self.link.fault(
                    condition.query, "the capture never finished; check the trigger and the clock"
                )
            time.sleep(pause := min(2 * pause, 0.1))

    def fill(self, template: str, **values: object) -> str:
        return template.format(input=self._input, **values)


def to_number(text: str) -> float:
    """A number with or without its unit, in any radix that instruments use; or ON or OFF."""
    text = text.strip('" ').upper()
    if text in ("ON", "OFF"):
        return float(text == "ON")
    if text.startswith(("0X", "#H")):
        return int(text[2:], 16)
    match = _NUMBER.fullmatch(text)
    if not match or match[2] not in _UNITS or abs(float(match[1])) >= 9e37:  # SCPI's infinity
        raise ValueError(text)
    return float(match[1]) * _UNITS[match[2]]


def _reciprocal(text: str) -> float:
    if (value := to_number(text)) == 0:
        raise ValueError(text)
    return float(f"{1 / value:.12g}")


def _error_entry(reply: str) -> tuple[int, str]:
    return int(reply.partition(",")[0]), reply
