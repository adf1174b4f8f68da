"""From a file of any kind to a Capture."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...base.arrays import Samples, reordered
from ...capture import Capture
from ...errors import InputError
from ...notes import Note, distinct, option
from ...units import hz, parse_hz
from ..disk import AnyPath, within_memory
from .labels import SAME_RATE, natural, sorted_as_text
from .model import Options
from .record import Record, keeping, read_record

_BLOCK = 2**20  # samples of each channel, in a streamed file
_USUAL_CHANNELS = 2
_SLOWEST_HZ = 1e3  # a slower rate is likelier to have lost its unit, such as MHz or ns
_MOST_MERGED = 256  # a file may give the rate of one core, or of words that hold several samples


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
        The file; or several, each holding one channel of one record.
    fs : float or str, optional
        The rate of all channels together, in hertz or as text such as "1.6 GS/s".
    channels : int, optional
        The number of interleaved channels. The default is one for each column or file, or 2.
    bits : int, optional
        The converter's resolution.
    full_scale : float, optional
        The converter's range, peak to peak, in the file's units.
    column : str or int, or a sequence of them, optional
        A name, or a position from 0. Several columns, or "all", are interleaved as channels;
        or joined, if each holds one bit.
    order : sequence of int, optional
        For each time slot, where its sample is stored in its group, such as [0, 2, 1, 3].
    dtype : str, optional
        Read raw binary of this type, such as "int16".
    byte_order : {"little", "big"}, optional
        That of raw binary.
    skip : int, optional
        The lines before a table, the bytes before raw samples, or the samples to leave out at
        the start of any other file.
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
        If the file cannot be read, or an option does not apply to it; or if it could be read in
        several ways, and then the message names the option that settles it.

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
    if not paths:
        raise InputError("name at least one file")
    notes: list[Note] = []
    if not options.order:
        paths = _by_number(paths, notes)
    stated = options.channels or (len(options.order) if options.order else None)
    block = _BLOCK * (stated or _USUAL_CHANNELS) if stream and len(paths) == 1 else None
    records = [read_record(path, options, lenient=lenient, block=block) for path in paths]
    first = records[0]
    notes += [note for each in records for note in each.contents.warnings]
    cores = [core for each in records for core in each.cores]
    are_cores = len(cores) > 1 and first.choice.together != "in turn"
    channels = stated or (len(cores) if are_cores else _USUAL_CHANNELS)
    with keeping(notes), within_memory(paths[0]):
        try:
            capture = Capture(
                _in_order(_merged(cores, one_file=len(records) == 1), options.order, channels),
                _rate(first, len(cores), options, notes),
                channels,
                options.bits,
                full_scale=options.full_scale,
                warnings=distinct(notes),
            )
        except InputError as error:
            raise InputError(f"{paths[0]}: {error}", code=error.code) from None
    length, blocks = len(capture), iter([capture.samples])
    if first.blocks:
        length = first.length - (first.length % channels if options.order else 0)
        blocks = (_in_order(each, options.order, channels) for each in first.blocks)
    return CaptureFile(
        first.contents.format,
        [each.name for each in first.contents.columns],
        [each.name for each in first.choice.columns],
        capture,
        length,
        blocks,
    )


def _by_number(paths: Sequence[Path], notes: list[Note]) -> Sequence[Path]:
    """A shell's wildcard lists core10 before core2, which would shuffle the channels."""
    if not sorted_as_text([str(path) for path in paths]):
        return paths
    text = (
        "the files came in alphabetical order, and were read in the order of their numbers; "
        f"for any other, give {option('order')}"
    )
    notes.append(Note(text, "files_reordered"))
    return sorted(paths, key=lambda path: natural(str(path)))


def _rate(record: Record, cores: int, options: Options, notes: list[Note]) -> float | None:
    header, timed = record.contents.header_fs, record.contents.timed_fs
    if options.fs:
        fs, own = parse_hz(options.fs, "fs"), timed or header
        multiples = range(1, _MOST_MERGED + 1)
        if own and not any(math.isclose(fs, own * k, rel_tol=SAME_RATE) for k in multiples):
            text = f"the file gives a rate of {hz(own)}, but {hz(fs)} was asked for, and is used"
            notes.append(Note(text, "rate_overridden"))
        elif not own and 1 < fs < _SLOWEST_HZ:  # a rate of 1 asks for results in units of T
            text = f"the rate is only {hz(fs)}; if its unit is missing, write it as in 2.5GS/s"
            notes.append(Note(text, "rate_doubtful"))
        return fs
    if header and not timed and record.choice.together == "in turn":
        text = f"the header's {hz(header)} may count rows or samples; give {option('fs')}"
        notes.append(Note(text, "rate_unclear"))
        return None
    per_row = cores * (options.pack or 1)
    if header and timed and math.isclose(header, timed * per_row, rel_tol=SAME_RATE):
        return header
    if header and timed and not math.isclose(header, timed, rel_tol=SAME_RATE):
        text = (
            f"the header gives a rate of {hz(header)}, and the time column {hz(timed)}, which "
            f"is used; {option('fs')} overrides both"
        )
        notes.append(Note(text, "rates_disagree"))
        return timed * per_row
    rate = header or timed  # a row holds one sample of each channel, so this is one channel's
    if not rate:
        return None
    # An instrument states the rate of each input, but people store that of the whole converter.
    may_be_whole = options.column is None or not record.contents.ranked
    if not timed and len(record.cores) > 1 and may_be_whole:
        text = (
            f"the header's {hz(rate)} was taken for the rate of one column, and so "
            f"{hz(rate * per_row)} for that of all; if that is wrong, give {option('fs')}"
        )
        notes.append(Note(text, "rate_doubtful"))
    elif rate < _SLOWEST_HZ:
        text = (
            f"the file gives a rate of only {hz(rate)}; if it counts in other units than seconds "
            f"and hertz, give {option('fs')}"
        )
        notes.append(Note(text, "rate_doubtful"))
    return rate * per_row


def _merged(cores: list[Samples], *, one_file: bool) -> Samples:
    if len(cores) == 1:
        return cores[0]
    lengths = [len(core) for core in cores]
    rows = min(lengths)
    if max(lengths) - rows > 1:
        raise InputError(f"the channels differ in length: {lengths}", code="cores_differ")
    whole = np.column_stack([core[:rows] for core in cores]).ravel()
    if one_file and max(lengths) > rows and lengths == sorted(lengths, reverse=True):
        return np.concatenate([whole, *(core[rows:] for core in cores)])  # a short last row
    return whole


def _in_order(samples: Samples, order: Sequence[int] | None, channels: int) -> Samples:
    if order is None:
        return samples
    if sorted(order) != list(range(channels)):
        raise InputError(
            f"the order {','.join(map(str, order))} must name each of the channels 0 to "
            f"{channels - 1} once"
        )
    return reordered(samples, order)
