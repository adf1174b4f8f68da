"""A generator that a person sets. It meets `GeneratorDriver`."""

import math

from ...notes import Note
from ..person import Person

_DIGITS = 7  # of a frequency; the fit finds the rest
_STEPS_A_DB = 10


class ManualGenerator:
    """Settings made while the output is off are asked for together, when it is switched on."""

    identity = "tiadc-lab,Generator set by hand,,1"
    lowest_dbm = -40.0
    by_hand = True

    def __init__(self, person: Person, timeout_s: float) -> None:
        self._person, self._timeout_s = person, timeout_s
        self._frequency_hz, self._level_dbm, self._on = 0.0, self.lowest_dbm, False
        self._untouched = False  # since it was prepared

    def prepare(self) -> None:
        if self._untouched:
            return
        self._ask(
            "Switch the generator's output off. Set a plain sine into 50 ohms, with no "
            "modulation, sweep or level offset."
        )
        self._untouched = True

    def doubts(self) -> list[Note]:
        text = (
            "the generator is set by hand, so its settings are recorded as asked for, not as read"
        )
        return [Note(text, "set_by_hand")]

    def set_frequency(self, frequency_hz: float) -> None:
        was, self._frequency_hz = self._frequency_hz, float(f"{frequency_hz:.{_DIGITS}g}")
        if self._on and was != self._frequency_hz:
            self._ask(f"Set the generator's frequency to {self._frequency}.")

    def set_level(self, level_dbm: float) -> None:
        was = self._level_dbm
        self._level_dbm = math.floor(round(level_dbm * _STEPS_A_DB, 6)) / _STEPS_A_DB
        if self._on and was != self._level_dbm:
            self._ask(f"Set the generator's level to {self._level}.")

    def set_output(self, on: bool) -> None:
        was, self._on = self._on, on
        if on and not was:
            self._untouched = False
            tone = f"{self._frequency} and {self._level}"
            self._ask(f"Set the generator to {tone}, and switch its output on.")
        elif was and not on:  # no waiting: a run must be able to end with nobody there
            self._person.tell("Switch the generator's output off now.")

    def read_frequency(self) -> float:
        return self._frequency_hz

    def read_level(self) -> float:
        return self._level_dbm

    def read_output(self) -> bool:
        return self._on

    @property
    def _frequency(self) -> str:
        return f"{self._frequency_hz / 1e6:.{_DIGITS}g} MHz"

    @property
    def _level(self) -> str:
        return f"{self._level_dbm:+.1f} dBm"

    def _ask(self, text: str) -> None:
        self._person.ask("generator", text, self._timeout_s)
