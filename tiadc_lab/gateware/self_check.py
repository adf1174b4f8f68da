"""A self-checking test bench for an exported corrector."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Integers
from ..capture import Capture
from .core import Core, shipped

_OUTPUT_LIMIT = 2**31
_PLACE_OF_VECTORS = "`TIADC_BENCH_VECTORS"


def self_check(core: Core, codes: Integers, notes: Sequence[str]) -> list[str]:
    """The lines of a file that holds its own vectors, so that it runs from any folder."""
    # The bench goes on with codes of zero, until the last of these has come out.
    padded = Capture(np.r_[codes, np.zeros(core.taps, int)], channels=core.channels)
    output = core.words.apply(padded).samples * 2**core.words.format.data_fraction_bits
    expected = np.clip(output[: len(codes)], -_OUTPUT_LIMIT, _OUTPUT_LIMIT - 1).astype(np.int64)
    vectors = [
        f"        vectors[{n}] = 48'h{x & 0xFFFF:04X}_{y & 0xFFFF_FFFF:08X};"
        for n, (x, y) in enumerate(zip(codes.tolist(), expected.tolist(), strict=True))
    ]
    bench = shipped("tiadc_test_bench.v")
    place = [line.strip() for line in bench].index(_PLACE_OF_VECTORS)
    code = [
        "",
        "`timescale 1ns / 1ps",
        f"`define TIADC_BENCH_LANES {core.lanes}",
        f"`define TIADC_BENCH_SAMPLES {len(codes)}",
        "",
        *bench[:place],
        *vectors,
        *bench[place + 1 :],
    ]
    return core.file(code, notes)
