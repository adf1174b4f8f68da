"""Correction.apply beside SciPy and a bare copy, in one run: python benchmarks/apply.py"""

from timeit import repeat

import numpy as np
from scipy.signal import oaconvolve

import tiadc_lab as ti

codes = np.random.default_rng(0).integers(-2048, 2048, 2**20, dtype=np.int16)
capture = ti.Capture(codes)
correction = ti.design(ti.Mismatch([0, 0], [1, 1], [0, 0.01]), taps=29, filter="hann")


def with_scipy():
    odd = codes.astype(float)
    odd[::2] = 0
    out = oaconvolve(odd, correction.h, "same")
    out[::2] += codes[::2]
    return out


np.testing.assert_allclose(correction.apply(capture).samples, with_scipy(), atol=0.01)
ours, scipy, copy = (
    min(repeat(work, number=1, repeat=30))
    for work in (lambda: correction.apply(capture), with_scipy, lambda: codes.astype(np.float32))
)
print(f"29-tap H, 2^20 samples: {scipy / ours:.1f} times as fast as oaconvolve")
print(f"and {copy / ours:.2f} of the speed of a cast and copy")
