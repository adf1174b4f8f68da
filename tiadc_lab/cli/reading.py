"""The options that say how to read a capture file. Several commands share them."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError
from .options import Fs


def _option(kind: type, metavar: str, help: str) -> Any:
    return Annotated[kind | None, typer.Option(metavar=metavar, help=help)]


_OPTIONS = {
    "fs": Fs,
    "channels": _option(int, "M", "Number of interleaved channels."),
    "bits": _option(int, "N", "Resolution of the converter."),
    "column": _option(
        str,
        "C",
        "A column's name, or position from 0. Give several, or 'all', to join channels or bits.",
    ),
    "order": _option(
        str,
        "0,2,1,3",
        "If the channels are stored out of time order: the position of the earliest, of the "
        "next, and so on.",
    ),
    "full_scale": _option(
        float, "SPAN", "The converter's range, peak to peak, in the file's units."
    ),
    "dtype": _option(str, "TYPE", "Read raw binary of this type, such as int16."),
    "byte_order": _option(str, "little|big", "The byte order of raw binary."),
    "skip": _option(
        int,
        "N",
        "Skip this many lines of a text file, bytes of raw binary, or samples of any other file.",
    ),
    "coding": _option(str, "twos|offset", "Two's complement or offset binary."),
    "justify": _option(str, "right|left", "Where the --bits lie in a wider word."),
    "radix": _option(str, "dec|hex|bin", "The base of the numbers in a text file."),
    "decimal": _option(str, "point|comma", "The decimal mark in text."),
    "pack": _option(int, "N", "Samples in each word."),
    "pack_order": _option(str, "low|high", "Which end of the word holds the earliest sample."),
}

FileOrBench = Annotated[
    list[Path] | None, typer.Argument(metavar="FILE", help="A capture. [default: a bench]")
]
Merge = Annotated[
    bool, typer.Option("--merge", help="Each file holds one channel of the same record.")
]


def reads_captures(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command these options, which it gets as one dict, `reading`."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in _OPTIONS}
        command(reading=reading | {"order": _order(reading["order"])}, **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    own = [
        p.replace(kind=keyword)
        for p in inspect.signature(command).parameters.values()
        if p.name != "reading"
    ]
    shared = [
        inspect.Parameter(name, keyword, default=None, annotation=kind)
        for name, kind in _OPTIONS.items()
    ]
    wrapper.__signature__ = inspect.Signature([*own[:1], *shared, *own[1:]])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *shared)}
    return wrapper


def _order(text: str | None) -> list[int] | None:
    """Numbers, or the letters that datasheets give the channels."""
    if text is None:
        return None
    words = text.upper().replace(",", " ").split()
    if not words or not all(word.isdecimal() or re.fullmatch("[A-Z]", word) for word in words):
        raise InputError(f"--order takes channel numbers such as 0,2,1,3, not {text!r}")
    return [int(word) if word.isdecimal() else ord(word) - ord("A") for word in words]
