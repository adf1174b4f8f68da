"""The instruments of one bench."""

from dataclasses import dataclass

from .board import Board
from .generator import Generator


@dataclass(frozen=True)
class Bench:
    """Made by `open_bench`. `text` is the bench file, which every run keeps."""

    generator: Generator
    board: Board
    simulated: bool
    text: str
