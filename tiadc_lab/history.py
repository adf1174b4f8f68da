"""What background calibration saw and did, capture by capture."""

import tempfile
from dataclasses import dataclass

import numpy as np

from .arrays import Samples
from .mismatch import Mismatch
from .point import PER_CHANNEL


@dataclass(frozen=True, eq=False)
class Step:
    """The state after one capture. `held` says why the estimate was left as it was, if it was.

    `image_dbc` is predicted: the worst in the band, with the coefficients now on the board.
    """

    capture: int
    time_s: float
    mismatch: Mismatch | None
    held: str | None
    uploaded: bool
    uploads: int
    image_dbc: float | None


class History:
    """Rows in a temporary file, so that memory stays flat however long the run."""

    def __init__(self, channels: int) -> None:
        scalars = [("time_s", "f8"), ("held", "u1"), ("uploaded", "u1"), ("image_dbc", "f8")]
        self._dtype = np.dtype([*scalars, *((name, "f8", (channels,)) for name in PER_CHANNEL)])
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - `close` closes it
        self._rows = 0

    def append(self, step: Step) -> None:
        figures = (step.image_dbc, *(getattr(step.mismatch, name, None) for name in PER_CHANNEL))
        row = (
            step.time_s,
            bool(step.held),
            step.uploaded,
            *(np.nan if f is None else f for f in figures),
        )
        self._file.seek(self._rows * self._dtype.itemsize)
        self._file.write(np.array(row, self._dtype).tobytes())
        self._rows += 1

    def table(self) -> Samples:
        """A read-only structured array, mapped from the file. It outlives `close`."""
        self._file.flush()
        if not self._rows:
            return np.empty(0, self._dtype)
        return np.memmap(self._file, self._dtype, "r", shape=self._rows)

    def close(self) -> None:
        self._file.close()
