"""Errors that leave little trace in the residual. The seeds are of the population's own model."""

import numpy as np
import pytest
from population import draw, score

import tiadc_lab as ti
from support import FS, digitize, scattered, tone, warned, wave, worst_sigmas

COVERED = {
    "rounding that falls on the tone": 303378,
    "rounding that repeats": 402428,
    "rounding that leaves a channel quiet": 400577,
    "a few bins that are quiet by chance": 401083,
    "a signal that a harmonic covers": 301251,
    "a signal beside the images of two harmonics": 401197,
    "a signal that passes for the channels' own harmonic": 401361,
    "phase noise that passes for the channels' own harmonic": 403573,
    "the channels' own harmonic on their offsets": 426424,
    "a signal larger than the tone, on its image": 405406,
    "symbols that repeat in several bands, read blind": 307143,
    "slow noise in a few bins that look level": 700566,
    "slow noise on an image 1.5 bins from DC": 702745,
    "slow noise on an image 3.7 bins from DC": 1006296,
    "rounding that the fit absorbs": 300378,
    "an own harmonic that was moved, in one cycle a channel": 901318,
    "a signal beside an image, in strong phase noise": 909411,
    "a carrier that crosses zero on one code, read blind": 901871,
    "the same among glitches": 905503,
    "a harmonic beside fs/2 that does not show in 64 samples": 926648,
}
NAMED = {
    "a small jump in noise": (301113, "gap"),
    "a jump in a short record": (300817, "gap"),
    "a jump in a slow tone": (401515, "gap"),
    "a signal that is most of a short record's residual": (403560, "spur_on_image"),
    "a signal of which only a ramp is left": (406062, "spur_on_image"),
    "phase noise on an offset tone": (406128, "noise_on_image"),
    "a jump among glitches": (420648, "gap"),
    "a jump that could pass for a sideband": (423496, "gap"),
    "a record of little more than one cycle": (432200, "few_phases"),
    "a product of two large signals on an image": (308302, "spur_on_image"),
    "half a cycle in each channel": (300755, "few_phases"),
    "two short arcs in each channel": (704101, "few_phases"),
    "slow noise on an image, in a short record": (703025, "noise_on_image"),
    "a signal beside one of four channels' offset tones": (1000819, "spur_on_image"),
    "a jump that a harmonic beside the tone takes in": (901588, "gap"),
    "a jump whose sideband lies by an offset tone": (918905, "noise_on_image"),
}


@pytest.mark.parametrize("kind", COVERED)
def test_the_sigmas_cover(kind):
    result = score(draw(COVERED[kind]))
    assert result.refusal is None
    assert np.abs(result.errors).max() < 4


@pytest.mark.parametrize("kind", NAMED)
def test_the_cause_is_named(kind):
    seed, code = NAMED[kind]
    assert code in score(draw(seed)).codes


@pytest.mark.parametrize("seed", [401849, 409630, 411334])
def test_a_glitch_is_no_gap(seed):
    assert score(draw(seed)).codes - {"few_phases"} == {"glitches"}


@pytest.mark.parametrize(("other", "bend"), [(0.2526, 0), (0.2871, 3)])
def test_two_large_signals_that_leave_no_product_on_an_image_are_not_blamed(other, bend):
    f, n = 0.1237, 2048  # with 0.2526 fs, 2 f + other lies on the offset tone at fs/2
    x = wave(f, n, amplitude=1000) + wave(other, n, amplitude=700)
    x += np.resize([bend, -bend], n) * (x / 1000) ** 2
    assert "spur_on_image" not in warned(ti.estimate(ti.Capture(digitize(x), FS, 2, 12)))


def test_symbols_whose_two_phases_differ_in_power_are_not_read_as_gain():
    assert score(draw(604791)).refusal == "signal_unfit"  # 512 symbols of 16-QAM at 3fs/4


def test_a_harmonic_does_not_drift_onto_the_offsets():
    case = draw(600420)
    found = ti.estimate(case.capture, **case.options)
    assert found.offset == pytest.approx(case.truth[0], abs=0.5)
    assert "impure_tone" not in warned(found)


def test_no_sigma_is_under_that_of_rounding_alone():
    found = ti.estimate(draw(300378).capture, zone=3)  # 16 samples a channel, which fit too well
    assert found.offset_sigma.min() > np.sqrt(1 / 12 / 16)


