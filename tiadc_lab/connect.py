"""From a bench file to instruments. The one place where the simulator and the drivers meet."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from .config.bench import BenchSettings, BoardSettings, InstrumentSettings, read_bench
from .config.plugins import load_callable
from .config.profile import BoardProfile
from .drivers.bench import Bench
from .drivers.board import Board
from .drivers.boards.profiled import ProfiledBoard
from .drivers.generator import Generator
from .drivers.link import Link
from .files.disk import AnyPath, explained
from .procedures.offline import Aligner
from .sim.bench import SimulatedBench


@contextmanager
def open_bench(path: AnyPath | None = None, *, trace: AnyPath | None = None) -> Iterator[Bench]:
    """Open the bench that a file describes, or with no file the default simulated one.

    Simulated instruments are servers on 127.0.0.1 that live as long as the block. All traffic is
    added to the file `trace`, with times.
    """
    with connected(*read_bench(path), Path(path or "x").parent, trace) as bench:
        yield bench


@contextmanager
def connected(
    settings: BenchSettings, text: str, folder: Path, trace: AnyPath | None
) -> Iterator[Bench]:
    """Profiles and plug-ins are looked for in `folder`."""
    with ExitStack() as stack:
        log = _tracer(trace, stack)
        resources = {"generator": settings.generator.resource, "board": settings.board.resource}
        how = settings.board
        if settings.simulate:
            resources.update(stack.enter_context(SimulatedBench(settings.simulate).served()))
            if how.channels is None and settings.simulate.board not in ("tiadc", "ev8aq160"):
                how = how.model_copy(update={"channels": settings.simulate.channels})

        def link(role: str, given: InstrumentSettings) -> Link:
            made = Link(role, resources[role], given.timeout, backend=given.backend, trace=log)
            return stack.enter_context(closing(made))

        generator = None
        if resources["generator"]:
            given = settings.generator
            generator = Generator(
                link("generator", given), settings.max_level_dbm, given.model, folder
            )
        connect = (
            _plugin(how, folder) if how.is_plugin else _profiled(link("board", how), how, folder)
        )
        board = stack.enter_context(
            closing(Board(connect, resources["board"] or how.model, Aligner()))
        )
        yield Bench(generator, board, simulated=settings.simulate is not None, text=text)


def _plugin(how: BoardSettings, folder: Path) -> Callable[[], object]:
    make = load_callable(how.model, folder)
    given = how.model_dump(
        include={"resource", "fs", "channels", "bits", "input"}, exclude_defaults=True
    )
    return lambda: make(**given, **how.options)


def _profiled(link: Link, how: BoardSettings, folder: Path) -> Callable[[], object]:
    named = None if how.model == "auto" else BoardProfile.load(how.model, folder)
    given = how.model_dump(include={"fs", "channels", "bits", "input"}, exclude_none=True)
    return lambda: ProfiledBoard(
        link, named or BoardProfile.load(BoardProfile.recognise(link.identity), folder), given
    )


def _tracer(path: AnyPath | None, stack: ExitStack) -> Callable[[str], None]:
    if path is None:
        return lambda event: None
    with explained(path, "write"):
        file = stack.enter_context(Path(path).open("ab", buffering=0))  # noqa: SIM115

    def log(event: str) -> None:
        with suppress(OSError, ValueError):  # a log that cannot be written must not end a run
            file.write(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ} {event}\n".encode())

    return log
