"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from ..errors import InputError
from ..units import parse_hz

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


def parse_order(text: str | None) -> list[int] | None:
    if text is None:
        return None
    words = text.replace(",", " ").split()
    if not words or not all(word.isdecimal() for word in words):
        raise InputError(f"--order takes channel numbers such as 0,2,1,3, not {text!r}")
    return [int(word) for word in words]


BenchFile = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Bench file. [default: a simulated bench]")
]
Trace = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Add all instrument traffic to this file.")
]
RunFile = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="RUN.h5", help="Run file. [default: a dated name]"),
]
Fs = Annotated[float | None, hertz("Sample rate of the merged stream, such as 1.6GS/s.")]
Zone = Annotated[int | None, typer.Option(metavar="Z", help="Nyquist zone, from 1.")]
Channels = Annotated[int | None, typer.Option(metavar="M", help="Number of interleaved channels.")]
Bits = Annotated[int | None, typer.Option(metavar="N", help="Resolution of the converter.")]
FullScale = Annotated[
    float | None,
    typer.Option(
        metavar="SPAN",
        help="The converter's range, peak to peak, in the file's units. [default: from --bits]",
    ),
]
Column = Annotated[
    str | None,
    typer.Option(metavar="C", help="Column name, or position from 0. [default: the first signal]"),
]
Order = Annotated[
    str | None,
    typer.Option(metavar="0,2,1,3", help="For each time slot, where it is stored in its group."),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite files that exist.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
