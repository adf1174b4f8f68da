import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, scattered, skew_bound, tone, wave

OFF = {"gain": [1, 1.01], "offset": [0, 5]}


def scores(mismatch, skew=0.01):
    """The errors of channel 1 in its own sigmas."""
    return [
        (mismatch.offset[1] - 5) / mismatch.offset_sigma[1],
        (mismatch.gain[1] - 1.01) / mismatch.gain_sigma[1],
        (mismatch.skew_t[1] - skew) / mismatch.skew_t_sigma[1],
    ]


def coverage(estimates):
    return (np.abs([scores(each) for each in estimates]) < 2).mean(axis=0)


@pytest.mark.parametrize("f", [0.03, 0.1, 0.2, 0.24, 0.26, 0.37, 0.447, 0.48])
@pytest.mark.slow
def test_skew_is_near_the_noise_bound_and_its_sigma_is_honest(f):
    # Off the simple fractions, so that quantization is noise, as the bound takes it to be.
    tones = f + np.random.default_rng(0).uniform(1e-4, 3e-4, 120)
    estimates = [ti.estimate(tone(each, seed=i, **OFF)) for i, each in enumerate(tones)]
    assert {each.method for each in estimates} == {"detector"}
    assert not any(each.warnings for each in estimates)
    rms = np.sqrt(np.mean([(each.skew_t[1] - 0.01) ** 2 for each in estimates]))
    assert rms < 1.3 * skew_bound(f, 16384)
    assert coverage(estimates).mean() == pytest.approx(0.954, abs=0.035)


def jittered(seed):
    n = np.arange(4096)
    late = 0.01 * (n % 2) + np.random.default_rng([seed, 2]).normal(0, 2e-3, len(n))
    x = 1800 * np.cos(2 * np.pi * 0.37113 * (n + late) + seed)
    return ti.Capture(digitize(x * (1 + 0.01 * (n % 2)) + 5 * (n % 2), seed=seed), FS)


def distorted(seed):
    u = wave(0.2137 + 1e-4 * seed / 200, 16384, phase=seed)
    n = np.arange(len(u)) % 2
    return ti.Capture(digitize(1700 * (u + 0.04 * u**3) * (1 + 0.01 * n) + 5 * n, seed=seed), FS)


def red_noise(seed):
    """The noise is far stronger at the image, near DC, than on average."""
    noise = np.convolve(np.random.default_rng([seed, 2]).normal(size=8199), np.ones(8), "valid")
    return ti.Capture(digitize(wave(0.47113, 8192, amplitude=1800, **OFF) + noise, seed=seed), FS)


@pytest.mark.parametrize(
    "make",
    [
        jittered,
        red_noise,
        distorted,
        lambda seed: tone(0.37113, 128, seed=seed, **OFF),
        lambda seed: tone(0.24, 16384, seed=seed, **OFF),
    ],
    ids=["jitter", "coloured noise", "HD3", "short record", "25 phases only"],
)
@pytest.mark.slow
def test_sigmas_stay_honest_when_the_noise_is_not_white(make):
    covered = coverage([ti.estimate(make(seed)) for seed in range(200)])
    assert (covered > 0.9).all()
    assert covered.mean() < 0.99


@pytest.mark.parametrize("channels", [2, 3, 4, 6, 8, 64])
@pytest.mark.parametrize("f", [0.1234, 0.4123, 0.7131, 1.3123])
def test_any_number_of_channels_in_any_zone(channels, f):
    truth = scattered(channels)
    found = ti.estimate(tone(f, 32771, **truth), zone=int(2 * f) + 1)
    assert found.fin_hz == pytest.approx(f * FS, rel=1e-7)
    assert found.gain[0] == 1
    assert found.skew_t[0] == 0
    np.testing.assert_allclose(found.offset, truth["offset"], atol=0.08)
    np.testing.assert_allclose(found.gain, truth["gain"], atol=1e-4)
    np.testing.assert_allclose(found.skew_t, truth["skew"], atol=5 * skew_bound(f, 32771, channels))


@pytest.mark.parametrize("skew", [-0.7, 0.3, 0.7])
@pytest.mark.parametrize("f", [0.0313, 0.2013, 0.4513])
def test_gross_skew_even_where_the_image_is_above_the_tone(skew, f):
    found = ti.estimate(tone(f, skew=(0, skew), **OFF))
    assert found.fin_hz == pytest.approx(f * FS)
    assert abs(scores(found, skew)[2]) < 4


def test_fin_implies_the_zone_and_need_not_be_exact():
    found = ti.estimate(tone(0.7131), fin="713 MHz")
    assert found.zone == 2
    assert found.fin_hz == pytest.approx(713.1e6)
    assert found.skew_ps[1] == pytest.approx(10, abs=0.01)