@pytest.mark.parametrize("period", [32, 20, 64])
def test_the_sigma_covers_the_rounding_of_a_round_tone(period):
    for amplitude in (126.4, 115, 100, 90.3):
        x = np.rint(amplitude * np.cos(2 * np.pi * np.arange(128 * period) / period))
        found = ti.estimate(ti.Capture(x, bits=8))
        assert abs(found.gain[1] - 1) < 2.5 * found.gain_sigma[1]


@pytest.mark.parametrize("seed", [4, 19, 30, 35, 39])
def test_a_matched_converter_passes_with_its_tone_one_bin_from_fs_over_2(seed):
    assert ti.analyze(tone(31 / 64, 64, skew=(0, 0), seed=seed)).passed


def test_a_real_offset_tone_is_still_measured_there():
    found = ti.measure(tone(31 / 64, 64, skew=(0, 0), offset=(3, -3)))
    tone_power = (2048 * 10 ** (-1 / 20)) ** 2 / 2
    assert found.offset_dbc == pytest.approx(10 * np.log10(9 / tone_power), abs=1)


def square(f, n, truth, edge_t=0.0, seed=0, noise=0.3):
    """Levels of ±1500 codes, with edges that take about twice `edge_t`."""
    u = wave(f, n, truth["skew"], phase=seed + 0.5)
    level = np.tanh(u / (2 * np.pi * f * edge_t)) if edge_t else np.sign(u)
    x = 1500 * level * np.resize(truth["gain"], n) + np.resize(truth["offset"], n)
    return ti.Capture(digitize(x, noise=noise, seed=seed), FS, len(truth["skew"]), 12)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("f", [0.05713, 0.1237, 0.37113])
def test_a_hard_square_wave_is_neither_clipping_nor_gaps(f, noise):
    truth = scattered(2)
    found = ti.estimate(square(f, 4096, truth, noise=noise))
    assert "gap" not in warned(found)
    assert worst_sigmas(found, **truth) < 4
    assert found.skew_t_sigma[1] < 0.01


@pytest.mark.slow
def test_the_sigmas_allow_for_harmonics_beyond_those_that_are_tried():
    truth = scattered(2, seed=4, skew=0.02)
    assert worst_sigmas(ti.estimate(square(0.2137, 2**16, truth, seed=4)), **truth) < 4


@pytest.mark.slow
def test_the_sigmas_allow_for_edges_that_keep_step_with_the_channels():
    truth = scattered(4, 23)
    found = ti.estimate(square(0.38827115579906246, 16384, truth, seed=23))
    assert worst_sigmas(found, **truth) < 4


@pytest.mark.slow
def test_edges_that_pass_each_channels_samples_only_once_show_no_skew():
    found = ti.estimate(square(0.3749173, 4096, scattered(2, 34), seed=34))  # nearly 3fs/8
    assert found.skew_t is None
    assert "skew_unmeasured" in warned(found)


def test_the_sigmas_allow_for_the_rounding_of_two_steady_levels():
    truth = scattered(2, skew=0.02)
    assert worst_sigmas(ti.estimate(square(0.00731, 2**15, truth, edge_t=2)), **truth) < 4


def test_channels_that_saturate_at_their_own_limits_are_no_square_wave():
    x = np.clip(wave(0.1237, 4096, amplitude=60_000), -2000, 2000) * np.resize([1, 1.01], 4096)
    with pytest.raises(ti.InputError) as caught:
        ti.estimate(ti.Capture(np.rint(x), FS, 2, 12))
    assert caught.value.code == "clipping"


@pytest.mark.parametrize("bins", [0.1, 0.15, 0.2])
def test_a_tone_just_off_fs_over_6_is_read(bins):
    truth = scattered(2, skew=0.01)
    found = ti.estimate(tone(1 / 6 + bins / 4096, 4096, **truth))
    assert found.skew_t[1] == pytest.approx(truth["skew"][1], abs=2e-4)
    assert worst_sigmas(found, **truth) < 4


def test_the_third_harmonic_of_a_square_wave_is_no_second_tone():
    f, edge_t = 0.05713, 0.5
    found = ti.measure(square(f, 8192, scattered(2, skew=0.001), edge_t))
    cycle = np.tanh(np.cos(2 * np.pi * np.arange(256) / 256) / (2 * np.pi * f * edge_t))
    power = np.abs(np.fft.rfft(cycle)) ** 2
    assert found.thd_dbc == pytest.approx(10 * np.log10(power[2:11].sum() / power[1]), abs=0.05)
    assert "second_tone" not in warned(found)


def test_a_larger_signal_that_takes_the_tones_place_is_told():
    assert "spur_on_image" in score(draw(979899)).codes
