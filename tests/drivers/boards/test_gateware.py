"""The gateware board. All but the refusals run the real Verilog in a simulator."""

import sys
import types
from binascii import crc_hqx
from importlib.resources import files
from itertools import count
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from cores import needs, random_words
from support import image_dbc
from tiadc_lab.gateware.registers import Address

GATEWARE = 'board = "gateware"\n'
MODEL = 'model = "gateware"'
# Three channels in six lanes, so that rows of the capture memory have gaps
SMALL = GATEWARE + "gain = [1, 1.01, 0.98]\nlanes = 6\ntaps = 5\nbits = 8\ndepth = 600\n"


@pytest.fixture(autouse=True)
def _shared_builds(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp().parent / "builds"))


def bench_file(text):
    Path("bench.toml").write_text(text, encoding="utf-8")
    return "bench.toml"


def image_in_the_output(bench, f=0.2137):
    bench.generator.prepare()
    bench.generator.set_frequency(f * 1e9)
    bench.generator.set_level(2)
    bench.generator.on()
    output = bench.board.capture(bench.board.info.depth, corrected=True)
    bench.generator.off()
    return image_dbc(output.samples, f, output.channels)


@needs("verilator")
@pytest.mark.slow
@pytest.mark.parametrize(
    "build",
    [
        "",
        "single_filter = true\nlanes = 4\ntaps = 41",
        "skew_t = [0, 0.01, -0.02, 0.005]\nlanes = 8",
    ],
    ids=["bank", "H", "four channels"],
)
def test_calibrate_upload_and_track(rig, tiadc, build):
    it = rig(GATEWARE + build, board=MODEL)

    def image_after(*command):
        it.sim.board.respond("*RST")
        assert image_in_the_output(it.bench) > -50
        done = tiadc(*command, "--bench", it.path, "--json")
        assert done.status == 0, done.err
        assert done.json["uploaded"]
        return image_in_the_output(it.bench)

    assert image_after("calibrate", "-o", "run.h5") < -90
    assert image_after("upload", "run.h5") < -90
    assert image_after("track", "--captures", 40) < -90


@needs("verilator")
@pytest.mark.slow
def test_a_bank_from_a_file_is_designed_again_for_the_single_filter(rig, tiadc):
    it = rig(GATEWARE + "single_filter = true\nlanes = 4\ntaps = 41", board=MODEL)
    Path("other.toml").write_text('[simulate]\ntaps = 41\nserial = "0"', encoding="utf-8")
    tiadc("calibrate", "--bench", "other.toml", "-o", "run.h5")
    with pytest.raises(ti.InputError, match="single filter"):
        it.bench.board.upload(ti.load_run("run.h5").calibration.uploaded)
    assert tiadc("upload", "run.h5", "--bench", it.path).status == 0
    assert image_in_the_output(it.bench) < -90


@needs("verilator")
@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_bench_file_alone_calibrates_over_a_serial_port(tiadc):
    path = bench_file(f'[simulate]\n{GATEWARE}link = "serial"\n[board]\n{MODEL}')
    found = tiadc("calibrate", "--bench", path, "--samples", 4096, "--json").json
    assert found["verdict"] == "pass"
    assert found["skew_t"][1] == pytest.approx(0.01, abs=3e-5)


@needs("iverilog")
@pytest.mark.slow
def test_icarus_runs_it_too(tiadc):
    done = tiadc("check", "--bench", bench_file(f'[simulate]\n{SMALL}simulator = "icarus"'))
    assert done.status == 0
    assert "the ramp is whole" in done.out


def without(data, place):
    place %= max(len(data), 1)
    return data[:place] + data[place + 1 :]


def flipped(data, place):
    return bytes(byte ^ (n == place % len(data)) for n, byte in enumerate(data))


SPOILERS = {
    "request loses a byte": lambda line, respond, n: respond(without(line, n)),
    "request loses its end": lambda line, respond, n: respond(line[:-1]),
    "request is changed": lambda line, respond, n: respond(flipped(line.encode(), n).decode()),
    "reply loses a byte": lambda line, respond, n: without(respond(line), n),
    "reply is changed": lambda line, respond, n: flipped(respond(line), n),
    "reply is doubled": lambda line, respond, n: respond(line) * 2,
}


@needs("verilator")
@pytest.mark.slow
@pytest.mark.parametrize("link", ["socket", "serial"])
@pytest.mark.parametrize("spoil", SPOILERS)
def test_it_recovers_from_damaged_bytes(rig, spoil, link):
    it = rig(f'{SMALL}link = "{link}"', board=MODEL, timeout=0.5)
    lines, spoilt = count(1), []

    def tamper(role, line, respond):
        if (n := next(lines)) % 17 and not (" 800000 " in line and "samples" not in spoilt):
            return respond(line)
        spoilt.append("samples" if " 800000 " in line else n)
        return SPOILERS[spoil](line, respond, n)

    it.tamper = tamper
    board = it.bench.board
    words = random_words(3, 5, board.info.format, 8, single_filter=False)
    board.upload(words)
    assert board.check_link()
    assert board.coefficients() == words
    assert len(spoilt) > 3


