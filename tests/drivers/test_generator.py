"""What a generator is left doing, and what it does not know, cannot make its level a lie."""

import sys
from pathlib import Path

import pytest

import tiadc_lab as ti
from tiadc_lab.config.profile import GeneratorProfile
from tiadc_lab.sim.function_generators import FUNCTION_GENERATORS
from tiadc_lab.sim.scpi import ScpiError

WITH_OFFSETS = [n for n in GeneratorProfile.names() if n not in (*FUNCTION_GENERATORS, "srs-sg380")]


def play(generator):
    generator.prepare()
    generator.set_frequency(2e6)
    generator.set_level(-10)
    generator.on()


@pytest.mark.parametrize("name", GeneratorProfile.names())
def test_a_sweep_that_was_left_running_is_stopped(rig, name):
    bench = rig(f'generator = "{name}"\nsweep_running = true')
    play(bench.bench.generator)
    assert bench.sim.generator.tone == pytest.approx((2e6, -10), abs=0.01)


@pytest.mark.parametrize("name", GeneratorProfile.names())
def test_a_sweep_that_does_not_stop_is_a_fault(rig, name):
    bench = rig(f'generator = "{name}"\nsweep_running = true')

    def tamper(role, line, respond):
        reply = respond(line)
        bench.sim.generator.leave_sweeping()
        return reply

    bench.tamper = tamper
    with pytest.raises(ti.InstrumentError, match="did not take"):
        play(bench.bench.generator)
    assert not bench.sim.generator.output


@pytest.mark.parametrize("name", WITH_OFFSETS)
def test_a_level_offset_is_cleared(rig, name):
    bench = rig(f'generator = "{name}"\nlevel_offset = -20')
    play(bench.bench.generator)
    assert bench.sim.generator.tone == (2e6, -10)


def without(bench, words, error):
    """Make a generator deaf to some commands. With no `error`, it does not even complain."""

    def tamper(role, line, respond):
        if not any(word in line for word in words):
            return respond(line)
        if error:
            bench.sim.generator.errors.append(error)
        return b""

    bench.tamper = tamper


def test_a_plain_generator_needs_neither_sweeps_nor_opc(rig):
    bench = rig(timeout=1)
    without(bench, ["MODE", "OFFS 0", "*OPC?"], str(ScpiError(-113)))
    assert ti.calibrate(bench.bench, samples=4096, level=-25).warnings == ()
    assert len(bench.sent("*OPC?")) == 1


def test_a_generator_that_ignores_what_it_does_not_know_gets_a_warning(rig):
    bench = rig(timeout=1)
    without(bench, ["POW:MODE"], None)
    (note,) = ti.calibrate(bench.bench, samples=4096, level=-25).warnings
    assert note.code == "setup_unconfirmed"
    assert "POW:MODE?" in note


def test_a_sweep_that_cannot_be_stopped_now_is_not_taken_for_none(rig):
    bench = rig("sweep_running = true")
    without(bench, ["POW:MODE"], '-221,"Settings conflict"')
    with pytest.raises(ti.InstrumentError, match="Settings conflict"):
        play(bench.bench.generator)


def test_one_stray_refusal_does_not_leave_a_sweep_running(rig):
    fault = '[[simulate.fault]]\ninstrument = "generator"\nkind = "reject"\non = "SOUR:POW:MODE F"'
    bench = rig(f"sweep_running = true\n{fault}")
    play(bench.bench.generator)
    assert bench.sim.generator.tone == (2e6, -10)


@pytest.mark.parametrize(
    ("error_db", "cause"), [(3, "but reads"), (-3, "but reads"), (20, "above max")]
)
def test_a_level_that_reads_back_otherwise_switches_the_output_off(rig, error_db, cause):
    bench = rig()
    play(bench.bench.generator)
    bench.tamper = lambda role, line, respond: respond(
        f"SOUR:POW {-5 + error_db}" if line.startswith("SOUR:POW ") else line
    )
    with pytest.raises(ti.InstrumentError, match=cause):
        bench.bench.generator.set_level(-5)
    assert not bench.sim.generator.output


def test_an_output_that_does_not_switch_off_is_a_fault(rig):
    bench = rig()
    play(bench.bench.generator)
    without(bench, ["OUTP OFF"], None)
    with pytest.raises(ti.InstrumentError, match="did not switch off"):
        bench.bench.generator.off()


PLUG_IN = """
import sys

class Source:
    identity, lowest_dbm = "Lab,Source,1,1", -50

    def __init__(self, module):
        self._real = sys.modules[module]

    def prepare(self): pass
    def set_frequency(self, hertz): self._real.frequency_hz = hertz
    def set_level(self, dbm): self._real.level_dbm = dbm
    def set_output(self, on): self._real.output = on
    def read_frequency(self): return self._real.frequency_hz
    def read_level(self): return self._real.level_dbm
    def read_output(self): return self._real.output
"""


def test_a_generator_can_be_a_plug_in_and_gets_the_same_guards(rig, monkeypatch):
    bench = rig()
    monkeypatch.setitem(sys.modules, "vendor_source", bench.sim.generator)
    Path("source.py").write_text(PLUG_IN, encoding="utf-8")
    board = bench.path.read_text(encoding="utf-8").partition("[board]")[2]
    generator = 'model = "source.py:Source"\nmax_level = -3\noptions = { module = "vendor_source" }'
    Path("bench.toml").write_text(f"[generator]\n{generator}\n[board]{board}", encoding="utf-8")
    with ti.open_bench("bench.toml") as opened:
        result = ti.calibrate(opened, samples=4096)
    assert result.passed
    assert result.instruments["generator"]["identity"] == "Lab,Source,1,1"
    assert bench.sim.generator.level_dbm == -3
    assert not bench.sim.generator.output
