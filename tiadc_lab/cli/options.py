"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ..errors import InputError
from ..units import parse_hz

INTERRUPTED = 130  # the exit status that shells give for Ctrl-C

_T = TypeVar("_T")


def parsed(parse: Callable[[str], _T], metavar: str, help: str) -> Any:
    """An option with a parser of ours, whose message reaches the user."""

    def parser(text: str) -> _T:
        try:
            return parse(text)
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(parser=parser, metavar=metavar, help=help)


def hertz(help: str) -> Any:
    return parsed(lambda text: parse_hz(text, "it"), "FREQ", help)


BenchFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Bench file. [default: a simulated bench]")
]
Trace = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Add all instrument traffic to this file.")
]
RunFile = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="RUN.h5", help="The run file to write. [default: a dated name]"
    ),
]
CalibratedRun = Annotated[Path, typer.Argument(metavar="RUN.h5", help="A run with a calibration.")]
FinOfEither = Annotated[
    float | None, hertz("On a bench, play this tone. In a file, the tone's true frequency.")
]
RecordLength = Annotated[
    int | None, typer.Option(metavar="N", help="Samples in each capture. [default: 65536]")
]
Fs = Annotated[float | None, hertz("Sample rate of all channels together, such as 1.6GS/s.")]
Zone = Annotated[
    int | None,
    typer.Option(
        metavar="Z", help="Nyquist zone: 1 is up to fs/2, 2 is from there to fs, and so on."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
