"""Simulated oscilloscopes, each with its family's way of handing a record over.

A record starts on any channel, and none of them takes coefficients.
"""

import time
from collections.abc import Callable

import numpy as np

from ..base.arrays import Integers
from ..config.simulation import Simulation
from .scpi import Handler, Raw, ScpiError, ScpiInstrument, choice, integer

DEPTH = 2**17
_SCREEN_POINTS = 1200
_OPERATION_COMPLETE, _COMMAND_ERROR = 1, 32  # bits of the event status register


class Scope(ScpiInstrument):
    def __init__(self, settings: Simulation, convert: Callable[[int], Integers]) -> None:
        super().__init__()
        self.convert, self._settings = convert, settings
        self._random = np.random.default_rng([settings.seed, 1])
        self.record = np.zeros(0, np.int64)
        """Signed 16-bit words."""
        self._busy = 0
        self.option("ACQuire:TYPE", "AVERage", "NORMal")
        self.learn(
            {
                "*RST": lambda: None,
                "ACQuire:SRATe?": lambda: f"{settings.fs:.6E}",
                **self.commands(),
            }
        )

    def commands(self) -> dict[str, Handler]:
        raise NotImplementedError

    def acquire(self, *_: str) -> None:
        start = int(self._random.integers(self._settings.channels))
        self.record = self.convert(DEPTH + start)[start:] << (16 - self._settings.bits)
        self._busy = 2

    def triggered(self, waiting: str, done: str) -> str:
        """The first polls after arming find it still at work."""
        self._busy = max(self._busy - 1, 0)
        return waiting if self._busy else done

    def preamble(self, format: int, points: int, interval: float) -> str:
        return f"{format:+d},+0,{points:+d},+1,{interval:+.8E},+0.0E+00,+0,+1.0E-03,+0.0E+00,+128"


