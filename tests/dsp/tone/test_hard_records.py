"""Records that hold the answer, though not plainly."""

import re

import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, scattered, skew_bound, tone, warned, wave, worst_sigmas
from tiadc_lab.units import parse_hz

TWO = {"skew": np.array([0, 0.01]), "gain": np.array([1, 1.01]), "offset": np.array([0, 5])}


def capture_of(x, channels=2, **options):
    return ti.Capture(digitize(x, **options), FS, channels, 12)


def series(f, n, amplitudes, truth, phase=0.7):
    """A periodic signal, from the amplitudes of its harmonics by their order."""
    waves = (
        wave(order * f, n, truth["skew"], truth["gain"], amplitude=a, phase=order * phase)
        for order, a in amplitudes.items()
    )
    return sum(waves) + np.resize(truth["offset"], n)


@pytest.mark.parametrize(("channels", "n"), [(64, 2048), (32, 4096), (256, 4096), (4, 64)])
@pytest.mark.parametrize("size", [1024, 30])
def test_one_glitch_spoils_no_channel_of_a_short_record(channels, n, size):
    truth = scattered(channels)
    x = wave(0.2371, n, amplitude=900, **truth)
    x[50] += size
    found = ti.estimate(capture_of(x, channels))
    assert worst_sigmas(found, **truth) < 4.5
    # 64 samples show their noise in only four bins, for which Student's t doubles a sigma.
    assert found.offset_sigma.max() < (0.25 if n == 64 else 0.2)
    assert warned(found)["glitches"].startswith("1 glitched sample was left out")
    assert "from sample 50 on" in warned(found)["glitches"]


def test_a_glitch_larger_than_a_short_tone_does_not_hide_it():
    x = wave(0.2371, 64, amplitude=100, **TWO)
    x[[20, 33]] += 1500
    assert worst_sigmas(ti.estimate(capture_of(x)), **TWO) < 4


def test_a_bad_run_at_the_start_is_no_faulty_link():
    x = wave(0.2371, 256, amplitude=1800, **TWO)
    x[:12] = 0
    assert worst_sigmas(ti.estimate(capture_of(x)), **TWO) < 4


@pytest.mark.parametrize(
    ("channels", "cycles", "n"),
    [(2, 511, 1024), (2, 257, 1024), (2, 31, 64), (16, 31, 1024), (16, 97, 1024), (2, 256.3, 1024)],
)
def test_a_tone_beside_a_multiple_of_fs_over_2m_is_read_exactly(channels, cycles, n):
    truth = scattered(channels)
    for phase in (0.0, 1.0, 2.0):
        x = wave(cycles / n, n, amplitude=1800, phase=phase, **truth)
        found = ti.estimate(ti.Capture(x, FS, channels))
        assert found.fin_fs == pytest.approx(cycles / n)
        np.testing.assert_allclose(found.gain, truth["gain"], atol=1e-7)
        np.testing.assert_allclose(found.skew_t, truth["skew"], atol=1e-6)
    assert worst_sigmas(ti.estimate(capture_of(x, channels)), **truth) < 4


@pytest.mark.parametrize("f", [0.25 + 0.3 / 512, 0.5 - 0.6 / 512, 0.5 - 1 / 512])
def test_the_sigmas_stay_honest_as_the_tone_nears_its_image(f):
    found = [ti.estimate(tone(f, 512, seed=seed, **TWO), method="fit") for seed in range(16)]
    worst = [worst_sigmas(each, **TWO) for each in found]
    assert max(worst) < 4
    assert np.median(worst) > 0.7


@pytest.mark.parametrize(("channels", "f"), [(2, 0.2), (2, 0.1), (4, 0.3), (2, 0.45), (8, 0.07)])
def test_a_round_tone_is_warned_of_and_its_sigma_covers_each_cores_nonlinearity(channels, f):
    n, truth, worst = 8192, scattered(channels), []
    for seed in range(8):
        rng = np.random.default_rng(seed)
        u = wave(f, n, truth["skew"], phase=rng.uniform(0, 7))
        # Chebyshev polynomials from the second up leave a sine's own amplitude and mean alone.
        bends = rng.normal(0, 0.2, (40, channels))[:, np.arange(n) % channels]
        bend = sum(size * np.cos(k * np.arccos(u)) for k, size in enumerate(bends, 2))
        x = 1500 * u * np.resize(truth["gain"], n) + np.resize(truth["offset"], n) + bend
        found = ti.estimate(capture_of(x, channels, seed=seed))
        assert "few_phases" in warned(found)
        worst.append(worst_sigmas(found, **truth))
    assert np.median(worst) < 3
    assert max(worst) < 5


