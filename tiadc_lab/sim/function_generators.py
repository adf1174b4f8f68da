"""Simulated function generators, which think in volts and in the load that they are told of."""

import math
import re

from .generators import FREQUENCY, SimulatedGenerator
from .scpi import Handler, ScpiError, choice, number

_FREQUENCY_MODE = "[SOURce]:FREQuency:MODE"


class FunctionGenerator(SimulatedGenerator):
    """A 50-ohm source that shows its voltage for the load that it is told it has."""

    vpp = 1e-3, 10.0
    load_header = "OUTPut:LOAD"
    on_off = "0", "1"
    sweep, sweeps_level, has_offset = ("[SOURce]:SWEep:STATe", "1"), False, False

    def reset(self) -> None:
        super().reset()
        self.open_load, self.unit = True, "VRMS"

    def commands(self) -> dict[str, Handler]:
        volts = "[SOURce]:VOLTage[:LEVel][:IMMediate]"
        self.option("[SOURce]:FUNCtion[:SHAPe]", "SQUare", "SINusoid")
        self.quantity(f"{volts}:OFFSet", 0.5)
        return {
            FREQUENCY: self.set_frequency,
            f"{FREQUENCY}?": lambda: f"{self.frequency_hz:+.15E}",
            f"{volts}[:AMPLitude]": self.set_amplitude,
            f"{volts}[:AMPLitude]?": lambda: f"{self.shown_vpp / self._scale(self.unit):+.15E}",
            "[SOURce]:VOLTage:UNIT": lambda text: setattr(
                self, "unit", choice(text, "VPP", "VRMS")
            ),
            "[SOURce]:VOLTage:UNIT?": lambda: self.unit,
            self.load_header: self.set_load,
            f"{self.load_header}?": lambda: "9.9E+37" if self.open_load else "+5.0E+01",
            "OUTPut[:STATe]": self.set_output,
            "OUTPut[:STATe]?": lambda: self.on_off[self.output],
        }

    @property
    def shown_vpp(self) -> float:
        return math.sqrt(0.4 * 10 ** (self.level_dbm / 10)) * (2 if self.open_load else 1)

    def set_amplitude(self, text: str) -> None:
        unit = next((unit for unit in ("VPP", "VRMS") if text.endswith(unit)), self.unit)
        shown = number(text.removesuffix(unit), 0, 100, {"V": 1.0}) * self._scale(unit)
        shown = float(f"{shown:.4g}")  # it keeps four digits
        loaded = shown / (2 if self.open_load else 1)
        if not self.vpp[0] <= loaded <= self.vpp[1]:
            raise ScpiError(-222)
        self.level_dbm = 10 * math.log10(loaded**2 / 0.4)

    def set_load(self, text: str) -> None:
        self.open_load = text.startswith(("INF", "HZ")) or number(text, 1, 1e4) > 1000

    @staticmethod
    def _scale(unit: str) -> float:
        return math.sqrt(8) if unit == "VRMS" else 1.0


class Keysight33500(FunctionGenerator):
    identity = "Agilent Technologies,33510B,MY52400001,3.05-1.19-2.00-52-00"
    hertz = 1e-6, 20e6
    modulations = tuple(f"[SOURce]:{name}:STATe" for name in ("AM", "FM", "PM", "BURSt", "SWEep"))
    no_error = '+0,"No error"'

    def commands(self) -> dict[str, Handler]:
        self.option(_FREQUENCY_MODE, "CW", "FIXed", "SWEep", "LIST")
        return super().commands() | {
            "ROSCillator:SOURce?": lambda: "INT",
            "ROSCillator:SOURce:CURRent?": self.source,
        }


