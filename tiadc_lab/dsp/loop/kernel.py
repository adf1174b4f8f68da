"""Fig. 7 of the paper, a sample at a time."""

import math

from ...base.arrays import Floats, Integers
from ...base.jit import compiled

LIMIT_T = 0.9  # where a diverging accumulator stops
_NEARLY_ZERO_T = 1e-30  # stands in for a skew of zero, by which equation 31 divides
LINE_LENGTH = 4096
_RING = LINE_LENGTH - 1  # masking an index with this also spares numba its test for negative ones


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

    `lines` holds four delay lines: input, corrected, notched and chopped, as rings. `counters` has
    the number of samples so far, and the number to wait before adapting.
    """
    inputs, corrected, notched, chopped = lines[0], lines[1], lines[2], lines[3]
    taps, centre, delay = len(window), len(window) // 2, len(hilbert) // 2
    for i in range(len(x)):
        n = counters[0] + i
        now = n & _RING
        inputs[now] = x[i]

        first = 1 - (n & 1)  # tap `first` is the first to meet an odd sample
        y = inputs[(now - centre) & _RING] if (n - centre) & 1 == 0 else 0.0
        if len(table):
            h = table[int((skew_t + LIMIT_T) / (2 * LIMIT_T) * (len(table) - 1) + 0.5)]
            for j in range(first, taps, 2):
                y += h[j & _RING] * inputs[(now - j) & _RING]
        else:
            # Equation 31. Its numerator depends on the tap only through the tap's parity.
            d = skew_t if abs(skew_t) > _NEARLY_ZERO_T else _NEARLY_ZERO_T
            side = math.sin((k - 1) * math.pi * d) if k != 1 else 0.0
            top = (-side if (first - centre) & 1 else side) - math.sin(k * math.pi * d)
            middle = now - centre
            total = 0.0 if (first - centre) & 1 else -inputs[middle & _RING] / d
            for lag in range(2 - ((first - centre) & 1), centre + 1, 2):  # +lag and -lag at once
                older, newer = inputs[(middle - lag) & _RING], inputs[(middle + lag) & _RING]
                pair = ((lag + d) * older - (lag - d) * newer) / (lag * lag - d * d)
                total += window[(centre + lag) & _RING] * pair
            y += total * top / math.pi
        corrected[now] = y

        value = -pole * notched[(now - 2) & _RING]
        for j in range(len(notch)):
            value += notch[j] * corrected[(now - j) & _RING]
        notched[now] = value
        # The chopper keeps the phase of the input sample, which is `centre` old by now.
        chopped[now] = -value if (n - centre) & 1 else value

        turned = 0.0
        for j in range(len(hilbert) - 1 - ((delay + 1) & 1), -1, -2):  # the newest last
            turned += hilbert[j & _RING] * chopped[(now - j) & _RING]
        product = turned * notched[(now - delay) & _RING]
        if n >= counters[1]:
            skew_t = max(-LIMIT_T, min(skew_t - mu * product, LIMIT_T))
        out[0, i], out[1, i], out[2, i] = y, skew_t, product
    counters[0] += len(x)
    return skew_t
