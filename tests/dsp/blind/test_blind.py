import numpy as np
import pytest
from population import coloured, draw, score

import tiadc_lab as ti
from support import FS, band_noise, digitize, scattered, wave

N = 2**16
TWO = {"skew": (0, 0.02), "gain": (1, 1.01), "offset": (0, 5)}


def blind(x, channels=2, seed=0, **options):
    return ti.estimate(
        ti.Capture(digitize(x, seed=seed), FS, channels, 12), method="blind", **options
    )


def scores(found, truth):
    return [
        ((getattr(found, name) - truth[key])[1:] / getattr(found, f"{name}_sigma")[1:])
        for name, key in (("offset", "offset"), ("gain", "gain"), ("skew_t", "skew"))
    ]


def tones(*pairs, truth=TWO):
    return sum(
        wave(f, N, truth["skew"], truth["gain"], amplitude=a, phase=50 * f) for f, a in pairs
    )


@pytest.mark.parametrize(
    ("band", "limit"),
    [((0, 0.45), 2e-4), ((0.1, 0.5), 2e-5), ((0.05, 0.2), 2e-5), ((0, 0.5), 7e-3)],
)
@pytest.mark.slow
def test_accuracy_on_noise_and_an_honest_sigma(band, limit):
    found = [blind(band_noise(*band, seed=seed, **TWO), seed=seed) for seed in range(50)]
    assert np.sqrt(np.mean([(each.skew_t[1] - 0.02) ** 2 for each in found])) < limit
    _, gain, skew = np.sqrt(np.mean(np.square([scores(each, TWO) for each in found]), axis=(0, 2)))
    assert gain == pytest.approx(1, abs=0.25)
    assert skew == pytest.approx(1, abs=0.25)
    assert np.mean(np.abs([scores(each, TWO) for each in found]) < 2) > 0.9


@pytest.mark.parametrize("channels", [3, 4, 8])
@pytest.mark.parametrize(("band", "zone"), [((0, 0.45), 1), ((0, 0.5), 1), ((0.6, 0.8), 2)])
def test_more_channels_and_other_zones(channels, band, zone):
    truths = [scattered(channels, seed) for seed in range(8)]
    found = [
        blind(band_noise(*band, 3 * 2**14, seed=seed, **truth), channels, seed, zone=zone)
        for seed, truth in enumerate(truths)
    ]
    errors = np.array([scores(*pair) for pair in zip(found, truths, strict=True)])
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(1, abs=0.35)
    assert found[0].skew_t_sigma.max() < (0.02 if band == (0, 0.5) else 5e-4)


@pytest.mark.parametrize("band", [(0.05, 0.2), (0, 0.5)])
@pytest.mark.slow
def test_bursts_do_not_fool_the_sigma(band):
    gate = np.clip(3 * np.sin(2 * np.pi * np.arange(N) / 9000) - 2, 0, 1)
    truth = TWO | {"offset": (0, 0)}
    errors = [
        scores(blind(gate * band_noise(*band, seed=s, **truth), seed=s), truth) for s in range(30)
    ]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("channels", [2, 4])
@pytest.mark.parametrize(
    ("extra", "note"),
    [
        ([(0.1734, 400), (0.3266, 400)], "mirror each other"),
        ([(0.1734, 600), (0.3266, 6)], "mirror each other"),
        ([(0.25, 700)], ""),
        ([(0.1734, 900)], ""),
    ],
    ids=["pair", "weak partner", "fs/4", "honest tone"],
)
def test_misleading_tones_are_left_out_where_the_rest_is_enough(channels, extra, note):
    truth = scattered(channels)
    found = blind(band_noise(0.02, 0.1, rms=200, **truth) + tones(*extra, truth=truth), channels)
    assert np.abs(scores(found, truth)).max() < 4
    assert found.skew_t_sigma.max() < 1e-4
    assert note in " ".join(found.warnings)


def test_a_few_clipped_stretches_are_left_out():
    found = blind(band_noise(0.05, 0.2, rms=620, **TWO))
    assert "clipped samples were left out" in found.warnings[0]
    assert np.abs(scores(found, TWO)).max() < 4
    assert found.skew_t_sigma[1] < 2e-5


def test_one_tone_serves_with_a_caution():
    found = blind(tones((0.1734, 1500)))
    assert found.skew_t[1] == pytest.approx(0.02, abs=2e-5)
    assert "rests on one steady tone" in found.warnings[0]


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        (np.zeros(N), "silent"),
        (np.random.default_rng(0).normal(0, 3, N), "silent"),
        (tones((0.1734, 500), (0.3266, 500)), "near 174 MHz and 326 MHz"),
        (tones((0.1734, 900), (0.3266, 90)), "mirror each other"),
        (tones((0.1734, 500), (0.3266, 12), (0.4123, 500)), "mirror each other"),
        (tones((0.25, 900)), "fs/4|image lies on it"),
        (band_noise(0.05, 0.2, rms=1500), "clipping"),
        (band_noise(0.05, 0.2, gain=(1, 0)), "channel 1 is dead"),
    ],
    ids=["quiet", "hiss", "pair", "unequal pair", "contradiction", "fs/4", "clipping", "dead"],
)
def test_otherwise_it_says_that_it_cannot_tell(x, cause):
    with pytest.raises(ti.InputError, match=f"cannot tell.*({cause}).*calibrate"):
        blind(x)


