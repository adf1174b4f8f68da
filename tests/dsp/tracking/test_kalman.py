import numpy as np
import pytest

from tiadc_lab.dsp.tracking.kalman import DriftFilter

STEPS = np.arange(400)


@pytest.mark.parametrize(
    ("truth", "limit"),
    [(0 * STEPS, 0.2), (2.5e-5 * STEPS, 0.35), (2e-3 * np.sin(STEPS / 30), 0.7)],
    ids=["steady", "ramp", "cycle"],
)
def test_it_beats_one_reading_at_any_pace_and_knows_by_how_much(truth, limit):
    sigma = np.full(50, 1e-4)
    readings = truth[:, None] + np.random.default_rng(0).normal(0, 1e-4, (len(truth), 50))
    follower, errors, scores = DriftFilter(readings[0], sigma), [], []
    for value, reading in zip(truth[1:], readings[1:], strict=True):
        follower.advance(coast=True)
        follower.update(reading, sigma)
        errors.append(follower.values - value)
        scores.append(errors[-1] / follower.sigmas)
    assert np.sqrt(np.mean(np.square(errors[100:]))) < limit * 1e-4
    assert 0.5 < np.sqrt(np.mean(np.square(scores))) < 1.2
