"""What boards and generators share: connecting on first use, and faults that say where."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import ClassVar, Generic, TypeVar

from ..errors import InputError, InstrumentError, TiadcError
from .protocols import BoardDriver, BoardExtras, GeneratorDriver, GeneratorExtras, extras_of

_Driver = TypeVar("_Driver", bound=BoardDriver | GeneratorDriver)
_Extras = TypeVar("_Extras", BoardExtras, GeneratorExtras)


class Instrument(Generic[_Driver, _Extras]):
    """`place` is its resource string, or the name of its plug-in."""

    ROLE: ClassVar[str]
    EXTRAS: type[_Extras]

    def __init__(self, connect: Callable[[], _Driver], place: str) -> None:
        self._connect, self.place = connect, place
        self._connected = False

    @cached_property
    def _driver(self) -> _Driver:
        with self._calling("open"):
            driver = self._connect()
        self._connected = True
        return driver

    @cached_property
    def _extras(self) -> _Extras:
        with self._calling("its description"):
            return extras_of(self._driver, self.EXTRAS)

    @property
    def identity(self) -> str:
        with self._calling("identity"):
            return str(self._driver.identity)

    def close(self) -> None:
        if self._connected and self._extras.close:
            with self._calling("close"):
                self._extras.close()

    def fault(self, what: str, cause: str, code: str | None = None) -> InstrumentError:
        return InstrumentError(f"the {self.ROLE} at {self.place}, on {what}: {cause}", code=code)

    @contextmanager
    def _calling(self, what: str, *, checking: bool = False) -> Iterator[None]:
        """Whatever a plug-in raises is the instrument's fault; so is a bad value that it gives."""
        try:
            yield
        except InputError as error:
            if checking:
                raise self.fault(what, str(error)) from error
            raise
        except TiadcError:
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(what, f"{type(error).__name__}: {error}") from error
