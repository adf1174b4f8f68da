"""Sigmas that rest on few bins."""

import numpy as np
import pytest

from tiadc_lab.dsp.spectra.noise import student


@pytest.mark.parametrize("freedom", [8, 20])
def test_a_variance_from_few_bins_is_raised_to_keep_large_errors_rare(freedom):
    errors = np.random.default_rng(0).standard_t(freedom, 2_000_000) / np.sqrt(student(freedom))
    assert np.mean(np.abs(errors) > 4) == pytest.approx(6.3e-5, rel=0.3)  # as for a known variance
