"""Figures that are not the converter's own come with their cause."""

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, warned

N = np.arange(2**16)


def converted(x, bits=14, noise=1.0, channels=1, known=True):
    rail = 2 ** (bits - 1)
    codes = np.rint(rail * x + np.random.default_rng(0).normal(0, noise, len(x)))
    return ti.Capture(np.clip(codes, -rail, rail - 1), FS, channels, bits if known else None)


@pytest.mark.parametrize("known", [True, False], ids=["range given", "range unknown"])
@pytest.mark.parametrize(("each", "clips"), [(0.49, False), (0.51, True), (0.7, True)])
def test_two_tones_clip_when_their_sum_does(each, clips, known):
    capture = converted(each * (np.cos(1.07 * N) + np.cos(1.11 * N)), known=known)
    assert ("clipping" in warned(ti.measure(capture, tones=2))) == clips


@pytest.mark.parametrize(("bits", "noise"), [(8, 0.3), (10, 2), (14, 0)])
@pytest.mark.parametrize(("amplitude", "clips"), [(0.985, False), (1.01, True)])
def test_one_percent_of_overdrive_is_told(bits, noise, amplitude, clips):
    capture = converted(amplitude * np.cos(0.8653 * N), bits, noise)
    assert ("clipping" in warned(ti.measure(capture))) == clips


def test_linearity_does_not_ask_for_a_lower_level():
    metrics = ti.measure(converted(1.05 * np.cos(0.8653 * N), 8, 0.3), linearity=True)
    assert "lower" not in warned(metrics)["clipping"]


def test_hd2_and_hd3_at_one_frequency_are_neither_figure():
    phase = 2 * np.pi * 0.2 * N + 0.3
    metrics = ti.measure(converted(0.9 * (np.cos(phase) + 1e-3 * np.cos(3 * phase))))
    assert (metrics.hd2_dbc, metrics.hd3_dbc) == (None, None)
    assert "HD3 lies on HD2" in warned(metrics)["harmonics_coincide"]
    assert metrics.thd_dbc == pytest.approx(-60, abs=0.3)


def test_a_spur_in_the_lobe_of_another_is_told():
    phase = 2 * np.pi * 8193 / len(N) * N  # HD3 is four bins from the image
    x = 0.9 * ((1 + 0.01 * (-1) ** N) * np.cos(phase) + 1e-4 * np.cos(3 * phase))
    metrics = ti.measure(converted(x, channels=2), window="blackman-harris")
    assert "HD3, at -80" in warned(metrics)["spurs_merged"]


def test_with_no_spur_the_windowed_sfdr_is_that_of_the_highest_bin():
    capture = converted(0.9 * np.cos(2 * np.pi * 9029 / len(N) * N))
    bins = np.abs(np.fft.rfft(capture.samples * np.hanning(len(N) + 1)[:-1]))
    highest = np.delete(bins, np.r_[:3, 9027:9032]).max()
    expected = 20 * np.log10(bins[9029] / highest)
    assert ti.measure(capture, window="hann").sfdr_db == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(("f", "lumpy"), [(10 / 81 - 1.7 / 81 / 2**20, True), (0.1377219, False)])
def test_phases_in_lumps_are_told_of_a_noisy_histogram(f, lumpy):
    capture = converted(0.97 * np.cos(2 * np.pi * f * np.arange(2**20)), bits=10, noise=2)
    metrics = ti.measure(capture, linearity=True)
    assert ("few_phases" in warned(metrics)) == lumpy
    assert (metrics.inl_max_lsb[0] > 0.3) == lumpy  # the converter is ideal


def test_the_corrected_output_of_a_board_with_no_correction_says_so():
    with ti.open_bench() as bench:
        assert "nothing_uploaded" in warned(ti.acquire(bench, samples=4096, corrected=True))
        ti.calibrate(bench, samples=4096)
        assert "nothing_uploaded" not in warned(ti.acquire(bench, samples=4096, corrected=True))
        assert len(repr(bench)) < 150


@pytest.mark.parametrize(("told", "hint"), [(1, True), (2, True), (4, False)])
def test_images_of_more_channels_than_were_given_are_told(told, hint):
    gain = np.resize([1, 1.004, 0.997, 1.002], len(N))
    notes = warned(ti.measure(converted(0.9 * gain * np.cos(0.8653 * N), channels=told)))
    assert ("channels=4" in notes.get("more_channels", "")) == hint


@pytest.mark.parametrize(("bad", "worst"), [([4000], "4000"), (range(100), "")])
def test_glitches_that_set_the_noise_are_named(bad, worst):
    x = 0.9 * np.cos(1.07 * N)
    x[list(bad)] = 0
    found = warned(ti.measure(converted(x)))
    assert f"sample {worst}" in found["glitches"]
    assert "close_in_noise" not in found


def test_the_peaks_of_a_clipped_tone_are_no_glitches():
    assert "glitches" not in warned(ti.measure(converted(1.002 * np.cos(1.07 * N))))


def test_a_large_line_at_half_the_rate_raises_no_spikes_at_the_harmonics():
    n = N[:8192]
    found = ti.measure(converted(0.9 * np.cos(1.07 * n) + 0.01 * (-1) ** n))
    noise_bin = (1 + 1 / 12) / 4096
    hd2 = round(2 * 1.07 / (2 * np.pi) * len(n))
    assert found.spectrum.power[hd2] < 5 * noise_bin
