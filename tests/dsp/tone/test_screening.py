"""Records that must not give a confident number."""

import re

import numpy as np
import pytest
import scipy.signal

import tiadc_lab as ti
from support import FS, digitize, scattered, tone, wave

N = 16384
NOISE = np.random.default_rng(0).normal(size=N)


def codes(f=0.1234, amplitude=1800, n=N, **mismatch):
    return digitize(wave(f, n, amplitude=amplitude, **mismatch))


REFUSED = {
    "noise": (digitize(100 * NOISE), {}, "no tone"),
    "generator off": (codes(amplitude=0, offset=[0, 5]), {}, "generator on"),
    "narrow noise": (
        scipy.signal.lfilter(*scipy.signal.butter(4, [0.2, 0.22], "band"), NOISE),
        {},
        "no tone",
    ),
    "drift": (np.cumsum(NOISE), {}, "no tone|too short"),
    "zeros": (np.zeros(N), {}, "all zeros"),
    "fs/4": (codes(0.25), {}, "is at fs/4"),
    "nearly fs/4": (codes(0.25 + 0.05 / N), {}, "is at fs/4"),
    "3fs/4, given": (codes(0.75), {"fin": 750e6}, "is at 3fs/4"),
    "fs/2": (codes(0.5), {}, "fs/2"),
    "fin elsewhere": (codes(), {"fin": 3e8}, "no tone at 300 MHz.*123.4 MHz"),
    "fin on the image": (codes(), {"fin": 376.6e6}, "no tone at 376.6 MHz"),
    "fin against zone": (codes(), {"fin": 123.4e6, "zone": 2}, "lies in Nyquist zone 1"),
    "clipped by 0.03 dB": (codes(amplitude=2055), {}, "clipping"),
    "clipped by 20 dB": (codes(amplitude=20480), {}, "clipping"),
    "clipped on one side": (codes(offset=[300, 300]), {}, "clipping"),
    "clipped at fs/10": (codes(0.1, 2500), {}, "clipping"),
    "amplifier clips": (digitize(np.clip(codes(), -1600, 1600), noise=2), {}, "clipping"),
    "dead channel": (codes(gain=[1, 0]), {}, "dead channel 1"),
    "stuck channel": (codes() * (np.arange(N) % 2), {}, "dead channel 0"),
    "few samples": (codes(n=20), {}, "too short"),
    "under a cycle": (codes(0.7 / N), {}, "too short"),
    "many glitches": (np.where(NOISE > 1.9, 0, codes()), {}, "far off the tone"),
    "unknown method": (codes(), {"method": "guess"}, "method must be"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_the_cause_is_named(case):
    samples, arguments, cause = REFUSED[case]
    with pytest.raises(ti.InputError, match=cause):
        ti.estimate(ti.Capture(samples, FS), **arguments)


@pytest.mark.parametrize(
    ("channels", "f", "name"), [(4, 0.25, "fs/4"), (4, 0.375, "3fs/8"), (3, 1 / 6, "fs/6")]
)
def test_blind_frequencies_follow_the_channel_count(channels, f, name):
    with pytest.raises(ti.InputError, match=f"is at {name},"):
        ti.estimate(tone(f, **scattered(channels)))


@pytest.mark.parametrize("order", [(0, 2, 1, 3), (1, 2, 3, 0), (0, 2, 1), (0, 2, 5, 7, 3, 1, 6, 4)])
@pytest.mark.parametrize("f", [0.01234, 0.1184, 0.2923, 0.4512])
@pytest.mark.parametrize("known", [False, True])
def test_the_order_that_fits_is_suggested(order, f, known):
    in_time = codes(f, n=24 * 600, **scattered(len(order), skew=0.01)).reshape(-1, len(order))
    stored = in_time[:, np.argsort(order)].ravel()
    with pytest.raises(ti.InputError, match=re.escape(f"order={list(order)}")):
        ti.estimate(ti.Capture(stored, FS, len(order)), fin=f * FS if known else None)


def test_two_swapped_channels_that_could_be_real_skew_are_put_in_doubt():
    swapped = codes(0.4412).reshape(-1, 2)[:, ::-1].ravel()
    assert "order=[1, 0]" in ti.estimate(ti.Capture(swapped, FS)).warnings[0]


@pytest.mark.parametrize("f", [0.1, 0.125, 0.2, 1 / 3])
def test_few_distinct_phases_are_not_taken_for_clipping(f):
    skews = [ti.estimate(tone(f, 2048, seed=seed)).skew_t[1] for seed in range(20)]
    np.testing.assert_allclose(skews, 0.01, atol=1e-3)


@pytest.mark.parametrize(("f", "harmonic"), [(0.1, "HD4"), (0.125, "HD3"), (1 / 6, "HD2")])
def test_a_harmonic_on_the_image_is_warned_of(f, harmonic):
    assert f"{harmonic} lies on the image" in ti.estimate(tone(f)).warnings[0]


def test_a_slow_tone_gives_offset_and_gain_and_no_skew():
    found = ti.estimate(tone(5.2 / N, gain=[1, 1.01], offset=[0, 5]))
    assert found.skew_t is None
    assert found.skew_t_sigma is None
    assert found.skew_ps is None
    assert "too slow" in found.warnings[0]
    np.testing.assert_allclose(found.offset, [0, 5], atol=0.02)
    assert found.gain[1] == pytest.approx(1.01, abs=3e-5)


@pytest.mark.parametrize("value", [2047, 0, 1e9])
@pytest.mark.parametrize("n", [512, N])
def test_glitches_do_not_move_the_estimate(value, n):
    clean = codes(n=n).astype(float)
    dirty = clean.copy()
    dirty[[3, 300, 301, n - 1]] = value
    before, after = (ti.estimate(ti.Capture(x, FS)) for x in (clean, dirty))
    assert after.skew_t[1] == pytest.approx(before.skew_t[1], abs=before.skew_t_sigma[1] / 2)
    assert after.gain[1] == pytest.approx(before.gain[1], abs=before.gain_sigma[1] / 2)
    assert "4 glitched samples were left out" in after.warnings[0]


def test_a_lost_sample_is_noticed():
    found = ti.estimate(ti.Capture(np.delete(codes(gain=[1, 1.01], offset=[0, 5]), 7000), FS))
    assert any("lost sample" in note for note in found.warnings)


def test_an_inverted_channel_is_named():
    with pytest.raises(ti.InputError, match="channel 1 is inverted"):
        ti.estimate(ti.Capture(codes(0.2137, gain=[1, -1]), FS), fin=213.7e6)


def test_a_forgotten_channel_count_is_suggested():
    found = ti.estimate(ti.Capture(codes(0.2137, **scattered(4)), FS))
    assert any("channels=4" in note for note in found.warnings)


def test_skew_that_may_have_wrapped_is_put_in_doubt():
    found = ti.estimate(tone(1.437, skew=(0, 0.4)), fin=1.437e9)
    assert "may differ by a period" in found.warnings[0]


def test_phase_noise_is_no_lost_sample():
    for seed in range(10):
        wander = np.cumsum(np.random.default_rng(seed).normal(0, 3e-4, N))
        x = digitize(wave(0.2137, N, amplitude=1800, phase=wander))
        assert not ti.estimate(ti.Capture(x, FS)).warnings


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: np.clip(x, -1790, 1790), "clipping"),
        (lambda x: np.where(np.arange(len(x)) == 250_001, 1500, x), "1 glitched sample"),
        (lambda x: np.delete(x, 200_000), "lost sample"),
        (lambda x: x * (np.arange(len(x)) < 2**17), "not one clean tone"),
        (lambda x: x + codes(0.2, 30, len(x)) + codes(0.3, 30, len(x), phase=2), "disagree"),
    ],
)
def test_faults_are_found_anywhere_in_a_long_record(change, words):
    capture = ti.Capture(change(codes(n=300_000, gain=[1, 1.01], offset=[0, 5])), FS)
    try:
        said = " ".join(ti.estimate(capture).warnings)
    except ti.InputError as error:
        said = str(error)
    assert words in said
