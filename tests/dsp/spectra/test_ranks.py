import numpy as np
import pytest

from tiadc_lab.dsp.spectra.ranks import medians, quantile, ranked


@pytest.mark.parametrize("count", [1, 2, 7, 100])
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.9, 1])
def test_the_quantiles_are_numpys(count, share):
    values = np.random.default_rng(count).normal(size=count)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))


@pytest.mark.parametrize("count", [1, 2, 7, 12])
def test_the_medians_and_ranks_are_numpys(count):
    values = np.random.default_rng(count).normal(size=(count, 3))
    assert medians(values) == pytest.approx(np.median(values, axis=0))
    assert ranked(values[:, 0], count // 3) == np.sort(values[:, 0])[count // 3]