class InfiniiVision(Scope):
    """It powers up handing over 1000 points, thinned from the record."""

    identity = "KEYSIGHT TECHNOLOGIES,DSO-X 3104T,MY55280001,07.50.2021102830"
    no_error = '+0,"No error"'

    def commands(self) -> dict[str, Handler]:
        self.option("WAVeform:SOURce", "CHANnel", "FUNCtion")
        self.option("WAVeform:FORMat", "WORD", "BYTE")
        self.option("WAVeform:POINts:MODE", "NORMal", "RAW", "MAXimum")
        self.switch("WAVeform:UNSigned", on=True)
        self.quantity("WAVeform:POINts", 1000, (100, DEPTH))
        return {
            "WAVeform:POINts": self._set_points,
            "DIGitize": self.acquire,
            "WAVeform:PREamble?": lambda: self.preamble(
                int(self.state["WAVeform:FORMat"] == "WORD"),
                DEPTH // self._stride(),
                self._stride() / self._settings.fs,
            ),
            "WAVeform:DATA?": self._data,
        }

    def _set_points(self, text: str) -> None:
        self.state["WAVeform:POINts"] = str(integer(text, 100, DEPTH))
        if text.startswith("MAX"):
            self.state["WAVeform:POINts:MODE"] = "MAX"

    def _stride(self) -> int:
        """MAX hands over whichever record is longer, and here that is taken to be the display's."""
        most = DEPTH if self.state["WAVeform:POINts:MODE"] == "RAW" else 62_500
        return -(-DEPTH // min(most, round(float(self.state["WAVeform:POINts"]))))

    def _data(self) -> bytes:
        words = self.record[:: self._stride()] + 2**15
        if self.state["WAVeform:FORMat"] == "WORD":
            return words.astype(">u2").tobytes()
        return bytes(np.maximum(words >> 8, 1).astype("u1"))  # 0 would mark a hole


class Infiniium(Scope):
    """It powers up with headers on, and then each reply starts with its query."""

    identity = "KEYSIGHT TECHNOLOGIES,DSOS254A,MY55510001,06.74.01101"
    no_error = "0"

    def commands(self) -> dict[str, Handler]:
        self.option("WAVeform:SOURce", "CHANnel", "FUNCtion")
        self.option("WAVeform:FORMat", "ASCii", "WORD")
        self.option("WAVeform:BYTeorder", "MSBFirst", "LSBFirst")
        for header in ("SYSTem:HEADer", "ACQuire:INTerpolate", "ACQuire:AVERage"):
            self.switch(header, on=True)
        self.switch("WAVeform:STReaming")
        self.quantity("ACQuire:BANDwidth", 2.5e9)
        return {
            "DIGitize": self.acquire,
            "ACQuire:POINts?": lambda: DEPTH,
            "ACQuire:BANDwidth:TESTLIMITS?": lambda: "1,<numeric>2.0E+07:2.5E+09",
            "ACQuire:POINts:TESTLIMITS?": lambda: f"1,<numeric>16:{DEPTH}",
            "ACQuire:SRATe:TESTLIMITS?": lambda: "1,<numeric>1.0E+01:2.0E+10",
            "ACQuire:BANDwidth": lambda _: None,
            "WAVeform:PREamble?": lambda: self.preamble(2, DEPTH, 1 / self._settings.fs),
            "WAVeform:DATA?": self._data,
        }

    def respond(self, message: str) -> bytes:
        reply = super().respond(message)
        if reply and self.state["SYSTem:HEADer"] == "1" and not message.startswith("*"):
            return f":{message.partition('?')[0].lstrip(':')} ".encode("latin-1") + reply
        return reply

    def _data(self) -> bytes | Raw:
        words = np.where(self.record == 31232, 31233, self.record)  # that code would mark a hole
        data = words.astype(
            "<i2" if self.state["WAVeform:BYTeorder"] == "LSBF" else ">i2"
        ).tobytes()
        return Raw(b"#0" + data) if self.state["WAVeform:STReaming"] == "1" else data


class TekMso(Scope):
    identity = "TEKTRONIX,MSO64B,C010001,CF:91.1CT FV:2.4.4.851"
    error_query = ""

    def commands(self) -> dict[str, Handler]:
        self.switch("HEADer", on=True)
        self.option("ACQuire:MODe", "HIRes", "SAMple")
        self.option("ACQuire:STOPAfter", "RUNSTop", "SEQuence")
        self.option("DATa:SOUrce", "MATH", "CH")
        self.option("DATa:ENCdg", "RIBinary", "SRIbinary")
        self.quantity("DATa:WIDth", 1, (1, 2))
        self.quantity("DATa:STARt", 1, (1, DEPTH))
        self.quantity("DATa:STOP", 1000, (1, 1e9))
        return {
            "*ESR?": self._events,
            "ACQuire:STATE": lambda text: self.acquire() if integer(text, 0, 1) else None,
            "HORizontal:MODE:RECOrdlength?": lambda: DEPTH,
            "WFMOutpre:XINcr?": lambda: f"{1 / self._settings.fs:.4E}",
            "CURVe?": self._data,
        }

    def _events(self) -> int:
        status = _OPERATION_COMPLETE | (_COMMAND_ERROR if self.errors else 0)
        self.errors.clear()
        return status

    def _data(self) -> bytes:
        start, stop, width = (
            round(float(self.state[f"DATa:{n}"])) for n in ("STARt", "STOP", "WIDth")
        )
        order = "<" if self.state["DATa:ENCdg"] == "SRI" else ">"
        return (
            (self.record[start - 1 : stop] >> (16 - 8 * width)).astype(f"{order}i{width}").tobytes()
        )


class RigolScope(Scope):
    """Its blocks can be empty or short, its preamble's interval is 0, and its depth is AUTO.

    It acts on SINGle late, unless told to wait. Like a DHO, it counts the points of its whole
    memory only after a change of mode from NORMal to RAW, while it is stopped.
    """

    identity = "RIGOL TECHNOLOGIES,DS1074Z,DS1ZA000000001,00.04.04.SP4"
    _reads, _points = 0, _SCREEN_POINTS
    _stopped = _single = False

    def commands(self) -> dict[str, Handler]:
        self.option("WAVeform:SOURce", "MATH", "CHANnel")
        self.option("WAVeform:MODE", "RAW", "NORMal")
        self.option("WAVeform:FORMat", "WORD", "BYTE")
        self.quantity("WAVeform:STARt", 1, (1, DEPTH))
        self.quantity("WAVeform:STOP", 1200, (1, DEPTH))
        return {
            "STOP": lambda: setattr(self, "_stopped", True),
            "SINGle": lambda: setattr(self, "_single", True),
            "*WAI": self._catch_up,
            "WAVeform:MODE": self._set_mode,
            "TRIGger:STATus?": lambda: self.triggered("TD", "STOP"),
            "ACQuire:MDEPth?": lambda: "AUTO",
            "WAVeform:PREamble?": lambda: self.preamble(0, self._points, 0),
            "WAVeform:DATA?": self._data,
        }

    def _catch_up(self) -> None:
        if self._single:
            self._single = False
            self.acquire()

    def _set_mode(self, text: str) -> None:
        was, mode = self.state["WAVeform:MODE"], choice(text, "RAW", "NORMal")
        self.state["WAVeform:MODE"] = mode
        if mode != was:
            self._points = DEPTH if mode == "RAW" and self._stopped else _SCREEN_POINTS

    def _data(self) -> Raw:
        start, stop = (round(float(self.state[f"WAVeform:{n}"])) for n in ("STARt", "STOP"))
        self._reads += 1
        most = 0 if self._busy or self._reads % 4 == 0 else 50_000
        words = (self.record[start - 1 : stop][:most] >> 8) + 128
        data = words.astype("u1" if self.state["WAVeform:FORMat"] == "BYTE" else "<u2").tobytes()
        return Raw(b"#9%09d" % len(data) + data)


class SiglentSds(Scope):
    """Its pages can be under the size that it names, and its data end in two line feeds."""

    identity = "Siglent Technologies,SDS1204X HD,SDS1HBAX000001,1.1.3.3"
    error_query = ""

    def commands(self) -> dict[str, Handler]:
        self.option("WAVeform:SOURce", "F", "C")
        self.option("WAVeform:WIDTh", "WORD", "BYTE")
        self.quantity("WAVeform:INTerval", 2, (1, 1e6))
        self.quantity("WAVeform:STARt", 0, (0, DEPTH))
        self.quantity("WAVeform:POINt", 0, (0, DEPTH))
        return {
            "TRIGger:MODE": self._trigger,
            "TRIGger:STATus?": lambda: self.triggered("Arm", "Stop"),
            "ACQuire:POINts?": lambda: f"{DEPTH:.5E}",
            "WAVeform:MAXPoint?": lambda: 50_000,
            "WAVeform:DATA?": self._data,
        }

    def _trigger(self, mode: str) -> None:
        if not mode.startswith("SING"):
            raise ScpiError(-224)
        self.acquire()

    def _data(self) -> Raw:
        start, count, stride = (
            round(float(self.state[f"WAVeform:{n}"])) for n in ("STARt", "POINt", "INTerval")
        )
        words = self.record[start::stride][: min(count or DEPTH, 40_000)]
        wide = self.state["WAVeform:WIDTh"] == "WORD"
        data = (words if wide else words >> 8).astype("<i2" if wide else "i1").tobytes()
        return Raw(b"DAT2,#9%09d" % len(data) + data + b"\n")


class SiglentSdsPlus(SiglentSds):
    """It loses a setting that follows the last line too closely."""

    identity = "Siglent Technologies,SDS2104X Plus,SDS2PAAA000001,5.0.1.3.9R12"
    _LEAST_PAUSE_S = 0.01
    _last = 0.0

    def respond(self, message: str) -> bytes:
        last, self._last = self._last, time.monotonic()
        if "?" not in message and self._last - last < self._LEAST_PAUSE_S:
            return b""
        return super().respond(message)


SCOPES: dict[str, type[Scope]] = {
    "keysight-infiniivision": InfiniiVision,
    "keysight-infiniium": Infiniium,
    "tek-mso": TekMso,
    "rigol-scope": RigolScope,
    "siglent-sds": SiglentSds,
    "siglent-sds-plus": SiglentSdsPlus,
}
