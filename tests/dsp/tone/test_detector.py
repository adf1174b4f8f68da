import numpy as np
import pytest
import scipy.signal

import tiadc_lab as ti
from support import wave
from tiadc_lab.dsp.tone.detector import Detector


@pytest.mark.parametrize("f", [0.0713, 0.2013, 0.4131])
@pytest.mark.parametrize("skew", [0.01, -0.2])
def test_the_mean_is_equation_22_times_the_notch(f, skew):
    omega = 2 * np.pi * f
    expected = -np.sin(omega * skew / 2) * np.cos(omega * skew / 2) * 4 * np.cos(omega) ** 2
    assert Detector(wave(f, 16384, (0, skew)), zone=1).mean(0) == pytest.approx(expected, rel=1e-4)


def test_it_is_the_block_diagram_of_figure_6():
    x = sum(wave(k / 4096, 4096, (0, 0.05), phase=k) for k in (301, 777, 1500))
    notched = x + np.roll(x, 2)
    chopped = notched * (-1) ** np.arange(len(x))
    mean = np.mean(scipy.signal.hilbert(chopped).imag * notched)
    assert Detector(x, zone=1).mean(0) == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("f", [0.3713, 0.6287, 1.1234, 1.8123])
def test_the_null_is_found_from_afar_in_any_zone(f):
    null = Detector(wave(f, 16384, (0, 0.03)), zone=int(2 * f) + 1).null(start=0)
    assert null.skew_t == pytest.approx(0.03, abs=1e-7)


@pytest.mark.parametrize(
    ("f", "noise"),
    [
        *((f, noise) for f in (0.2461, 0.2534, 0.3713, 0.4969) for noise in (1e-5, 3e-4)),
        # With less noise, single precision decides whether the detector sees so slow a tone.
        *((0.0037, noise) for noise in (5e-5, 3e-4)),
    ],
)
def test_cutting_a_long_record_into_segments_does_not_bias_it(f, noise):
    """The same noise with both signs cancels in the mean, and leaves the bias."""
    x, hiss = wave(f, 2**18, (0, 0.05)), np.random.default_rng(0).normal(0, noise, 2**18)
    found = [ti.estimate(ti.Capture(each)) for each in (x + hiss, x - hiss)]
    assert {each.method for each in found} == {"detector"}
    bias = np.mean([each.skew_t[1] for each in found]) - 0.05
    assert abs(bias) < max(0.25 * found[0].skew_t_sigma[1], 1e-7)
