"""From a file of any kind to a Capture."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Samples, reordered
from ...capture import Capture
from ...errors import InputError
from ...notes import Note, distinct, option
from ...units import hz, parse_hz
from ..disk import AnyPath, explained, text_encoding
from . import arrays, flat, words
from .choice import choose, load
from .model import Column, Contents, Options
from .text import read_table

_BLOCK = 2**20


def read_capture(
    path: AnyPath | Sequence[AnyPath],
    fs: float | None = None,
    channels: int | None = None,
    bits: int | None = None,
    *,
    full_scale: float | None = None,
    column: str | int | Sequence[str | int] | None = None,
    order: Sequence[int] | None = None,
    dtype: str | None = None,
    byte_order: str | None = None,
    skip: int | None = None,
    coding: str | None = None,
    justify: str | None = None,
    radix: str | None = None,
    decimal: str | None = None,
    pack: int | None = None,
    pack_order: str | None = None,
) -> Capture:
    """Read a capture file of any supported kind.

    What is given here wins over what the file says.

    Parameters
    ----------
    path : str or Path, or a sequence of them
        The file; or several, each holding one core of one record.
    fs : float or str, optional
        The rate of the merged stream, in hertz or as text such as "1.6 GS/s".
    channels : int, optional
        The number of interleaved channels. The default is the number of cores read, or 2.
    bits : int, optional
        The converter's resolution.
    full_scale : float, optional
        The converter's range, peak to peak, in the file's units.
    column : str or int, or a sequence of them, optional
        A name, or a position from 0. Several columns, or "all", are interleaved as cores.
    order : sequence of int, optional
        For each time slot, where its sample is stored in its group, such as [0, 2, 1, 3].
    dtype : str, optional
        Read raw binary of this type, such as "int16".
    byte_order : {"little", "big"}, optional
        That of raw binary.
    skip : int, optional
        The bytes before raw samples, or the lines before a table.
    coding : {"twos", "offset"}, optional
        Two's complement or offset binary. Either gives signed codes.
    justify : {"right", "left"}, optional
        Where the `bits` lie in a wider word.
    radix : {"dec", "hex", "bin"}, optional
        That of the numbers in a text file.
    decimal : {"point", "comma"}, optional
        The decimal mark in a text file.
    pack : int, optional
        The number of samples in each word.
    pack_order : {"low", "high"}, optional
        Which end of a packed word holds the earliest sample.

    Returns
    -------
    Capture
        The samples in time order. Read its `warnings`.

    Raises
    ------
    InputError
        If the file cannot be read, or could be read in several ways. The message then names
        the option that settles it.

    Examples
    --------
    >>> np.savetxt("codes.txt", np.rint(2000 * np.cos(2.3 * np.arange(1000))), "%d")
    >>> capture = ti.read_capture("codes.txt", fs="1 GS/s", bits=12)
    >>> len(capture), capture.channels
    (1000, 2)
    """
    paths = [path] if isinstance(path, str | os.PathLike) else path
    options = Options(
        fs=fs,
        channels=channels,
        bits=bits,
        full_scale=full_scale,
        column=column,
        order=order,
        dtype=dtype,
        byte_order=byte_order,
        skip=skip,
        coding=coding,
        justify=justify,
        radix=radix,
        decimal=decimal,
        pack=pack,
        pack_order=pack_order,
    )
    return read([Path(each) for each in paths], options).capture


@dataclass(frozen=True, eq=False)
class CaptureFile:
    """What was understood. Of a streamed file, `capture` is only the start."""

    format: str
    columns: list[str]
    chosen: list[str]
    capture: Capture
    length: int
    blocks: Iterator[Samples]


def read(
    paths: Sequence[Path], options: Options, *, lenient: bool = False, stream: bool = False
) -> CaptureFile:
    """If `lenient`, doubts about the words are warnings instead of errors."""
    cores: list[Samples] = []
    notes: list[Note] = []
    for path in paths:
        with _blamed(path):
            contents = _open(path, options)
            chosen = choose(contents, options.column)
            streamed = stream and len(paths) == len(chosen) == 1 and chosen[0].blocks
            block = _BLOCK * (options.channels or len(options.order or "..")) if streamed else 0
            chosen, stored = load(contents, chosen, options, block)
            cores += [
                _decoded(column, values, contents, options, lenient)
                for column, values in zip(chosen, stored, strict=True)
            ]
            fs = _rate(contents, options)
            notes += contents.warnings
    with _blamed(paths[0]):
        # A row holds one sample of each core, so the file's own rate is that of one core.
        fs = fs and (fs if options.fs else fs * len(cores) * (options.pack or 1))
        channels = (
            options.channels or len(options.order or ()) or (len(cores) if len(cores) > 1 else 2)
        )
        samples = _in_order(_merged(cores), options.order, channels)
        capture = Capture(
            samples,
            fs,
            channels,
            options.bits,
            full_scale=options.full_scale,
            warnings=distinct(notes),
        )
    names, column = [each.name for each in contents.columns], chosen[0]
    if not (block and column.blocks and column.length):
        return CaptureFile(
            contents.format,
            names,
            [c.name for c in chosen],
            capture,
            len(capture),
            iter([capture.samples]),
        )
    length = column.length * (options.pack or 1)
    pieces = (
        _in_order(words.decode(each, column.width, options), options.order, channels)
        for each in column.blocks(block)
    )
    return CaptureFile(
        contents.format,
        names,
        [column.name],
        capture,
        length - (length % channels if options.order else 0),
        pieces,
    )


@contextmanager
def _blamed(path: Path) -> Iterator[None]:
    """Whatever a library raises on a damaged file becomes a refusal that names the file."""
    with explained(path, "read"):
        path.open("rb").close()
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}", code=error.code) from error
    except Exception as error:
        cause = " ".join(str(error).split())[:150] or type(error).__name__
        raise InputError(
            f"{path}: it is damaged or cut short, or not what its name says ({cause})"
        ) from error


def _open(path: Path, options: Options) -> Contents:
    """By what is in the file, where that tells, and otherwise by its name."""
    with path.open("rb") as stream:
        head = stream.read(2**15)
    suffix = path.suffix.lower()
    if not head:
        raise InputError("it is empty")
    if options.dtype and not head.startswith(b"\x93NUMPY"):
        return flat.read_raw(path, options)
    kinds = (
        (head.startswith(b"\x93NUMPY"), flat.read_npy),
        (suffix.startswith(".sigmf"), flat.read_sigmf),
        (head.startswith(b"PK\x03\x04") and suffix not in (".xlsx", ".ods"), arrays.read_npz),
        (any(head[at:].startswith(b"\x89HDF\r\n") for at in (0, 512)), arrays.read_hdf5),
        (head.startswith(b"MATLAB") or suffix == ".mat", arrays.read_mat),
        (head[:4] in (b"RIFF", b"RIFX", b"RF64"), arrays.read_wav),
        (head.startswith(b"TDSm"), arrays.read_tdms),
        (
            suffix in (".wfm", ".isf", ".trc") or head[:3] in (b"AG0", b"AG1", b"RG0"),
            arrays.read_scope,
        ),
    )
    for fits, reader in kinds:
        if fits:
            return reader(path)
    if text_encoding(head):
        return read_table(path, options)
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError("it is a spreadsheet; save it as CSV")
    guess = words.guess_type(head)
    cure = (
        f"it looks like {guess}"
        if guess
        else f"if it is raw samples, give {option('dtype')}, and {option('skip')} for a header"
    )
    raise InputError(f"it is not a text file, nor of a known format; {cure}", code="unknown_format")


def _decoded(
    column: Column, stored: Samples, contents: Contents, options: Options, lenient: bool
) -> Samples:
    samples = words.decode(stored, column.width, options)
    reason = words.doubt(
        samples, options, patterns=stored.dtype == object, raw=contents.format == "raw"
    )
    if reason and not lenient:
        raise InputError(reason, code="doubtful_words")
    contents.warnings += [Note(reason, "doubtful_words")] if reason else []
    return samples


def _rate(contents: Contents, options: Options) -> float | None:
    header, timed = contents.header_fs, contents.timed_fs
    if options.fs:
        fs, own = parse_hz(options.fs, "fs"), timed or header
        if own and not any(math.isclose(fs, own * k, rel_tol=1e-3) for k in range(1, 257)):
            contents.warnings.append(
                Note(
                    f"the file gives a rate of {hz(own)}, but {hz(fs)} was asked for, and is used",
                    "rate_overridden",
                )
            )
        return fs
    if header and timed and not math.isclose(header, timed, rel_tol=1e-3):
        contents.warnings.append(
            Note(
                f"the header gives a rate of {hz(header)}, and the time column {hz(timed)}, which "
                f"is used; {option('fs')} overrides both",
                "rates_disagree",
            )
        )
        return timed
    return header or timed


def _merged(cores: list[Samples]) -> Samples:
    if len(cores) == 1:
        return cores[0]
    lengths = [len(core) for core in cores]
    if max(lengths) - min(lengths) > 1:
        raise InputError(f"the cores differ in length: {lengths}")
    return np.column_stack([core[: min(lengths)] for core in cores]).ravel()


def _in_order(samples: Samples, order: Sequence[int] | None, channels: int) -> Samples:
    if order is None:
        return samples
    if sorted(order) != list(range(channels)):
        raise InputError(
            f"the order {','.join(map(str, order))} must name each of the channels 0 to "
            f"{channels - 1} once"
        )
    return reordered(samples, order)
