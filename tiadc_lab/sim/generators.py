"""Simulated generators, each with its family's dialect and quirks.

They are written from the manuals' spellings, apart from the drivers' profiles. Each powers up in
the most awkward state that its family allows: modulated, in other units, or set for an open load.
"""

import re
import time
from collections import deque

from .scpi import Handler, ScpiError, ScpiInstrument, boolean, choice, number

_HERTZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9}
FREQUENCY = "[SOURce]:FREQuency[:CW][:FIXed]"
Tone = tuple[float, float]  # hertz and dBm
_SWEEP_TOP_DBM = 15.0
_SWEEP_SPAN = 1.07  # a frequency sweep is this far from the set frequency
_SWEEP_STATE = "[SOURce]:SWEep:STATe"
_POWER_MODE = "[SOURce]:POWer:MODE"
_POWER = "[SOURce]:POWer[:LEVel][:IMMediate][:AMPLitude]"


class SimulatedGenerator(ScpiInstrument):
    """Standard SCPI. `frequency_hz` and `level_dbm` are the true settings, into 50 ohms.

    They reach the output `settling_s` later, and *OPC? waits for that if `opc_waits`.
    """

    identity = "tiadc-lab,Simulated generator,GEN0001,1"
    hertz = 1.0, 1e11
    dbm = -130.0, 25.0
    modulations: tuple[str, ...] = ()
    """The headers that switch a modulation. The first is on at power-up."""
    sweep = _POWER_MODE, "SWE"
    """The header that starts a sweep, and its value while one runs."""
    sweeps_level = True
    has_offset = True

    def __init__(self, *, locked: bool = True) -> None:
        super().__init__()
        self.locked = locked
        self.settling_s, self.opc_waits = 0.0, True
        self._changes: deque[tuple[float, Tone | None]] = deque([(0.0, None)])
        self.reset()
        for header in self.modulations:
            self.switch(header)
        self.learn({"*RST": self.reset, **self.commands()})

    def reset(self) -> None:
        self.frequency_hz, self.level_dbm, self.output = 1e6, -20.0, False
        self.offset_db, self._left_sweeping = 0.0, False
        self.state.update(
            dict.fromkeys(self.modulations, "0") | dict.fromkeys(self.modulations[:1], "1")
        )

    @property
    def modulated(self) -> bool:
        return any(self.state[header] == "1" for header in self.modulations)

    def leave_sweeping(self) -> None:
        header, running = self.sweep
        self.state[header], self._left_sweeping = running, True

    @property
    def tone(self) -> Tone | None:
        """What comes out once it has settled. A sweep overrides the settings."""
        header, running = self.sweep
        if not self.output:
            return None
        if not (self._left_sweeping and self.state[header] == running):
            return self.frequency_hz, self.level_dbm
        if self.sweeps_level:
            return self.frequency_hz, _SWEEP_TOP_DBM
        return self.frequency_hz * _SWEEP_SPAN, self.level_dbm

    def emitted(self) -> Tone | None:
        """What comes out now."""
        if not self.settling_s:
            return self.tone
        now = time.monotonic()
        return [tone for due, tone in self._changes.copy() if due <= now][-1]

    def respond(self, message: str) -> bytes:
        reply, now = super().respond(message), time.monotonic()
        if self.tone != self._changes[-1][1]:
            self._changes.append((now + self.settling_s, self.tone))
        while len(self._changes) > 1 and self._changes[1][0] <= now - 1:
            self._changes.popleft()
        return reply

    def complete(self) -> int:
        if self.opc_waits:
            time.sleep(max(self._changes[-1][0] - time.monotonic(), 0))
        return 1

    def offset_commands(self, header: str) -> dict[str, Handler]:
        """An offset is added to the level that is shown, and not to the output."""

        def set_offset(text: str) -> None:
            self.offset_db = number(text, -100, 100, {"DB": 1.0})

        return {header: set_offset, f"{header}?": lambda: f"{self.offset_db:g}"}

    def commands(self) -> dict[str, Handler]:
        self.option("[SOURce]:FREQuency:MODE", "CW", "FIXed", "SWEep", "LIST")
        self.option(_POWER_MODE, "FIXed", "CW", "SWEep", "LIST")
        return {
            FREQUENCY: self.set_frequency,
            f"{FREQUENCY}?": lambda: f"{self.frequency_hz:+.13E}",
            _POWER: self.set_level,
            f"{_POWER}?": lambda: f"{self.level_dbm + self.offset_db:+.8E}",
            **self.offset_commands("[SOURce]:POWer:OFFSet"),
            "OUTPut[:STATe]": self.set_output,
            "OUTPut[:STATe]?": lambda: int(self.output),
            "UNIT:POWer": lambda unit: choice(unit, "DBM"),
            "UNIT:POWer?": lambda: "DBM",
        }

    def set_frequency(self, text: str) -> None:
        self.frequency_hz = round(number(text, *self.hertz, _HERTZ), 3)

    def set_level(self, text: str) -> None:
        low, high = (limit + self.offset_db for limit in self.dbm)
        self.level_dbm = round(number(text, low, high, {"DBM": 1.0}) - self.offset_db, 2)

    def set_output(self, text: str) -> None:
        self.output = boolean(text)

    def source(self) -> str:
        return "EXT" if self.locked else "INT"


