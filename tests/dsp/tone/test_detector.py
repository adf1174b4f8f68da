import numpy as np
import pytest
import scipy.signal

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
