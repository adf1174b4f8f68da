"""Channels whose names were sorted as text, which puts 10 before 2."""

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from stored import X, codes_of, read, rows
from support import tone

M = 16
AS_TEXT = sorted(range(M), key=str)
AS_IN_A_LOCALE = [0, *range(10, M), *range(1, 10)]  # "ch10.txt" sorts as "ch10txt"


def files(order):
    for k in order:
        np.savetxt(f"ch{k}.txt", X[k::M], "%d")
    return [f"ch{k}.txt" for k in order]


def test_the_datasets_of_an_hdf5_file_are_joined_by_their_numbers():
    with h5py.File("cores.h5", "w") as file:
        for k in range(M):
            file[f"ch{k}"] = X[k::M]
    assert ti.read_capture("cores.h5", column="all").samples.tolist() == X.tolist()
    places = [AS_TEXT.index(k) for k in range(M)]
    assert ti.read_capture("cores.h5", column="all", order=places).samples.tolist() == X.tolist()


def test_so_are_the_columns_of_a_table():
    table = [[f"s{k}" for k in AS_TEXT], *X.reshape(-1, M)[:, AS_TEXT]]
    text = "".join(",".join(map(str, row)) + "\n" for row in table)
    assert read(text).samples.tolist() == X.tolist()


@pytest.mark.parametrize("order", [AS_TEXT, AS_IN_A_LOCALE])
def test_files_from_a_wildcard_are_joined_by_their_numbers_with_a_warning(order):
    capture = ti.read_capture(files(order))
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["files_reordered"]


def test_an_order_that_was_given_counts_the_files_as_they_came():
    capture = ti.read_capture(files(AS_TEXT), order=[AS_TEXT.index(k) for k in range(M)])
    assert capture.samples.tolist() == X.tolist()
    assert not capture.warnings


@pytest.mark.parametrize("order", [[*range(M)], [*range(0, M, 2), *range(1, M, 2)]])
def test_files_in_any_other_order_stay_in_it(order):
    capture = ti.read_capture(files(order))
    assert capture.samples.tolist() == X.reshape(-1, M)[:, order].ravel().tolist()
    assert not capture.warnings


def test_a_few_inputs_keep_their_order_whatever_their_numbers():
    assert read("CH12,CH3\n" + rows("{v},{w}\n")).samples.tolist() == X.tolist()


def test_a_bit_range_after_each_number_changes_nothing():
    table = [[f"ch{k}[11:0]" for k in AS_TEXT], *X.reshape(-1, M)[:, AS_TEXT]]
    assert read("\n".join(",".join(map(str, row)) for row in table)).samples.tolist() == X.tolist()


def test_all_columns_are_read_as_they_stand_but_a_reversed_order_is_told():
    def text(step):
        table = tone(0.0713, 1024).samples.reshape(-1, 4)
        return "".join(",".join(map(str, row[::step])) + "\n" for row in table)

    assert codes_of(read(text(1), column="all")) == []
    assert codes_of(read(text(-1), column="all")) == ["columns_backwards"]
