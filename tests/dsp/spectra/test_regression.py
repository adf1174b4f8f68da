"""The regression, against least squares on the whole design matrix."""

import numpy as np
import pytest

from tiadc_lab.dsp.spectra.regression import Regression
from tiadc_lab.dsp.spectra.sinusoids import correlate_by_channel, synthesize

LENGTH, CHANNELS = 203, 3
F = np.array([0.1234, 0.0, 0.2468, 0.4551])
OWN = np.array([True, True, False, False])


def regression(f=F, left_out=()):
    left_out = np.array(left_out, int)
    return Regression(f, OWN, channels=CHANNELS, length=LENGTH, left_out=left_out, least_share=0.01)


def design_matrix():
    """The first two columns are the real and imaginary parts of the tone in channel 0."""
    n = np.arange(LENGTH)
    columns = []
    for f, own in zip(F, OWN, strict=True):
        for inside in [n % CHANNELS == m for m in range(CHANNELS)] if own else [n >= 0]:
            columns += [np.cos(2 * np.pi * f * n) * inside, -np.sin(2 * np.pi * f * n) * inside]
    return np.column_stack(columns)


@pytest.mark.parametrize("left_out", [[], [0, 3, 100, 202]])
def test_it_fits_the_same_wave_and_knows_its_energy(left_out):
    x = np.random.default_rng(0).normal(size=LENGTH)
    x[left_out] = 0
    kept, matrix = np.setdiff1d(np.arange(LENGTH), left_out), design_matrix()
    expected = matrix @ np.linalg.lstsq(matrix[kept], x[kept])[0]
    fit = regression(left_out=left_out)
    amplitude = fit.solve(correlate_by_channel(x, F, CHANNELS))
    np.testing.assert_allclose(synthesize(amplitude, F, LENGTH), expected, atol=1e-10)
    assert fit.energy(amplitude) == pytest.approx(expected[kept] @ expected[kept])
    assert fit.parameters == np.linalg.matrix_rank(matrix)


def test_its_errors_are_those_of_the_inverse_normal_matrix():
    matrix = design_matrix()
    expected = np.diag(np.linalg.pinv(matrix.T @ matrix))[:2]
    causes = np.concatenate([each[0] for each in regression().errors(0)])
    assert [causes.real @ causes.real, causes.imag @ causes.imag] == pytest.approx(expected)


def test_a_line_on_an_image_is_hidden_and_leaks_wholly_into_the_tone():
    fit = regression(np.array([0.1234, 0.0, 0.2468, 0.1234 + 1 / 3]))
    assert fit.hidden.tolist() == [False, False, False, True]
    np.testing.assert_allclose(fit.leaks(), [[0, 1], [0, 0]], atol=1e-9)
