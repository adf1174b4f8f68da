"""From a bench file to instruments. The one place where the simulator and the drivers meet."""

import json
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from .config.bench import (
    BenchSettings,
    InstrumentSettings,
    read_bench,
)
from .drivers.bench import Bench as Bench  # the commands name it, and may not import drivers
from .drivers.bench import Claims
from .drivers.board import Board
from .drivers.choice import Drivers
from .drivers.generator import Generator
from .files.disk import AnyPath, explained
from .procedures.steps.numbering import aligned_to
from .sim.bench import SimulatedBench

_Settings = TypeVar("_Settings", bound=InstrumentSettings)


@contextmanager
def open_bench(path: AnyPath | None = None, *, trace: AnyPath | None = None) -> Iterator[Bench]:
    """Open the bench that a file describes, for the length of a `with` block.

    Each instrument is connected when it is first used. Simulated ones are servers on 127.0.0.1
    that live as long as the block.

    Parameters
    ----------
    path : str or Path, optional
        The bench file. Left out, the bench is the default simulated one.
    trace : str or Path, optional
        A file to which all traffic with the instruments is added, with times.

    Yields
    ------
    Bench
        What `calibrate`, `track` and `characterize` work on.

    Raises
    ------
    InputError
        If the bench file, or a profile or plug-in that it names, has a mistake.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     print(bench.simulated, bench.board.identity)
    True tiadc-lab,Simulated board,SIM0001,1
    """
    with connected(*read_bench(path), Path(path).parent if path else Path(), trace) as bench:
        yield bench


@contextmanager
def connected(
    settings: BenchSettings, text: str, folder: Path, trace: AnyPath | None
) -> Iterator[Bench]:
    """Profiles and plug-ins are looked for in `folder`."""
    with ExitStack() as stack:
        log = _tracer(trace, stack)
        source, converter = settings.generator, settings.board
        places = {} if settings.simulate else _places(settings, folder)  # those are private
        if simulation := settings.simulate:
            served = stack.enter_context(SimulatedBench(simulation).served())
            source = _served_at(source, served["generator"], simulation.baud_rate)
            converter = _served_at(converter, served["board"], simulation.baud_rate)
            converter = converter.model_copy(
                update={
                    key: value
                    for key, value in simulation.board_keys().items()
                    if key not in converter.model_fields_set
                }
            )

        drivers = Drivers(folder, log, stack)
        generator = None
        if source.resource or source.is_plugin or source.is_manual:
            generator = Generator(
                drivers.plugin(settings.generator)
                if source.is_plugin
                else drivers.generator(source),
                source.resource or source.model,
                settings.max_level_dbm,
                source.settle,
            )
            stack.callback(generator.close)
        board = Board(
            drivers.plugin(settings.board) if converter.is_plugin else drivers.board(converter),
            converter.resource or converter.model,
            aligned_to,
            converter.aligned,
        )
        stack.callback(board.close)
        yield Bench(generator, board, settings.simulate is not None, text, Claims(places))


def _served_at(given: _Settings, resource: str, baud_rate: int | None) -> _Settings:
    update = {"resource": resource, "baud_rate": given.baud_rate or baud_rate}
    return given.model_copy(update=update)


def _places(settings: BenchSettings, folder: Path) -> dict[str, str]:
    """What tells each instrument from the others on this machine."""
    places = {}
    for role, given in (("generator", settings.generator), ("board", settings.board)):
        options = json.dumps(given.options, sort_keys=True, default=str)
        if given.resource:
            places[role] = given.adapter or given.resource
        elif given.is_plugin:
            code, _, name = given.model.rpartition(":")
            home = (folder / code).resolve() if code.endswith(".py") else code
            places[role] = f"{home}:{name} {options}"
        elif role == "board":  # it is reached through files
            places[role] = f"{folder.resolve()} {options}"
    return places


def _tracer(path: AnyPath | None, stack: ExitStack) -> Callable[[str], None]:
    if path is None:
        return lambda event: None
    with explained(path, "write"):
        file = stack.enter_context(Path(path).open("ab", buffering=0))  # noqa: SIM115

    def log(event: str) -> None:
        with suppress(OSError, ValueError):  # a log that cannot be written must not end a run
            file.write(f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%S.%fZ} {event}\n".encode())

    return log
