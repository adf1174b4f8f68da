"""Signals and noise that lie close to the tone, an image or an offset tone."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, scattered, warned, wave, worst_sigmas
from tiadc_lab.dsp.tone.screening import screened_fit

TONE = 0.2371


def capture_of(x, channels, **options):
    return ti.Capture(digitize(x, **options), FS, channels, 12)


def with_signal(truth, n, f, amplitude, tone_amplitude=1500):
    other = wave(f, n, truth["skew"], truth["gain"], amplitude=amplitude, phase=2.0)
    return wave(TONE, n, amplitude=tone_amplitude, **truth) + other


@pytest.mark.parametrize(("channels", "n"), [(3, 300), (16, 512)])
@pytest.mark.parametrize("spur", [TONE, 0], ids=["image", "offset"])
@pytest.mark.parametrize("bins", [0.1, -0.3])
def test_a_signal_that_a_spur_nearly_hides_is_named(channels, n, spur, bins):
    x = with_signal(scattered(channels), n, spur + 1 / channels + bins / n, amplitude=5)
    assert "spur_on_image" in warned(ti.estimate(capture_of(x, channels)))


@pytest.mark.parametrize("bins", [0.4, -0.7, 1.2])
def test_a_signal_beside_an_image_does_not_read_as_mismatch(bins):
    truth = scattered(16)
    x = with_signal(truth, 512, TONE + 3 / 16 + bins / 512, amplitude=3)
    assert worst_sigmas(ti.estimate(capture_of(x, 16)), **truth) < 4


@pytest.mark.parametrize(("channels", "n"), [(3, 64), (8, 256), (64, 2048)])
def test_a_short_clean_record_has_no_warning(channels, n):
    x = wave(TONE, n, amplitude=1500, **scattered(channels))
    for seed in range(5):
        assert ti.estimate(capture_of(x, channels, seed=seed)).warnings == ()


@pytest.mark.parametrize("bins", [2.3, -4.5])
def test_the_tone_asked_for_is_taken_before_a_larger_one_beside_it(bins):
    truth = scattered(4)
    x = with_signal(truth, 4096, TONE + bins / 4096, amplitude=1200, tone_amplitude=400)
    found = ti.estimate(capture_of(x, 4), fin=TONE * FS)
    assert found.fin_fs == pytest.approx(TONE, abs=0.01 / 4096)
    assert worst_sigmas(found, **truth) < 4


def test_a_second_tone_is_fitted_on_one_channel_which_has_no_spurs():
    x = wave(TONE, 4096, [0], amplitude=1200) + wave(0.3113, 4096, [0], amplitude=300)
    _, fit, _ = screened_fit(capture_of(x, 1), TONE, first=0, step=1)
    assert [fit.lines[i].f for i in fit.select("other")] == pytest.approx([0.3113], abs=1e-6)


def test_slow_noise_on_an_image_beside_dc_is_named_and_allowed_for():
    truth, n = scattered(16), 1024
    x = wave(63 / n, n, amplitude=1500, **truth)
    for seed in range(8):
        parts = np.random.default_rng(seed).normal(size=(n // 2, 2)) @ [1, 1j]
        flicker = np.fft.irfft(np.r_[0, parts / np.sqrt(np.arange(1, n // 2 + 1))])
        found = ti.estimate(capture_of(x + 2 * flicker / flicker.std(), 16))
        errors = (found.gain - truth["gain"] / truth["gain"][0])[1:] / found.gain_sigma[1:]
        assert np.abs(errors).max() < 4
        if seed == 0:
            assert "noise_on_image" in warned(found)


def test_phase_noise_does_not_smooth_the_rounding_at_the_peaks():
    n = np.arange(2**15)
    wander = 0.01 * np.sin(2 * np.pi * np.random.default_rng(0).random((40, 1)) * n / 300).sum(0)
    gain = np.array([1, 20.95 / 20.45])  # the peaks fall just under a new code, and well past one
    x = np.rint(20.45 * gain[n % 2] * np.cos(2 * np.pi * 0.237113 * n + wander))
    found = ti.estimate(ti.Capture(x, FS, 2, 8))
    assert abs(found.gain[1] - gain[1]) < 4 * found.gain_sigma[1]


def test_the_sigmas_allow_for_rounding_that_lies_in_the_odd_harmonics():
    n, errors = np.arange(1024), []
    for seed in range(4):
        skew = np.r_[0, np.random.default_rng(seed).normal(0, 0.01, 15)]
        x = np.rint(1500 * np.cos(2 * np.pi * 331 / 1024 * (n + skew[n % 16]) + seed))
        found = ti.estimate(ti.Capture(x, FS, 16, 12))
        errors.append(np.std((found.skew_t - skew)[1:] / found.skew_t_sigma[1:], ddof=1))
    # Channel 0's error is common to all, so their scatter is that of one channel of the two.
    assert np.mean(errors) == pytest.approx(np.sqrt(0.5), rel=0.2)


@pytest.mark.parametrize(("amplitude", "bins"), [(0.08, 0.3), (0.13, 0.45)])
def test_a_faint_signal_beside_an_image_is_found_in_a_long_record(amplitude, bins):
    truth, n = scattered(2), 2**16
    x = with_signal(truth, n, 0.5 - TONE + bins / n, amplitude)
    assert worst_sigmas(ti.estimate(capture_of(x, 2, noise=0.5)), **truth) < 5


def test_hum_above_the_tone_is_not_clipping():
    for seed in range(16, 22):
        truth, n = scattered(4, seed, skew=0.005), 4096
        hum = wave(0.001, n, truth["skew"], truth["gain"], amplitude=23800, phase=seed)
        x = wave(0.1237, n, amplitude=2380, **truth) + hum
        capture = ti.Capture(digitize(x, 16, 0.5, seed), FS, 4, 16)
        assert ti.estimate(capture, fin=123.7e6).gain == pytest.approx(truth["gain"], abs=1e-3)
    with pytest.raises(ti.InputError, match="clipping"):
        ti.estimate(ti.Capture(digitize(1.4 * x, 16), FS, 4, 16), fin=123.7e6)


@pytest.mark.parametrize("bins", [0.2, 0.3])
def test_a_signal_at_minus_92_dbc_beside_the_image_is_named(bins):
    n = 2**16
    x = with_signal(scattered(2), n, 0.5 - TONE + bins / n, amplitude=0.045, tone_amplitude=1800)
    assert "spur_on_image" in warned(ti.estimate(capture_of(x, 2, noise=0.25)))


def test_phase_noise_on_the_spurs_is_not_called_a_changing_mismatch():
    n, truth = 4096, scattered(4)
    for seed in range(4):
        wander = 1e-3 * np.random.default_rng(seed).normal(size=n).cumsum()
        x = wave(1 / 8 + 3 / n, n, amplitude=1500, phase=wander, **truth)
        assert "unsteady" not in warned(found := ti.estimate(capture_of(x, 4, seed=seed)))
        assert "noise_on_image" in warned(found) or worst_sigmas(found, **truth) < 4
