"""Reading the ramp test pattern for what is wrong with a data link."""

import numpy as np

from ..base.arrays import Samples, reordered


def ramp_fault(ramp: Samples, bits: int, channels: int) -> str | None:
    """What is wrong with a ramp, if anything. It may start at any code."""
    expected = _nearest_ramp(ramp, bits)
    wrong = ramp != expected
    if not wrong.any():
        return None
    codes = 2**bits
    order = np.argsort((ramp[:channels] - ramp[0] + codes // 2) % codes)
    in_order = reordered(ramp, order)
    if np.array_equal(in_order, _nearest_ramp(in_order, bits)):
        return f"the channels are out of order; the order that fits is {','.join(map(str, order))}"
    lanes = int(np.bitwise_or.reduce(ramp ^ expected)) & (codes - 1)
    return (
        f"the data link corrupts the ramp: {wrong.sum()} of {len(ramp)} words are wrong, "
        f"from word {wrong.argmax()} on, in bits 0x{lanes:04X}"
    )


def _nearest_ramp(ramp: Samples, bits: int) -> Samples:
    """The true ramp that most of the words agree with.

    A stuck bit splits the words evenly between two starts. The right one then differs from the
    words in the fewest bits.
    """
    codes, n = 2**bits, np.arange(len(ramp))
    starts, votes = np.unique((ramp + codes // 2 - n) % codes, return_counts=True)
    likeliest = starts[np.argsort(-votes, kind="stable")[:2]]
    ramps: list[Samples] = [(start + n) % codes - codes // 2 for start in likeliest]
    return min(ramps, key=lambda each: int(np.bitwise_count((ramp ^ each) % codes).sum()))