@pytest.mark.parametrize(("channels", "n", "f"), [(2, 8192, 0.2), (4, 1000, 0.7), (64, 2048, 0.1)])
def test_the_frequency_that_is_suggested_works(channels, n, f):
    truth = scattered(channels)
    note = warned(ti.estimate(tone(f, n, **truth), fin=f * FS))["few_phases"]
    better = parse_hz(re.search("such as to (.*)", note)[1], "it")
    assert better == pytest.approx(f * FS, abs=0.01 * FS)
    found = ti.estimate(tone(better / FS, n, **truth), fin=better)
    assert not {"few_phases", "harmonic_on_image"} & set(warned(found))


def test_rounding_at_fs_over_32_is_neither_mismatch_nor_more_channels():
    found = ti.estimate(ti.Capture(np.rint(126.6 * np.sin(np.pi * np.arange(4096) / 16)), bits=8))
    assert abs(found.gain[1] - 1) < 3 * found.gain_sigma[1]
    assert "repeats every 32 samples" in warned(found)["few_phases"]
    assert "more_channels" not in warned(found)


def test_a_hidden_harmonic_is_allowed_for_by_the_size_of_its_neighbours():
    f = 0.125 + 0.01 / 4096  # HD3 lies on the image
    found = ti.estimate(capture_of(series(f, 4096, {1: 1500, 2: 15, 3: 5, 4: 3}, TWO)))
    assert "HD3 lies on the image" in warned(found)["harmonic_on_image"]
    assert worst_sigmas(found, **TWO) < 4


@pytest.mark.parametrize("f", [0.1, 0.05, 0.2, 0.15, 0.1234])
@pytest.mark.parametrize("order", [2, 3])
def test_distortion_is_not_taken_for_clipping(f, order):
    for phase in np.arange(6.0):
        x = wave(f, 2048, amplitude=1024, phase=phase, **TWO)
        x += wave(order * f, 2048, TWO["skew"], amplitude=10.24, phase=7 * phase)
        assert ti.estimate(capture_of(x)).gain[1] == pytest.approx(1.01, abs=0.02)


@pytest.mark.parametrize("channels", [2, 64])
@pytest.mark.parametrize(("f", "overdrive"), [(0.2371, 1.05), (0.1237, 5), (0.44, 2), (0.1, 1.1)])
def test_clipping_is_found_without_the_full_scale(channels, f, overdrive):
    x = digitize(wave(f, 2**14, amplitude=1500 * overdrive, **scattered(channels)), 16, noise=2)
    with pytest.raises(ti.InputError) as caught:
        ti.estimate(ti.Capture(np.clip(x, -1500, 1500), FS, channels))
    assert caught.value.code == "clipping"


@pytest.mark.parametrize("other", [0.00083, 0.1262, 0.2476, 0.41], ids=str)
@pytest.mark.parametrize("channels", [2, 8])
def test_fin_picks_the_tone_from_under_a_larger_signal(channels, other):
    truth = scattered(channels)
    x = wave(0.1237, 4096, amplitude=60, **truth)
    x += wave(other, 4096, truth["skew"], truth["gain"], amplitude=1700)
    found = ti.estimate(capture_of(x, channels), fin="123.7 MHz")
    assert found.fin_hz == pytest.approx(123.7e6, rel=1e-5)
    assert worst_sigmas(found, **truth) < 4
    assert found.skew_t_sigma.max() < 2 * skew_bound(0.1237, 4096, channels, dbfs=-30.7)


def test_fin_on_a_harmonic_is_still_refused():
    with pytest.raises(ti.InputError, match=r"no tone at 247\.4 MHz"):
        ti.estimate(capture_of(series(0.1237, 4096, {1: 1800, 2: 18}, TWO)), fin=247.4e6)


