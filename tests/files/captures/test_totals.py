"""Statistics that a spreadsheet's user put under the samples, with no label."""

import numpy as np
import pytest

from stored import N, X, codes_of, read, refusal, rows, slow


@pytest.mark.parametrize(
    "statistics", [[np.sum], [np.mean], *slow([np.mean, np.std, np.min, np.max, len, np.sum])]
)
@pytest.mark.parametrize(
    ("pattern", "total", "fs"),
    [
        ("{v}\n", "{v:.4g}\n", None),
        ("{v}\n", "\n{v:.0f}\n", None),
        ("{t:.6e},{v}\n", ",{v}\n", 1e9),
        ("{t:.6e},{v}\n", "{t:.6e},{v}\n", 1e9),
        ("{n},{v}\n", "{n},{v}\n", None),
    ],
    ids=["alone", "after an empty line", "with no time", "of the times too", "of the index too"],
)
@pytest.mark.parametrize("count", [300, *slow(4000)])
def test_totals_are_left_out_with_a_word(statistics, pattern, total, fs, count):
    n, x = N[:count], X[:count]
    footer = "".join(total.format(n=of(n), t=of(n * 1e-9), v=of(x)) for of in statistics)
    capture = read(rows(pattern, x) + footer)
    assert capture.samples.tolist() == x.tolist()
    assert (capture.fs, codes_of(capture)) == (fs, ["footer_left_out"])


def test_a_last_sample_that_equals_the_mean_is_kept_if_the_tone_leads_to_it():
    capture = read(rows("{v:.6f}\n", np.sin(np.linspace(0, 14 * np.pi, 500))))
    assert (len(capture), capture.warnings) == (500, ())


def test_a_last_number_that_is_no_statistic_is_no_total():
    assert len(read(rows("{v}\n") + "777\n")) == len(X) + 1
    assert refusal(rows("{t},{v}\n") + ",777\n").code == "broken_cell"
