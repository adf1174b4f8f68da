import numpy as np
import pytest

import tiadc_lab as ti
from support import image_dbc, phasor, scattered, tone, wave
from tiadc_lab.dsp.design import one_db_image_dbc


def skewed(skew=0.01, **context):
    return ti.Mismatch([0, 0], [1, 1], [0, skew], **context)


@pytest.mark.parametrize("channels", [2, 3, 4, 8])
@pytest.mark.parametrize("zone", [1, 2, 3])
def test_the_image_on_a_new_capture_is_under_95_dbc_across_the_band(channels, zone):
    truth, start = scattered(channels, seed=zone), (zone - 1) / 2
    correction = ti.design(ti.estimate(tone(start + 0.4123, 2**16, **truth), zone=zone))
    for seed, f in enumerate(start + np.array([0.0501, 0.1413, 0.2313, 0.3511, 0.4499]), 1):
        clean = correction.apply(tone(f, 2**16, seed=seed, **truth))
        assert image_dbc(clean.interior, f, channels) < -95


@pytest.mark.parametrize("zone", [1, 2, 3, 4])
@pytest.mark.parametrize(
    "how",
    [{}, {"filter": "minimax", "f1": True}, {"filter": "hann", "f1": True}],
    ids=["reconstruct", "minimax", "hann"],
)
def test_every_filter_gives_back_the_uniform_samples(zone, how):
    f = (zone - 1) / 2 + 0.3123
    mismatch = ti.Mismatch([0.2, -0.1], [1, 0.95], [0, 0.03], zone=zone)
    x = wave(f, 2000, (0, 0.03), mismatch.gain, mismatch.offset)
    clean = ti.design(mismatch, taps=101, **how).apply(x)
    np.testing.assert_allclose(clean[200:-200], wave(f, 2000, (0, 0))[200:-200], atol=1e-4)


@pytest.mark.parametrize(("zone", "k"), [(1, 1), (2, -1), (3, 3), (4, -3), (5, 5), (6, -5)])
def test_hann_h_is_equation_31(zone, k):
    n, d = np.arange(-14, 15), 0.013
    h = (np.sin((k - 1) * np.pi * d + n * np.pi) - np.sin(k * np.pi * d)) / (np.pi * (n - d))
    window = np.cos(np.pi * n / 30) ** 2
    designed = ti.design(skewed(d, zone=zone), taps=29, filter="hann")
    np.testing.assert_allclose(designed.h, h * window, atol=1e-14)


@pytest.mark.parametrize("name", ["hann", "minimax", "reconstruct"])
def test_no_skew_gives_a_pulse(name):
    np.testing.assert_allclose(
        ti.design(skewed(0), taps=5, filter=name).filters, [[0, 0, 1, 0, 0]] * 2, atol=1e-12
    )


def test_the_shortest_filters_are_those_of_table_1():
    def lengths(name):
        goals = [one_db_image_dbc(bits) for bits in (10, 12, 14, 16)]
        return [ti.design(skewed(), filter=name, image_dbc=goal).taps for goal in goals]

    assert lengths("hann") == [29, 47, 67, 123]
    assert lengths("minimax") == [19, 27, 35, 43]


@pytest.mark.parametrize("name", ["hann", "minimax", "reconstruct"])
def test_the_reported_worst_image_is_what_tones_show(name):
    correction = ti.design(skewed(), taps=29, filter=name)
    tones = np.linspace(0.011, 0.45, 150)
    seen = max(
        image_dbc(correction.apply(wave(f, 4096))[50:-50], f, 2)
        for f in tones[abs(tones - 0.25) > 0.003]
    )
    assert seen == pytest.approx(correction.worst_image_dbc, abs=0.3)


def test_the_length_follows_the_resolution():
    lengths = [ti.design(skewed(bits=bits)).taps for bits in (8, 10, 12, 14)]
    assert lengths == sorted(set(lengths))


