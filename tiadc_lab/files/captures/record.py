"""One file's samples: opened, chosen, loaded and decoded, or refused in plain words."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Samples
from ...errors import InputError
from ...notes import Note, distinct, option
from ..disk import explained, is_out_of_memory, within_memory
from . import doubts
from .choice import Choice, choose
from .formats import identify
from .joining import joined_bits
from .model import Contents, Options, unsuited
from .words import decode


@dataclass(frozen=True, eq=False)
class Record:
    """If it is streamed, `cores` holds only its start, and `blocks` gives all `length` samples."""

    contents: Contents
    choice: Choice
    cores: list[Samples]
    blocks: Iterator[Samples] | None = None
    length: int = 0


@contextmanager
def keeping(warnings: Iterable[Note]) -> Iterator[None]:
    """A refusal in this block gets the warnings as its notes, since they often hold its cause."""
    try:
        yield
    except InputError as error:
        for note in distinct(warnings):
            if note not in getattr(error, "__notes__", ()):
                error.add_note(note)
        raise


def read_record(path: Path, options: Options, *, lenient: bool, block: int | None) -> Record:
    """With a `block` size, a file that can be streamed is."""
    with explained(path, "read"):
        path.open("rb").close()
    with within_memory(path), _blamed(path, "a capture"):
        format = identify(path, options)
    with within_memory(path), _blamed(path, format.name):
        contents = format.read()
    with keeping(contents.warnings), within_memory(path), _blamed(path, format.name):
        return _record(contents, options, lenient, block)


@contextmanager
def _blamed(path: Path, format: str) -> Iterator[None]:
    """Each refusal names the file. A library's error does not say whether that is at fault."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}", code=error.code) from error
    except Exception as error:
        if is_out_of_memory(error):
            raise
        raise InputError(
            f"{path}: it cannot be read as {format}; it may be incomplete, or of a variant that "
            "is not supported. If its own program opens it, export the samples as CSV",
            code="unreadable",
        ) from error


@np.errstate(invalid="ignore")  # a signalling NaN is refused as any NaN is
def _record(contents: Contents, options: Options, lenient: bool, block: int | None) -> Record:
    for keyword in ("radix", "decimal"):
        if getattr(options, keyword) and not contents.is_table:
            raise unsuited(keyword, "it is for tables of text")
    # A table has already skipped its lines, and raw binary its bytes.
    skip = 0 if contents.is_table or contents.format == "raw" else options.skip or 0
    choice = choose(contents, options)
    first = choice.columns[0]
    if block and first.blocks and first.length and len(choice.columns) == 1:
        _check_skip(skip, first.length)
        start = _decoded(next(first.blocks(block, skip)), first.width, contents, options, lenient)
        blocks = (decode(each, first.width, options) for each in first.blocks(block, skip))
        return Record(
            contents, choice, [start], blocks, (first.length - skip) * (options.pack or 1)
        )
    stored = contents.load(choice.columns)
    _check_skip(skip, min(map(len, stored)))
    stored, widths = [values[skip:] for values in stored], [c.width for c in choice.columns]
    if choice.together == "bits":
        stored = [joined_bits(choice.columns, stored, options, contents.warnings)]
        widths = [len(choice.columns)]
    cores = [
        _decoded(values, width, contents, options, lenient)
        for values, width in zip(stored, widths, strict=True)
    ]
    return Record(contents, choice, cores)


def _check_skip(skip: int, length: int) -> None:
    if skip >= length:
        left = f", and {option('skip', skip)} leaves none" if skip else ""
        raise InputError(f"it holds {length} samples{left}", code="no_samples")


def _decoded(
    stored: Samples, width: int | None, contents: Contents, options: Options, lenient: bool
) -> Samples:
    packed = doubts.packing(stored, width, options)
    try:
        samples = decode(stored, width, options)
    except InputError as error:
        raise InputError(packed or str(error), code=error.code) from None
    raw, turns = contents.format == "raw", doubts.pack_turns(samples, options)
    doubt = packed or doubts.backwards(turns) or doubts.miscoding(samples, width, options, raw=raw)
    if doubt:
        if not lenient:
            raise InputError(doubt, code="doubtful_words")
        contents.warnings.append(Note(doubt, "doubtful_words"))
    if len(turns) > 1:
        text = (
            "each word's earliest sample was taken from its low bits, but this tone fits either "
            f"order, and the wrong one reads as skew; give {option('pack_order')}"
        )
        contents.warnings.append(Note(text, "pack_order_unclear"))
    return samples