def test_heavy_noise_does_not_bias_the_detector():
    errors = [
        scores(ti.estimate(tone(0.4713, 2**17, (0, 0.2), dbfs=-12, noise=40, seed=s, **OFF)), 0.2)[
            2
        ]
        for s in range(12)
    ]
    assert abs(np.mean(errors)) < 1


def test_the_fit_stands_in_where_the_detector_is_blind():
    found = ti.estimate(tone(0.25 + 5.3 / 16384, **OFF))
    assert found.method == "fit"
    assert "detector is blind" in found.warnings[0]
    assert abs(scores(found)[2]) < 4


def test_a_mirrored_pair_makes_the_two_methods_disagree():
    x = sum(wave(f, 16384, amplitude=a) for f, a in [(0.1234, 1500), (0.2, 100), (0.3, 100)])
    found = ti.estimate(ti.Capture(digitize(x), FS))
    assert any("disagree" in note for note in found.warnings)
    assert found.skew_t[1] == pytest.approx(0.01, abs=5e-5)


def test_the_method_can_be_chosen():
    assert ti.estimate(tone(0.1234), method="fit").method == "fit"
    four = ti.estimate(tone(0.1234, **scattered(4)), method="detector")
    assert four.method == "fit"
    assert "two channels only" in four.warnings[0]


def test_a_noiseless_record_is_exact_and_raises_no_alarm():
    found = ti.estimate(ti.Capture(wave(0.1234, 9000, **OFF)))
    assert found.skew_t[1] == pytest.approx(0.01, abs=1e-7)
    assert found.warnings == ()
    assert found.fin_hz is None


def test_pooling_narrows_the_sigma():
    captures = [tone(0.1234, 4096, seed=seed, **OFF) for seed in range(16)]
    pooled = ti.estimate(captures)
    assert pooled.skew_t_sigma[1] == pytest.approx(skew_bound(0.1234, 16 * 4096), rel=0.35)
    assert pooled.samples == 16 * 4096
    assert pooled.warnings == ()
    assert max(map(abs, scores(pooled))) < 4


@pytest.mark.parametrize("channels", [2, 4, 6])
def test_captures_that_start_on_any_channel_are_aligned_before_pooling(channels):
    truth = scattered(channels)
    captures = [
        ti.Capture(tone(0.1234, seed=k, **truth).samples[k:], FS, channels) for k in range(channels)
    ]
    pooled = ti.estimate(captures)
    assert pooled.skew_t == pytest.approx(truth["skew"], abs=2e-5)
    assert "were aligned" in pooled.warnings[0]


def test_pooling_owns_up_when_no_alignment_fits():
    pooled = ti.estimate([tone(0.1234, **scattered(4, seed)) for seed in (1, 2)])
    assert any("cannot be told" in note for note in pooled.warnings)
    assert pooled.skew_t_sigma[1] > 0.002


@pytest.mark.parametrize(("f", "bits"), [(0.0313, 12), (0.2413, 12), (0.3711, 16), (0.4812, 8)])
@pytest.mark.slow
def test_long_records_take_short_cuts_and_lose_nothing(f, bits):
    n = 2**18 + 77
    estimates = [
        ti.estimate(tone(f + np.pi * 1e-5 * (s + 1), n, bits=bits, seed=s, **OFF))
        for s in range(24)
    ]
    assert {(each.method, each.warnings) for each in estimates} == {("detector", ())}
    assert np.sqrt(np.mean(np.square([scores(each) for each in estimates]))) == pytest.approx(
        1, abs=0.25
    )
    assert np.mean([each.skew_t_sigma[1] for each in estimates]) < 1.2 * skew_bound(f, n, bits=bits)


@pytest.mark.parametrize("bare", [np.asarray, np.ndarray.tolist], ids=["array", "list"])
def test_bare_samples_are_two_channels(bare):
    found = ti.estimate(bare(tone(0.2137, 4096).samples))
    assert found.skew_t == pytest.approx([0, 0.01], abs=1e-4)
    assert found.fs is None


@pytest.mark.parametrize(
    "given", [[], "tone.csv", np.zeros((2, 64)), [ti.Capture([1, 2]), 3], None]
)
def test_what_is_neither_samples_nor_captures_is_refused(given):
    with pytest.raises(ti.InputError):
        ti.estimate(given)


def test_fin_keeps_to_its_tone_beside_a_larger_one_in_a_long_record():
    n = 2**18
    x = wave(0.2137, n, amplitude=400) + wave(0.2137 + 7e-4, n, amplitude=1400)
    found = ti.estimate(ti.Capture(np.rint(x), 1e9), fin=213.7e6)
    assert found.fin_hz == pytest.approx(213.7e6, rel=1e-6)
