"""A simulated signal generator."""

from .scpi import Instrument, boolean, choice, number

_HERTZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}


class SimulatedGenerator(Instrument):
    """1 Hz to 100 GHz in steps of 1 mHz; -130 to +25 dBm in steps of 0.01 dB."""

    def __init__(self) -> None:
        frequency = "[SOURce]:FREQuency[:CW][:FIXed]"
        level = "[SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]"
        super().__init__(
            "Simulated generator",
            "GEN0001",
            {
                "*RST": self._reset,
                frequency: self._set_frequency,
                f"{frequency}?": lambda: f"{self.frequency_hz:.3f}",
                level: self._set_level,
                f"{level}?": lambda: f"{self.level_dbm:.2f}",
                "OUTPut[:STATe]": self._set_output,
                "OUTPut[:STATe]?": lambda: int(self.output),
                "UNIT:POWer": lambda unit: choice(unit, "DBM"),
                "UNIT:POWer?": lambda: "DBM",
            },
        )
        self._reset()

    def _reset(self) -> None:
        self.frequency_hz = 1e8
        self.level_dbm = -30.0
        self.output = False

    def _set_frequency(self, text: str) -> None:
        self.frequency_hz = round(number(text, 1, 1e11, _HERTZ), 3)

    def _set_level(self, text: str) -> None:
        self.level_dbm = round(number(text, -130, 25, {"DBM": 1.0}), 2)

    def _set_output(self, text: str) -> None:
        self.output = boolean(text)
