"""The simulated generator, cabled to the simulated board."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..arrays import Integers
from ..files.simulation import Simulation
from .board import SimulatedBoard
from .converter import Converter
from .generator import SimulatedGenerator
from .server import serve


class SimulatedBench:
    def __init__(self, settings: Simulation) -> None:
        self.generator = SimulatedGenerator()
        self.converter = Converter(settings)
        self.board = SimulatedBoard(settings, self._convert)

    @contextmanager
    def served(self, generator_port: int = 0, board_port: int = 0) -> Iterator[dict[str, str]]:
        """Serve both, on free ports unless told, and give their resource strings by role."""
        with serve(self.generator, generator_port) as one, serve(self.board, board_port) as other:
            yield {"generator": one, "board": other}

    def _convert(self, count: int) -> Integers:
        source = self.generator
        tone = (source.frequency_hz, source.level_dbm) if source.output else None
        return self.converter.sample(count, tone)
