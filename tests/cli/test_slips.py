"""The slips of a first day get a message that says what to do."""

from pathlib import Path

from tiadc_lab.cli.bench import announce_simulation


def test_a_bench_file_without_its_option(tiadc):
    assert "goes after --bench" in tiadc("calibrate", "lab/bench.toml").err


def test_a_bench_file_that_is_there_but_was_not_named(capsys):
    Path("bench.toml").touch()
    announce_simulation(named=False, as_json=False)
    assert "--bench bench.toml" in capsys.readouterr().out


def test_a_table_that_was_pasted_in_twice(tiadc):
    Path("bench.toml").write_text("[generator]\n[generator]\n", encoding="utf-8")
    assert "merge the two" in tiadc("check", "--bench", "bench.toml").err


def test_an_address_that_is_not_in_visas_form(tiadc):
    Path("bench.toml").write_text('[board]\nresource = "127.0.0.1:1"\n', encoding="utf-8")
    assert "TCPIP::<address>::5025::SOCKET" in tiadc("measure", "--bench", "bench.toml").err
