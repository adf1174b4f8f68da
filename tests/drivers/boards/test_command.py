"""A board behind a program. The program here asks the simulated board for its records."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti

GRAB = """
import socket, sys
port, *words = sys.argv[1:]
link = socket.create_connection(("127.0.0.1", int(port))).makefile("rwb", buffering=2**16)

def ask(line):
    link.write(line.encode() + b"\\n")
    link.flush()

if words[0] == "get":
    codes = []
    for core in (1, 3, 2, 4):
        ask(f"REG 143,{core};REG? 36")
        codes.append(int(link.readline()))
    print("Connected.", codes, sep="\\n")
elif words[0] == "set":
    for core, code in zip((1, 3, 2, 4), words[1].split(",")):
        ask(f"REG 143,{core};REG 164,{code};REG 144,128;*OPC?")
        link.readline()
else:
    ask(f"SNAP:ARM;DATA? {words[0]}")
    data = link.read(int(link.read(int(link.read(2)[1:]))))
    with open(words[1], "w") as file:
        file.write("\\n".join(str(byte ^ 128) for byte in data))
"""
PYTHON = [sys.executable, "-S"]


def bench_file(run, *, generator="", board="", options=""):
    Path("bench.toml").write_text(
        f'{generator}[board]\nmodel = "command"\nfs = "5 GHz"\nchannels = 4\nbits = 8\n{board}\n'
        f"[board.options]\nrun = {json.dumps(run)}\n{options}",
        encoding="utf-8",
    )
    return "bench.toml"


def capture_with(code, samples=1000, **keys):
    """`path` and `write(values)` are there for the program's code."""
    start = (
        "import os, sys, time\npath = sys.argv[1]\n"
        "def write(values): open(path, 'a').write(''.join(f'{v}\\n' for v in values))\n"
    )
    with ti.open_bench(bench_file([*PYTHON, "-c", start + code, "{file}"], **keys)) as bench:
        return bench.board.capture(samples, any_start=True).samples.tolist()


@pytest.fixture
def behind_a_program(rig):
    def make(simulate="", *, trims=False):
        bench = rig(f'board = "ev8aq160"\naligned = false\n{simulate}')
        generator, board = bench.path.read_text(encoding="utf-8").split("[board]")
        Path("grab.py").write_text(GRAB, encoding="utf-8")
        grab = [*PYTHON, "grab.py", board.split("::")[2]]
        options = 'read = { coding = "offset" }\n'
        if trims:
            options += f"[board.options.trim.skew]\nread = {json.dumps([*grab, 'get'])}\n"
            options += f"write = {json.dumps([*grab, 'set', '{codes}'])}\nrange = [0, 255]"
        return bench, bench_file(
            [*grab, "{samples}", "{file}"], generator=generator, options=options
        )

    return make


@pytest.mark.slow
def test_every_procedure_runs_on_the_host(behind_a_program, tiadc):
    bench, path = behind_a_program()
    assert tiadc("check", "--bench", path).status == 0
    found = tiadc("calibrate", "--bench", path, "--samples", 2**14, "-o", "run.h5", "--json").json
    assert found["verdict"] == "pass"
    assert np.ptp(found["skew_t"]) == pytest.approx(0.05, abs=1e-3)
    assert not bench.sim.generator.output
    Path("plan.toml").write_text("[sweep]\nfrequency = [1e9]\nsamples = 8192", encoding="utf-8")
    sweep = tiadc(
        "characterize", "plan.toml", "--bench", path, "--calibration", "run.h5", "-o", "s.h5"
    )
    assert sweep.status == 0
    assert tiadc("track", "--bench", path, "--captures", 2, "--json").json["held"] == 0

    Path("grab.py").write_text("open('ran', 'w')", encoding="utf-8")
    for command in (["analyze", "run.h5"], ["report", "run.h5", "-o", "run.html"]):
        assert tiadc(*command).status == 0
    assert not Path("ran").exists()


