"""Builds of the Verilog with random words, and a mark for tests that need an outside tool."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.gateware.core import Core


def needs(tool):
    return pytest.mark.skipif(not shutil.which(tool), reason=f"{tool} is not installed")


def random_words(channels, taps, format, bits, single_filter, seed=0):
    """Over their whole range. With the single filter, even samples pass as they are."""
    rng, limit = np.random.default_rng(seed), 2 ** (format.width - 1)
    top = min(limit, 2 ** (bits + format.data_fraction_bits - 1))
    filters = rng.integers(-limit, limit, (channels, taps))
    if single_filter:
        for phase in (0, 1):
            filters[phase, (phase + taps // 2) % 2 :: 2] = 0
        filters[0, taps // 2] = 2**format.fraction_bits
    offset, gain = rng.integers(-top, top, channels), rng.integers(-limit, limit, channels)
    return ti.FixedCorrection(offset, gain, filters, format)


def random_core(channels, lanes, taps, bits, sizes, single_filter=False):
    words = random_words(channels, taps, ti.FixedFormat(*sizes), bits, single_filter)
    return Core(words, bits, lanes, single_filter, fs=6e9, depth=96)


def written(core):
    Path("core.v").write_text("\n".join(core.verilog()) + "\n", encoding="ascii")
    return Path("core.v").resolve()
