"""A slice of the population that the benchmarks publish."""

import math

import numpy as np
import pytest
from population import draw, score


@pytest.mark.parametrize(
    ("seeds", "longest"),
    [(range(80), 2**13), pytest.param(range(80, 1000), 2**17, marks=pytest.mark.slow)],
    ids=["quick", "wider"],
)
def test_no_confident_wrong_figure_and_few_refusals(seeds, longest):
    scores = {seed: score(draw(seed, longest)) for seed in seeds}
    assert [seed for seed, each in scores.items() if each.wrong and not each.warned] == []
    answerable = [each for each in scores.values() if each.case.holds_answer]
    assert sum(each.refusal is not None for each in answerable) <= math.ceil(len(answerable) / 100)
    covered = np.mean([each.covered for each in scores.values() if not each.refusal])
    assert 0.93 <= covered <= 0.97
