"""Making the most of a capture that costs a person's time."""

import numpy as np

from ...base.arrays import Samples
from ..protocols import Reader

_FEWEST_SEEN = 256  # samples of each channel that show a tone's level


class Portions:
    """Hands out one long record piece by piece, and asks for another only when it is used up."""

    def __init__(self, read: Reader, channels: int) -> None:
        self._read, self._channels = read, channels
        self._rest: Samples = np.zeros(0, np.int64)
        self.length: int | None = None
        """That of the latest record."""

    def discard(self) -> None:
        self._rest = self._rest[:0]

    def peek(self, samples: int) -> Samples:
        """Up to so many of the next samples, which are not used up."""
        if len(self._rest) < min(samples, _FEWEST_SEEN * self._channels):
            self._refill(min(samples, _FEWEST_SEEN * self._channels))
        return self._rest[:samples]

    def take(self, samples: int) -> Samples:
        if len(self._rest) < samples:
            self._refill(samples)
        whole_turns = -(-samples // self._channels) * self._channels
        taken, self._rest = self._rest[:samples], self._rest[whole_turns:]
        return taken

    def _refill(self, samples: int) -> None:
        self._rest = np.asarray(self._read(samples))
        self.length = len(self._rest)
