"""Opening users' files, and writing ours so that nothing is lost."""

import codecs
import errno
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import TextIO

from ..errors import InputError
from ..notes import option

AnyPath = str | os.PathLike[str]
_LONGEST_SETTINGS = 2**24  # characters
_HEAD = 2**15  # bytes, by which the encoding is told
_PLAIN_SHARE = 0.6  # of a text's characters are ASCII, even where its words are not
_HARMLESS_SIZE = 2**26  # bytes: so much is unpacked without a question
_MOST_PACKED = 100  # times: noise keeps any real record from packing tighter


def dated_name(prefix: str, suffix: str, *companions: str) -> Path:
    """A name in the working folder that is free, also with each of the `companions` as suffix."""
    stem = f"{prefix}-{datetime.now():%Y%m%d-%H%M%S}"
    stems = (stem if n == 1 else f"{stem}-{n}" for n in count(1))
    suffixes = (suffix, *companions)
    free = next(each for each in stems if not any(Path(each + end).exists() for end in suffixes))
    return Path(free + suffix)


@contextmanager
def explained(path: AnyPath, verb: str) -> Iterator[None]:
    """Turn the operating system's refusal into an error that names the file."""
    try:
        yield
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise InputError(f"cannot {verb} {path}: {cause}", code="file_access") from error


def is_out_of_memory(error: BaseException) -> bool:
    return isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM


@contextmanager
def within_memory(path: AnyPath) -> Iterator[None]:
    """Running out of memory says nothing against the file."""
    try:
        yield
    except (MemoryError, OSError) as error:
        if not is_out_of_memory(error):
            raise
        raise InputError(
            f"{path} is too large for the memory that is free; use a shorter record, or a "
            "computer with more",
            code="out_of_memory",
        ) from None


def check_unpacked(name: str, size: int, stored: int, ratio: int = _MOST_PACKED) -> None:
    """Refuse what declares far more bytes than it is stored in, before memory is spent on it."""
    if size > max(_HARMLESS_SIZE, ratio * stored):
        raise InputError(
            f"{name} would unpack from {stored} bytes to {size}, far more than any real record "
            "does; if it is sound, store it without compression",
            code="unpacks_too_far",
        )


def text_encoding(head: bytes) -> str | None:
    """A Unicode form or a Windows code page, by a file's first bytes; None if it is no text."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 3 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(head)
    except UnicodeError:
        encoding, text = "cp1252", head.decode("cp1252", errors="replace")
    plain = len(re.sub(r"[^ -~\t\r\n]", "", text))
    return (
        encoding
        if plain >= _PLAIN_SHARE * len(text) and not re.search(r"[\0-\x08]", text)
        else None
    )


def open_text(path: AnyPath) -> TextIO:
    """With any line ends."""
    with Path(path).open("rb") as stream:
        encoding = text_encoding(stream.read(_HEAD))
    if encoding is None:
        raise InputError(f"{path} is not a text file")
    return Path(path).open(encoding=encoding, errors="replace")


def read_text(path: AnyPath) -> str:
    """A file of settings."""
    with explained(path, "read"), open_text(path) as stream:
        text = stream.read(_LONGEST_SETTINGS)
    if len(text) == _LONGEST_SETTINGS:
        raise InputError(
            f"{path} is over {_LONGEST_SETTINGS} characters long; is it the right file?"
        )
    return text.removesuffix("\x1a")


def check_output(path: AnyPath, *, force: bool) -> None:
    """Refuse now, before any work is done, an output that could not be written later."""
    target = Path(path)
    with explained(path, "write"):
        if target.exists() and not target.is_file():  # renaming over a device would destroy it
            raise InputError(f"{path} is a folder, a device or a pipe; name an ordinary file")
        if target.exists() and not force:
            raise InputError(
                f"{path} exists; choose another name, or overwrite it with {option('force', True)}",
                code="output_exists",
            )
        probe = _temporary(target)
        probe.touch()
        probe.unlink()


def check_apart(output: AnyPath | None, *inputs: AnyPath) -> None:
    """Even a forced output may not replace an input of another kind, as nothing would be left."""
    if output and Path(output).exists():
        for each in map(Path, inputs):
            if each.exists() and each.samefile(output):
                raise InputError(
                    f"{output} is also an input, which would be lost; choose another name",
                    code="output_is_input",
                )


@contextmanager
def replacing(path: AnyPath, *, force: bool, scratch: Path | None = None) -> Iterator[Path]:
    """Give a temporary name to write to. The file appears at `path` whole, or not at all."""
    check_output(path, force=force)
    target = Path(path).resolve()  # a link stays a link
    temporary = _temporary(scratch / "file" if scratch and not Path(path).is_symlink() else target)
    try:
        with explained(path, "write"):
            yield temporary
            with temporary.open("r+b") as written:
                os.fsync(written.fileno())
            check_output(path, force=force)
            temporary.replace(target)
            _sync_folder(target.parent)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: AnyPath, text: str, *, force: bool) -> None:
    with replacing(path, force=force) as temporary:
        temporary.write_bytes(text.encode("utf-8", "replace"))


def _sync_folder(folder: Path) -> None:
    """Make a rename outlast a power cut, where the system lets a folder be opened."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _temporary(target: Path) -> Path:
    return target.with_name(f".tiadc-{uuid.uuid4().hex[:12]}.tmp")
