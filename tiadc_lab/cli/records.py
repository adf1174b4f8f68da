"""From the files that a command was given to their records, refusing options that do not apply."""

import glob
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError

if TYPE_CHECKING:
    from ..capture import Capture
    from ..files.captures.model import Options


@contextmanager
def working_on(records: Sequence[Sequence[Path]], options: "Options") -> Iterator[list["Capture"]]:
    """Read some records, each from one file or from a file for each channel, for a block to use.

    If the block refuses them, the refusal keeps the warnings from reading them.
    """
    from ..files.captures.reader import read
    from ..files.captures.record import keeping
    from ..files.disk import within_memory

    captures = [read(files, options).capture for files in records]
    with keeping(note for each in captures for note in each.warnings), within_memory(records[0][0]):
        yield captures


def refuse_unused(given: Mapping[str, object], reason: str) -> None:
    """Refuse the first of some options that was given, where it would be ignored."""
    from ..files.captures.model import unsuited

    for name, value in given.items():
        if value is not None and value is not False:
            raise unsuited(name, reason)


def refuse_for_a_run(given: Mapping[str, object], path: Path) -> None:
    refuse_unused(given, f"{path} is a run, which says how its captures were taken")


def check_file_or_bench(
    paths: Sequence[Path] | None, of_a_file: Mapping[str, object], of_a_bench: Mapping[str, object]
) -> None:
    """For a command that takes either: refuse the options of the one that was not chosen."""
    if paths:
        refuse_unused(of_a_bench, "it is for a bench, and a file was given")
    else:
        refuse_unused(of_a_file, "it says how to read a file, and no file was given")


def files_of_one_record(paths: Sequence[Path], *, merge: bool) -> list[Path]:
    paths = expanded(paths)
    if len(paths) > 1 and not merge:
        raise InputError("give one file; or give --merge, and a file for each channel")
    return paths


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

    paths = files_of_one_record(paths, merge=merge)
    if names_a_run(paths, reading):
        refuse_for_a_run(reading, paths[0])
        if (capture := load_run(paths[0]).capture()) is None:
            raise InputError(f"{paths[0]} is a run that kept no capture of its first point")
        yield capture
    else:
        with working_on([paths], Options(**reading)) as (capture,):
            yield capture


def expanded(paths: Sequence[Path]) -> list[Path]:
    """Windows shells leave wildcards to the program. Matches come in natural order: 2 before 10."""
    from ..files.captures.labels import natural

    found: list[Path] = []
    for path in paths:
        matches = [str(path)]
        if not path.exists() and re.search(r"[*?[]", str(path)):
            matches = sorted(glob.glob(str(path), recursive=True), key=natural)  # noqa: PTH207
            if not matches:
                raise InputError(f"no file matches {path}")
        found += map(Path, matches)
    return found
