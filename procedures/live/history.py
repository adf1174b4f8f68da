"""What background calibration saw and did, capture by capture."""

import tempfile

import numpy as np

from ...base.arrays import Samples
from ...point import PER_CHANNEL
from ...result import TrackingStep


class History:
    """Rows in a temporary file, so that memory stays flat however long the run."""

    def __init__(self, channels: int) -> None:
        scalars = [("time_s", "f8"), ("held", "u1"), ("uploaded", "u1"), ("image_dbc", "f8")]
        self._dtype = np.dtype([*scalars, *((name, "f8", (channels,)) for name in PER_CHANNEL)])
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 - `close` closes it
        self._rows = 0

    def append(self, step: TrackingStep) -> None:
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