@pytest.mark.slow
def test_trims_are_set_through_programs(behind_a_program):
    bench, path = behind_a_program(trims=True)
    with ti.open_bench(path) as opened:
        assert ti.calibrate(opened, samples=2**15).passed
    assert np.ptp(bench.sim.converter.truth("skew_t")) / 5e9 < 2 * 154e-15


WAVE = [round(100 * np.sin(0.3 * n)) for n in range(1000)]


def test_an_old_file_is_kept_and_never_taken_for_a_capture():
    np.savetxt("capture.csv", WAVE, fmt="%d")
    with pytest.raises(ti.InstrumentError, match="was not written"):
        capture_with("pass", board="timeout = 1.5")
    assert np.loadtxt("capture-previous.csv").tolist() == WAVE


@pytest.mark.skipif(sys.platform == "win32", reason="forks")
def test_a_file_that_is_finished_after_the_program_ends_is_waited_for():
    code = f"x = {WAVE}\nwrite(x[:600])\nif not os.fork():\n    time.sleep(0.5)\n    write(x[600:])"
    assert capture_with(code) == WAVE


@pytest.mark.skipif(sys.platform == "win32", reason="forks")
def test_a_file_that_has_its_full_size_before_it_is_filled_in_is_waited_for():
    code = (
        f"x = {WAVE}\nwrite(x[:600] + 400 * [0])\nif not os.fork():\n"
        "    time.sleep(0.7)\n    os.remove(path)\n    write(x)"
    )
    assert capture_with(code) == WAVE


def test_volts_need_their_full_scale():
    code = f"write([v / 512 for v in {WAVE}])"
    assert capture_with(code, options="read = { full_scale = 0.5 }") == WAVE
    with pytest.raises(ti.InstrumentError, match="give full_scale"):
        capture_with(code, board="timeout = 1.5")


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("print('a\\nb'); sys.exit('no clock')", r"status 1.*\n +a\n +b\n +no clock"),
        ("print('waiting', flush=True); time.sleep(60)", r"did not end in 1.5 s.*\n +waiting"),
        (f"write({WAVE[:500]})", "holds 500 samples, and 1000 are needed"),
        (f"write([v + 128 for v in {WAVE}])", "not signed 8-bit"),
    ],
    ids=["fails", "hangs", "short", "offset binary"],
)
def test_faults_are_named(code, cause):
    with pytest.raises(ti.InstrumentError, match=cause):
        capture_with(code, board="timeout = 1.5")


def test_arguments_reach_the_program_as_text():
    odd = "a b; $(touch x) {other}.csv"
    assert capture_with(f"write({WAVE})", options=f'file = "{odd}"') == WAVE
    assert {path.name for path in Path().iterdir()} == {"bench.toml", odd}


@pytest.mark.parametrize(
    ("run", "options", "cause"),
    [
        ("python grab.py", "", "as a list"),
        (["x"], "read = { codnig = 'offset' }", "did you mean 'coding'"),
        (["x"], "trim.skew = { read = ['a'], write = ['b'], range = [0, 9] }", "needs .codes."),
    ],
)
def test_mistakes_in_the_options_are_named(run, options, cause):
    with pytest.raises(ti.InputError, match=cause), ti.open_bench(bench_file(run, options=options)):
        pass


@pytest.mark.parametrize("kind", ["command", "manual", "adc5g", "iio", "gateware"])
def test_each_starter_file_opens_once_its_addresses_are_filled_in(kind, tiadc):
    assert tiadc("init", "--board", kind).status == 0
    assert "put the instrument's address" in tiadc("check", "--bench", "bench.toml").err
    text = Path("bench.toml").read_text(encoding="utf-8")
    Path("bench.toml").write_text(text.replace("<address>", "127.0.0.1"), encoding="utf-8")
    with ti.open_bench("bench.toml") as bench:  # it connects only when it is used
        assert bench.generator.max_level_dbm == 0
    assert Path("grab_hsdc_pro.py").exists() == (kind == "command")
