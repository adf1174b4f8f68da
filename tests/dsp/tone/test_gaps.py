"""Records from which samples were lost."""

import re

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, scattered, tone, warned, wave, worst_sigmas


def with_gaps(f, n, truth, gaps):
    """`gaps` gives the number of samples lost before each place in what is left."""
    index = np.arange(n)
    for at, lost in gaps.items():
        index[at:] += lost
    samples = tone(f, index[-1] + 1, **truth).samples[index]
    return ti.Capture(samples, FS, len(truth["skew"]), 12)


def places(found):
    listed = re.search(r"at samples? ([\d, ]+)", warned(found)["gap"])[1]
    return [int(each) for each in re.findall(r"\d+", listed)]


@pytest.mark.parametrize("lost", [1, 2, 8, 1001])
@pytest.mark.parametrize(
    ("channels", "f", "at"),
    [(2, 0.0123, 2048), (2, 0.4371, 300), (8, 0.2137, 4000), (64, 0.31, 2500)],
)
def test_a_gap_is_placed_and_the_estimate_survives_it(channels, f, at, lost):
    truth = scattered(channels)
    found = ti.estimate(with_gaps(f + 1e-4, 4096, truth, {at: lost}))
    assert places(found) == pytest.approx([at], abs=2)
    assert worst_sigmas(found, **truth) < 4.5
    assert found.gain_sigma.max() < 2e-4


def test_several_gaps_of_different_sizes_are_all_placed():
    truth = scattered(4)
    found = ti.estimate(with_gaps(0.01231, 16384, truth, {3000: 40, 9000: 1, 12000: 6}))
    assert places(found) == pytest.approx([3000, 9000, 12000], abs=2)
    assert worst_sigmas(found, **truth) < 4


def test_a_gap_too_early_to_number_the_channels_says_how_they_are_numbered():
    found = ti.estimate(with_gaps(0.2137, 4096, scattered(4), {40: 3}))
    assert "channel 0 is taken to be that of sample 4" in warned(found)["gap"]


def test_a_record_that_is_all_gaps_is_refused_for_them():
    gaps = dict.fromkeys(range(200, 4096, 200), 16)
    with pytest.raises(ti.InputError) as caught:
        ti.estimate(with_gaps(0.21371, 4096, scattered(16), gaps))
    assert caught.value.code == "gap"


def test_analyze_measures_between_the_gaps_and_measure_names_them():
    capture = with_gaps(0.1237, 4096, scattered(2), {1000: 3})
    ideal_db = 10 * np.log10(2048**2 / 2 / (0.09 + 1 / 12)) - 1
    assert ti.analyze(capture).after.sinad_db == pytest.approx(ideal_db, abs=0.5)
    assert places(ti.measure(capture)) == pytest.approx([1000], abs=2)


@pytest.mark.parametrize("sums", [1, 2])
def test_a_wandering_phase_is_no_gap(sums):
    for seed in range(8):
        wander = np.random.default_rng(seed).normal(size=4096)
        for _ in range(sums):
            wander = np.cumsum(wander)
        x = wave(0.2137, 4096, amplitude=1800, phase=0.1 * wander / wander.std())
        assert "gap" not in warned(ti.estimate(ti.Capture(digitize(x), FS)))
