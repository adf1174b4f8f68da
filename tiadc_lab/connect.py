"""From a bench file to instruments. The one place where the simulator and the drivers meet."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from os import PathLike

from .drivers.bench import Bench
from .drivers.board import Board
from .drivers.generator import Generator
from .drivers.link import Link
from .files.bench import BenchSettings, read_bench
from .sim.bench import SimulatedBench


@contextmanager
def open_bench(path: str | PathLike[str] | None = None) -> Iterator[Bench]:
    """Open the bench that a file describes, or with no file the default simulated one.

    Simulated instruments are servers on 127.0.0.1 that live as long as the block.
    """
    with connected(*read_bench(path)) as bench:
        yield bench


@contextmanager
def connected(settings: BenchSettings, text: str) -> Iterator[Bench]:
    with ExitStack() as stack:
        resources = {"generator": settings.generator.resource, "board": settings.board.resource}
        if settings.simulate:
            resources.update(stack.enter_context(SimulatedBench(settings.simulate).served()))

        def link(role: str, timeout_s: float) -> Link:
            return stack.enter_context(closing(Link(role, resources[role], timeout_s)))

        generator = None
        if resources["generator"]:
            generator = Generator(
                link("generator", settings.generator.timeout), settings.max_level_dbm
            )
        yield Bench(
            generator,
            Board(link("board", settings.board.timeout)),
            simulated=settings.simulate is not None,
            text=text,
        )
