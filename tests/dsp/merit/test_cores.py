import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, digitize, scattered, tone, wave

N, F = 2**15, 0.1713


def with_one_bent_core(channels, cubic, noise=1e-4):
    x = wave(F, N, (0,))
    x[1::channels] += cubic * x[1::channels] ** 3
    return ti.Capture(x + np.random.default_rng(0).normal(0, noise, N), FS, channels)


@pytest.mark.parametrize("channels", [2, 4, 16])
def test_one_cores_distortion_is_named_and_is_not_noise(channels):
    metrics = ti.measure(with_one_bent_core(channels, 0.01))
    # cos³ holds a quarter of cos 3θ, which one core in M spreads evenly over M lines.
    each_dbc = 20 * np.log10(0.01 / 4 / channels / (1 + 0.0075 / channels))
    levels = [spur.dbc for spur in metrics.spurs if spur.name.startswith("core HD3")]
    assert levels == pytest.approx([each_dbc] * (channels - 1), abs=0.2)
    assert metrics.hd3_dbc == pytest.approx(each_dbc, abs=0.2)
    assert metrics.snr_db == pytest.approx(10 * np.log10(0.5 / 1e-8), abs=0.1)


def test_each_line_lies_where_its_name_says():
    spurs = ti.measure(with_one_bent_core(4, 0.01)).spurs
    found = {spur.name: spur.f_fs for spur in spurs if spur.kind == "core"}
    assert found == pytest.approx(
        {
            "core HD3 fs/4+3fin": 1 - (0.25 + 3 * F),
            "core HD3 fs/2-3fin": 3 * F - 0.5,
            "core HD3 fs/4-3fin": 3 * F - 0.25,
        }
    )


@pytest.mark.parametrize("seed", range(4))
def test_noise_is_not_taken_for_such_lines(seed):
    spurs = ti.measure(tone(F, N, (0,) * 8, noise=1, seed=seed)).spurs
    assert "core" not in {spur.kind for spur in spurs}


def test_a_signal_beside_the_place_of_a_cores_line_keeps_its_name_and_level():
    channels, n, f = 64, 4096, 0.35511
    truth = scattered(channels, skew=0.002) | {"gain": None}
    x = wave(f, n, amplitude=1800, **truth)
    x += wave(3 * f - 54 / channels + 0.2 / n, n, truth["skew"], amplitude=18)
    largest = ti.measure(ti.Capture(digitize(x), FS, channels, 12)).spurs[0]
    assert (largest.kind, largest.dbc) == ("other", pytest.approx(-40, abs=0.2))
