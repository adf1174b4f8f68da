import numpy as np
import pytest
from scipy.signal import get_window

import tiadc_lab as ti
from support import FS, digitize, warned, wave
from tiadc_lab.dsp.merit.windowed import WINDOWS, window_named

N = 2**15
COHERENT = 4051 / N


def record(f, *lines, n=N, noise_dbc=-70, channels=1):
    """A unit tone, with other lines as (frequency, dBc)."""
    x = wave(f, n, (0,)) + np.random.default_rng(0).normal(0, 10 ** (noise_dbc / 20) / 2**0.5, n)
    for place, dbc in lines:
        x += wave(place, n, (0,), amplitude=10 ** (dbc / 20))
    return ti.Capture(x + 0.2, FS, channels, full_scale=4)


@pytest.mark.parametrize(
    ("window", "f"),
    [*((each.name, COHERENT) for each in WINDOWS), ("blackman-harris-7", 4051.5 / N)],
)
def test_every_window_gives_the_figures_that_were_put_in(window, f):
    lines = (2 * f, -60), (3 * f, -55), (0.5 - f, -45)
    metrics = ti.measure(record(f, *lines, channels=2), window=window)
    assert metrics.window == window
    assert metrics.level_dbfs == pytest.approx(20 * np.log10(0.5), abs=0.001)
    assert (metrics.hd2_dbc, metrics.hd3_dbc) == pytest.approx((-60, -55), abs=0.1)
    assert (metrics.image_dbc, metrics.sfdr_db) == pytest.approx((-45, 45), abs=0.02)
    assert metrics.snr_db == pytest.approx(70, abs=0.2)
    total = 1e-6 + 10**-5.5 + 10**-4.5 + 1e-7
    assert metrics.sinad_db == pytest.approx(-10 * np.log10(total), abs=0.02)
    assert metrics.warnings == ()


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("Hanning", "hann"),
        ("hamming", "hamming"),
        ("blackman", "blackman"),
        ("Blackman_Harris", "blackmanharris"),
        ("flattop", "flattop"),
        ("none", "boxcar"),
    ],
)
def test_the_windows_are_scipys(ours, theirs):
    for n in (64, 65):
        assert window_named(ours).values(n) == pytest.approx(get_window(theirs, n), abs=1e-12)


def test_excluded_bins_leave_out_the_generators_skirt_and_the_sine_fit_does_not():
    """-110 dBc/Hz out to 200 bins on each side of the tone."""
    n, skirt_bins = 2**18, 200
    each_bin = 1e-11 * FS / n
    bins = np.zeros(n // 2 + 1, complex)
    turns = np.random.default_rng(1).random(skirt_bins)
    bins[1 : skirt_bins + 1] = np.sqrt(each_bin) * np.exp(2j * np.pi * turns)
    x = wave(32401 / n, n, (0,), phase=np.fft.irfft(bins, norm="forward"))
    x += np.random.default_rng(0).normal(0, np.sqrt(0.5e-7), n)
    capture = ti.Capture(x, FS, 1)
    by_fit, by_fft = ti.measure(capture), ti.measure(capture, window="hann", exclude_bins=210)
    with_skirt_db = -10 * np.log10(1e-7 + 2 * skirt_bins * each_bin)
    assert (by_fit.window, by_fit.snr_db) == (None, pytest.approx(with_skirt_db, abs=0.1))
    assert (by_fft.exclude_bins, by_fft.snr_db) == (210, pytest.approx(70, abs=0.1))
    assert "close_in_noise" in warned(by_fit)
    assert "close_in_noise" not in warned(by_fft)
    assert f"{with_skirt_db:.1f} dB" in warned(by_fft)["noise_excluded"]


def test_a_stray_spur_between_bins_is_read_in_full():
    metrics = ti.measure(record(COHERENT, (9000.5 / N, -60)), window="blackman-harris")
    assert (metrics.spurs[0].kind, metrics.sfdr_db) == ("other", pytest.approx(60, abs=0.05))


def test_a_window_that_leaks_is_blamed():
    assert "window_leaks" in warned(ti.measure(record(4051.5 / N), window="hann"))


def test_a_spur_in_the_excluded_bins_is_owned_up_to():
    f = 8181 / N
    metrics = ti.measure(record(f, (0.5 - f, -40), channels=2), window="hann", exclude_bins=30)
    assert "image fs/2-fin, at -40.0 dBc" in warned(metrics)["spur_excluded"]


@pytest.mark.parametrize(
    ("f", "options", "words"),
    [
        (COHERENT, {"window": "triangle"}, "choose from rectangular, hann"),
        (COHERENT, {"exclude_bins": 3}, "needs a window"),
        (COHERENT, {"window": "hann", "exclude_bins": -1}, "whole number"),
        (COHERENT, {"window": "hann", "exclude_bins": 5000}, "reach a tone"),
        (9001 / N, {"window": "hann", "exclude_bins": 4400}, "too few for the noise"),
    ],
)
def test_what_makes_no_sense_is_refused(f, options, words):
    with pytest.raises(ti.InputError, match=words):
        ti.measure(record(f), **options)


def test_a_spur_in_the_bins_of_dc_is_told_though_the_images_set_sinad():
    x = wave(1001 / 8192, 8192, (0, 0.05), amplitude=1800) + wave(2.5 / 8192, 8192, amplitude=5)
    found = ti.measure(ti.Capture(digitize(x), FS, 2, 12), window="blackman-harris-7")
    assert "an SNR of 51" in warned(found)["noise_excluded"]


def test_images_that_leak_are_told_though_the_tone_is_coherent():
    x = wave(1001 / 8192, 8192, (0, 0.01, -0.01), amplitude=1800)
    found = ti.measure(ti.Capture(digitize(x), FS, 3, 12), window="rectangular")
    assert "window_leaks" in warned(found)
