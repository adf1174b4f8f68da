"""A slice of the population that the benchmarks publish."""

import math

import numpy as np
import pytest
from population import draw, score


@pytest.mark.parametrize(
    ("seeds", "longest", "leeway"),
    [(range(80), 2**13, 0.03), pytest.param(range(80, 1000), 2**17, 0.02, marks=pytest.mark.slow)],
    ids=["quick", "wider"],
)
def test_no_confident_wrong_figure_and_few_refusals(seeds, longest, leeway):
    """The mean coverage of 80 records scatters by a point, so the quick slice has more leeway."""
    scores = {seed: score(draw(seed, longest)) for seed in seeds}
    assert [seed for seed, each in scores.items() if each.wrong and not each.warned] == []
    answerable = [each for each in scores.values() if each.case.holds_answer]
    assert sum(each.refusal is not None for each in answerable) <= math.ceil(len(answerable) / 100)
    covered = np.mean([each.covered for each in scores.values() if not each.refusal])
    assert covered == pytest.approx(0.95, abs=leeway)
