"""A signal generator that speaks standard SCPI."""

import math

from ..errors import InputError
from .link import Link


class Generator:
    """Every setting is read back, and the value read back is the one returned.

    No level above `max_level_dbm` is ever sent, or left in force with the output on.
    """

    def __init__(self, link: Link, max_level_dbm: float) -> None:
        self.link = link
        self.max_level_dbm = max_level_dbm
        self.settings: dict[str, str | float] = {"max_level_dbm": max_level_dbm}
        """As last read back."""

    def prepare(self) -> None:
        """Forget old errors, switch the output off, and talk in dBm."""
        self.link.command("*CLS")
        self.off()
        self.link.command("UNIT:POW DBM")

    def set_frequency(self, frequency_hz: float) -> float:
        self.link.command(f"SOUR:FREQ {float(frequency_hz)!r}")
        actual = self.link.number("SOUR:FREQ?")
        if not math.isclose(actual, frequency_hz, rel_tol=1e-5):
            raise self.link.fault("SOUR:FREQ?", f"set to {frequency_hz} Hz, but reads {actual}")
        self.settings["frequency_hz"] = actual
        return actual

    def set_level(self, level_dbm: float) -> float:
        if not level_dbm <= self.max_level_dbm:
            raise InputError(f"{level_dbm:g} dBm is above max_level, {self.max_level_dbm:g} dBm")
        rounded_down = math.floor(round(level_dbm * 100, 6)) / 100
        self.link.command(f"SOUR:POW {rounded_down:.2f}")
        actual = self._checked_level()
        if abs(actual - level_dbm) > 0.5:
            self.off()
            raise self.link.fault("SOUR:POW?", f"set to {level_dbm:.2f} dBm, but reads {actual:g}")
        return actual

    def on(self) -> None:
        self._checked_level()
        self._switch("ON", 1)

    def off(self) -> None:
        self._switch("OFF", 0)

    def _checked_level(self) -> float:
        actual = self.link.number("SOUR:POW?")
        if actual > self.max_level_dbm + 1e-6:
            self.off()
            raise self.link.fault("SOUR:POW?", f"it reads {actual:g} dBm, above max_level")
        self.settings["level_dbm"] = actual
        return actual

    def _switch(self, word: str, state: int) -> None:
        self.link.command(f"OUTP {word}")
        if self.link.query("OUTP?").upper() not in (word, str(state), f"+{state}"):
            raise self.link.fault("OUTP?", f"the output did not switch {word.lower()}")
