"""Which of a file's columns is the signal."""

from collections.abc import Sequence

from ...base.arrays import Samples
from ...errors import InputError
from ...notes import Note, option
from .model import Column, Contents, Options

_OBVIOUS = ("data", "samples", "signal", "waveform", "codes", "y")


def choose(contents: Contents, wanted: str | int | Sequence[str | int] | None) -> list[Column]:
    """With nothing `wanted`, every column that could be the signal, the likeliest first."""
    columns = contents.columns
    signals = [each for each in columns if each.is_signal]
    listing = ", ".join(
        f"{i} ({each.name[:60]})" if each.name != str(i) else str(i)
        for i, each in enumerate(columns[:30])
    )
    if wanted is None:
        obvious = [
            c for c in signals if c.name.replace(".", "/").rpartition("/")[2].lower() in _OBVIOUS
        ]
        if not contents.ranked and len(obvious) == 1:
            return obvious
        if len(signals) == 1 or (signals and contents.ranked):
            return sorted(signals, key=lambda each: (each.width or 64) < 6)  # flags and states last
        if not columns:
            raise InputError("it holds no array of numbers")
        raise InputError(f"it has no clear signal; choose from {listing} with {option('column')}")

    def find(name: str) -> list[Column]:
        same = [c for c in columns if c.name == name] or [
            c for c in columns if _plain(c.name) == _plain(name)
        ]
        if not same and name.isdecimal():
            return columns[int(name) : int(name) + 1]
        return same or [
            c for c in columns if _plain(c.name.split("[")[0].rpartition("/")[2]) == _plain(name)
        ]

    if isinstance(wanted, str | int):
        if len(found := find(str(wanted))) == 1 or str(wanted).lower() == "all":
            return found or signals
        wanted = str(wanted).split(",")
    picked = [find(str(name).strip()) for name in wanted]
    for name, found in zip(wanted, picked, strict=True):
        if len(found) != 1:
            raise InputError(f"it has no one column {name!r}; its columns are {listing}")
    return [found[0] for found in picked]


def _plain(name: str) -> str:
    return name.casefold().replace(" ", "").strip("/")


def load(
    contents: Contents, chosen: list[Column], options: Options, block: int
) -> tuple[list[Column], list[Samples]]:
    def values(column: Column) -> Samples:
        return next(column.blocks(block)) if block and column.blocks else column.load()

    if options.column is not None:
        return chosen, [values(column) for column in chosen]
    # The first that moves: a setting repeated on every row is no signal.
    loaded = [(chosen[0], values(chosen[0]))]
    for column in chosen[1:8]:
        if (loaded[-1][1] != loaded[-1][1][0]).any():
            break
        loaded.append((column, values(column)))
    column, data = next((each for each in loaded if (each[1] != each[1][0]).any()), loaded[0])
    if others := [each.name for each in chosen[len(loaded) :] if each.varies]:
        more = f" and {len(others) - 4} more" * (len(others) > 4)
        contents.warnings.append(
            Note(
                f"column {column.name} was read, and not {', '.join(others[:4])}{more}; "
                "choose with "
                f"{option('column')}, or give {option('column', 'all')} if each row holds "
                "the cores, or samples in turn",
                "other_columns",
            )
        )
    return [column], [data]
