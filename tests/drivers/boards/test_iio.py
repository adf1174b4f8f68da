"""The real libiio as the client of a simulated IIOD."""

import importlib
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.sim.links.tcp import listening

CHANNEL = (
    '<channel id="voltage{0}" type="input"><scan-element index="{0}" format="{1}" />'
    '<attribute name="sampling_frequency" filename="in_voltage_sampling_frequency" /></channel>'
)


def iiod(convert, format, spoil):
    """Inputs 0 and 2 are the cores, and input 1 is idle. One client may hold the buffer."""
    channels = "".join(CHANNEL.format(index, format.replace(">", "&gt;")) for index in range(3))
    xml = (
        '<?xml version="1.0" encoding="utf-8"?><context name="network" description="sim">'
        '<context-attribute name="hw_serial" value="AD42" />'
        f'<device id="iio:device4" name="axi-adc">{channels}</device></context>'
    ).encode()

    def frames(size):
        codes = convert(size // 2) + (0 if "s" in format.lower() else 2048)
        return (codes << int(format[-1])).astype(">i2" if format[:2] == "be" else "<i2").tobytes()

    def answer(words):
        if words[0] == "PRINT":
            return b"%d\n%s\n" % (len(xml), xml)
        if words[0] == "VERSION":
            return b"0.24.sim0000\n"
        if words[0] == "READ":
            return b"10\n500000000\0\n"
        if words[0] == "OPEN":
            return b"0\n" if int(words[3], 16) == 0b101 else b"-22\n"
        if words[0] == "READBUF":
            return b"%s\n00000005\n%s" % (words[2].encode(), frames(int(words[2])))
        return b"0\n" if words[0] in ("TIMEOUT", "SET", "CLOSE") else b"-22\n"

    def converse(client):
        for line in client.makefile("rb"):
            if words := line.decode().split():
                if words[0] == "EXIT" or (reply := spoil(words[0], answer(words))) is None:
                    return
                client.sendall(reply)

    return listening(converse, 0)


def bench_file(
    resource, generator="", device="axi-adc", inputs=("voltage0", "voltage2"), timeout=20
):
    Path("bench.toml").write_text(
        f'{generator}[board]\nmodel = "iio"\nresource = "{resource}"\ntimeout = {timeout}\n'
        f'options = {{ device = "{device}", inputs = {list(inputs)} }}',
        encoding="utf-8",
    )
    return "bench.toml"


@pytest.fixture
def iio(rig):
    try:
        importlib.import_module("iio")
    except Exception:
        pytest.skip("needs libiio and pylibiio")
    with ExitStack() as stack:

        def make(format="le:S12/16>>0", spoil=lambda command, reply: reply, **keys):
            bench = rig()
            served = iiod(lambda count: bench.sim.board.convert(count), format, spoil)
            generator = bench.path.read_text(encoding="utf-8").split("[board]")[0]
            path = bench_file(f"ip:127.0.0.1:{stack.enter_context(served)}", generator, **keys)
            return bench.sim, stack.enter_context(ti.open_bench(path))

        yield make


def test_a_calibration(iio):
    _, bench = iio()
    result = ti.calibrate(bench, samples=8192)
    assert result.passed
    assert (result.mismatch.fs, result.mismatch.bits) == (1e9, 12)
    assert result.mismatch.skew_t[1] == pytest.approx(0.01, abs=2e-5)
    assert "AD42" in result.instruments["board"]["identity"]


@pytest.mark.slow
def test_sweeping_and_tracking(iio):
    _, bench = iio()
    Path("plan.toml").write_text("[sweep]\nfrequency = [1e8]", encoding="utf-8")
    assert ti.characterize(bench, "plan.toml", "sweep.h5").results["image_after_dbc"][0] < -90
    assert ti.track(bench, captures=4).mismatch.skew_t[1] == pytest.approx(0.01, abs=1e-3)


@pytest.mark.parametrize("format", ["le:S12/16>>0", "be:s12/16>>4", "le:u12/16>>2"])
def test_word_formats_and_the_order_of_the_inputs(iio, format):
    sim, bench = iio(format, inputs=("voltage2", "voltage0"))
    sim.board.convert = lambda count: np.resize([5, -7, 2047, -2048], count)
    assert bench.board.capture(4).samples.tolist() == [-7, 5, -2048, 2047]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"device": "adc"}, "it has axi-adc"), ({"inputs": ["voltage0", "v1"]}, "it has voltage0, ")],
)
def test_a_wrong_name_lists_the_right_ones(iio, keys, cause):
    with pytest.raises(ti.InputError, match=cause):
        iio(**keys)[1].board.capture(100)


@pytest.mark.slow
@pytest.mark.parametrize("command", ["PRINT", "OPEN", "READBUF"])
@pytest.mark.parametrize("fault", [b"", None, b"-16\n", b"\xa7?!\n"])
def test_a_fault_ends_with_the_output_off_and_the_next_call_reconnects(iio, command, fault):
    pending = [fault]
    sim, bench = iio(
        spoil=lambda name, reply: pending.pop() if pending and name == command else reply, timeout=1
    )
    with pytest.raises(ti.InstrumentError, match=r"the board at ip:127"):
        ti.calibrate(bench, samples=4096)
    assert not sim.generator.output
    assert len(bench.board.capture(1000)) == 1000


@pytest.mark.parametrize("resource", ["", "ip:", "ip: ", "ip::30431", "usb:"])
def test_an_address_that_would_start_a_search_is_refused(resource, monkeypatch):
    monkeypatch.setitem(sys.modules, "iio", None)  # so that no search can start, whatever happens
    with pytest.raises(ti.InputError, match="resource"), ti.open_bench(bench_file(resource)):
        pass


def test_a_missing_library_gives_the_command_that_installs_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "iio", None)
    with (
        ti.open_bench(bench_file("ip:127.0.0.1")) as bench,
        pytest.raises(ti.InputError, match="pip install"),
    ):
        bench.board.capture(100)
