"""However a procedure ends, the bench is left safe."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import tiadc_lab as ti
from support import plan

COMMAND = [sys.executable, "-m", "tiadc_lab"]
SCRIPT = "import sys, tiadc_lab as ti\nwith ti.open_bench(sys.argv[1]) as b: ti.calibrate(b)"
posix = pytest.mark.skipif(os.name != "posix", reason="sends signals to another process")


def bombard(bench, command, number):
    """From the upload on, signal the process at every line that an instrument gets."""

    def tamper(role, line, respond):
        if bench.sent("CORR:COMM"):
            process.send_signal(number)
            time.sleep(0.02)
        return respond(line)

    bench.tamper = tamper
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        said = process.communicate(timeout=120)[1]
    assert bench.sim.board.active.offset == [0, 0]
    assert not bench.sim.generator.output
    return process.returncode, said


@posix
@pytest.mark.parametrize("name", ["SIGHUP", "SIGINT", "SIGTERM", "SIGABRT"])
@pytest.mark.slow
def test_no_number_of_signals_cuts_the_clean_up_short(rig, name):
    bench = rig()
    command = [*COMMAND, "calibrate", "--bench", bench.path]
    status, said = bombard(bench, command, getattr(signal, name))
    assert status == 130
    assert b"earlier coefficients back" in said
    assert list(Path().iterdir()) == [Path(bench.path.name)]


@posix
@pytest.mark.slow
def test_a_script_cleans_up_and_then_dies_of_its_signal(rig):
    bench = rig()
    status, _ = bombard(bench, [sys.executable, "-c", SCRIPT, bench.path], signal.SIGHUP)
    assert status == -signal.SIGHUP


@posix
@pytest.mark.slow
def test_a_signal_during_the_clean_up_after_a_fault_waits(rig):
    bench = rig()

    def tamper(role, line, respond):
        if len(bench.sent("CORR:COMM")) == 1 and line.startswith("CAPT:DATA"):
            return b"oops\n"
        if len(bench.sent("CORR:OFFS ")) == 2:
            process.send_signal(signal.SIGHUP)
        return respond(line)

    bench.tamper = tamper
    with subprocess.Popen([*COMMAND, "calibrate", "--bench", bench.path]) as process:
        assert process.wait(120) == 3
    assert bench.sim.board.active.offset == [0, 0]
    assert not bench.sim.generator.output


@pytest.mark.parametrize("role", ["generator", "board"])
def test_an_instrument_that_is_reset_after_the_verification_gives_no_pass(rig, role):
    bench = rig()

    def tamper(who, line, respond):
        reply = respond(line)
        if line.startswith("CAPT:DATA? CORR,4096") and bench.sent("CORR:COMM"):
            reset = respond if role == who else bench.sim.generator.respond
            reset("*RST")
        return reply

    bench.tamper = tamper
    with pytest.raises(ti.InstrumentError, match=f"the {role} at .* reset") as caught:
        ti.calibrate(bench.bench, samples=4096)
    assert caught.value.code == "instrument_reset"


@pytest.mark.parametrize(
    "line",
    ["calibrate", "track --captures 1", "check", "upload cal.h5", "characterize plan.toml -o x.h5"],
)
@pytest.mark.slow
def test_a_second_procedure_is_turned_away_before_it_sends_anything(rig, tiadc, line):
    seen = []
    ti.save_run(ti.calibrate(rig().bench, samples=4096), "cal.h5")
    bench = rig()
    other = bench.path.read_text(encoding="utf-8").replace("TCPIP::127.0.0.1", "TCPIP0::localhost")
    Path("other.toml").write_text(other, encoding="utf-8")

    def intrude(row, done, planned):
        traffic = len(bench.log)
        seen.append(tiadc(*line.split(), "--bench", "other.toml", "--json"))
        assert len(bench.log) == traffic

    run = ti.characterize(bench.bench, plan(frequency="1e8"), "run.h5", progress=intrude)
    assert run.verdict == "pass"
    assert seen[0].status == 3
    assert seen[0].json["error_code"] == "instrument_busy"
    assert f"characterize (process {os.getpid()}" in seen[0].err


@pytest.mark.slow
def test_a_killed_tracker_leaves_no_lock_and_a_checkpoint_that_is_no_pass(rig, tiadc):
    bench = rig()
    command = [*COMMAND, "track", "--bench", bench.path, "-o", "run.h5"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            deadline = time.monotonic() + 120
            while len(bench.sent("CAPT:DATA? RAW")) < 3 and time.monotonic() < deadline:
                time.sleep(0.05)
            assert f"track (process {process.pid}" in tiadc("check", "--bench", bench.path).err
        finally:
            process.kill()
    assert tiadc("check", "--bench", bench.path).status == 0
    run = ti.load_run("run.h5")
    assert run.attrs["status"] == "running"
    assert run.verdict == "fail"
    assert run.calibration.correction.mismatch.skew_t[1] == pytest.approx(0.01, abs=1e-4)
    tiadc("report", "run.h5")
    assert "INCOMPLETE" in Path("run.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("characterize plan.toml -o run.h5", 0),
        ("track --captures 3 -o run.h5", 0),
        ("calibrate --fin 0.5MHz --level -40 -o run.h5 --json", 1),
    ],
)
@pytest.mark.slow
def test_a_closed_output_ends_no_run_and_changes_no_status(line, status):
    plan()
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *line.split()], stdout=writer, stderr=writer, timeout=120)
    os.close(writer)
    assert done.returncode == status
    assert ti.load_run("run.h5").attrs["status"] == "complete"


def test_a_generator_that_cannot_be_switched_off_takes_the_coefficients_back(rig):
    bench = rig()
    bench.tamper = lambda role, line, respond: (
        b"" if "OUTP OFF" in line and bench.sent("CORR:COMM") else respond(line)
    )
    with pytest.raises(ti.InstrumentError, match="did not switch off") as caught:
        ti.calibrate(bench.bench, samples=4096)
    assert bench.sim.board.active.offset == [0, 0]
    assert "may be ON" in caught.value.__notes__[-1]


def test_a_tone_that_vanishes_is_blamed_on_the_generator_that_was_switched_off(rig):
    bench = rig()

    def tamper(role, line, respond):
        if "RAW,8000" in line:
            bench.sim.generator.output = False
        return respond(line)

    bench.tamper = tamper
    with pytest.raises(ti.InstrumentError, match="reset, or touched"):
        ti.calibrate(bench.bench, samples=8000)


def test_a_clean_up_that_meets_a_fault_is_tried_twice(rig):
    fault = 'instrument = "generator"\nkind = "reject"\non = "OUTP OFF"\nat = 2'
    bench = rig(f"path_loss = 200\n[[simulate.fault]]\n{fault}", "max_level = -40")
    with pytest.raises(ti.InputError, match="no tone"):
        ti.calibrate(bench.bench)
    assert not bench.sim.generator.output
