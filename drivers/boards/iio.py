"""An Analog Devices board, through libiio. Its inputs are the channels. It meets `BoardDriver`."""

import importlib
import math
import re
import traceback
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

import numpy as np

from ...base.arrays import Samples
from ...config.bench import BoardSettings
from ...config.boards import IioOptions
from ...errors import InputError, InstrumentError
from ..deadline import awaited, start
from ..protocols import Trace
from ..route import SLOWEST_BYTES_A_SECOND

_T = TypeVar("_T")
# Anything less makes libiio search the network or the USB for a board.
_ONE_BOARD = re.compile(r"ip:[\w\[]\S*|usb:\d+\.\d+(\.\d+)?|serial:\S+|local:")
_FRAMES_A_BURST = 64  # the boards' DMA moves whole bursts


class IioBoard:
    aligned = True  # a frame holds one sample of each input

    def __init__(self, board: BoardSettings, options: IioOptions, trace: Trace) -> None:
        self._iio, self._board, self._options, self._trace = _library(), board, options, trace
        self._context: Any = None
        self.channels, self.depth = len(options.inputs), options.depth
        self.identity, self.fs, self.bits = self._in_time("its description", self._describe)

    def capture(self, samples: int) -> Samples:
        frames = math.ceil(samples / self.channels / _FRAMES_A_BURST) * _FRAMES_A_BURST
        extra_s = 2 * samples / SLOWEST_BYTES_A_SECOND
        return self._in_time("a capture", lambda context: self._read(context, frames), extra_s)

    def close(self) -> None:
        self._context = None

    def _describe(self, context: Any) -> tuple[str, float, int]:
        device, inputs = self._find(context)
        fs = self._board.fs
        if fs is None:
            rate = inputs[0].attrs.get("sampling_frequency") or device.attrs.get(
                "sampling_frequency"
            )
            if rate is None:
                raise InputError(f"{device.name} does not tell its rate; give fs under [board]")
            fs = float(rate.value) * self.channels
        serial = self._options.serial or context.attrs.get("hw_serial", "")
        bits = self._board.bits or inputs[0].data_format.bits
        return f"Analog Devices,{device.name},{serial},1", fs, bits

    def _find(self, context: Any) -> tuple[Any, list[Any]]:
        device = context.find_device(self._options.device)
        if device is None:
            names = ", ".join(each.name or each.id for each in context.devices)
            raise InputError(f"the board has no device {self._options.device!r}; it has {names}")
        known = {each.id: each for each in device.channels if each.scan_element and not each.output}
        for name in self._options.inputs:
            if name not in known:
                raise InputError(f"{device.name} has no input {name!r}; it has {', '.join(known)}")
        return device, [known[name] for name in self._options.inputs]

    def _read(self, context: Any, frames: int) -> Samples:
        device, inputs = self._find(context)
        for each in inputs:
            each.enabled = True
        buffer = self._iio.Buffer(device, frames)  # a new one, since the kernel queues old blocks
        try:
            buffer.refill()
            data = [each.read(buffer) for each in inputs]
        except Exception as error:
            traceback.clear_frames(error.__traceback__)
            raise
        finally:
            # Left to the garbage collector, it could outlive its context and crash the process.
            del buffer
        cores = []
        for each, words in zip(inputs, data, strict=True):
            format = each.data_format
            kind = "i" if format.is_signed else "u"
            codes = np.frombuffer(words, f"{kind}{format.length // 8}").astype(np.int64)
            cores.append(codes if format.is_signed else codes - 2 ** (format.bits - 1))
        return np.column_stack(cores).ravel()

    def _in_time(self, what: str, work: Callable[[Any], _T], extra_s: float = 0.0) -> _T:
        """After any failure the connection is dropped, and the next call makes a new one."""
        context, self._context = self._context, None
        seconds = self._board.timeout + extra_s

        def run() -> tuple[Any, _T]:
            connected = context or self._iio.Context(self._board.resource)
            connected.set_timeout(math.ceil(2000 * seconds))  # only ends an abandoned thread
            return connected, work(connected)

        self._trace(f"board > {what}")
        outcome: Future[tuple[Any, _T]] = Future()
        start(run, outcome)
        try:
            self._context, result = awaited(outcome, seconds)
        except OSError as error:
            place = f"the board at {self._board.resource}, on {what}"
            if isinstance(error, TimeoutError):
                cause = f"no complete reply in {seconds:.3g} s; check it, or raise its timeout"
                raise InstrumentError(f"{place}: {cause}", code="no_reply") from error
            cause = (
                f"{error.strerror or error}; check its address, and that nothing else is capturing"
            )
            raise InstrumentError(f"{place}: {cause}", code="unreachable") from error
        return result


def check_address(resource: str) -> None:
    if not _ONE_BOARD.fullmatch(resource):
        raise InputError(
            f"board.resource: {resource!r} names no one board, and libiio would search for any; "
            'give "ip:<address>"',
            code="bad_settings",
        )


def _library() -> Any:
    try:
        return importlib.import_module("iio")
    except Exception as error:  # without its C library, or with one of another version, anything
        raise InputError(
            f"cannot load libiio ({error}); install libiio 0.x (on Debian: apt install libiio0), "
            'and run: pip install "pylibiio>=0.25,<1"',
            code="missing_package",
        ) from error
