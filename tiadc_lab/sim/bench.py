"""The simulated generator, cabled to the simulated board."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from functools import partial
from typing import TypeVar

from ..base.arrays import Floats, Integers
from ..config.simulation import Simulation
from ..errors import InputError
from .board import SimulatedBoard
from .converter import Converter
from .ev8aq160 import Ev8aq160
from .faults import Faults
from .function_generators import FUNCTION_GENERATORS
from .gateware import SimulatedGateware
from .generators import RF_GENERATORS, Tone
from .links.hislip import serve_hislip
from .links.tcp import serve_socket
from .links.terminal import serve_serial
from .links.vxi11 import serve_vxi11
from .scopes import SCOPES
from .scpi import ScpiInstrument

_T = TypeVar("_T")
_ON_A_PORT = {"socket": serve_socket, "vxi11": serve_vxi11, "hislip": serve_hislip}


class SimulatedBench:
    def __init__(self, settings: Simulation) -> None:
        self.generator = _pick(
            RF_GENERATORS | FUNCTION_GENERATORS, settings.generator, "generator"
        )(locked=not settings.clock_error)
        self.generator.settling_s, self.generator.opc_waits = settings.settling, settings.opc_waits
        if settings.sweep_running:
            self.generator.leave_sweeping()
        if settings.level_offset is not None:
            if not self.generator.has_offset:
                raise InputError(f"simulate.level_offset: a {settings.generator} has none")
            self.generator.offset_db = settings.level_offset
        self.converter = Converter(settings)
        boards: dict[str, Callable[[], ScpiInstrument]] = {
            "tiadc": lambda: SimulatedBoard(self.converter, self._convert),
            "ev8aq160": lambda: Ev8aq160(self.converter, self._convert),
            "gateware": lambda: SimulatedGateware(self.converter, self._convert),
            **{name: partial(scope, settings, self._convert) for name, scope in SCOPES.items()},
        }
        self.board = _pick(boards, settings.board, "board")()
        self._buffered: tuple[Tone | None, dict[str, Floats]] = None, dict(self.converter.trims)
        self.faults = {
            role: Faults([fault for fault in settings.fault if fault.instrument == role])
            for role in ("generator", "board")
        }

    @contextmanager
    def served(self, generator_port: int = 0, board_port: int = 0) -> Iterator[dict[str, str]]:
        """Serve both, on free ports unless told, and give their resource strings by role."""
        with (
            self.board.running(),
            self._serve(self.generator, self.faults["generator"], generator_port) as generator,
            self._serve(self.board, self.faults["board"], board_port) as board,
        ):
            yield {"generator": generator, "board": board}

    def _serve(
        self, instrument: ScpiInstrument, faults: Faults, port: int
    ) -> AbstractContextManager[str]:
        settings = self.converter.settings
        if settings.link != "serial":
            return _ON_A_PORT[settings.link](instrument, faults, port)
        if port:
            raise InputError("a serial link has no TCP port")
        return serve_serial(instrument, faults, settings.baud_rate)

    def _convert(self, count: int) -> Integers:
        converter, tone = self.converter, self.generator.emitted()
        if not converter.settings.stale:
            return converter.sample(count, tone)
        # The buffer was filled just after the last capture, with things as they were then.
        (old_tone, old_trims), trims = self._buffered, converter.trims
        self._buffered, converter.trims = (tone, dict(trims)), old_trims
        codes = converter.sample(count, old_tone)
        converter.trims = trims
        return codes


def _pick(known: Mapping[str, _T], name: str, role: str) -> _T:
    if name.lower() not in known:
        raise InputError(f"simulate.{role}: there is no {name!r}; choose from {', '.join(known)}")
    return known[name.lower()]
