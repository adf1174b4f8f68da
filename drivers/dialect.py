"""Speaking to an instrument as its profile says."""

import re
import time
from collections.abc import Callable, Collection
from typing import TypeVar

from ..config.profile import Condition, Profile, Reading, Step
from ..errors import InstrumentError
from .link import Link

_T = TypeVar("_T")
UNANSWERED = ("no_reply", "bad_reply")  # the codes of a query that an instrument does not know
_ERROR_QUEUE_DEPTH = 32
_SETTINGS_CONFLICT = -221  # SCPI's error for a command that is known, but cannot be obeyed now
_SAME_NUMBER = 1e-9  # a reply may carry rounding in its last digits
_SCPI_INFINITY = 9e37
_FIRST_POLL_S, _LONGEST_POLL_S = 0.001, 0.1
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)\s*(\S*)")
_UNITS = {
    "": 1,
    "HZ": 1,
    "KHZ": 1e3,
    "MHZ": 1e6,
    "GHZ": 1e9,
    "DBM": 1,
    "DB": 1,
    "V": 1,
    "VPP": 1,
    "MV": 1e-3,
    "MVPP": 1e-3,
    "S": 1,
    "K": 1e3,
    "M": 1e6,  # as in a scope's memory depth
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
        self.unanswered: list[str] = []
        """The read-backs of optional steps that the instrument does not know."""
        link.terminator, link.pace_s = profile.terminator, profile.pace

    def send(self, template: str, **values: object) -> None:
        """Send a command, wait for it, and raise if the instrument reports an error."""
        command = self.fill(template, **values)
        if errors := self.drain(after=command):
            cause = f"refused with {'; '.join(dict.fromkeys(errors))}"
            if any(entry.startswith(f"{_SETTINGS_CONFLICT},") for entry in errors):
                raise self.link.fault(command, cause, code="settings_conflict")
            raise self.link.fault(command, cause, code="command_refused")

    def wait_for_completion(self, after: str | None = None) -> None:
        self.link.query("*OPC?", lambda reply: int(reply.split()[-1]), after=after)

    def drain(self, after: str | None = None) -> list[str]:
        """Empty the error queue, and return what was in it."""
        if not self._profile.errors:
            if self._profile.opc:
                self.wait_for_completion(after)
            elif after:  # only a read-back can show that it took
                self.link.write(after)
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

    def set_up(self) -> None:
        with self.link.lock:
            for step in self._profile.setup:
                if step.optional:
                    self._try(step)
                else:
                    self.send(step.send)
                    self._check(step)

    def _try(self, step: Step) -> None:
        """An instrument that refuses this step twice lacks what it switches off."""
        if not (self._accepts(step) or self._accepts(step)) or step.query in self.unanswered:
            return
        try:
            self._check(step)
        except InstrumentError as error:
            if error.code not in UNANSWERED:
                raise
            self.unanswered.append(str(step.query))
            self.drain()

    def _accepts(self, step: Step) -> bool:
        try:
            self.send(step.send)
        except InstrumentError as error:
            if error.code != "command_refused":
                raise
            return False
        return True

    def _check(self, step: Step) -> None:
        if step.check and not self.holds(step.check):
            cause = f"it did not take: {step.query} reads {self.read(step.check, str)!a}"
            raise self.link.fault(self.fill(step.send), cause, code="read_back_differs")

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
        if source.auto and self.read(source, str).upper() == "AUTO":
            return self.number(source.auto)
        return self.read(source, _reciprocal if source.reciprocal else to_number)

    def holds(self, condition: Condition) -> bool:
        if isinstance(condition.expect, str):
            return bool(
                re.match(condition.expect, self.read(condition, str).strip('" '), re.IGNORECASE)
            )
        value = self.number(condition)
        masked = value if condition.mask is None else int(value) & condition.mask
        return abs(masked - condition.expect) < _SAME_NUMBER

    def wait_until(self, condition: Condition) -> None:
        deadline, pause = time.monotonic() + self.link.timeout_s, _FIRST_POLL_S
        while not self.holds(condition):
            if time.monotonic() > deadline:
                raise self.link.fault(
                    condition.query, "the capture never finished; check the trigger and the clock"
                )
            time.sleep(pause := min(2 * pause, _LONGEST_POLL_S))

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
    if not match or match[2] not in _UNITS or abs(float(match[1])) >= _SCPI_INFINITY:
        raise ValueError(text)
    return float(match[1]) * _UNITS[match[2]]


def _reciprocal(text: str) -> float:
    if (value := to_number(text)) == 0:
        raise ValueError(text)
    return float(f"{1 / value:.12g}")


def _error_entry(reply: str) -> tuple[int, str]:
    return int(reply.partition(",")[0]), reply
