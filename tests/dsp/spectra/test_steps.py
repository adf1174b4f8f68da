import numpy as np
import pytest

from tiadc_lab.dsp.spectra.steps import likeliest_step


def test_a_step_on_a_ramp_is_placed_and_sized():
    index = np.arange(64)
    values = np.random.default_rng(0).normal(size=64) + 3 * index + 12 * (index >= 40)
    step = likeliest_step(values, np.ones(64))
    assert step.first <= 40 <= step.last
    assert step.size == pytest.approx(12, abs=1.5)
    assert step.evidence > 30


@pytest.mark.parametrize("sums", [0, 1, 2])
def test_a_wander_is_no_evidence_of_a_step(sums):
    for seed in range(20):
        values = np.random.default_rng(seed).normal(size=64)
        for _ in range(sums):
            values = np.cumsum(values)
        assert likeliest_step(values, np.ones(64)).evidence < 20
