import numpy as np
import pytest

import tiadc_lab as ti
from support import tone


def test_pooled_figures_are_those_of_the_mean_power():
    noises = (0.3, 3.0)
    result = ti.analyze([tone(0.1234, noise=noise, seed=k) for k, noise in enumerate(noises)])
    noise_power = np.mean([noise**2 + 1 / 12 for noise in noises])
    ideal_db = 10 * np.log10(2048**2 / 2 / noise_power) - 1
    assert result.after.sinad_db == pytest.approx(ideal_db, abs=0.2)
    assert result.after.snr_db == pytest.approx(ideal_db, abs=0.2)
    assert result.after.enob == pytest.approx((ideal_db + 1 - 1.76) / 6.02, abs=0.04)


@pytest.mark.parametrize("lengths", [[1024], [1024] * 8, [16384, 1024]])
def test_pooling_does_not_make_the_filters_too_long_for_each_record(lengths):
    result = ti.analyze([tone(0.49713, length, seed=k) for k, length in enumerate(lengths)])
    assert result.passed
    assert result.correction.taps <= 1024 / 4
