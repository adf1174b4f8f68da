"""Tracking with the paper's loop."""

from dataclasses import replace

import numpy as np

from ...capture import Capture
from ...mismatch import Mismatch
from ..loop import SkewLoop
from .tracker import Tracker


class LoopTracker(Tracker):
    """The loop finds the skew, and the weighted detector does what the loop cannot.

    It gives offset and gain, says when the signal is unfit, and is the yardstick for the loop's
    error: the loop's sigma is its distance from that estimate, with that estimate's own.
    """

    def __init__(
        self, zone: int, start: Mismatch | None, aligned: bool | None, mu: float, hilbert: str
    ) -> None:
        super().__init__(zone, start, aligned)
        skew_t = 0.0 if start is None or start.skew_t is None else float(start.skew_t[1])
        self._loop = SkewLoop(mu, zone=zone, hilbert=hilbert, skew_t=skew_t)

    def renumber(self, start: int) -> None:
        super().renumber(start)
        self._loop.skew_t = -self._loop.skew_t

    def update(self, capture: Capture) -> str | None:
        if reason := super().update(capture):
            return reason
        assert self.capture
        found, capture = self.estimate, self.capture
        assert found
        assert found.skew_t is not None
        assert found.skew_t_sigma is not None
        channel = np.arange(len(capture)) % 2
        x = (capture.samples - found.offset[channel]) / found.gain[channel]
        self._loop.restart()
        trace = self._loop.process(x / (np.sqrt(2) * x.std())).skew_t  # the power of a unit tone
        skew_t = float(trace[len(trace) // 2 :].mean())
        sigma = np.hypot(skew_t - found.skew_t[1], found.skew_t_sigma[1])
        self.estimate = replace(
            found, skew_t=np.array([0, skew_t]), skew_t_sigma=np.array([0, sigma]), method="loop"
        )
        return None
