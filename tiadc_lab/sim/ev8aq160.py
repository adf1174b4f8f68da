"""A simulated EV8AQ160 behind a register bridge. Its trims move the converter itself."""

from collections.abc import Callable

import numpy as np

from ..base.arrays import Integers
from .converter import Converter
from .scpi import ScpiError, ScpiInstrument, integer

DEPTH = 2**20
_SLOT = {1: 0, 3: 1, 2: 2, 4: 3}  # channels A to D sample in the order A, C, B, D
_SELECT, _COMMIT, _WRITE = 0x0F, 0x10, 0x80
# register: what it moves, its commit bit, and the whole span in LSB, ratio or seconds
_TRIMS = {
    0x20: ("offset", 0x08, 51.2),
    0x22: ("gain", 0x20, 0.36),
    0x24: ("skew_t", 0x80, 1.4 * 28e-12),
}


class Ev8aq160(ScpiInstrument):
    """A higher code gives more, or later. The phase step is 1.4 times nominal, as owners find."""

    def __init__(self, converter: Converter, convert: Callable[[int], Integers]) -> None:
        super().__init__()
        self._converter, self.convert = converter, convert
        self.identity = f"tiadc-lab,Simulated EV8AQ160 bridge,{converter.settings.serial},1"
        self._armed, self._depth = False, converter.settings.depth or DEPTH
        self.reset()
        self.learn(
            {
                "*RST": self.reset,
                "REGister": self._write,
                "REGister?": lambda address: self.active[self._known(integer(address, 0, 127))][
                    self._slot
                ],
                "SNAPshot:RATE?": lambda: converter.settings.fs,
                "SNAPshot:DEPTh?": lambda: self._depth,
                "SNAPshot:ARM": lambda: setattr(self, "_armed", True),
                "SNAPshot:DONE?": lambda: int(self._armed),
                "SNAPshot:DATA?": self._data,
            }
        )

    def reset(self) -> None:
        self._slot = 0
        self._staged = dict.fromkeys(_TRIMS, 128)
        self.active = {address: [128] * 4 for address in _TRIMS}
        self._apply()

    def _known(self, address: int) -> int:
        if address not in _TRIMS:
            raise ScpiError(-222)
        return address

    def _write(self, address_text: str, value_text: str) -> None:
        address = integer(address_text, _WRITE, 255) - _WRITE
        if address == _SELECT:
            self._slot = _SLOT[integer(value_text, 1, 4)]
        elif address == _COMMIT:
            for register, (_, bit, _) in _TRIMS.items():
                if integer(value_text, 0, 255) & bit:
                    self.active[register][self._slot] = self._staged[register]
            self._apply()
        else:
            self._staged[self._known(address)] = integer(value_text, 0, 255)

    def _apply(self) -> None:
        for register, (name, _, span) in _TRIMS.items():
            scale = span * (self._converter.settings.fs if name == "skew_t" else 1)
            self._converter.trims[name] = (np.array(self.active[register]) - 128) / 255 * scale

    def _data(self, count: str) -> bytes:
        if not self._armed:
            raise ScpiError(-224)
        self._armed = False
        start = self._converter.start()
        return self.convert(start + integer(count, 1, self._depth))[start:].astype("i1").tobytes()
