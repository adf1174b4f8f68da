"""What else a file of arrays holds beside the samples, and what that says of them."""

import json
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of


def read(options=None, **arrays):
    np.savez("x.npz", **arrays)
    return ti.read_capture("x.npz", **options or {})


def test_an_output_beside_the_stimulus_is_named():
    (warning,) = read(signal=X / 2048, adc_out=X).warnings
    assert "and not adc_out" in warning


def test_the_times_of_all_the_columns_in_turn_give_the_whole_rate():
    assert read({"column": "all"}, data=X.reshape(-1, 4), t=N * 1e-9).fs == pytest.approx(1e9)


def test_the_generators_rate_is_not_the_converters():
    content = {"data": X.tolist(), "awg": {"sample_rate": 4e9}}
    Path("x.json").write_text(json.dumps(content), encoding="utf-8")
    assert ti.read_capture("x.json").fs is None


@pytest.mark.parametrize(("factor", "codes"), [(1, []), (8, ["rate_doubtful"])])
def test_a_decimation_puts_the_rate_in_doubt(factor, codes):
    assert codes_of(read(data=X, samp_rate=125e6, decimation=factor)) == codes
