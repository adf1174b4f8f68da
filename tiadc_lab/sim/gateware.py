"""Our own Verilog as the simulated board. It runs in a simulator, fed by the converter.

Every byte passes through tiadc_board's serial pins. Simulated time moves only when there is work:
a line to answer, or a capture that waits for samples.
"""

import subprocess
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from ..base.arrays import Integers
from ..fixed import FixedFormat, neutral_words
from ..gateware.core import Core, shipped
from ..gateware.registers import CaptureSource
from ..gateware.simulators import build
from .converter import Converter
from .scpi import ScpiInstrument

DEPTH = 2**13  # enough for an image under -90 dBc, and no longer than Icarus can bear
_RESET, _BYTES, _BEATS = range(3)  # the commands of tiadc_harness.v


class SimulatedGateware(ScpiInstrument):
    """It takes lines as the other instruments do, and so has their links and their faults."""

    def __init__(self, converter: Converter, convert: Callable[[int], Integers]) -> None:
        super().__init__()
        settings, self._converter, self._convert = converter.settings, converter, convert
        format = FixedFormat(
            settings.coefficient_bits, settings.fraction_bits, settings.data_fraction_bits
        )
        self._core = Core(
            neutral_words(settings.channels, settings.taps, format),
            settings.bits,
            settings.lanes or settings.channels,
            settings.single_filter,
            settings.fs,
            settings.depth or DEPTH,
        )
        self._turn = threading.Lock()

    @contextmanager
    def running(self) -> Iterator[None]:
        source = "\n".join([*self._core.verilog(), *shipped("tiadc_harness.v"), ""])
        with TemporaryDirectory() as folder:
            command = build(
                source, "tiadc_harness", Path(folder), self._converter.settings.simulator
            )
            # In a session of its own, it outlives a Ctrl-C and so can be restored like any board.
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                encoding="ascii",
                start_new_session=True,
            )
            with suppress(BrokenPipeError), self._process:
                try:
                    self.respond("*RST")
                    yield
                finally:
                    self._process.kill()

    def respond(self, message: str) -> bytes:
        with self._turn:
            if message == "*RST":  # the fault of that name
                return self._command(_RESET, ["0"])[0]
            reply, beats, source = self._command(_BYTES, message.encode("latin-1").hex(" ").split())
            if beats:
                self._feed(beats + self._core.latency_clocks, source)
            return reply

    def _feed(self, beats: int, source: CaptureSource) -> None:
        """As on the other simulated board, drift is counted in raw captures."""
        with nullcontext() if source is CaptureSource.RAW else self._converter.paused():
            codes = self._convert(beats * self._core.lanes)
        latest_first = np.flip(codes.reshape(beats, -1), axis=1).astype(">i2")
        self._command(_BEATS, [beat.tobytes().hex() for beat in latest_first])

    def _command(self, kind: int, items: Sequence[str]) -> tuple[bytes, int, CaptureSource]:
        """The bytes that the board then sent, and the capture that it is waiting for."""
        commands, answers = self._process.stdin, self._process.stdout
        assert commands
        assert answers
        try:
            print(kind, f"{len(items):x}", *items, file=commands, flush=True)
            sent, beats, source = answers.readline().split(",")
        except ValueError:  # the simulator has been stopped
            raise EOFError from None
        return bytes.fromhex(sent), int(beats), CaptureSource(int(source))
