"""A signal generator, driven by its profile."""

import math
import time

from ...config.profile import GeneratorProfile
from ...errors import InstrumentError
from ...notes import Note
from ..dialect import UNANSWERED, Dialect
from ..generator import SLOWEST_SETTLING_S
from ..link import Link

_VPP_AT_0_DBM = math.sqrt(8 * 50e-3)  # into 50 ohms
_LEAST_DIGITS, _MOST_DIGITS = 3, 4  # of a voltage; a generator that keeps four may round a fifth up
_TENTHS_OF_MILLIVOLTS = 4  # decimal places; the finest step of most


class ProfiledGenerator:
    """Meets `GeneratorDriver`."""

    def __init__(self, link: Link, profile: GeneratorProfile, profile_name: str) -> None:
        self._dialect = Dialect(link, profile, passing_errors=profile.reference.errors)
        self._profile, self.profile_name = profile, profile_name
        self.identity, self.lowest_dbm = link.identity, profile.level.lowest
        self._has_opc: bool | None = None if profile.opc else False
        self._switched_on = False

    def clear_errors(self) -> list[str]:
        return self._dialect.drain()

    def prepare(self) -> None:
        self._dialect.set_up()

    def doubts(self) -> list[Note]:
        if not self._dialect.unanswered:
            return []
        text = (
            f"the generator does not answer {', '.join(self._dialect.unanswered)}; "
            "make sure by hand that it has no sweep running and no level offset"
        )
        return [Note(text, "setup_unconfirmed")]

    def reference(self) -> str:
        signs, holds = self._profile.reference, self._dialect.holds
        if self._dialect.seen or any(map(holds, signs.unlocked)):
            return "unlocked"
        return "locked" if signs.locked and all(map(holds, signs.locked)) else "unknown"

    def set_frequency(self, frequency_hz: float) -> None:
        self._dialect.send(self._profile.frequency.send, value=repr(float(frequency_hz)))
        self._wait()

    def set_level(self, level_dbm: float) -> None:
        setting = self._profile.level
        value, places = level_dbm, 2
        if setting.unit == "Vpp":
            value = _VPP_AT_0_DBM * 10 ** (level_dbm / 20)
            places = _places_of_volts(value)
        rounded_down = math.floor(round(value * 10**places, 6)) / 10**places
        self._dialect.send(setting.send, value=f"{rounded_down:.{places}f}")
        self._wait()

    def set_output(self, on: bool) -> None:
        step = self._profile.on if on else self._profile.off
        try:
            self._dialect.send(step.send)
        except InstrumentError as error:
            if not on and error.code in UNANSWERED:  # one that cannot answer may still obey
                self._dialect.link.write_regardless(self._dialect.fill(step.send))
            raise
        self._switched_on = on
        self._wait()

    def read_frequency(self) -> float:
        return self._dialect.number(self._profile.frequency)

    def read_level(self) -> float:
        value = self._dialect.number(self._profile.level)
        if self._profile.level.unit == "Vpp":
            return 20 * math.log10(max(value, 1e-12) / _VPP_AT_0_DBM)
        return value

    def read_output(self) -> bool:
        """By the check of the last switch. A profile that has none is taken at its word."""
        check = (self._profile.on if self._switched_on else self._profile.off).check
        took = check is None or self._dialect.holds(check)
        return self._switched_on if took else not self._switched_on

    def _wait(self) -> None:
        """Until the output has settled. The first *OPC? also shows whether it is understood."""
        if self._has_opc is not False:
            try:
                self._dialect.wait_for_completion()
                self._has_opc = True
            except InstrumentError as error:
                if self._has_opc or error.code not in UNANSWERED:
                    raise
                self._has_opc = False
                self._dialect.drain()
        if not self._has_opc:
            time.sleep(SLOWEST_SETTLING_S)


def _places_of_volts(volts: float) -> int:
    before_the_point = math.floor(math.log10(volts)) + 1
    enough = max(_TENTHS_OF_MILLIVOLTS, _LEAST_DIGITS - before_the_point)
    return min(enough, _MOST_DIGITS - before_the_point)
