"""The simulated generator, cabled to the simulated board."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import TypeVar

from ..base.arrays import Integers
from ..config.simulation import Simulation
from ..errors import InputError
from .board import SimulatedBoard
from .converter import Converter
from .ev8aq160 import Ev8aq160
from .faults import Faults
from .function_generators import FUNCTION_GENERATORS
from .generators import RF_GENERATORS
from .scopes import SCOPES
from .scpi import ScpiInstrument
from .server import serve

_T = TypeVar("_T")


class SimulatedBench:
    def __init__(self, settings: Simulation) -> None:
        self.generator = _pick(
            RF_GENERATORS | FUNCTION_GENERATORS, settings.generator, "generator"
        )(locked=not settings.clock_error)
        self.converter = Converter(settings)
        boards: dict[str, Callable[[], ScpiInstrument]] = {
            "tiadc": lambda: SimulatedBoard(settings, self._convert),
            "ev8aq160": lambda: Ev8aq160(self.converter, self._convert),
            **{name: partial(scope, settings, self._convert) for name, scope in SCOPES.items()},
        }
        self.board = _pick(boards, settings.board, "board")()
        self.faults = {
            role: Faults([fault for fault in settings.fault if fault.instrument == role])
            for role in ("generator", "board")
        }

    @contextmanager
    def served(self, generator_port: int = 0, board_port: int = 0) -> Iterator[dict[str, str]]:
        """Serve both, on free ports unless told, and give their resource strings by role."""
        with (
            serve(self.generator, self.faults["generator"], generator_port) as generator,
            serve(self.board, self.faults["board"], board_port) as board,
        ):
            yield {"generator": generator, "board": board}

    def _convert(self, count: int) -> Integers:
        source = self.generator
        tone = (source.frequency_hz, source.level_dbm) if source.output else None
        return self.converter.sample(count, tone)


def _pick(known: Mapping[str, _T], name: str, role: str) -> _T:
    if name.lower() not in known:
        raise InputError(f"simulate.{role}: there is no {name!r}; choose from {', '.join(known)}")
    return known[name.lower()]