@pytest.mark.parametrize("f", [0.4871, 0.5123, 1.4811])
def test_the_band_widens_to_take_in_the_tone(f):
    correction = ti.design(ti.estimate(tone(f, 2**16), zone=int(2 * f) + 1))
    assert image_dbc(correction.apply(tone(f, 2**16, seed=1)).interior, f, 2) < -95


def test_a_tone_too_near_the_edge_for_the_record_is_warned_of():
    assert "the most for this record" in ti.design(ti.estimate(tone(0.495, 1024))).warnings[0]


def test_a_tone_one_bin_from_the_edge_is_corrected_without_spoiling_the_band():
    truth = scattered(2)
    result = ti.analyze(tone(511 / 1024, 1024, **truth))
    assert result.passed
    assert "correct the tone itself" in result.correction.warnings[0]
    exact = ti.Mismatch(truth["offset"], truth["gain"], truth["skew"], fin_fs=0.499, samples=1024)
    clean = ti.design(exact).apply(tone(0.4123, 2**16, **truth))
    assert image_dbc(clean.interior, 0.4123, 2) < -100


def test_a_tone_that_no_harmless_filter_corrects_fails_and_says_why():
    result = ti.analyze(tone(31 / 64, 64, **scattered(2)))
    assert not result.passed
    assert "further from the edge" in result.correction.warnings[0]


def test_matched_channels_do_not_fail_on_the_noise_of_a_short_record():
    matched = {"skew": [0, 0], "gain": [1, 1], "offset": [0, 0]}
    for seed in range(8):
        assert ti.analyze(tone(0.4623, 64, seed=seed, **matched)).passed


def test_filters_much_longer_than_the_channel_count_give_the_uniform_samples():
    truth = scattered(16)
    correction = ti.design(ti.Mismatch(truth["offset"], truth["gain"], truth["skew"]), taps=301)
    clean = correction.apply(wave(0.4123, 2048, **truth))
    ideal = wave(0.4123, 2048, skew=[0], gain=[1], offset=[0])
    assert np.abs(clean - ideal)[200:-200].max() < 1e-6


def test_noise_outside_the_band_is_not_filtered_away():
    correction = ti.design(skewed(bits=12))
    assert abs(phasor(correction.apply(wave(0.49, 4096)), 0.49)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("zone", "skew"), [(1, 0.64), (2, 0.15), (3, 0.1)])
def test_noise_gain_is_that_of_the_closed_form_and_is_warned_of(zone, skew):
    correction = ti.design(skewed(skew, zone=zone), taps=301)
    noise = correction.apply(np.random.default_rng(0).normal(size=2**17))
    expected = -20 * np.log10(np.cos((2 * zone - 1) * np.pi * skew / 2))
    assert 20 * np.log10(noise.std()) == pytest.approx(expected, abs=0.6)
    assert "raises the noise" in correction.warnings[0]


def test_without_skew_only_offset_and_gain_are_corrected():
    correction = ti.design(ti.Mismatch([1, 2], [1, 2], None))
    np.testing.assert_allclose(correction.apply([3.0, 8.0]), [2, 3])
    assert correction.worst_image_dbc is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"taps": 28}, "odd"),
        ({"taps": 0}, "taps"),
        ({"filter": "kaiser"}, "must be one of"),
        ({"f1": True}, "F1 goes with"),
        ({"filter": "hann"}, "two channels"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ti.InputError, match=cause):
        ti.design(ti.Mismatch([0] * 3, [1] * 3, [0] * 3), **arguments)


def test_a_skew_at_which_the_channels_coincide_is_refused():
    with pytest.raises(ti.InputError, match="cannot be corrected in zone 3"):
        ti.design(skewed(0.2, zone=3))


def test_the_shortest_record_can_still_be_corrected_and_measured():
    capture = tone(0.3713, 70)
    assert ti.measure(ti.design(ti.estimate(capture)).apply(capture)).sinad_db > 35
