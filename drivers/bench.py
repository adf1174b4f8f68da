"""The instruments of one bench."""

from dataclasses import dataclass

from ..errors import InputError
from .board import Board
from .generator import Generator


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
        board: dict[str, str | float] = {
            "identity": self.board.identity,
            "resource": self.board.place,
            "simulated": self.simulated,
            **{"fs_hz": info.fs, "channels": info.channels, "bits": info.bits},
            "aligned": info.aligned,
            "has_fir": info.has_fir,
        }
        if not (generator and self.generator):
            return {"board": board}
        link = self.generator.link
        about: dict[str, str | float] = {
            "identity": link.identity,
            "resource": link.resource,
            "simulated": self.simulated,
        }
        return {"generator": about | self.generator.settings, "board": board}
