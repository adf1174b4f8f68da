import pytest

from tiadc_lab.config.simulation import Simulation
from tiadc_lab.sim.bench import SimulatedBench


@pytest.fixture
def sim():
    return SimulatedBench(Simulation(taps=3))


@pytest.mark.parametrize(
    "line",
    [
        "FREQ 1.5e8",
        "sour:freq:cw 150 MHz\r\n",
        ":SOURce1:FREQuency:FIXed .15GHZ",
        "POW -3;FREQ 150000 kHz",
        "OUTP:STAT ON;:FREQ\t150e6",
        "SOUR:POW -3 dBm;*CLS;FREQ 150MHz",
    ],
)
def test_every_spelling_of_a_command(sim, line):
    assert sim.generator.respond(line) == b""
    assert sim.generator.respond("FREQ?;:SYST:ERR?") == b'+1.5000000000000E+08;0,"No error"\n'


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("FREQU 1", -113),
        ("OUTP:STAT ON;FREQ 1", -113),
        ("FREQ", -109),
        ("FREQ 1,2", -108),
        ("FREQ high", -104),
        ("FREQ 1 dBm", -131),
        ("FREQ 1e999", -222),
        ("OUTP MAYBE", -224),
    ],
)
def test_errors_are_queued_and_change_nothing(sim, line, code):
    sim.generator.respond(line)
    assert sim.generator.respond("SYST:ERR?").startswith(b"%d," % code)
    assert sim.generator.respond("SYST:ERR:NEXT?;:FREQ?") == b'0,"No error";+1.0000000000000E+06\n'


def test_the_error_queue_is_bounded(sim):
    for _ in range(50):
        sim.generator.respond("NONSENSE")
    codes = [int(sim.generator.respond("SYST:ERR?").split(b",")[0]) for _ in range(21)]
    assert codes == [-113] * 19 + [-350, 0]


def test_coefficients_take_effect_only_on_commit(sim):
    sim.board.respond("CORR:OFFS 1,2;FIR 1,7,8,9")
    assert sim.board.respond("CORR:OFFS?;FIR? 1") == b"0,0;0,2097152,0\n"
    assert sim.board.respond("CORR:COMM;OFFS?;FIR? 1") == b"1,2;7,8,9\n"


def test_a_word_out_of_range_is_refused_not_wrapped(sim):
    sim.board.respond(f"CORR:GAIN 1,{2**23}")
    assert sim.board.respond("CORR:COMM;GAIN?;:SYST:ERR?").startswith(b"2097152,2097152;-222")


def test_the_ramp_is_a_block_of_little_endian_words(sim):
    assert sim.board.respond("CAPT:DATA? RAMP,2") == b"#14\x00\xf8\x01\xf8\n"
