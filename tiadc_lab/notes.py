"""Warnings with stable codes, and how a message names an option."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Self, TextIO

UNCODED = "uncoded"  # a caller's own text, or a warning from a run that kept no codes
_SAY_NOTHING = (UNCODED, "bad_input", "bad_usage", "error", "instrument_fault", "interrupted")

_command_flags: ContextVar[Collection[str] | None] = ContextVar("command_flags", default=None)


class Note(str):
    """A warning: a string with a stable code.

    The wording may improve from one release to the next. The code does not change, so test that.

    Parameters
    ----------
    text : str
        The sentence for a person to read.
    code : str
        The kind of warning. The manual lists the codes.

    Examples
    --------
    >>> slow = ti.Capture(np.rint(1000 * np.cos(np.arange(8192) / 300)), fs=1e9, bits=12)
    >>> [note.code for note in ti.estimate(slow).warnings]
    ['skew_unmeasured']
    """

    code: str

    def __new__(cls, text: str, code: str = UNCODED) -> Self:
        note = super().__new__(cls, text)
        note.code = code
        return note


def distinct(*groups: Iterable[str]) -> tuple[Note, ...]:
    """The warnings of some groups, in order and each once."""
    texts = dict.fromkeys(text for group in groups for text in group)
    return tuple(text if isinstance(text, Note) else Note(text, UNCODED) for text in texts)


def without(notes: Iterable[Note], *codes: str) -> tuple[Note, ...]:
    return tuple(note for note in notes if note.code not in codes)


def having(notes: Iterable[Note], *codes: str) -> tuple[Note, ...]:
    return tuple(note for note in notes if note.code in codes)


def code_for_people(code: str, stream: TextIO) -> str:
    """What a terminal shows after a message, to look it up by. Scripts get it in JSON."""
    return f" [{code}]" if stream.isatty() and code not in _SAY_NOTHING else ""


@contextmanager
def in_command(flags: Collection[str]) -> Iterator[None]:
    """In this block, messages are for someone who typed a command that has these flags."""
    token = _command_flags.set(flags)
    try:
        yield
    finally:
        _command_flags.reset(token)


def option(keyword: str, value: object = None) -> str:
    """An option as the reader would type it: `--order 0,2,1,3`, or `order=[0, 2, 1, 3]`."""
    if _flag(keyword) in (_command_flags.get() or ()):
        return _as_flag(keyword, value)
    return _as_keyword(keyword, value)


def aside(*keywords: str) -> str:
    """Such as " (--zone or --fin)". Options that the running command lacks are left out."""
    flags = _command_flags.get()
    usable = [option(name) for name in keywords if flags is None or _flag(name) in flags]
    return f" ({' or '.join(usable)})" if usable else ""


def spelt(keyword: str, value: object = None) -> str:
    """An option of some other job, which the running command need not have."""
    spell = _as_keyword if _command_flags.get() is None else _as_flag
    return spell(keyword, value)


def call(name: str, **values: object) -> str:
    """Another job: `tiadc calibrate --wideband`, or `calibrate(wideband=True)`."""
    if _command_flags.get() is None:
        return f"{name}({', '.join(_as_keyword(*pair) for pair in values.items())})"
    return " ".join(["tiadc", name, *(_as_flag(*pair) for pair in values.items())])


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _as_flag(keyword: str, value: object) -> str:
    if value is None or value is True:
        return _flag(keyword)
    text = ",".join(map(str, value)) if isinstance(value, list) else value
    return f"{_flag(keyword)} {text}"


def _as_keyword(keyword: str, value: object) -> str:
    return f"{keyword}=" if value is None else f"{keyword}={value!r}"