class Sma(SimulatedGenerator):
    """A level offset is in force, so the output is 10 dB above what POW says."""

    identity = "Rohde&Schwarz,SMA100B,1419.8888K02/101234,5.00.122.24 SP1"
    hertz = 8e3, 6e9
    modulations: tuple[str, ...] = ("[SOURce]:MODulation[:ALL][:STATe]",)

    def reset(self) -> None:
        super().reset()
        self.offset_db = -10.0

    def commands(self) -> dict[str, Handler]:
        self.option("[SOURce]:FREQuency:MODE", "SWEep", "CW", "FIXed")
        self.option("[SOURce]:POWer:MODE", "SWEep", "CW", "FIXed")
        self.quantity("[SOURce]:FREQuency:OFFSet", 0)
        return super().commands() | {
            "[SOURce]:ROSCillator:SOURce?": self.source,
        }


class Smb(Sma):
    """It is set to an external reference, and with each new setting complains if there is none."""

    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/178320,3.1.19.15-3.20.390.24"

    def set_output(self, text: str) -> None:
        super().set_output(text)
        if not self.locked:
            self.errors.append('50,"External reference out of range or disconnected"')

    def source(self) -> str:
        return "EXT"


class Sgs(SimulatedGenerator):
    """It lacks the option for pulse modulation."""

    identity = "Rohde&Schwarz,SGS100A,1416.0505k02/110587,4.2.76.0-4.30.046.295"
    hertz, dbm = (1e6, 12.75e9), (-120.0, 25.0)
    modulations = ("[SOURce]:IQ:STATe",)

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {"[SOURce]:ROSCillator:SOURce?": self.source}


class Mxg(SimulatedGenerator):
    identity = "Agilent Technologies, N5183B, MY53270001, B.01.96"
    hertz, dbm = (9e3, 20e9), (-130.0, 19.0)
    modulations = ("OUTPut:MODulation[:STATe]",)
    sweep = _POWER_MODE, "LIST"
    no_error = '+0,"No error"'

    def commands(self) -> dict[str, Handler]:
        self.option("[SOURce]:FREQuency:MODE", "LIST", "CW", "FIXed")
        self.switch("[SOURce]:POWer:REFerence:STATe")
        return super().commands() | {
            "*OPT?": lambda: "1E1,520",
            "[SOURce]:ROSCillator:SOURce?": self.source,
        }