def test_analyze_labels_the_image_as_predicted(tiadc):
    for seed in (0, 1):
        np.save(f"{seed}.npy", digitize(band_noise(0.05, 0.2, seed=seed, **TWO)))
    line = ["analyze", "0.npy", "1.npy", "--method", "blind", "--fs", "1G", "--bits", "12"]
    found = tiadc(*line, "--json").json
    exact = abs((1.01 * np.exp(0.9j * np.pi * 0.02) - 1) / (1.01 * np.exp(0.9j * np.pi * 0.02) + 1))
    assert found["before"]["image_dbc"] == pytest.approx(20 * np.log10(exact), abs=0.05)
    assert found["after"]["image_predicted"]
    assert found["after"]["sinad_db"] is None
    assert found["method"] == "blind"
    assert found["verdict"] == "pass"
    assert found["fin_hz"] is None
    assert "predicted" in tiadc(*line, "-o", "run.h5").out


def qam(samples_a_symbol, carrier, truth, seed=0):
    """16-QAM with triangular pulses, sampled at each channel's true instants."""
    symbols = np.random.default_rng(seed).choice([-3, -1, 1, 3], (N, 2)) @ [1, 1j]
    t = np.arange(N) + np.resize(truth["skew"], N)
    envelope = np.interp(t / samples_a_symbol, np.arange(N), symbols)
    x = 300 * (envelope * np.exp(2j * np.pi * carrier * t)).real
    return x * np.resize(truth["gain"], N) + np.resize(truth["offset"], N)


@pytest.mark.parametrize("channels", [2, 4, 8])
@pytest.mark.parametrize(("samples_a_symbol", "carrier"), [(32, 0.25), (8, 0.1875), (16, 0.2113)])
def test_a_signal_locked_to_fs_is_read_rightly_or_not_at_all(channels, samples_a_symbol, carrier):
    truth = scattered(channels, skew=0.01)
    try:
        found = blind(qam(samples_a_symbol, carrier, truth), channels)
    except ti.InputError as error:
        said = str(error)
    else:
        said = "locked to the sample rate" if np.abs(scores(found, truth)).max() < 4 else "wrong"
    assert "locked to the sample rate" in said


def test_a_modulated_signal_that_is_not_locked_is_read():
    truth = scattered(4)
    found = blind(qam(21.37, 0.2113, truth), 4)
    assert np.abs(scores(found, truth)).max() < 4
    assert not found.warnings


def test_bands_that_no_mismatch_explains_raise_the_sigma():
    one, other = ({"skew": (0, 0.02), "gain": (1, gain)} for gain in (1.01, 1.012))
    found = blind(
        band_noise(0.03, 0.1, rms=300, **one) + band_noise(0.13, 0.2, rms=300, seed=1, **other)
    )
    assert [note.code for note in found.warnings] == ["signal_locked"]
    assert 0.0005 < found.gain_sigma[1] < 0.003


def test_gains_that_the_channels_powers_contradict_are_refused():
    # A faint band with an image as large as 10 % of gain makes, beside a strong one that has none.
    faint = band_noise(0.03, 0.1, rms=30, skew=(0, 0), gain=(1, 1.1))
    with pytest.raises(ti.InputError, match="no mismatch explains"):
        blind(faint + band_noise(0.15, 0.35, rms=400, skew=(0, 0), seed=1))


@pytest.mark.parametrize("size", [1024, 60])
@pytest.mark.parametrize("signal", [band_noise(0.05, 0.2, rms=200, **TWO), tones((0.2371, 900))])
def test_a_glitch_is_left_out(signal, size):
    x = signal.copy()
    x[20_000] += size
    found = blind(x)
    assert np.abs(scores(found, TWO)[1:]).max() < 4
    assert found.skew_t_sigma[1] < 5e-5
    place, doubt = found.warnings[0].rpartition("near sample ")[2].split("; ")
    assert int(place) == pytest.approx(20_000, abs=2)
    assert doubt.startswith("if samples were lost there instead")


def test_the_sigmas_of_the_offsets_allow_for_slow_noise():
    errors = []
    for seed in range(10):
        slow = coloured(np.random.default_rng(seed), 2**14, power=1)
        found = blind(band_noise(0.1, 0.3, 2**14, seed=seed, **TWO) + slow, seed=seed)
        errors.append(found.offset[0] / found.offset_sigma[0])
    assert np.sqrt(np.mean(np.square(errors))) < 1.5


def test_a_fit_that_runs_away_is_refused_without_a_warning_from_numpy():
    """Eight channels of a locked signal, whose information spans over 16 decades on the way."""
    assert score(draw(958407)).refusal == "signal_unfit"
