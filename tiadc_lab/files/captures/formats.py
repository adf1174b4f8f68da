"""Telling a file's format: by what is in it, where that tells, and otherwise by its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ...errors import InputError
from ...notes import option
from ..disk import open_text, text_encoding
from .containers import archives, flat, instruments, scientific, spice
from .containers.sniffing import raw_type
from .model import Contents, Options, damaged, iq_data, unsuited
from .text.table import read_table

_HEAD = 2**15  # bytes
_IQ_SUFFIXES = (".iq", ".iq.tar", ".iqw", ".siq", ".cfile", ".cf32", ".cs16", ".cs8", ".cu8")
_JSON = re.compile(r'\s*(\{\s*"|\[[\s\[]*(\{|[-\d.eE+]+\s*,))')
_UNPACK, _EXPORT = "unpack it first", "export the samples as CSV"
_WRITE_MATRIX = "save it with writematrix or csvwrite"
_NOT_READ = {  # by how a file starts: what it is, and the cure
    rb"\x1f\x8b\x08": ("a gzip archive", _UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a compressed archive", _UNPACK),
    rb".{257}ustar": ("a tar archive", _UNPACK),
    rb"\x89PNG|\xff\xd8\xff[\xe0\xe1\xdb]|GIF8[79]a|%PDF-": ("a picture or a document", _EXPORT),
    rb"PAR1|ARROW1|SQLite format": ("a database's file", _EXPORT),
    rb"\x80[\x04\x05]\x95|\x80[\x02\x03]c(numpy|pandas)": (
        "a pickle, which is never loaded",
        _EXPORT,
    ),
    rb"fLaC|OggS|ID3[\x02-\x04]": ("compressed sound", "save it as WAV"),
    rb"<SALEAE>": ("a Saleae export", _EXPORT),
    rb"(\xef\xbb\xbf)?\s*<(\?xml|!DOCTYPE|(?i:html|table|tr)\b)": ("XML or a web page", _EXPORT),
    rb"(META .{0,80})?\s*\$(date|version|timescale|comment)\s": ("a value change dump", _EXPORT),
    rb'HEADER\s+"PSFversion"': ("a Spectre PSF file", _EXPORT),
    rb".*Columns 1 through \d+:?\s++[-\d][^\n]*+\n *+[-\d]": (  # but one row is read
        "a matrix that MATLAB or Octave wrapped for display",
        _WRITE_MATRIX,
    ),
    rb".{0,200}(?<!\S)1\.0+e[-+]\d+ +\*\s": (
        "what MATLAB or Octave displays, with the numbers scaled and rounded",
        _WRITE_MATRIX,
    ),
    rb"# Created by Octave(?![^#]*# name:[^#]*# type: matrix)": (  # a matrix is a plain table
        "in Octave's text format",
        'save it with save("-v7", ...)',
    ),
}


@dataclass(frozen=True)
class Format:
    """`name` fits in "it cannot be read as ..."."""

    name: str
    read: Callable[[], Contents]


def identify(path: Path, options: Options) -> Format:
    with path.open("rb") as stream:
        head = stream.read(_HEAD)
    if not head:
        raise InputError("it is empty", code="no_samples")
    known = _container(path, head, options)
    # With its header skipped, any file may be read as raw words; so may one half of a pair.
    as_raw = options.skip is not None and not head.startswith(b"\x93NUMPY")
    if options.dtype and known and not as_raw and path.suffix.lower() != ".sigmf-data":
        raise unsuited("dtype", f"it is {known.name}, which gives its own type")
    if options.dtype:
        return Format("raw samples", partial(flat.read_raw, path, options))
    if known:
        return known
    for start, (kind, cure) in _NOT_READ.items():
        if re.match(start, head, re.DOTALL):
            raise InputError(f"it is {kind}; {cure}", code="unknown_format")
    if text_encoding(head):
        return Format("a table of text", partial(_read_text, path, head, options))
    if path.name.lower().endswith(_IQ_SUFFIXES):
        raise iq_data("its name says so")
    before, nul, _ = head.partition(b"\0")
    cleaned = head.replace(b"\0", b"")
    if nul and cleaned.count(b"\n") > head.count(0) and text_encoding(cleaned):
        line = before.count(b"\n") + 1
        raise damaged(f"it is text, but line {line} has a NUL byte")
    block = flat.scpi_block(path)
    raise _unknown(raw_type(head[block.start : block.stop] if block else head))


def _container(path: Path, head: bytes, options: Options) -> Format | None:
    suffix, is_text = path.suffix.lower(), text_encoding(head) is not None
    is_hdf5 = any(head[at:].startswith(b"\x89HDF\r\n") for at in (0, 512))
    is_mat = head.startswith(b"MATLAB 5") or (suffix == ".mat" and not is_text)
    is_scope = suffix in (".wfm", ".isf", ".trc") or head.startswith((b"AG0", b"AG1", b"RG0"))
    is_rs = instruments.is_rs_samples(path) or (suffix == ".bin" and b"<Database" in head[:1024])
    kinds: list[tuple[bool, str, Callable[[Path], Contents]]] = [
        (head.startswith(b"\x93NUMPY"), "a NumPy array", flat.read_npy),
        (suffix.startswith(".sigmf"), "a SigMF recording", flat.read_sigmf),
        (
            head.startswith(b"PK\x03\x04"),
            "a zip archive",
            partial(archives.read_zip, options=options),
        ),
        (
            head.startswith(b"\xd0\xcf\x11\xe0"),
            "a workbook",
            partial(archives.read_workbook, options=options),
        ),
        (is_hdf5, "an HDF5 file", scientific.read_hdf5),
        (is_mat, "a MATLAB file", scientific.read_mat),
        (head.startswith((b"RIFF", b"RIFX", b"RF64")), "a WAV file", instruments.read_wav),
        (head.startswith(b"TDSm"), "a TDMS file", instruments.read_tdms),
        (spice.is_spice(head), "a SPICE raw file", spice.read_spice),
        (is_rs, "a Rohde & Schwarz waveform", instruments.read_rs_pair),
        (is_scope, "an oscilloscope's waveform", instruments.read_scope),
    ]
    return next((Format(name, partial(read, path)) for fits, name, read in kinds if fits), None)


def _read_text(path: Path, head: bytes, options: Options) -> Contents:
    with open_text(path) as stream:
        may_be_json = _JSON.match(stream.read(_HEAD))
    if (may_be_json or path.suffix.lower() == ".json") and (contents := scientific.read_json(path)):
        return contents
    try:
        return read_table(partial(open_text, path), options)
    except InputError as error:
        # The codes of a small signal may all be letters.
        if error.code == "no_samples" and b"\n" not in head and (advice := raw_type(head)):
            raise _unknown(advice) from None
        raise


def _unknown(advice: str | None) -> InputError:
    general = f"if it is raw samples, give {option('dtype')}, and {option('skip')} for a header"
    return InputError(
        f"it is not a text file, nor of a known format; {advice or general}", code="unknown_format"
    )
