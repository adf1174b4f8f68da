"""Spurs within a bin or so of the tone."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize

N = 8192
TURNS = 2 * np.pi * np.arange(N) / N


def measured(spurs, seed, envelope=1):
    """`spurs` gives the level of each in dBc, by its distance in bins."""
    rng = np.random.default_rng(seed)
    cycles = rng.uniform(400, 1600)
    lines = ({0: 0} | spurs).items()
    x = sum(
        10 ** (dbc / 20) * np.cos((cycles + by) * TURNS + rng.uniform(0, 7)) for by, dbc in lines
    )
    return ti.measure(ti.Capture(digitize(25000 * envelope * x, 16, 2), FS, 2, 16))


@pytest.mark.parametrize("bins", [1, 1.25])
def test_two_sidebands_are_not_taken_for_one_larger_spur(bins):
    for seed in range(20):
        found = measured({-bins: -45, bins: -45}, seed)
        assert found.sfdr_db == pytest.approx(45, abs=1)
        assert found.sinad_db == pytest.approx(42, abs=1)


def test_one_spur_that_near_is_still_measured():
    assert measured({0.5: -45}, 0).sfdr_db == pytest.approx(45, abs=0.2)


def test_a_slow_swell_is_close_in_noise_and_no_large_spur():
    for seed, cycles in enumerate(np.linspace(0.8, 1.2, 9)):
        swell = (
            0.01 * np.cos(cycles * TURNS) + 0.002 * np.cos(3.3 * TURNS) + 0.002 * (TURNS / 6) ** 6
        )
        found = measured({}, seed, 1 + swell)
        assert found.sinad_db == pytest.approx(-10 * np.log10(swell.var()), abs=1)
