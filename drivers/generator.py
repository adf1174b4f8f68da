"""A signal generator, driven by its profile."""

import math
from functools import cached_property
from pathlib import Path

from ..config.profile import GeneratorProfile, Step
from ..errors import InputError
from .dialect import Dialect
from .link import Link

_VPP_AT_0_DBM = math.sqrt(8 * 50e-3)  # into 50 ohms


class Generator:
    """Every setting is read back, and the value read back is the one returned.

    No level above `max_level_dbm` is ever sent, or left in force with the output on.
    """

    def __init__(
        self, link: Link, max_level_dbm: float, model: str = "auto", folder: Path = Path()
    ) -> None:
        self.link = link
        self.max_level_dbm = max_level_dbm
        self.settings: dict[str, str | float] = {"max_level_dbm": max_level_dbm}
        """As last read back."""
        self._model, self._folder = model, folder
        self._output: bool | None = None  # as last read back; None while that is in doubt
        if model != "auto":
            # A bad profile is found now, and its terminator is used from the start.
            _ = self.dialect

    @cached_property
    def profile(self) -> GeneratorProfile:
        auto = self._model == "auto"
        name = GeneratorProfile.recognise(self.link.identity) if auto else self._model
        self.settings["profile"] = name
        return GeneratorProfile.load(name, self._folder)

    @cached_property
    def dialect(self) -> Dialect:
        return Dialect(self.link, self.profile, passing_errors=self.profile.reference.errors)

    @property
    def lowest_dbm(self) -> float:
        """Where levelling starts."""
        if self.profile.level.lowest > max(self.max_level_dbm, -40):
            raise InputError(
                f"the generator goes no lower than {self.profile.level.lowest:g} dBm, "
                "which is above max_level"
            )
        return min(self.profile.level.lowest, self.max_level_dbm)

    def prepare(self) -> None:
        """Forget old errors, switch the output off, and set a plain sine into 50 ohms."""
        self._output = None
        self.dialect.drain()
        self.off()
        self.dialect.set_up()
        self.settings["reference"] = self.reference()

    def reference(self) -> str:
        """Whether it runs on an external reference: "locked", "unlocked" or "unknown"."""
        signs, holds = self.profile.reference, self.dialect.holds
        if self.dialect.seen or any(map(holds, signs.unlocked)):
            return "unlocked"
        return "locked" if signs.locked and all(map(holds, signs.locked)) else "unknown"

    def set_frequency(self, frequency_hz: float) -> float:
        setting = self.profile.frequency
        self.dialect.send(setting.send, value=repr(float(frequency_hz)))
        actual = self.dialect.number(setting)
        if not math.isclose(actual, frequency_hz, rel_tol=1e-5):
            raise self.link.fault(setting.query, f"set to {frequency_hz} Hz, but reads {actual}")
        self.settings["frequency_hz"] = actual
        return actual

    def set_level(self, level_dbm: float) -> float:
        if not level_dbm <= self.max_level_dbm:
            raise InputError(f"{level_dbm:g} dBm is above max_level, {self.max_level_dbm:g} dBm")
        setting = self.profile.level
        value, places = level_dbm, 2
        if setting.unit == "Vpp":
            value = _VPP_AT_0_DBM * 10 ** (level_dbm / 20)
            places = max(4, 2 - math.floor(math.log10(value)))
        rounded_down = math.floor(round(value * 10**places, 6)) / 10**places
        self.dialect.send(setting.send, value=f"{rounded_down:.{places}f}")
        actual = self._checked_level()
        if abs(actual - level_dbm) > 0.5:
            self.off()
            raise self.link.fault(
                setting.query, f"set to {level_dbm:.2f} dBm, but reads {actual:.2f}"
            )
        return actual

    def on(self) -> None:
        self._checked_level()
        self._switch(self.profile.on, output=True)

    def off(self) -> None:
        self._switch(self.profile.off, output=False)

    def ensure_off(self) -> None:
        if self._output is not False:
            self.off()

    def verify(self) -> None:
        """Raise if the tone is no longer as it was set."""
        if not self._output:
            return
        was, check = dict(self.settings), self.profile.on.check
        now = self.dialect.number(self.profile.frequency), self._checked_level()
        if (check and not self.dialect.holds(check)) or now != (
            was.get("frequency_hz", now[0]),
            was["level_dbm"],
        ):
            raise self.link.fault(
                self.profile.frequency.query, "its settings changed; was it reset, or touched?"
            )

    def _switch(self, step: Step, *, output: bool) -> None:
        self._output = None
        self.dialect.perform(step)
        self._output = output

    def _checked_level(self) -> float:
        setting = self.profile.level
        actual = self.dialect.number(setting)
        if setting.unit == "Vpp":
            actual = 20 * math.log10(max(actual, 1e-12) / _VPP_AT_0_DBM)
        if actual > self.max_level_dbm + 1e-6:
            self.off()
            raise self.link.fault(setting.query, f"it reads {actual:g} dBm, above max_level")
        self.settings["level_dbm"] = actual
        return actual
