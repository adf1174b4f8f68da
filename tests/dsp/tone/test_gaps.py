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


@pytest.mark.parametrize("at", [3, 6, 10])
def test_a_gap_among_the_first_samples_is_no_glitch(at):
    found = ti.estimate(with_gaps(0.2137, 4096, scattered(2, skew=0.01), {at: 1}))
    assert places(found) == [at]
    assert "channel 0 is taken to be" in warned(found)["gap"]
    assert "glitches" not in warned(found)


def test_one_sample_before_a_gap_may_be_a_glitch_and_the_warning_says_both():
    found = ti.estimate(with_gaps(0.2137, 4096, scattered(2), {1: 1}))
    assert "if samples were lost there instead" in warned(found)["glitches"]


@pytest.mark.parametrize(("f", "start"), [(0.00131, [0] * 4), (0.2137, [900, 1500, 700, 1900])])
def test_other_bad_first_samples_are_no_gap(f, start):
    x = tone(f, 4096, **scattered(2)).samples.copy()
    x[:4] = start
    assert "gap" not in warned(ti.estimate(ti.Capture(x, FS, 2, 12)))


@pytest.mark.parametrize("at", [4093, 4085])
def test_a_gap_among_the_last_samples_is_placed(at):
    assert places(ti.estimate(with_gaps(0.2137, 4096, scattered(2, skew=0.01), {at: 1}))) == [at]


@pytest.mark.parametrize("quantized", [False, True])
def test_harmonics_beside_the_tone_are_neither_a_gap_nor_phase_noise(quantized):
    for seed in range(12):
        truth, phases = scattered(2, seed, 0.005), np.random.default_rng(seed).uniform(0, 7, 3)
        x = np.resize(truth["offset"], 1024)
        for k, size, phase in zip((1, 2, 3), (1800, 6, 10), phases, strict=True):
            x = x + wave(k * 511 / 1024, 1024, truth["skew"], truth["gain"], None, size, phase)
        capture = ti.Capture(digitize(x, seed=seed) if quantized else x, FS, 2, 12)
        found = ti.estimate(capture)
        assert not {"gap", "noise_on_image"} & {*warned(found), *warned(ti.measure(capture))}
        assert worst_sigmas(found, **truth) < 4
