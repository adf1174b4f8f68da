from pathlib import Path

import h5py
import pytest

import tiadc_lab as ti

STORED = Path(__file__).parent / "version-1.h5"


def test_the_table_is_flat_and_holds_all_that_the_file_does():
    table = ti.load_run(STORED).table()
    assert {column.shape for column in table.values()} == {(4,)}
    assert next(iter(table)) == "point"
    with h5py.File(STORED) as file:
        assert table["skew_t_1"].tolist() == file["results/skew_t"][:, 1].tolist()
        assert 4 * len(table) == sum(dataset.size for dataset in file["results"].values())


def test_changing_the_table_leaves_the_run_alone():
    run = ti.load_run(STORED)
    for column in run.table().values():
        column[:] = 77
    assert not any((values == 77).any() for values in run.results.values())


@pytest.mark.slow
def test_conditions_come_in_the_order_of_the_plan():
    plan = "[sweep]\nfrequency = 1e8\nsamples = 1024\n[conditions]\nzeta = [1]\nalpha = ['a']"
    Path("plan.toml").write_text(plan, encoding="utf-8")
    with ti.open_bench() as bench:
        run = ti.characterize(bench, "plan.toml", "run.h5", hook=lambda **conditions: None)
    assert list(run.table())[:3] == ["point", "zeta", "alpha"]


@pytest.mark.slow
def test_a_history_has_a_row_for_each_capture():
    with ti.open_bench() as bench:
        ti.save_run(ti.track(bench, captures=3, samples=8192), "run.h5")
    table = ti.load_run("run.h5").table(history=True)
    assert table["capture"].tolist() == [1, 2, 3]
    assert table["skew_t_1"] == pytest.approx(0.01, abs=1e-3)


def test_a_sweep_has_no_history():
    with pytest.raises(ti.InputError, match="no history"):
        ti.load_run(STORED).table(history=True)
