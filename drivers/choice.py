"""Choosing the driver that a bench file names: a built-in one, a profile or a plug-in."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from ..config.bench import BoardSettings, GeneratorSettings, InstrumentSettings, is_serial
from ..config.boards import Adc5gOptions, CommandOptions, GatewareOptions, IioOptions, ManualOptions
from ..config.plugins import load_callable
from ..config.profile import BoardProfile, GeneratorProfile
from ..errors import InputError
from ..gateware.registers import BAUD_RATE
from .boards.adc5g import Adc5gBoard
from .boards.bridge import PROMPT_S, BridgeLink
from .boards.command import CommandBoard
from .boards.gateware import GatewareBoard, MappedRegisters
from .boards.iio import IioBoard, check_address
from .boards.katcp import KatcpLink
from .boards.manual import ManualBoard
from .boards.profiled import ProfiledBoard
from .generators.manual import ManualGenerator
from .generators.profiled import ProfiledGenerator
from .link import Link
from .person import PATIENCE_S, Person
from .protocols import BoardDriver, GeneratorDriver, Trace

_Link = TypeVar("_Link", bound=Link)
_OPTIONS = "board.options"


class Drivers:
    """Each method checks the settings now, and returns a function that connects later.

    Profiles, plug-ins and programs are looked for in `folder`. `stack` closes the links.
    """

    def __init__(self, folder: Path, trace: Trace, stack: ExitStack) -> None:
        self._folder, self._trace, self._stack = folder, trace, stack
        self._person = Person(trace)

    def generator(self, how: GeneratorSettings) -> Callable[[], GeneratorDriver]:
        if how.is_manual:
            return lambda: ManualGenerator(self._person, how.timeout_or(PATIENCE_S))
        link, folder = self._link(Link, "generator", how), self._folder
        named = None if how.model == "auto" else GeneratorProfile.load(how.model, folder)

        def connect() -> GeneratorDriver:
            name = how.model if named else GeneratorProfile.recognise(link.identity)
            return ProfiledGenerator(link, named or GeneratorProfile.load(name, folder), name)

        return connect

    def board(self, how: BoardSettings) -> Callable[[], BoardDriver]:
        match how.model.lower():
            case "command":
                command = CommandOptions.from_table(how.options, _OPTIONS)
                return lambda: CommandBoard(how, command, self._folder, self._trace)
            case "manual":
                manual = ManualOptions.from_table(how.options, _OPTIONS)
                return lambda: ManualBoard(how, manual, self._folder, self._person)
            case "adc5g":
                adc5g = Adc5gOptions.from_table(how.options, _OPTIONS)
                link = self._link(KatcpLink, "board", how)
                return lambda: Adc5gBoard(link, how.fs or 0, adc5g)
            case "iio":
                iio = IioOptions.from_table(how.options, _OPTIONS)
                check_address(how.resource)
                return lambda: IioBoard(how, iio, self._trace)
            case "gateware":
                return self._gateware(how)
        return self._profiled_board(how)

    def plugin(self, how: InstrumentSettings) -> Callable[[], Any]:
        make = load_callable(how.model, self._folder)
        given = how.model_dump(
            include={"resource", "baud_rate", "fs", "channels", "bits", "input"},
            exclude_defaults=True,
        )
        return lambda: make(**given, **how.options)

    def _gateware(self, how: BoardSettings) -> Callable[[], BoardDriver]:
        options = GatewareOptions.from_table(how.options, _OPTIONS)
        if bool(how.resource) == bool(options.registers):
            raise InputError("[board] needs exactly one of resource and options.registers")
        timeout_s = how.timeout_or(PROMPT_S)
        board = partial(GatewareBoard, fs=how.fs, serial=options.serial, timeout_s=timeout_s)
        if options.registers:
            open_memory = load_callable(options.registers, self._folder)
            return lambda: board(MappedRegisters(open_memory()))
        baud_rate = how.baud_rate or (BAUD_RATE if is_serial(how.resource) else None)
        line = how.model_copy(update={"timeout": timeout_s, "baud_rate": baud_rate})
        link = self._link(BridgeLink, "board", line)
        return lambda: board(link)

    def _profiled_board(self, how: BoardSettings) -> Callable[[], BoardDriver]:
        link, folder = self._link(Link, "board", how), self._folder
        named = None if how.model == "auto" else BoardProfile.load(how.model, folder)
        given = how.model_dump(include={"fs", "channels", "bits", "input"}, exclude_none=True)
        return lambda: ProfiledBoard(
            link, named or BoardProfile.load(BoardProfile.recognise(link.identity), folder), given
        )

    def _link(self, kind: type[_Link], role: str, how: InstrumentSettings) -> _Link:
        link = kind(
            role,
            how.resource,
            how.timeout,
            backend=how.backend,
            baud_rate=how.baud_rate,
            adapter=how.adapter,
            trace=self._trace,
        )
        return self._stack.enter_context(closing(link))
