"""What the readers are told, and what they find."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ...base.arrays import MAX_CHANNELS, Samples, settle, whole
from ...errors import InputError
from ...notes import Note, option

MAX_SAMPLES = 2**30  # in memory; `tiadc correct` streams .npy and raw files of any length
MAX_COLUMNS = 4096
MAX_LINE = 2**24
HEAD = 4096  # the first values of a column, by which it is judged

_CHOICES = {
    "coding": ("twos", "offset"),
    "justify": ("right", "left"),
    "byte_order": ("little", "big"),
    "radix": ("dec", "hex", "bin"),
    "decimal": ("point", "comma"),
    "pack_order": ("low", "high"),
}
_RANGES = {"skip": (0, 2**40), "pack": (1, 256), "bits": (2, 32), "channels": (1, MAX_CHANNELS)}
_NEEDS = {"byte_order": "dtype", "pack_order": "pack", "justify": "bits"}


@dataclass(frozen=True, kw_only=True)
class Options:
    """docs/capture-files.md describes each. What is None is taken from the file."""

    fs: float | None = None
    channels: int | None = None
    bits: int | None = None
    full_scale: float | None = None
    column: str | int | Sequence[str | int] | None = None
    order: Sequence[int] | None = None
    dtype: str | None = None
    byte_order: str | None = None
    skip: int | None = None
    coding: str | None = None
    justify: str | None = None
    radix: str | None = None
    decimal: str | None = None
    pack: int | None = None
    pack_order: str | None = None

    def __post_init__(self) -> None:
        for name, words in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                settle(self, **{name: str(value).lower()})
                if getattr(self, name) not in words:
                    raise InputError(f"{option(name)} must be {' or '.join(words)}, not {value!r}")
        for name, (low, high) in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                whole(value, option(name), low, high)
        for name, needed in _NEEDS.items():
            if getattr(self, name) and not getattr(self, needed):
                raise unsuited(name, f"it needs {option(needed)}")


@dataclass(frozen=True, eq=False)
class Column:
    """One run of numbers in a file, of which `head` is the start.

    `width` is that of its words, if they are bit patterns. `blocks(count, skip)` gives it piece by
    piece, for a file that need not fit in memory, and then `length` is known.
    """

    name: str
    head: Samples
    is_signal: bool = True
    is_time: bool = False
    varies: bool = True
    width: int | None = None
    blocks: Callable[[int, int], Iterator[Samples]] | None = None
    length: int | None = None
    headings: Sequence[str] = ()  # all that stand over it in a table


@dataclass(eq=False)
class Contents:
    """A file's columns. `load` reads some of them whole, and may then set the rates and warn.

    `ranked` says that the first signal is the one meant, as in a table; arrays have no order.
    """

    format: str
    columns: list[Column]
    load: Callable[[Sequence[Column]], list[Samples]]
    ranked: bool = True
    is_table: bool = False
    header_fs: float | None = None
    timed_fs: float | None = None
    warnings: list[Note] = field(default_factory=list)


def in_memory(format: str, arrays: dict[str, Samples], fs: float | None) -> Contents:
    """An instrument's inputs, the first being the one meant."""
    columns = [
        Column(name, values[:HEAD], varies=bool((values != values[:1]).any()))
        for name, values in arrays.items()
    ]
    return Contents(format, columns, lambda some: [arrays[c.name] for c in some], header_fs=fs)


def unsuited(keyword: str, reason: str) -> InputError:
    return InputError(f"{option(keyword)} does not apply here: {reason}", code="option_unsuited")


def damaged(evidence: str) -> InputError:
    return InputError(f"it is damaged or cut short: {evidence}", code="damaged")


def beyond_limit(count: object, things: str, limit: int) -> InputError:
    return InputError(f"it has {count} {things}, and the limit is {limit}", code="beyond_limit")


def iq_data(evidence: str, cure: str = "save those instead") -> InputError:
    return InputError(
        f"it holds I/Q pairs ({evidence}), but a converter's own samples are real; {cure}",
        code="iq_data",
    )


def spectrum(evidence: str) -> InputError:
    return InputError(f"it is a spectrum ({evidence}); save the samples instead", code="spectrum")
