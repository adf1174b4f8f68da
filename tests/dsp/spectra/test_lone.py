"""A signal right on a spur is told from real mismatch by the other spurs."""

import numpy as np
import pytest
from population import draw, score

import tiadc_lab as ti
from support import FS, digitize, scattered, warned, wave

TONE, SAMPLES, CHANNELS = 0.2371, 4096, 32
PLACE = np.arange(CHANNELS) / CHANNELS
SMALL = scattered(CHANNELS, skew=0.002)


def warnings_of(other=0, **mismatch):
    x = wave(TONE, SAMPLES, amplitude=1200, **mismatch) + other
    return warned(ti.estimate(ti.Capture(digitize(x), FS, CHANNELS, 12), fin=TONE * FS))


@pytest.mark.parametrize(
    ("f", "name"),
    [
        (TONE + 5 / 32, "image 5fs/32+fin"),
        (TONE - 3 / 16, "image 3fs/16-fin"),
        (7 / 32, "offset 7fs/32"),
    ],
)
def test_a_signal_right_on_a_spur_is_named(f, name):
    other = wave(f, SAMPLES, skew=[0], amplitude=60)
    assert name in warnings_of(other, **SMALL)["spur_on_image"]


@pytest.mark.parametrize(
    "mismatch",
    [
        {"gain": 1 + 0.02 * np.cos(2 * np.pi * 5 * PLACE)},
        {"skew": 0.05 * PLACE, "offset": 30 * PLACE},
        {"offset": 100 * (PLACE - 0.5) ** 2},
        {"gain": np.resize([1.02, 1, 0.98, 1], 32), "skew": np.resize([0, 0.013, 0, -0.013], 32)},
        {"offset": np.resize([9, -9], 32)},
    ],
    ids=["ripple in gain", "ramps", "bow", "four samplers", "two samplers"],
)
def test_a_real_pattern_of_mismatch_is_not_blamed_on_a_signal(mismatch):
    assert warnings_of(**{"skew": np.zeros(CHANNELS)} | mismatch) == {}


def test_slow_noise_that_the_sigmas_allow_for_is_not_called_a_signal():
    assert "spur_on_image" not in score(draw(804681)).codes


@pytest.mark.parametrize("channels", [7, 8, 12])
def test_few_peers_that_are_small_by_chance_raise_no_alarm(channels):
    for seed in range(30):
        x = wave(TONE, 1024, amplitude=1200, **scattered(channels, seed))
        assert "spur_on_image" not in warned(ti.estimate(ti.Capture(digitize(x), FS, channels, 12)))


def test_a_ripple_in_the_gains_of_many_channels_makes_two_images_and_neither_is_lone():
    gain = 1 + 0.02 * np.cos(2 * np.pi * 5 * np.arange(128) / 128)
    x = wave(TONE, 16384, np.zeros(128), gain, amplitude=1200)
    assert ti.estimate(ti.Capture(digitize(x), FS, 128, 12)).warnings == ()
