import numpy as np
import pytest

from support import image_dbc, phasor
from tiadc_lab.config.simulation import Simulation
from tiadc_lab.sim.converter import Converter

F = 0.1234


def sample(level_dbm=3.0, **settings):
    ideal = {"bits": 16, "offset": [0, 0], "noise_lsb": 0}
    return Converter(Simulation(**ideal | settings)).sample(2**15, (F * 1e9, level_dbm))


def dbc(x, f):
    return 20 * np.log10(abs(phasor(x, f) / phasor(x, F)))


def test_level_follows_path_loss_and_full_scale():
    x = sample(0, full_scale=10, path_loss=2)
    assert abs(phasor(x, F)) == pytest.approx(2**15 * 10 ** (-12 / 20), rel=1e-4)


@pytest.mark.parametrize(
    ("settings", "ratio"),
    [
        ({"skew_t": [0, 0.01]}, np.exp(2j * np.pi * F * 0.01)),
        ({"gain": [1, 1.02]}, 1.02),
        ({"bandwidth": [1e9, 1.05e9]}, (1 + 1j * F) / (1 + 1j * F / 1.05)),
    ],
)
def test_channel_1_against_channel_0(settings, ratio):
    x = sample(**settings)
    seen = phasor(x[1::2], 2 * F) / phasor(x[0::2], 2 * F) / np.exp(2j * np.pi * F)
    assert seen == pytest.approx(ratio, abs=1e-5)
    assert image_dbc(x, F, 2) == pytest.approx(
        20 * np.log10(abs((ratio - 1) / (ratio + 1))), abs=0.02
    )


def test_offset_and_noise():
    x = (
        Converter(Simulation(offset=[-3, 5], noise_lsb=2, signal=[]))
        .sample(2**16, None)
        .reshape(-1, 2)
    )
    np.testing.assert_allclose(x.mean(axis=0), [-3, 5], atol=0.05)
    np.testing.assert_allclose(x.var(axis=0), 4 + 1 / 12, rtol=0.03)


def test_jitter_limits_snr_as_the_formula_says():
    x = sample(jitter="1 ps")
    rest = x - (phasor(x, F) * np.exp(2j * np.pi * F * np.arange(len(x)))).real
    assert rest.std() / x.std() == pytest.approx(2 * np.pi * F * 1e9 * 1e-12, rel=0.03)


def test_harmonics_fall_with_the_level():
    x = sample(-2, distortion=["-60 dBc", "-50 dBc"])
    assert (dbc(x, 2 * F), dbc(x, 3 * F)) == pytest.approx((-66, -62), abs=0.1)


def test_clock_error_moves_the_tone():
    x = sample(clock_error="500 ppm")
    assert abs(phasor(x, F / 1.0005)) == pytest.approx(2**15 * 10 ** (-1 / 20), rel=1e-4)


def test_it_clips_at_the_rails():
    assert sample(10).min() == -32768
    assert sample(10).max() == 32767


def test_it_is_seeded():
    assert (sample(seed=1) == sample(seed=1)).all()
    assert (sample(seed=1) != sample(seed=2)).any()


@pytest.mark.parametrize("kind", ["noise", "carrier"])
def test_live_signals_have_their_level_band_and_true_skew(kind):
    signal = {"kind": kind, "frequency": 620e6, "width": 40e6, "level": -15}
    settings = Simulation(bits=16, skew_t=[0, 0.02], noise_lsb=0, signal=[signal])
    x = Converter(settings).sample(2**16, None)
    power = np.abs(np.fft.rfft(x * np.kaiser(len(x), 19))) ** 2
    f = np.fft.rfftfreq(len(x))
    band, mirror = (power[abs(f - centre) < 0.021].sum() for centre in (0.38, 0.12))
    assert x.std() == pytest.approx(2**15 * 10 ** (-15 / 20) / np.sqrt(2), rel=0.02)
    assert band + mirror == pytest.approx(power.sum(), rel=1e-6)
    assert np.sqrt(mirror / band) == pytest.approx(np.tan(np.pi * 0.62 * 0.02), rel=0.01)


def test_drift_is_spread_evenly_over_its_captures():
    converter = Converter(
        Simulation(signal=[], drift=[{"start": 2, "captures": 4, "offset": [8, 0]}])
    )
    means = [converter.sample(4096, None)[::2].mean() for _ in range(8)]
    assert means == pytest.approx([0, 0, 2, 4, 6, 8, 8, 8], abs=0.05)
