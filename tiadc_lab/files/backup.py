"""Keeping a user's file before it is replaced."""

from itertools import count
from pathlib import Path

from .disk import explained, replacing


def back_up(path: Path, *, unless: bytes) -> Path | None:
    """Copy a file to a new name beside it; not if it is absent, or holds just these bytes."""
    with explained(path, "read"):
        content = path.read_bytes() if path.exists() else unless
    if content == unless:
        return None
    names = (path.with_name(f"{path.name}.bak{n if n > 1 else ''}") for n in count(1))
    backup = next(name for name in names if not name.exists())
    with replacing(backup, force=False) as temporary:
        temporary.write_bytes(content)
    return backup
