"""The instruments of one bench."""

from dataclasses import dataclass

from ..errors import InputError
from .board import Board
from .generator import Generator
from .link import Link


@dataclass(frozen=True)
class Bench:
    """Made by `open_bench`. `text` is the bench file, which every run keeps."""

    generator: Generator | None
    board: Board
    simulated: bool
    text: str

    def need_generator(self) -> Generator:
        if self.generator is None:
            raise InputError("this needs a generator; give its resource under [generator]")
        return self.generator

    def describe(self, *, generator: bool = True) -> dict[str, dict[str, str | float]]:
        """The instruments' identities and settings, by role, as a run keeps them."""
        info = self.board.info
        board = {"fs_hz": info.fs, "channels": info.channels, "bits": info.bits}
        described = {"board": self._identify(self.board.link) | board}
        if generator and self.generator:
            settings = self._identify(self.generator.link) | self.generator.settings
            described = {"generator": settings} | described
        return described

    def _identify(self, link: Link) -> dict[str, str | float]:
        return {"identity": link.identity, "resource": link.resource, "simulated": self.simulated}
