"""Spectra of white + size/k, with and without the scatter of noise."""

import numpy as np
import pytest

from tiadc_lab.dsp.spectra.flicker import flicker_in

BINS = np.arange(1.0, 65)


def test_the_size_is_found_though_the_fit_took_the_first_bins():
    found = flicker_in(2 + 50 / BINS[3:], BINS[3:], floor=2)
    assert (found.white, found.size) == pytest.approx((2, 50))


def test_a_few_bins_far_over_the_floor_are_slow_noise_though_they_look_level():
    found = flicker_in(np.full(6, 100.0), BINS[:6], floor=1, is_raised=True)
    assert found.size == pytest.approx(99 * BINS[:6].mean(), rel=0.05)


def test_many_level_bins_over_the_floor_are_not():
    assert flicker_in(np.full(64, 100.0), BINS, floor=1, is_raised=True).size == 0


@pytest.mark.parametrize("count", [5, 64])
def test_white_noise_is_seldom_surely_slow(count):
    spectra = np.random.default_rng(0).exponential(size=(1000, count))
    assert sum(flicker_in(power, BINS[:count], floor=1).is_sure for power in spectra) < 20
