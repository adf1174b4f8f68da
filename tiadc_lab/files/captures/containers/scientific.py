"""MATLAB, HDF5 and JSON files: trees of named arrays."""

import json
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ....base.arrays import Samples
from ....errors import InputError
from ...disk import check_unpacked, open_text
from ..model import Contents, beyond_limit, damaged
from ..signals import FEWEST
from .arrays import SHORTEST, gather

_MAT_HEADER = 128  # bytes; its last two show the byte order
_MAT_COMPRESSED = 15  # the type of an element that holds another, deflated
_DEEPEST = 32  # groups within groups


def read_mat(path: Path) -> Contents:
    import scipy.io

    check_unpacked("it", _unpacked_mat_size(path), path.stat().st_size)
    variables = scipy.io.loadmat(path, simplify_cells=True)
    named = {name: value for name, value in variables.items() if not name.startswith("__")}
    return gather("mat", dict(_flattened("", named)))


def _unpacked_mat_size(path: Path) -> int:
    """What the elements of a version 5 file declare. Version 4 has none, and no compression."""
    total, size = 0, path.stat().st_size
    with path.open("rb") as stream:
        order = {b"IM": "<", b"MI": ">"}.get(stream.read(_MAT_HEADER)[-2:])
        while order and len(tag := stream.read(8)) == 8:
            kind, length = struct.unpack(f"{order}2I", tag)
            end = stream.tell() + length
            if end > size:
                raise damaged("it ends inside a variable")
            if kind == _MAT_COMPRESSED:
                inner = zlib.decompressobj().decompress(stream.read(min(length, 1024)), 8)
                _, length = struct.unpack(f"{order}2I", inner)
            total += length
            stream.seek(end)
    return total


def _flattened(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Samples]]:
    """The arrays in a tree of dicts and lists. A list of like records gives one for each field."""
    if depth > _DEEPEST:
        raise beyond_limit("more", "levels of nesting", _DEEPEST)
    if isinstance(value, dict) and _is_numbered(value):
        value = list(value.values())
    if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
        if any(isinstance(each, list | dict | np.ndarray) for each in value[0].values()):
            value = {str(place): each for place, each in enumerate(value)}
        else:
            value = {key: [each.get(key) for each in value] for key in value[0]}
    if isinstance(value, dict):
        for key, each in value.items():
            yield from _flattened(f"{name}.{key}" if name else key, each, depth + 1)
    elif not isinstance(value, list):
        yield name, np.asarray(value)
    else:
        try:
            yield name, np.array(value, float)  # JSON's null becomes a NaN
        except (ValueError, TypeError, OverflowError):
            return  # words, or rows of unequal length


def _is_numbered(table: dict[str, Any]) -> bool:
    """Whether it has a number or a record under each of "0", "1" and so on, as pandas writes."""
    numbered = all(key == str(place) for place, key in enumerate(table))
    kinds = (int | float, dict) if len(table) >= FEWEST else (int | float,)
    return numbered and len(table) > 1 and isinstance(table["0"], kinds)


def read_json(path: Path) -> Contents | None:
    """None for text that only starts like JSON, such as a C array or a header above a table."""
    with open_text(path) as stream:
        text = stream.read().strip()
    try:
        value, end = json.JSONDecoder().raw_decode(text)
        if text[end:].lstrip().startswith(("{", "[")):  # one value on each line
            value = json.loads(f"[{','.join(filter(str.strip, text.splitlines()))}]")
        elif text[end:]:
            return None
    except RecursionError:
        raise beyond_limit("more", "levels of nesting", _DEEPEST) from None
    except json.JSONDecodeError as error:
        if path.suffix.lower() != ".json" and not re.match(r'[\s\[]*\{\s*"', text):
            return None
        raise damaged(f"its JSON breaks off, or has a mistake, at line {error.lineno}") from None
    contents = gather("json", dict(_flattened("", value)))
    if not contents.columns:
        raise InputError(
            "it is JSON, with no array of numbers, or with rows of unequal length",
            code="no_samples",
        )
    return contents


def read_hdf5(path: Path) -> Contents:
    import h5py

    class Lazy:
        """A dataset that is read only if it is asked for."""

        def __init__(self, dataset: h5py.Dataset) -> None:
            self.name, self.shape, self.dtype = dataset.name, dataset.shape, dataset.dtype

        def __getitem__(self, index: Any) -> Samples:
            with path.open("rb") as stream, h5py.File(stream) as file:
                dataset = file[self.name]
                check_unpacked(self.name, dataset.nbytes, dataset.id.get_storage_size())
                return np.asarray(dataset[index])

    arrays: dict[str, Any] = {}

    def visit(name: str, node: h5py.HLObject) -> None:
        arrays.update({f"{name}@{key}": np.asarray(value) for key, value in node.attrs.items()})
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
            return  # those two kinds would read other files
        if not name.startswith("#") and node.attrs.get("MATLAB_class") != b"char":
            arrays[name] = Lazy(node) if (node.size or 0) >= SHORTEST else np.asarray(node[()])

    with path.open("rb") as stream, h5py.File(stream) as file:
        visit("", file)
        file.visititems(visit)
        return gather("mat" if file.userblock_size else "hdf5", arrays)
