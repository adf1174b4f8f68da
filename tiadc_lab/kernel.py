"""The compiled polyphase filter that applies every correction."""

import numpy as np

from .arrays import Samples
from .jit import compiled

_ROWS = 512  # outputs of one phase worked on at a time: their inputs stay in the L1 cache


@compiled
def _polyphase(x: Samples, offset: Samples, bank: Samples, start: int, out: Samples) -> None:
    """out[i] = sum over k of bank[n % M, k] * u[n + L//2 - k], at n = start + i.

    u is x less its channel's offset, and zero beyond the ends. Every sum runs in the order of k,
    so an output does not depend on where a block begins.
    """
    channels, taps = bank.shape
    margin = (taps // 2 + channels - 1) // channels
    stop = start + len(out)
    lanes = np.empty((channels, _ROWS + 2 * margin + 1), out.dtype)
    total = np.empty(_ROWS, out.dtype)
    last_row = (stop + channels - 1) // channels
    for row in range(start // channels, last_row, _ROWS):
        rows = min(_ROWS, last_row - row)
        for m in range(channels):
            for j in range(rows + 2 * margin + 1):
                n = (row - margin + j) * channels + m
                lanes[m, j] = x[n] - offset[m] if 0 <= n < len(x) else 0
        for phase in range(channels):
            total[:] = 0
            for k in range(taps):
                weight = bank[phase, k]
                if weight != 0:
                    source = phase + taps // 2 - k + margin * channels
                    lane = lanes[source % channels, source // channels :]
                    for j in range(rows):
                        total[j] += weight * lane[j]
            for j in range(rows):
                n = (row + j) * channels + phase
                if start <= n < stop:
                    out[n - start] = total[j]


def polyphase(x: Samples, offset: Samples, bank: Samples, start: int, stop: int) -> Samples:
    """Return outputs `start` to `stop`, in the type of `bank`. x[0] is from channel 0."""
    out = np.empty(stop - start, bank.dtype)
    _polyphase(x, offset.astype(bank.dtype), bank.copy(), start, out)
    return out
