"""One frame of the live view."""

from dataclasses import dataclass

from .capture import Capture
from .metrics import Metrics, Periodogram
from .mismatch import Mismatch
from .notes import Note


@dataclass(frozen=True, eq=False)
class Stage:
    """A record before or after correction. One that holds no tone has no `metrics`."""

    title: str
    spectrum: Periodogram
    metrics: Metrics | None


@dataclass(frozen=True, eq=False)
class Look:
    """What one capture shows. `stages` has "before", and "after" if anything could be corrected."""

    raw: Capture
    stages: tuple[Stage, ...]
    mismatch: Mismatch | None
    warnings: tuple[Note, ...]
