import csv
import dataclasses
from pathlib import Path

from tiadc_lab.report.spreadsheet import spreadsheet


def rows_of(*runs):
    return list(csv.DictReader(spreadsheet(runs).splitlines()))


def test_it_starts_with_the_point_and_the_conditions_of_every_run(sweep):
    rows = rows_of(sweep(temperature=[85]), sweep(supply=[1.8]))
    assert list(rows[0].items())[:5] == [
        ("point", "0"),
        ("temperature", "85.0"),
        ("supply", ""),
        ("fin_requested_hz", "100000000.0"),
        ("level_requested_dbfs", "-1.0"),
    ]


def test_a_condition_does_not_take_the_place_of_another_column(sweep):
    row = rows_of(sweep(gain_1=[6], run=["=first"]))[0]
    assert (row["condition_gain_1"], row["gain_1"]) == ("6.0", "1.01")
    assert (row["condition_run"], row["run"]) == ("'=first", "version-1.h5")


def test_runs_of_one_name_are_told_apart_by_their_folders(sweep):
    paths = [Path(folder, "run.h5") for folder in "ab"]
    rows = rows_of(*(dataclasses.replace(sweep([1e8]), path=path) for path in paths))
    assert [Path(row["run"]) for row in rows] == paths
