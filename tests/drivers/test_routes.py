"""VXI-11, HiSLIP, serial and a Prologix adapter, through PyVISA's own clients."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

import tiadc_lab as ti
from tiadc_lab.config.simulation import Fault, Simulation
from tiadc_lab.drivers.link import Link
from tiadc_lab.drivers.route import internals
from tiadc_lab.sim.bench import SimulatedBench
from tiadc_lab.sim.faults import Faults
from tiadc_lab.sim.links.hislip import serve_hislip
from tiadc_lab.sim.links.tcp import listening, serve_socket
from tiadc_lab.sim.links.terminal import serve_serial
from tiadc_lab.sim.links.vxi11 import serve_vxi11
from tiadc_lab.sim.scpi import Raw, ScpiInstrument

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
LINKS = ["vxi11", "hislip", pytest.param("serial", marks=posix)]
DATA = bytes(range(256))


@pytest.fixture
def link_to():
    """A link to an instrument that knows the given queries."""
    with ExitStack() as stack:

        def connect(kind, queries, *faults, timeout=5, baud_rate=None):
            instrument = ScpiInstrument()
            instrument.identity = "Acme,X1,0,1"
            instrument.learn({"A?": lambda: "first", "B?": lambda: "second", **queries})
            faults = Faults([Fault(instrument="board", **fault) for fault in faults])
            if kind == "serial":
                served = serve_serial(instrument, faults, baud_rate)
            else:
                serve = {"socket": serve_socket, "vxi11": serve_vxi11, "hislip": serve_hislip}
                served = serve[kind](instrument, faults, 0)
            link = Link("board", stack.enter_context(served), timeout, baud_rate=baud_rate)
            return stack.enter_context(closing(link))

        yield connect


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINKS)
def test_a_calibration_over_each_link_prints_only_its_json(kind, tiadc):
    Path("bench.toml").write_text(f'[simulate]\nlink = "{kind}"', encoding="utf-8")
    found = tiadc("calibrate", "--bench", "bench.toml", "--samples", 4096, "--json").json
    assert found["verdict"] == "pass"
    assert found["skew_t"][1] == pytest.approx(0.01, abs=1e-4)


@pytest.mark.parametrize("kind", LINKS)
@pytest.mark.parametrize(
    "reply", [DATA, Raw(b"#0" + DATA), Raw(b"#3256" + DATA + b"\n")], ids="abc"
)
def test_blocks_leave_nothing_behind(link_to, kind, reply):
    link = link_to(kind, {"DATA?": lambda: reply})
    assert [link.block("DATA?", 256), link.block("DATA?", 256)] == [DATA, DATA]
    assert link.query("B?", str) == "second"


@pytest.mark.parametrize("kind", LINKS)
def test_a_late_reply_never_answers_the_next_question(link_to, kind):
    link = link_to(kind, {}, {"kind": "late", "on": "A?", "seconds": 0.8}, timeout=0.3)
    with pytest.raises(ti.InstrumentError, match="no complete reply"):
        link.query("A?", str)
    link.timeout_s = 10
    assert link.query("B?", str) == "second"


@posix
def test_the_answers_to_failed_reconnections_are_passed_over(link_to):
    link = link_to("serial", {}, {"kind": "late", "on": "A?", "seconds": 1.5}, timeout=0.3)
    for _ in range(2):
        with pytest.raises(ti.InstrumentError, match="no complete reply"):
            link.query("A?", str)
    link.timeout_s = 10
    assert link.query("B?", str) == "second"


@posix
def test_a_block_has_the_time_that_the_baud_rate_needs(link_to):
    link = link_to("serial", {"DATA?": lambda: 4 * DATA}, timeout=0.5, baud_rate=9600)
    assert link.block("DATA?", 1024) == 4 * DATA


@posix
def test_the_rest_of_another_programs_block_is_drained(link_to):
    link = link_to("serial", {"DATA?": lambda: 20 * DATA})
    link.write("DATA?")
    assert link._session.read_bytes(1) == b"#"
    link.close()
    with closing(Link("board", link.resource, 5)) as successor:
        assert successor.query("B?", str) == "second"


@posix
def test_the_baud_rate_is_set(rig):
    simulate = 'link = "serial"\nbaud_rate = 115200'
    assert "Simulated" in rig(simulate, board="baud_rate = 115200").bench.board.identity
    with pytest.raises(ti.InstrumentError, match="baud_rate"):
        _ = rig(simulate).bench.board.identity


@posix
def test_a_generator_that_stays_silent_on_serial_is_still_switched_off(rig):
    bench = rig('link = "serial"', timeout=0.5)
    source, was_on = bench.sim.generator, []

    def fall_silent_once_on(role, line, respond):
        reply = respond(line)
        if source.output:
            was_on.append(True)
        return b"" if was_on and role == "generator" else reply

    bench.tamper = fall_silent_once_on
    with pytest.raises(ti.InstrumentError, match="no complete reply"):
        ti.calibrate(bench.bench)
    deadline = time.monotonic() + 5
    while source.output and time.monotonic() < deadline:
        time.sleep(0.01)
    assert was_on
    assert not source.output


@pytest.mark.slow
def test_a_long_block_from_a_slow_instrument_on_vxi11(link_to):
    link = link_to("vxi11", {"DATA?": lambda: 2**14 * DATA})
    assert link.block("DATA?", 2**22) == 2**14 * DATA


def test_a_stuck_vxi11_link_is_cut_without_waiting_for_its_goodbye(link_to):
    link = link_to("vxi11", {}, {"kind": "hang", "on": "A?"})
    link.query("B?", str)
    connection = internals(link._session).interface.sock
    link.timeout_s = 0.5
    with pytest.raises(ti.InstrumentError, match="no complete reply"):
        link.query("A?", str)
    assert connection.fileno() == -1


def test_a_missing_usb_package_gives_the_command_that_installs_it():
    code = (
        "import sys; sys.modules['usb'] = None\n"
        "from tiadc_lab.drivers.link import Link\n"
        "Link('board', 'USB0::1::2::none::INSTR', 1).identity"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stderr.strip().endswith("pip install pyusb libusb-package")


def prologix(instruments):
    """An adapter for one client at a time. A reply slower than its time-out is lost."""
    only_one = threading.Lock()

    def converse(client: socket.socket):
        address, wait_s, replies = None, 0.5, {}
        if not only_one.acquire(timeout=1):
            return
        try:
            for raw in client.makefile("rb"):
                line = raw.decode().strip()
                if line.startswith("++addr"):
                    address = int(line.split()[1])
                elif line.startswith("++read_tmo_ms"):
                    wait_s = int(line.split()[1]) / 1000
                elif line == "++read eoi":
                    reply, took_s = replies.pop(address, (b"", 0))
                    client.sendall(reply if took_s < wait_s else b"")
                elif not line.startswith("++"):
                    began = time.monotonic()
                    reply = instruments[address].respond(line.replace("\x1b", ""))
                    replies[address] = reply, time.monotonic() - began
        finally:
            only_one.release()

    return listening(converse, 0)


def test_two_instruments_share_a_prologix_adapter_and_outlive_a_fault():
    sim = SimulatedBench(Simulation(settling=0.06))
    with prologix({19: sim.generator, 20: sim.board}) as port:
        adapter = f'adapter = "PRLGX-TCPIP::127.0.0.1::{port}::INTFC"\ntimeout = 2'
        Path("bench.toml").write_text(
            f'[generator]\nresource = "GPIB::19::INSTR"\n{adapter}\n'
            f'[board]\nresource = "GPIB::20::INSTR"\n{adapter}',
            encoding="utf-8",
        )
        with ti.open_bench("bench.toml") as bench:
            result = ti.calibrate(bench, samples=4096, level=-10)
            sim.board.learn({"CAPTure:DATA?": lambda source, count: "nonsense"})
            with pytest.raises(ti.InstrumentError, match="expected a binary block"):
                bench.board.capture(100)
            assert bench.generator.set_level(-30) == -30
    assert result.passed
    assert "setup_unconfirmed" not in [note.code for note in result.warnings]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ('resource = "GPIB::1::INSTR"\nbaud_rate = 9600', "only for a serial resource"),
        ('resource = "GPIB::1::INSTR"\nadapter = "COM3"', "an adapter is PRLGX"),
        ('resource = "GPIB::1::INSTR"\nadapter = "PRLGX-ASRL1::3::INTFC"', "GPIB1::n::INSTR"),
    ],
)
def test_keys_that_do_not_suit_the_link_are_refused(keys, cause):
    Path("bench.toml").write_text(f"[board]\n{keys}", encoding="utf-8")
    with pytest.raises(ti.InputError, match=cause), ti.open_bench("bench.toml"):
        pass
