"""CASPER's ADC5G card: an EV8AQ160 in one-channel mode, over KATCP. It meets `BoardDriver`."""

import time
from collections.abc import Sequence

import numpy as np

from ...base.arrays import Samples
from ...config.boards import Adc5gOptions
from .katcp import KatcpLink

_ARM, _TRIGGER_NOW = 1, 2  # bits of a snapshot's control register
_BUSY = 2**31  # the rest of its status is the number of bytes
_POLL_S = 0.005
_MOST_BYTES = 2**18  # in one read

_CONTROLLER = "adc5g_controller"
_SELECT, _COMMIT = 0x0F, 0x10  # the converter's registers
_WRITE, _START = 0x80, 1
_CORES = (1, 3, 2, 4)  # in time order: A, C, B, D
# kind: its register, its commit value, and its step in LSB, as a ratio, or in seconds.
# Owners measure the phase step at 1.4 times the data sheet's 110 fs.
_TRIMS = {"offset": (0x20, 0x08, 0.2), "gain": (0x22, 0x20, 0.00141), "skew": (0x24, 0x80, 154e-15)}


class Adc5gBoard:
    channels, bits = 4, 8

    def __init__(self, link: KatcpLink, fs: float, options: Adc5gOptions) -> None:
        self._link, self._snapshot, self.fs = link, options.snapshot, fs
        self.identity = f"CASPER,ADC5G on connector {options.connector},{options.serial or ''},1"
        self.depth = self._take_snapshot()
        spi = _Spi(link, options.connector)
        self.trims = {kind: _Trim(spi, *how) for kind, how in _TRIMS.items()}

    def capture(self, samples: int) -> Samples:
        link, memory = self._link, f"{self._snapshot}_bram"
        wanted = -(-samples // 4) * 4  # whole words
        with link.lock:
            if (held := self._take_snapshot()) < samples:
                raise link.fault(
                    self._snapshot, f"it holds {held} samples, and {samples} are needed"
                )
            data = b"".join(
                link.read_bytes(memory, start, min(_MOST_BYTES, wanted - start))
                for start in range(0, wanted, _MOST_BYTES)
            )
        return np.frombuffer(data, np.int8)

    def _take_snapshot(self) -> int:
        """Return its length."""
        link, name = self._link, self._snapshot
        link.write_word(f"{name}_ctrl", _TRIGGER_NOW)
        link.write_word(f"{name}_ctrl", _TRIGGER_NOW | _ARM)
        deadline = time.monotonic() + link.timeout_s
        while (status := link.read_word(f"{name}_status")) & _BUSY:
            if time.monotonic() > deadline:
                raise link.fault(name, "the snapshot never finished; check the converter's clock")
            time.sleep(_POLL_S)
        if not status or link.read_word(f"{name}_status") != status:
            raise link.fault(
                name, "the snapshot is empty or still changing; check the converter's clock"
            )
        return status


class _Spi:
    """The converter's registers. A word holds the value, the address and a start bit."""

    def __init__(self, link: KatcpLink, connector: int) -> None:
        self.link, self._offset = link, 4 + 4 * connector

    def write(self, address: int, value: int) -> None:
        word = value << 16 | (address | _WRITE) << 8 | _START
        self.link.write_word(_CONTROLLER, word, self._offset)

    def read(self, address: int) -> int:
        self.link.write_word(_CONTROLLER, address << 8 | _START, self._offset)
        word = self.link.read_word(_CONTROLLER, self._offset)
        if (echoed := word >> 8 & 0xFF) != address:
            cause = f"asked for register {address:#x}, it gives {echoed:#x}; check the connector"
            raise self.link.fault(_CONTROLLER, cause, code="bad_reply")
        return word >> 16


class _Trim:
    """No polarity is stated, so it is measured."""

    low, high = 0, 255

    def __init__(self, spi: _Spi, register: int, commit: int, step: float) -> None:
        self._spi, self._register, self._commit, self.step = spi, register, commit, step

    def read(self) -> list[int]:
        codes = []
        with self._spi.link.lock:
            for core in _CORES:
                self._spi.write(_SELECT, core)
                codes.append(self._spi.read(self._register))
        return codes

    def write(self, codes: Sequence[int]) -> None:
        with self._spi.link.lock:
            for core, code in zip(_CORES, codes, strict=True):
                self._spi.write(_SELECT, core)
                self._spi.write(self._register, code)
                self._spi.write(_COMMIT, self._commit)