@pytest.mark.parametrize(("f", "highest"), [(0.00731, 49), (0.0191, 25)])
def test_high_harmonics_are_not_noise(f, highest):
    square = {k: 1500 / k * (-1) ** (k // 2) for k in range(1, highest + 1, 2)}
    found = [
        ti.estimate(capture_of(series(f, 4096, square, TWO, phase=seed), seed=seed), method="fit")
        for seed in range(8)
    ]
    assert max(worst_sigmas(each, **TWO) for each in found) < 4
    assert np.mean([each.skew_t_sigma[1] for each in found]) < 2 * skew_bound(f, 4096, dbfs=-2.7)


@pytest.mark.parametrize(
    "amplitudes",
    [
        {k: 400 / k for k in range(1, 40)},
        {k: 1400 / k**2 for k in range(1, 200, 2)},
        {1: 1400} | dict.fromkeys(range(11, 24), 30),
    ],
    ids=["pulse", "triangle", "high orders only"],
)
def test_the_edges_of_a_waveform_are_neither_glitches_nor_gaps(amplitudes):
    found = ti.estimate(capture_of(series(0.00517, 4096, amplitudes, TWO)))
    assert not {"glitches", "gap"} & set(warned(found))
    assert worst_sigmas(found, **TWO) < 4


@pytest.mark.parametrize("skip", [0, 1])
def test_identical_channels_are_named(skip):
    twice = np.repeat(digitize(wave(0.1234, 1024, (0,), amplitude=1800)), 2)[skip:]
    with pytest.raises(ti.InputError, match="are identical") as caught:
        ti.estimate(ti.Capture(twice, FS))
    assert caught.value.code == "identical_channels"


@pytest.mark.parametrize(("true", "given"), [(128, 64), (256, 128), (96, 32), (8, 2), (6, 4)])
def test_too_few_channels_get_a_hint(true, given):
    samples = tone(0.21371, 2**14, **scattered(true, skew=0.01)).samples
    found = ti.estimate(ti.Capture(samples, FS, given, 12))
    assert f"channels={true}" in warned(found)["more_channels"]


def test_the_order_is_found_among_many_channels():
    order = np.arange(128).reshape(8, 16).T.ravel()
    x = tone(0.00731, 2**14, **scattered(128, skew=0.01)).samples.reshape(-1, 128)
    stored = ti.Capture(x[:, np.argsort(order)].ravel(), FS, 128)
    with pytest.raises(ti.InputError, match=re.escape(f"order={order.tolist()}")):
        ti.estimate(stored, fin=7.31e6)


def test_a_mismatch_that_drifts_is_warned_of():
    n = np.arange(16384)
    x = wave(0.2137, len(n), amplitude=1800) * (1 + n % 2 * 0.002 * n / len(n))
    found = ti.estimate(capture_of(x))
    assert "unsteady" in warned(found)
    assert found.skew_t[1] == pytest.approx(0.01, abs=1e-4)


def test_another_signal_beside_an_image_is_warned_of():
    x = wave(0.2137, 4096, amplitude=1700) + wave(0.2863 + 0.35 / 4096, 4096, amplitude=20)
    assert "beside the image fs/2-fin" in warned(ti.estimate(capture_of(x)))["spur_on_image"]


def test_phase_noise_that_reaches_an_image_is_warned_of():
    wander = np.cumsum(np.random.default_rng(0).normal(0, 1e-3, 1024))
    noisy, clean = (wave(257 / 1024, 1024, amplitude=1700, phase=each) for each in (wander, 0))
    assert "noise_on_image" in warned(ti.estimate(capture_of(noisy)))
    assert "noise_on_image" not in warned(ti.estimate(capture_of(clean)))


def test_fin_picks_a_tone_that_lies_on_the_slope_of_a_larger_one():
    x = wave(0.3171, 2500, amplitude=400) + wave(0.3171 - 5.6 / 2500, 2500, amplitude=1400)
    assert ti.estimate(capture_of(x), fin=317.1e6).fin_hz == pytest.approx(317.1e6, rel=1e-5)


def test_a_noisy_channel_has_the_larger_sigma():
    truth = scattered(4)
    noise = np.random.default_rng(1).normal(0, np.resize([0, 0, 4, 0], 8192))
    found = ti.estimate(capture_of(wave(0.2137, 8192, amplitude=1700, **truth) + noise, 4))
    expected = np.sqrt((np.array([0, 0, 16, 0]) + 0.09 + 1 / 12) / 2048)
    np.testing.assert_allclose(found.offset_sigma, expected, rtol=0.2)


def test_a_tone_is_read_under_hum_whose_harmonics_outweigh_it_too():
    truth = scattered(4, skew=0.005)
    x = wave(0.2371, 16384, amplitude=36, **truth)
    for order, size in ((1, 900), (2, 90), (3, 200), (5, 60)):
        x += wave(order * 0.001, 16384, truth["skew"], truth["gain"], amplitude=size)
    assert worst_sigmas(ti.estimate(capture_of(x, 4), fin=0.2371 * FS), **truth) < 4


def among_the_offsets(channels, spur):
    x = wave(1 / channels, 4000, amplitude=1500, **scattered(channels, skew=0.005))
    return capture_of(x + wave(0.3137, 4000, amplitude=spur), channels)


@pytest.mark.parametrize("channels", [4, 10])
def test_a_small_spur_is_not_taken_for_a_tone_that_lies_among_the_offsets(channels):
    capture = among_the_offsets(channels, spur=5)
    with pytest.raises(ti.InputError) as caught:
        ti.estimate(capture)
    assert caught.value.code == "tone_on_image"
    assert ti.measure(capture).tone_fs == pytest.approx(1 / channels)


def test_a_larger_spur_is_taken_with_a_warning_or_left_if_the_tone_is_named():
    capture = among_the_offsets(4, spur=100)
    for found in ti.estimate(capture), ti.measure(capture):
        assert "a tone at fs/4" in warned(found)["offsets_in_doubt"]
    assert ti.measure(capture, fin=FS / 4).sfdr_db == pytest.approx(20 * np.log10(15), abs=0.3)
