import math

import numpy as np
import pytest

from tiadc_lab.dsp.tone.planning import better_tone, plan_tone


@pytest.mark.parametrize("channels", [2, 3, 4, 8, 64])
@pytest.mark.parametrize("wanted", [1e-6, 0.1, 0.125, 1 / 6, 0.25, 0.44, 0.5, 0.75, 1.2])
def test_the_tone_is_coherent_near_and_clear(channels, wanted):
    n = 2**16
    cycles = plan_tone(wanted, n, channels) * n
    assert cycles.is_integer()
    assert math.gcd(int(cycles), n) == 1
    assert abs(cycles - wanted * n) < 40
    assert int(2 * cycles / n) == int(2 * wanted)

    def bins(values):
        return np.abs((np.array(values) + n / 2) % n - n / 2)

    images = bins([cycles + k * n / channels for k in range(channels)])
    harmonics = bins([h * cycles for h in range(2, 11)])
    assert np.diff(np.sort(images)).min() >= 4
    assert np.abs(images[:, None] - harmonics).min() >= 4


def test_the_tone_that_is_suggested_is_never_the_one_in_use():
    used = plan_tone(0.2417, 4096, 4)
    assert 1 <= abs(better_tone(used, 4096, 4) - used) * 4096 < 20