class Psg(Mxg):
    """It has no step attenuator, and stays on EXT when the reference is lost."""

    identity = "Agilent Technologies, E8257D, MY45140001, C.06.10"
    hertz, dbm = (1e5, 20e9), (-20.0, 19.0)

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "[SOURce]:LFOutput:STATe": boolean,
            "DIAGnostic:CPU:INFOrmation:OPTions:DETail?": lambda: '"520,0,0"',
            "[SOURce]:ROSCillator:SOURce?": lambda: "EXT",
            "STATus:QUEStionable:FREQuency:CONDition?": lambda: f"{0 if self.locked else 2:+d}",
        }


class Dsg(SimulatedGenerator):
    """It has no error queue and no *OPC?, so a bad setting is silently ignored."""

    error_query, has_opc = "", False
    identity = "RIGOL TECHNOLOGIES,DSG830,DSG8A170200001,00.01.01"
    hertz, dbm = (9e3, 3e9), (-110.0, 20.0)
    modulations = ("[SOURce]:MODulation:STATe",)
    sweep = _SWEEP_STATE, "LEV"

    def commands(self) -> dict[str, Handler]:
        self.option(_SWEEP_STATE, "OFF", "FREQuency", "LEVel")
        return {
            **self.offset_commands("[SOURce]:LEVel:OFFSet"),
            "[SOURce]:FREQuency": self.set_frequency,
            "[SOURce]:FREQuency?": lambda: f"{self.frequency_hz / 1e6:.8f}MHz",
            "[SOURce]:LEVel": self.set_level,
            "[SOURce]:LEVel?": lambda: f"{self.level_dbm + self.offset_db:.2f}",
            "OUTPut[:STATe]": self.set_output,
            "OUTPut[:STATe]?": lambda: int(self.output),
        }


class Dsg5000(Dsg):
    identity = "RIGOL TECHNOLOGIES,DSG5202,DSG5A000000001,00.01.02"
    hertz, dbm = (9e3, 20e9), (-30.0, 25.0)


class Ssg(SimulatedGenerator):
    identity = "Siglent Technologies,SSG3032X,SSG3XBAC000001, 03.01.16r2"
    hertz, dbm = (9e3, 3.2e9), (-110.0, 20.0)
    modulations = ("[SOURce]:MODulation",)
    sweep = _SWEEP_STATE, "LEV"

    def commands(self) -> dict[str, Handler]:
        self.option(_SWEEP_STATE, "OFF", "FREQuency", "LEVel")
        return super().commands()


class Sg380(SimulatedGenerator):
    identity = "Stanford Research Systems,SG384,s/n001025,ver1.21.26"
    hertz, dbm = (950e3, 4.05e9), (-110.0, 16.5)
    modulations = ("MODL",)
    sweep, sweeps_level, has_offset = ("MODL", "1"), False, False
    terminator = b"\r\n"
    error_query = "LERR?"
    no_error = "0"

    def respond(self, message: str) -> bytes:
        """A space after the four letters of a command is optional."""
        return super().respond(re.sub(r"^([A-Z]{4})(?=[-+\d])", r"\1 ", message))

    def describe(self, error: ScpiError) -> str:
        return "10" if error.code == -222 else "110"

    def commands(self) -> dict[str, Handler]:
        return {
            "OPTN?": lambda option: 0,
            "FREQ": self.set_frequency,
            "FREQ?": lambda: f"{self.frequency_hz:.6f}",
            "AMPR": self.set_level,
            "AMPR?": lambda: f"{self.level_dbm:.2f}",
            "ENBR": self.set_output,
            "ENBR?": lambda: int(self.output),
        }


RF_GENERATORS: dict[str, type[SimulatedGenerator]] = {
    "scpi": SimulatedGenerator,
    "rs-sma": Sma,
    "rs-smb": Smb,
    "rs-sgs": Sgs,
    "keysight-mxg": Mxg,
    "keysight-psg": Psg,
    "rigol-dsg": Dsg,
    "rigol-dsg5000": Dsg5000,
    "siglent-ssg": Ssg,
    "srs-sg380": Sg380,
}
