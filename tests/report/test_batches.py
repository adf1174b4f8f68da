import sys

import pytest

import tiadc_lab as ti
from tiadc_lab.point import row_of
from tiadc_lab.report.batches import point_line, show_files, show_sweep, step_line
from tiadc_lab.result import TrackingStep


def test_a_failure_names_its_conditions(sweep, capsys):
    run = sweep(temperature=[25, 85], supply=[1.7], failing=[3])
    place = "temperature 85, supply 1.7, 400 MHz, -1 dBFS"
    assert point_line(row_of(run.results, 3)) == f"{place}: fail; as the test asked"
    show_sweep(run)
    assert f"At {place}: as the test asked" in capsys.readouterr().out


def test_reasons_that_are_left_out_are_counted(sweep, capsys):
    show_sweep(sweep(temperature=range(4), failing=range(8)))
    assert "And 3 more" in capsys.readouterr().out


@pytest.mark.parametrize("more", [{}, {"mode": ["low power"], "clock": ["outside"]}])
def test_the_table_fits_80_columns(sweep, capsys, more):
    run = sweep(temperature=[-40, 125], supply=[1.75], unmeasured=[1], **more)
    run.results["fin_set_hz"] = run.results["fin_hz"] + 1234.5
    run.results["reason"][1] = ""
    show_sweep(run)
    assert max(map(len, capsys.readouterr().out.splitlines())) <= 80


def test_a_long_file_name_gets_its_own_line_only_on_a_terminal(capsys, monkeypatch):
    name = "captures/" + "long-" * 9 + "name.csv"
    summary = {"file": name, "fin_hz": 1e8, "verdict": "pass"}
    show_files([summary])
    assert f"{name}  100 MHz" in capsys.readouterr().out
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    show_files([summary])
    lines = capsys.readouterr().out.splitlines()
    assert lines[lines.index(name) + 1].split()[:2] == ["100", "MHz"]


@pytest.mark.parametrize(("on_host", "word"), [(False, "uploaded"), (True, "updated")])
def test_only_a_board_that_takes_coefficients_is_uploaded_to(on_host, word):
    found = ti.Mismatch([0, 0], [1, 1], [0, 0.01], skew_t_sigma=[0, 2e-5], fs=1e9)
    step = TrackingStep(7, 1.0, found, held=None, uploaded=True, uploads=1, image_dbc=-90.2)
    expected = f"capture   7  skew[1] +10.000 ± 0.020 ps  predicted image -90 dBc  {word}"
    assert step_line(step, on_host=on_host) == expected
