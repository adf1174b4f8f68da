"""Records that reach us as files, which another program may still be writing."""

import logging
import time
from pathlib import Path

import numpy as np

from ...base.arrays import Integers
from ...config.bench import BoardSettings
from ...config.boards import FileOptions
from ...errors import InputError
from ...files.captures.reader import read_capture

Stamp = tuple[int, int]  # a file's size, and when it was written
POLL_S = 0.02
_STEADY_S = 0.15  # a file that has not changed for this long is worth reading
_BLANK_END = 64  # so many equal samples at the end may be room that is yet to be filled
_GIVEN_UP_S = 3.0  # and one that has not for this long will not get any better


class SavedRecords:
    """Reads a board's files as signed codes."""

    def __init__(self, board: BoardSettings, options: FileOptions) -> None:
        assert board.fs
        assert board.channels
        assert board.bits
        self.fs, self.channels, self.bits = board.fs, board.channels, board.bits
        self._options = options
        self._warned: set[str] = set()

    def read_when_whole(self, path: Path, samples: int, deadline: float) -> Integers:
        """Wait until the file has stopped changing and holds so many samples."""
        outcome: Integers | InputError = InputError(f"{path} was not written")
        seen, tried, changed = None, None, time.monotonic()
        while time.monotonic() < min(deadline, changed + _GIVEN_UP_S):
            if (now := stamp(path)) != seen:
                seen, changed = now, time.monotonic()
                outcome = InputError(f"{path} is still being written")
            if seen not in (None, tried) and time.monotonic() > changed + _STEADY_S:
                tried = seen
                try:
                    outcome = self._codes(path, samples)
                    # A writer may give a file its full size first, and fill it in later.
                    if stamp(path) == seen and np.ptp(outcome[-_BLANK_END:]):
                        return outcome
                except InputError as error:
                    outcome = error
                    if isinstance(error.__cause__, PermissionError):  # its writer still holds it
                        tried = None
            time.sleep(POLL_S)
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def _codes(self, path: Path, samples: int) -> Integers:
        capture = read_capture(path, self.fs, self.channels, self.bits, **self._options.read)
        if len(capture) < samples:
            raise InputError(
                f"{path} holds {len(capture)} samples, and {samples} are needed; make the "
                "records longer, or give their length as depth under options",
                code="record_short",
            )
        for note in capture.warnings:
            if note.code not in self._warned:
                self._warned.add(note.code)
                logging.getLogger("tiadc_lab").warning("Reading %s: %s", path.name, note)
        x = np.asarray(capture.samples, float)
        if "full_scale" in self._options.read:
            assert capture.full_scale
            return np.asarray(np.rint(x * 2**self.bits / capture.full_scale), np.int64)
        if (x != np.rint(x)).any():
            raise InputError(
                f"{path} does not hold whole codes; for volts, give full_scale under options.read"
            )
        return x.astype(np.int64)


def stamp(path: Path) -> Stamp | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
