"""Fig. 7 of the paper, a sample at a time."""

import math

from ..arrays import Floats, Integers
from ..jit import compiled

LIMIT_T = 0.9  # where a diverging accumulator stops


@compiled
def run(
    x: Floats,
    out: Floats,
    lines: Floats,
    counters: Integers,
    skew_t: float,
    mu: float,
    k: int,
    window: Floats,
    table: Floats,
    notch: Floats,
    pole: float,
    hilbert: Floats,
) -> float:
    """Fill `out` with the corrected samples, the accumulator and the product; return the last skew.

    `lines` holds four delay lines: input, corrected, notched and chopped. Each is stored twice
    over, so that the last L values are always in one piece. `counters` has the number of samples
    so far, and the number to wait before adapting.
    """
    size = lines.shape[1] // 2
    taps, centre = len(window), len(window) // 2
    for i in range(len(x)):
        n = counters[0] + i
        now = size + (n & (size - 1))
        lines[0, now] = lines[0, now - size] = x[i]

        first = 1 - (n & 1)  # the first tap that meets an odd sample
        y = lines[0, now - centre] if (n - centre) & 1 == 0 else 0.0
        if len(table):
            row = int((skew_t + LIMIT_T) / (2 * LIMIT_T) * (len(table) - 1) + 0.5)
            for j in range(first, taps, 2):
                y += table[row, j] * lines[0, now - j]
        else:
            # Equation 31. Its numerator depends on the tap only through the tap's parity.
            d = skew_t if abs(skew_t) > 1e-30 else 1e-30
            side = math.sin((k - 1) * math.pi * d) if k != 1 else 0.0
            top = (-side if (first - centre) & 1 else side) - math.sin(k * math.pi * d)
            total = 0.0
            for j in range(first, taps, 2):
                total += window[j] * lines[0, now - j] / (j - centre - d)
            y += total * top / math.pi
        lines[1, now] = lines[1, now - size] = y

        notched = -pole * lines[2, now - 2]
        for j in range(len(notch)):
            notched += notch[j] * lines[1, now - j]
        lines[2, now] = lines[2, now - size] = notched
        # The chopper keeps the phase of the input sample, which is `centre` old by now.
        lines[3, now] = lines[3, now - size] = -notched if (n - centre) & 1 else notched

        turned = 0.0
        for j in range(len(hilbert) // 2 + 1 & 1, len(hilbert), 2):
            turned += hilbert[j] * lines[3, now - j]
        product = turned * lines[2, now - len(hilbert) // 2]
        if n >= counters[1]:
            skew_t = max(-LIMIT_T, min(skew_t - mu * product, LIMIT_T))
        out[0, i], out[1, i], out[2, i] = y, skew_t, product
    counters[0] += len(x)
    return skew_t
