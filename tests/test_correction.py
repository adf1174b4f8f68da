import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, scattered, tone
from tiadc_lab.correction import apply_once


def correction_for(channels, taps=31, **context):
    truth = scattered(channels)
    mismatch = ti.Mismatch(truth["offset"], truth["gain"], truth["skew"], **context)
    return ti.design(mismatch, taps=taps)


@pytest.mark.parametrize(
    ("channels", "length"), [(2, 3001), (3, 2000), (8, 5003), (64, 200), (2, 5)]
)
def test_apply_is_the_documented_sum(channels, length):
    correction = correction_for(channels)
    x = np.random.default_rng(0).normal(0, 100, length)
    m = np.arange(length) % channels
    u = (x - correction.mismatch.offset[m]) / correction.mismatch.gain[m]
    each = np.array([np.convolve(u, fir)[15 : 15 + length] for fir in correction.filters])
    expected = each[m, np.arange(length)]
    np.testing.assert_allclose(correction.apply(x), expected, atol=1e-10)
    once = apply_once(correction, ti.Capture(x, channels=channels))
    np.testing.assert_allclose(once.samples, expected, atol=1e-10)
    assert once.edge == 15


@pytest.mark.parametrize("dtype", [np.int16, np.float64])
@pytest.mark.parametrize(("channels", "taps"), [(2, 31), (3, 63), (8, 1)])
@pytest.mark.parametrize("largest", [2, 40, 3000])
def test_blocks_of_any_size_give_the_same_bits(channels, taps, largest, dtype):
    correction = correction_for(channels, taps)
    x = tone(0.1234, 5001).samples.astype(dtype)
    cuts = np.cumsum(np.random.default_rng(1).integers(0, largest, len(x)))
    joined = np.concatenate(list(correction.stream(np.split(x, cuts[cuts < len(x)]))))
    np.testing.assert_array_equal(joined, correction.apply(x))


def test_a_corrected_capture_keeps_its_length_and_marks_its_edges():
    capture = tone(0.1234, 1001)
    clean = correction_for(2).apply(capture)
    assert len(clean) == 1001
    assert clean.fs == FS
    assert clean.full_scale == 4096
    assert clean.edge == 15
    np.testing.assert_array_equal(clean.interior, clean.samples[16:-15])


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"channels": 4}, "2 channels"), ({"fs": 2e9}, "rate"), ({"full_scale": 2}, "units differ")],
)
def test_a_capture_of_another_converter_is_refused(change, cause):
    correction = correction_for(2, fs=FS, full_scale=4096)
    with pytest.raises(ti.InputError, match=cause):
        correction.apply(ti.Capture(np.zeros(100), **{"fs": FS} | change))


def test_a_long_record_is_shared_between_threads_without_a_seam():
    correction, x = correction_for(3), tone(0.1234, 300_001).samples
    joined = np.concatenate(list(correction.stream(np.array_split(x, 7))))
    np.testing.assert_array_equal(joined, correction.apply(x))
