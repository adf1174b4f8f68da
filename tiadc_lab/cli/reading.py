"""The options that say how to read a capture file. Several commands share them."""

import functools
import glob
import inspect
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError
from .options import Fs

if TYPE_CHECKING:
    from ..capture import Capture
    from ..files.captures.model import Options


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
        str, "0,2,1,3", "Where the first, second, ... sample of each group is stored."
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


@contextmanager
def working_on(records: Sequence[Sequence[Path]], options: "Options") -> Iterator[list["Capture"]]:
    """Read some records, each from one file or from a file for each core, for a block to use.

    If the block refuses them, the refusal keeps the warnings from reading them.
    """
    from ..files.captures.reader import read
    from ..files.captures.record import keeping
    from ..files.disk import within_memory

    captures = [read(cores, options).capture for cores in records]
    with keeping(note for each in captures for note in each.warnings), within_memory(records[0][0]):
        yield captures


def refuse_unused(given: Mapping[str, object], reason: str) -> None:
    """Refuse the first of some options that was given, where it would be ignored."""
    for name, value in given.items():
        if value is not None and value is not False:
            raise InputError(f"--{name.replace('_', '-')} {reason}")


def names_a_run(paths: Sequence[Path], reading: Mapping[str, Any]) -> bool:
    """Whether it is one run file. With --column, a run is read as any other HDF5 file."""
    from ..files.parts import is_run

    return len(paths) == 1 and reading["column"] is None and is_run(paths[0])


@contextmanager
def one_record(
    paths: Sequence[Path], reading: dict[str, Any], *, merge: bool
) -> Iterator["Capture"]:
    """As `working_on`, for a command that takes one record. A run gives its first raw capture."""
    from ..files.captures.model import Options
    from ..files.load import load_run

    paths = expanded(paths)
    if len(paths) > 1 and not merge:
        raise InputError("give one file, or with --merge one for each core")
    if names_a_run(paths, reading):
        refuse_unused(reading, f"is not for a run: {paths[0]} says how its captures were taken")
        if (capture := load_run(paths[0]).capture()) is None:
            raise InputError(f"{paths[0]} is a run that kept no capture of its first point")
        yield capture
    else:
        with working_on([paths], Options(**reading)) as (capture,):
            yield capture


def expanded(paths: Sequence[Path]) -> list[Path]:
    """Windows shells leave wildcards to the program. Matches come in natural order: 2 before 10."""

    def natural(name: str) -> list[str]:
        return [part.zfill(20) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]

    found: list[Path] = []
    for path in paths:
        matches = [str(path)]
        if not path.exists() and re.search(r"[*?[]", str(path)):
            matches = sorted(glob.glob(str(path), recursive=True), key=natural)  # noqa: PTH207
            if not matches:
                raise InputError(f"no file matches {path}")
        found += map(Path, matches)
    return found


def _order(text: str | None) -> list[int] | None:
    """Numbers, or the letters that data sheets give the cores."""
    if text is None:
        return None
    words = text.upper().replace(",", " ").split()
    if not words or not all(word.isdecimal() or re.fullmatch("[A-Z]", word) for word in words):
        raise InputError(f"--order takes channel numbers such as 0,2,1,3, not {text!r}")
    return [int(word) if word.isdecimal() else ord(word) - ord("A") for word in words]
