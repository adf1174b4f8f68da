"""The instruments of one bench."""

import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from ..errors import InputError
from .board import Board
from .generator import Generator
from .locks import locked


class Claims:
    """The locks on a bench's instruments. A procedure may call another, which shares them.

    `places` says, by role, what tells each instrument from all others on this machine.
    """

    def __init__(self, places: Mapping[str, str]) -> None:
        self._places = places
        self._held: set[tuple[int, str]] = set()

    @contextmanager
    def held(self, job: str, *roles: str) -> Iterator[None]:
        with ExitStack() as stack:
            for role in (role for role in roles if role in self._places):
                claim = threading.get_ident(), self._places[role]
                if claim not in self._held:
                    stack.enter_context(locked(role, self._places[role], job))
                    self._held.add(claim)
                    stack.callback(self._held.remove, claim)
            yield


@dataclass(frozen=True, repr=False)
class Bench:
    """A generator and a board, as `open_bench` gives them to the procedures.

    Attributes
    ----------
    generator : Generator or None
        Has `set_frequency(hertz)`, `set_level(dbm)`, `on()` and `off()`. It refuses any level
        above the bench's `max_level`.
    board : Board
        Has `capture(samples, corrected=False)`, `coefficients()` and `upload(words)`.
    simulated : bool
        Whether the instruments are simulated.
    text : str
        The bench file, which every run keeps.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     capture = bench.board.capture(1024)
    >>> len(capture), capture.bits
    (1024, 12)
    """

    generator: Generator | None
    board: Board
    simulated: bool
    text: str
    _claims: Claims

    def __repr__(self) -> str:
        generator = self.generator and self.generator.place
        return f"<Bench board={self.board.place!r}, {generator=}, simulated={self.simulated}>"

    def need_generator(self) -> Generator:
        """The generator, for work that cannot do without one.

        Returns
        -------
        Generator
            The bench's `generator`.

        Raises
        ------
        InputError
            If the bench file names none.
        """
        if self.generator is None:
            raise InputError(
                "this needs a generator; give its resource under [generator]", code="no_generator"
            )
        return self.generator

    def describe(self, *, generator: bool = True) -> dict[str, dict[str, str | float]]:
        """The instruments' identities and settings, as a run keeps them.

        Parameters
        ----------
        generator : bool
            Include the generator. Without it, the generator is not spoken to.

        Returns
        -------
        dict
            The settings by name, for the roles "generator" and "board".
        """
        info = self.board.info
        board: dict[str, str | float] = {
            "identity": self.board.identity,
            "resource": self.board.place,
            "simulated": self.simulated,
            "fs_hz": info.fs,
            "channels": info.channels,
            "bits": info.bits,
            "aligned": info.aligned,
            "has_fir": info.has_fir,
            "shows_output": info.shows_output,
        }
        if not (generator and self.generator):
            return {"board": board}
        about: dict[str, str | float] = {
            "identity": self.generator.identity,
            "resource": self.generator.place,
            "simulated": self.simulated,
        }
        return {"generator": about | self.generator.settings, "board": board}


@contextmanager
def claimed(bench: Bench, job: str, *, generator: bool = True) -> Iterator[None]:
    """Lock the instruments for a procedure, before anything is sent to them."""
    roles = ("generator", "board") if generator else ("board",)
    with bench._claims.held(job, *roles):
        yield
