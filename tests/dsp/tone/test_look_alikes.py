"""Records that look like another kind of fault than the one they have."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, scattered, warned, wave, worst_sigmas


def estimate(x, channels, noise=0.5, **options):
    return ti.estimate(ti.Capture(digitize(x, noise=noise), FS, channels, 12), **options)


@pytest.mark.parametrize(("channels", "n"), [(64, 4096), (256, 16384)])
@pytest.mark.parametrize("f", [0.1731, 0.3057])
def test_a_bad_run_at_the_start_of_many_channels_is_no_gap(channels, n, f):
    truth = scattered(channels, skew=0.005)
    x = wave(f, n, amplitude=1700, **truth)
    x[:16] = 0
    found = estimate(x, channels)
    assert set(warned(found)) == {"glitches"}
    assert worst_sigmas(found, **truth) < 5


@pytest.mark.parametrize(
    ("channels", "n", "bins"), [(256, 32768, 6.3), (256, 32768, 11), (2, 128, 3.3)]
)
def test_the_beat_of_two_equal_tones_is_neither_a_gap_nor_drift(channels, n, bins):
    truth, f = scattered(channels, skew=0.005), 0.1317
    x = wave(f, n, amplitude=850, **truth)
    x += wave(f + bins / n, n, truth["skew"], truth["gain"], amplitude=850, phase=2)
    found = estimate(x, channels, fin=f * FS)
    assert "gap" not in warned(found)
    assert worst_sigmas(found, **truth) < 5


@pytest.mark.parametrize("depth", [0.008, 0.03])
def test_a_level_that_settles_is_no_gap(depth):
    truth, n = scattered(4), 8192
    x = wave(0.1402, n, truth["skew"], truth["gain"], amplitude=1400)
    x = x * (1 - depth * np.exp(-np.arange(n) / 60)) + np.resize(truth["offset"], n)
    found = estimate(x, 4)
    assert set(warned(found)) == {"glitches"}
    assert worst_sigmas(found, **truth) < 5


@pytest.mark.parametrize("f", [0.2, 0.4])
def test_glitches_on_a_round_tone_are_no_clipping(f):
    x = wave(f, 8192, np.zeros(4), amplitude=1500, phase=3.1)
    x[100::401] = np.linspace(-2048, 2047, len(x[100::401]))
    assert set(warned(estimate(x, 4, noise=2))) == {"glitches", "few_phases"}


def test_hum_is_no_error_that_repeats_with_a_round_tone():
    def sigma(hum):
        x = wave(0.21, 16384, amplitude=400) + wave(3.4 / 16384, 16384, amplitude=hum)
        return estimate(x, 2, fin=0.21 * FS).gain_sigma[1]

    assert sigma(1200) < 2 * sigma(0)


@pytest.mark.parametrize("f", [0.3337, 0.3995])
def test_a_short_clean_record_beside_a_simple_fraction_of_fs_is_read_as_clean(f):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        x = wave(f, 128, (0, 0.01), (1, 1.01), (0, 3), 1800, rng.uniform(0, 7))
        found = estimate(x + rng.normal(0, 0.5, 128), 2, noise=0)
        assert "impure_tone" not in warned(found)
        assert found.gain[1] == pytest.approx(1.01, abs=0.002)


def test_three_phases_that_slip_a_little_still_hide_each_channels_distortion():
    channels, n, f = 128, 2574, 0.088562  # each channel sees 0.336 of a cycle a sample
    x = wave(f, n, amplitude=1700, **scattered(channels, skew=0.005))
    assert "few_phases" in warned(estimate(x, channels))


@pytest.mark.parametrize("channels", [3, 5])
def test_two_channels_read_as_an_odd_number_are_told_by_their_image(channels):
    x = wave(0.3661, 8192, amplitude=1800)
    assert "channels=2" in warned(estimate(x, channels))["more_channels"]


def test_a_clock_that_leaks_at_half_the_rate_is_not_two_channels():
    x = wave(0.3661, 8192, (0, 0), offset=(5, -5), amplitude=1800)
    assert "more_channels" not in warned(estimate(x, 3))


@pytest.mark.parametrize("f", [0.1317, 0.2931])
@pytest.mark.parametrize("fault", ["harmonics", "zeros"])
def test_clipping_is_refused_beside_a_second_fault(f, fault):
    x = wave(f, 16384, gain=(1, 1.01), offset=(0, 5), amplitude=2048)
    if fault == "harmonics":
        x += wave(2 * f, 16384, amplitude=20, phase=3) + wave(3 * f, 16384, amplitude=10)
    else:
        x[:1] = x[-4:] = 0
    with pytest.raises(ti.InputError, match="clipping"):
        estimate(x, 2, noise=1)


def test_a_tone_that_just_reaches_the_rails_is_not_clipped():
    assert "at_rails" in warned(estimate(wave(0.1317, 16384, amplitude=2047), 2))


def test_an_early_gap_is_found_though_the_record_also_starts_with_a_zero():
    for phase in range(6):
        x = np.delete(
            wave(0.3231, 8194, amplitude=1800, phase=phase, **scattered(4, skew=0.003)), [600, 601]
        )
        x[:1] = x[-4:] = 0
        assert "sample 600" in warned(estimate(x, 4))["gap"]


def test_measuring_two_close_tones_finds_no_gap():
    for cycles in range(301, 3700, 170):
        x = sum(wave((cycles + k) / 8192, 8192, amplitude=51, phase=k) for k in (0, 10))
        capture = ti.Capture(digitize(x, 8, 1, cycles), FS, 2, 8)
        assert "gap" not in warned(ti.measure(capture, tones=2))


def test_a_run_that_is_stuck_on_a_rail_is_no_clipping():
    x = wave(0.1317, 8192, amplitude=1700)
    x[:400] = -2048
    assert "glitches" in warned(estimate(x, 2))
