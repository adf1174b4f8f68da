import numpy as np
import pytest

from tiadc_lab.dsp.spectra.ranks import quantile


@pytest.mark.parametrize("count", [1, 2, 7, 100])
@pytest.mark.parametrize("share", [0, 0.05, 0.5, 0.9, 1])
def test_the_quantiles_are_numpys(count, share):
    values = np.random.default_rng(count).normal(size=count)
    assert quantile(values, share) == pytest.approx(np.quantile(values, share))
