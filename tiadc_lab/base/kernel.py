"""The compiled polyphase filter that applies every correction."""

import numpy as np

from .arrays import Samples, tap_instants
from .jit import compiled
from .parallel import in_parallel

_ROWS = 1024  # outputs of one phase worked on at a time: their inputs stay in the L1 cache
_GROUP = 8  # taps summed in registers before the total goes back to memory


@compiled
def _spread(x: Samples, offset: Samples, first: int, lanes: Samples) -> None:
    """Put each channel's samples from index `first` on, less its offset, into its lane."""
    channels, rows = lanes.shape
    if channels == 2 and first >= 0 and first + 2 * rows <= len(x):  # a fixed stride vectorizes
        pairs, even, odd = x[first : first + 2 * rows], lanes[0], lanes[1]
        even_offset, odd_offset = offset[0], offset[1]
        for j in range(rows):
            even[j] = pairs[2 * j] - even_offset
            odd[j] = pairs[2 * j + 1] - odd_offset
        return
    for m in range(channels):
        for j in range(rows):
            n = first + j * channels + m
            lanes[m, j] = x[n] - offset[m] if 0 <= n < len(x) else 0


@compiled
def _accumulate(lanes: Samples, w: Samples, at: Samples, total: Samples) -> None:
    """total[j] = sum over k of w[k] * lanes[at[k] + j], always in the order of k."""
    total[:] = 0
    for k in range(0, len(w), _GROUP):
        w0, w1, w2, w3, w4, w5, w6, w7 = w[k : k + _GROUP]
        a, b, c, d = lanes[at[k] :], lanes[at[k + 1] :], lanes[at[k + 2] :], lanes[at[k + 3] :]
        e, f, g, h = lanes[at[k + 4] :], lanes[at[k + 5] :], lanes[at[k + 6] :], lanes[at[k + 7] :]
        for j in range(len(total)):
            first = total[j] + w0 * a[j] + w1 * b[j] + w2 * c[j] + w3 * d[j]
            total[j] = first + w4 * e[j] + w5 * f[j] + w6 * g[j] + w7 * h[j]


@compiled
def _gather(totals: Samples, first: int, out: Samples) -> None:
    """Interleave the phases into `out`, from index `first` on."""
    channels, rows = totals.shape
    if channels == 2 and first >= 0 and first + 2 * rows <= len(out):
        pairs, even, odd = out[first : first + 2 * rows], totals[0], totals[1]
        for j in range(rows):
            pairs[2 * j] = even[j]
            pairs[2 * j + 1] = odd[j]
        return
    for m in range(channels):
        for j in range(rows):
            if 0 <= first + j * channels + m < len(out):
                out[first + j * channels + m] = totals[m, j]


@compiled
def _polyphase(
    x: Samples,
    offset: Samples,
    weights: Samples,
    places: Samples,
    margin: int,
    start: int,
    out: Samples,
) -> None:
    channels = len(offset)
    lanes = np.empty((channels, _ROWS + 2 * margin + 1), out.dtype)
    totals = np.empty((channels, _ROWS), out.dtype)
    for first in range(start - start % channels, start + len(out), _ROWS * channels):
        _spread(x, offset, first - margin * channels, lanes)
        for phase in range(channels):
            _accumulate(lanes.reshape(-1), weights[phase], places[phase], totals[phase])
        _gather(totals, first - start, out)


class Polyphase:
    """y[n] = sum over k of bank[n % M, k] * u[n + L//2 - k], in the type of `bank`.

    u is x less its channel's offset, and zero beyond the ends; x[0] is from channel 0.
    """

    def __init__(self, offset: Samples, bank: Samples) -> None:
        channels, taps = bank.shape
        self._offset, self._margin = offset.astype(bank.dtype), -(-(taps // 2) // channels)
        source = tap_instants(channels, taps) + self._margin * channels
        places = source % channels * (_ROWS + 2 * self._margin + 1) + source // channels
        # The taps that are not zero go first, and only whole groups with some of those are kept.
        padded = [np.pad(each, ((0, 0), (0, -taps % _GROUP))) for each in (bank, places)]
        needed = -(-int(np.count_nonzero(bank, axis=1).max()) // _GROUP) * _GROUP
        order = np.argsort(padded[0] == 0, axis=1, kind="stable")[:, :needed]
        self._weights, self._places = (np.take_along_axis(each, order, 1).copy() for each in padded)

    def __call__(self, x: Samples, start: int, stop: int) -> Samples:
        """Outputs `start` to `stop`. None depends on where a block begins."""
        out, x = np.empty(stop - start, self._weights.dtype), x.view()
        x.flags.writeable = False  # one compiled form then serves both kinds of array
        plan = x, self._offset, self._weights, self._places, self._margin
        in_parallel(lambda some: _polyphase(*plan, start + some.start, out[some]), len(out))
        return out
