import numpy as np
import pytest

from tiadc_lab.dsp.blind.piles import pile_variances


def spread(seed=0):
    return np.rint(np.random.default_rng(seed).normal(0, 100, (8192, 2)))


def test_a_pile_moves_the_offset_by_its_share_of_one_rounding_error():
    rows = spread()
    rows[::4, 1] = 3
    offset, _, _ = pile_variances(4 * rows, np.ones(rows.shape), step=4, zone=1)
    assert np.sqrt(offset[1]) == pytest.approx(1 / 4 * 4 / np.sqrt(12), rel=0.02)


def test_a_smooth_histogram_adds_far_less_than_the_noise_of_rounding():
    rows = spread()
    offset, _, _ = pile_variances(rows, np.ones(rows.shape), step=1, zone=1)
    assert offset.max() < 0.3 / 12 / len(rows)