@needs("verilator")
@pytest.mark.slow
def test_the_bridge_speaks_the_documented_protocol(rig):
    respond = rig(SMALL, board=MODEL).sim.board.respond

    def ask(digits):
        check = crc_hqx(bytes.fromhex(digits.replace(" ", "")), 0xFFFF)
        reply = respond(f"{digits} {check:04x}\r\n")
        assert not reply or crc_hqx(reply[:-2], check).to_bytes(2, "big") == reply[-2:]
        return reply[:-2]

    assert ask("4 000000 00000001 a") == b"DAIT\0"
    assert ask("1 000008 00000004 0") == bytes([3, 6, 8, 5, 0])
    assert ask("0 001000 00000007 0") == b"\0"
    assert ask("0 001000 7fffffff 0") == b"\1"
    assert ask("4 000000 00000000 0") == b"\0"
    assert ask("5 000000 00000001 0") == ask("00 4 000000 00000001 a") == b""
    assert respond("4 000000 00000001 a 0000\n") == b""


@needs("verilator")
@pytest.mark.slow
def test_a_board_that_never_answers_and_one_without_samples(rig, monkeypatch):
    it = rig(SMALL, board=MODEL, timeout=0.2)
    it.tamper = lambda role, line, respond: b""
    with pytest.raises(ti.InstrumentError) as caught:
        it.bench.board.capture(60)
    assert "BAUD_RATE" in caught.value.__notes__[0]

    it.tamper = lambda role, line, respond: respond(line)
    monkeypatch.setattr(it.sim.board, "_feed", lambda beats, source: None)
    with pytest.raises(ti.InstrumentError, match="s_axis_tvalid"):
        it.bench.board.capture(60)


@pytest.fixture
def pynq(monkeypatch):
    """Stands in for PYNQ, and gives the [board] table that uses the shipped plug-in."""

    def install(read, write):
        class Mmio:
            def __init__(self, base, length):
                assert length > Address.SAMPLES
                self.read, self.write = read, write

        monkeypatch.setitem(sys.modules, "pynq", types.SimpleNamespace(MMIO=Mmio))
        Path("plug.py").write_bytes((files("tiadc_lab.data") / "pynq_registers.py").read_bytes())
        return f'[board]\n{MODEL}\noptions = {{ registers = "plug.py:open_registers" }}\n'

    return install


@needs("verilator")
@pytest.mark.slow
def test_the_plug_in_calibrates_through_read_and_write(rig, pynq, tiadc):
    it = rig(GATEWARE, board=MODEL)

    def access(digits):
        check = crc_hqx(bytes.fromhex(digits), 0xFFFF)
        reply = it.sim.board.respond(f"{digits}{check:04X}\n")
        assert reply[-3] == 0
        return np.uint32(int.from_bytes(reply[:-3], "little"))

    board = pynq(
        lambda at: access(f"4{at:06X}{1:08X}0"), lambda at, v: access(f"0{at:06X}{v:08X}0")
    )
    generator = it.path.read_text(encoding="utf-8").split("[board]")[0]
    done = tiadc("calibrate", "--bench", bench_file(generator + board), "--samples", 4096)
    assert done.status == 0, done.err
    assert image_in_the_output(it.bench) < -90


SOUND = {
    Address.MAGIC: 0x54494144,
    Address.VERSION: 1,
    Address.CHANNELS: 2,
    Address.LANES: 2,
    Address.BITS: 12,
    Address.TAPS: 1,
    Address.WIDTH: 24,
    Address.FRACTION_BITS: 21,
    Address.DEPTH: 4096,
    Address.RATE_LOW: 705_032_704,
    Address.RATE_HIGH: 1,
}


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        ({Address.MAGIC: 0xDEADBEEF}, "0xdeadbeef; check the bitstream"),
        ({Address.VERSION: 2}, "version 2"),
        ({Address.DEPTH: 0}, "no capture memory"),
        ({Address.RATE_LOW: 0, Address.RATE_HIGH: 0}, "give fs"),
    ],
)
def test_a_design_that_cannot_serve_is_named(pynq, changed, said):
    board = pynq(lambda address: (SOUND | changed).get(address, 0), None)
    with ti.open_bench(bench_file(board)) as bench, pytest.raises(ti.TiadcError, match=said):
        bench.board.capture(100)


def test_an_offset_that_the_core_would_refuse_never_reaches_the_bus(pynq):
    writes = []
    board = pynq(lambda address: SOUND.get(address, 0), lambda *write: writes.append(write))
    words = ti.FixedCorrection([0, 2048], [1, 1], [[1], [1]], ti.FixedFormat(24, 21, 0))
    with ti.open_bench(bench_file(board)) as bench:
        assert bench.board.info.fs == 5e9
        with pytest.raises(ti.InputError, match="outside the signed 12-bit"):
            bench.board.upload(words)
    assert writes == []


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (f"[board]\n{MODEL}", "one of resource and options.registers"),
        (f"[simulate]\n[board]\n{MODEL}", 'add board = "gateware"'),
        ("[simulate]\nlanes = 4", "lanes goes only with"),
        (f"[simulate]\n{GATEWARE}raw = false", "raw does not go with"),
        (f"[simulate]\n{GATEWARE}lanes = 3", "multiple of the 2 channels"),
        (f'[simulate]\n{GATEWARE}link = "vxi11"', '"socket" or "serial"'),
        (f"[simulate]\n{SMALL}single_filter = true", "for two channels"),
    ],
)
def test_mistakes_in_the_bench_file(tiadc, text, said):
    done = tiadc("check", "--bench", bench_file(text))
    assert done.status == 2
    assert said in done.err


def test_without_a_simulator_it_says_what_to_install(tiadc, monkeypatch):
    monkeypatch.setenv("PATH", str(Path.cwd()))
    found = tiadc("calibrate", "--bench", bench_file(f"[simulate]\n{GATEWARE}"), "--json").json
    assert found["error_code"] == "no_simulator"
    assert "apt install verilator" in found["error"]
