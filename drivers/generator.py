"""Any generator, as the procedures see it. Behind it is a profile or a user's plug-in."""

import math
import time
from collections.abc import Callable

from ..errors import InputError
from ..notes import Note
from .instrument import Instrument
from .protocols import GeneratorDriver, GeneratorExtras

SLOWEST_SETTLING_S = 0.1  # what the slowest generators need
_FREQUENCY_TOLERANCE = 1e-5  # relative; some generators read back only seven digits
_LEVEL_TOLERANCE_DB = 0.5  # the coarsest steps of a generator's level
_ROUNDING_DB = 1e-6
_ANY_GENERATOR_DBM = -40.0  # a profile that starts this low can be trusted to go lower


class Generator(Instrument[GeneratorDriver, GeneratorExtras]):
    """Every setting is read back, and the value read back is the one returned.

    No level above `max_level_dbm` is ever sent, or left in force with the output on. Each change
    is followed by a wait of `settle_s`.
    """

    ROLE = "generator"
    EXTRAS = GeneratorExtras

    def __init__(
        self,
        connect: Callable[[], GeneratorDriver],
        place: str,
        max_level_dbm: float,
        settle_s: float = 0.0,
    ) -> None:
        super().__init__(connect, place)
        self.max_level_dbm, self._settle_s = max_level_dbm, settle_s
        self.settings: dict[str, str | float] = {"max_level_dbm": max_level_dbm}
        """As last read back."""
        self.output: bool | None = None
        """As last read back; None while that is in doubt."""

    @property
    def profile_name(self) -> str | None:
        return self._extras.profile_name

    @property
    def by_hand(self) -> bool:
        return self._extras.by_hand

    @property
    def lowest_dbm(self) -> float:
        """Where levelling starts."""
        with self._calling("its description"):
            lowest = float(self._driver.lowest_dbm)
        if lowest > max(self.max_level_dbm, _ANY_GENERATOR_DBM):
            raise InputError(
                f"the generator goes no lower than {lowest:g} dBm, which is above max_level",
                code="above_max_level",
            )
        return min(lowest, self.max_level_dbm)

    @property
    def doubts(self) -> list[Note]:
        """What `prepare` could not make sure of."""
        return list(self._extras.doubts()) if self._extras.doubts else []

    def clear_errors(self) -> list[str]:
        """Forget the errors that the instrument has queued, and return them."""
        with self._calling("the errors"):
            return list(self._extras.clear_errors()) if self._extras.clear_errors else []

    def prepare(self) -> None:
        """Forget old errors, switch the output off, and set a plain sine into 50 ohms."""
        self.output = None
        self.clear_errors()
        self.off()
        with self._calling("the set-up"):
            self._driver.prepare()
        if self.profile_name:
            self.settings["profile"] = self.profile_name
        self.settings["reference"] = self.reference()

    def reference(self) -> str:
        """Whether it runs on an external reference: "locked", "unlocked" or "unknown"."""
        with self._calling("the reference"):
            return str(self._extras.reference()) if self._extras.reference else "unknown"

    def set_frequency(self, frequency_hz: float) -> float:
        with self._calling("the frequency"):
            self._driver.set_frequency(frequency_hz)
        actual = self._read_frequency()
        if not math.isclose(actual, frequency_hz, rel_tol=_FREQUENCY_TOLERANCE):
            cause = f"set to {frequency_hz} Hz, but reads {actual}"
            raise self.fault("the frequency", cause, code="read_back_differs")
        self.settings["frequency_hz"] = actual
        time.sleep(self._settle_s)
        return actual

    def set_level(self, level_dbm: float) -> float:
        if not level_dbm <= self.max_level_dbm:
            raise InputError(
                f"{level_dbm:g} dBm is above max_level, {self.max_level_dbm:g} dBm",
                code="above_max_level",
            )
        with self._calling("the level"):
            self._driver.set_level(level_dbm)
        actual = self._checked_level()
        if abs(actual - level_dbm) > _LEVEL_TOLERANCE_DB:
            self.off()
            cause = f"set to {level_dbm:.2f} dBm, but reads {actual:.2f}"
            raise self.fault("the level", cause, code="read_back_differs")
        time.sleep(self._settle_s)
        return actual

    def read_level(self) -> float:
        with self._calling("the level"):
            return float(self._driver.read_level())

    def on(self) -> None:
        self._checked_level()
        self._switch(on=True)

    def off(self) -> None:
        self._switch(on=False)

    def ensure_off(self) -> None:
        if self.output is not False:
            self.off()

    def verify(self) -> None:
        """Raise if the tone is no longer as it was set."""
        if not self.output:
            return
        frequency_hz = self._read_frequency()
        was = self.settings.get("frequency_hz", frequency_hz), self.settings["level_dbm"]
        if (frequency_hz, self._checked_level()) != was or not self._read_output():
            cause = "its settings changed; was it reset, or touched?"
            raise self.fault("the read-back", cause, code="instrument_reset")

    def _switch(self, *, on: bool) -> None:
        self.output = None
        with self._calling("the output"):
            self._driver.set_output(on)
        if self._read_output() != on:
            cause = f"it did not switch {'on' if on else 'off'}"
            raise self.fault("the output", cause, code="read_back_differs")
        self.output = on
        time.sleep(self._settle_s)

    def _read_frequency(self) -> float:
        with self._calling("the frequency"):
            return float(self._driver.read_frequency())

    def _read_output(self) -> bool:
        with self._calling("the output"):
            return bool(self._driver.read_output())

    def _checked_level(self) -> float:
        actual = self.read_level()
        if not actual <= self.max_level_dbm + _ROUNDING_DB:
            self.off()
            cause = f"it reads {actual:g} dBm, above max_level"
            raise self.fault("the level", cause, code="above_max_level")
        self.settings["level_dbm"] = actual
        return actual