class Dg(FunctionGenerator):
    identity = "Rigol Technologies,DG1062Z,DG1ZA000000001,03.01.12"
    hertz = 1e-6, 60e6
    modulations = tuple(f"[SOURce]:{name}[:STATe]" for name in ("MOD", "SWEep", "BURSt"))
    load_header = "OUTPut:IMPedance"
    on_off = "OFF", "ON"
    sweep = "[SOURce]:SWEep[:STATe]", "1"
    _second: "Dg | None" = None

    def respond(self, message: str) -> bytes:
        """Output 2 is there, and connected to nothing."""
        as_first, count = re.subn(
            r"^(:?(SOUR|OUTP)[A-Z]*)2", r"\g<1>1", message, flags=re.IGNORECASE
        )
        if not count:
            return super().respond(message)
        self._second = self._second or Dg()
        return self._second.respond(as_first)

    def commands(self) -> dict[str, Handler]:
        def applied() -> str:
            return f'"SIN,{self.frequency_hz:.6E},{self.shown_vpp:.6E},0.000000E+00,0.000000E+00"'

        def apply(frequency: str, amplitude: str, offset: str, phase: str) -> None:
            self.set_frequency(frequency)
            self.set_amplitude(f"{amplitude}VPP")

        return super().commands() | {
            f"{FREQUENCY}?": lambda: (
                f"{self.frequency_hz:.6E}"
            ),  # seven digits of the twelve it keeps
            "[SOURce]:APPLy?": applied,
            "[SOURce]:APPLy:SINusoid": apply,
        }


class Afg(FunctionGenerator):
    identity = "TEKTRONIX,AFG3152C,C010001,SCPI:99.0 FV:3.2.3"
    hertz, vpp = (1e-6, 150e6), (0.02, 10.0)
    modulations = tuple(f"[SOURce]:{name}:STATe" for name in ("AM", "FM", "PM", "BURSt"))
    load_header = "OUTPut:IMPedance"
    sweep = _FREQUENCY_MODE, "SWE"

    def commands(self) -> dict[str, Handler]:
        self.option(_FREQUENCY_MODE, "CW", "FIXed", "SWEep")
        return super().commands()


class Afg3252(Afg):
    identity = "TEKTRONIX,AFG3252C,C010001,SCPI:99.0 FV:3.2.3"
    hertz, vpp = (1e-6, 240e6), (0.05, 5.0)


class Sdg(FunctionGenerator):
    """Not SCPI: settings are lists of keys and values, and a bad one is silently ignored."""

    identity = "Siglent Technologies,SDG6052X,SDG6XBAX000001,6.01.01.36"
    hertz, vpp = (1e-6, 500e6), (2e-3, 10.0)
    error_query = ""
    sweep = "SWWV", "ON"

    def reset(self) -> None:
        super().reset()
        self.unit = "VPP"
        self.state.update(WVTP="SQUARE", OFST="0.5", MDWV="ON", SWWV="OFF", BTWV="OFF")

    @property
    def modulated(self) -> bool:
        return "ON" in (self.state[name] for name in ("MDWV", "SWWV", "BTWV"))

    def commands(self) -> dict[str, Handler]:
        def wave(key: str, value: str) -> None:
            setters = {"FRQ": self.set_frequency, "AMP": self.set_amplitude}
            setters.get(key, lambda text: self.state.update({key: text}))(value)

        def mode(name: str) -> dict[str, Handler]:
            return {
                f"C:{name}": lambda _, value: self.state.update({name: value}),
                f"C:{name}?": lambda: f"C1:{name} STATE,{self.state[name]}",
            }

        return {
            "C:BSWV": wave,
            "C:BSWV?": lambda: (
                f"C1:BSWV WVTP,{self.state['WVTP']},FRQ,{self.frequency_hz:.10g}HZ,"
                f"PERI,{1 / self.frequency_hz:.6g}S,AMP,{self.shown_vpp:.6g}V,"
                f"AMPVRMS,{self.shown_vpp / 8**0.5:.6g}Vrms,OFST,{self.state['OFST']}V,PHSE,0"
            ),
            "C:OUTP": lambda first, load=None: (
                self.set_load(load) if load else self.set_output(first)
            ),
            "C:OUTP?": lambda: (
                f"C1:OUTP {'ON' if self.output else 'OFF'},"
                f"LOAD,{'HZ' if self.open_load else 50},PLRT,NOR"
            ),
            "ROSC?": lambda: f"ROSC {self.source()},10MOUT,OFF",
            **mode("MDWV"),
            **mode("SWWV"),
            **mode("BTWV"),
        }


FUNCTION_GENERATORS: dict[str, type[SimulatedGenerator]] = {
    "keysight-33500": Keysight33500,
    "rigol-dg": Dg,
    "siglent-sdg": Sdg,
    "tek-afg": Afg,
    "tek-afg325x": Afg3252,
}
