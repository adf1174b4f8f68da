import numpy as np
import pytest

import tiadc_lab as ti
from support import scattered, tone
from tiadc_lab.drivers.ramp import ramp_fault


def test_the_generator_gets_every_digit_and_is_read_back(rig):
    bench = rig()
    assert bench.bench.generator.set_frequency(123456789.1234) == 123456789.123
    assert [line for _, line in bench.log] == [
        "*IDN?",
        "SOUR:FREQ 123456789.1234",
        "SYST:ERR?",
        "*OPC?",
        "SOUR:FREQ?",
    ]


@pytest.mark.parametrize("level", [6.01, float("nan")])
def test_no_level_above_the_limit_is_sent(rig, level):
    bench = rig()
    with pytest.raises(ti.InputError, match="above max_level"):
        bench.bench.generator.set_level(level)
    assert bench.levels == []


def test_rounding_never_crosses_the_limit(rig):
    assert rig(generator="max_level = 2.996").bench.generator.set_level(2.996) == 2.99


def test_the_output_stays_off_if_someone_left_the_level_too_high(rig):
    bench = rig()
    bench.sim.generator.level_dbm = 20
    with pytest.raises(ti.InstrumentError, match="above max_level"):
        bench.bench.generator.on()
    assert not bench.sent("OUTP ON")


@pytest.mark.parametrize("channels", [2, 3, 4])
def test_the_board_and_the_host_agree_to_the_bit(rig, channels):
    truth = scattered(channels)
    bench = rig(f"gain = {[1] * channels}")
    board, raw = bench.bench.board, tone(0.1234, 2000, **truth)
    mismatch = ti.Mismatch(truth["offset"], truth["gain"], truth["skew"])
    words = ti.quantize(ti.design(mismatch, taps=board.info.taps), board.info.format)
    board.upload(words)
    bench.sim.board.convert = lambda count: raw.samples[:count].astype(np.int64)
    on_board = board.capture(1500, corrected=True).samples
    np.testing.assert_array_equal(on_board, words.apply(raw).interior[:1500])


def test_words_of_another_shape_are_not_sent(rig):
    bench = rig()
    words = ti.quantize(ti.design(ti.Mismatch([0, 0], [1, 1], [0, 0])), ti.FixedFormat(24, 21))
    with pytest.raises(ti.InputError, match="63 taps"):
        bench.bench.board.upload(words)
    assert not bench.sent("CORR:OFFS ")


def test_a_ramp_may_run_on_between_captures(rig):
    board = rig("ramp_runs_on = true").bench.board
    assert board.check_link()
    assert board.check_link()


@pytest.mark.parametrize("start", [0, 8, 1001, 4095])
def test_a_ramp_is_diagnosed_wherever_it_starts(start):
    ramp = (start + np.arange(4096)) % 4096 - 2048
    assert ramp_fault(ramp, 12, 4) is None
    assert "in bits 0x0008" in ramp_fault(ramp | 8, 12, 4)
    assert "in bits 0x0001" in ramp_fault(ramp & ~1, 12, 4)
    assert "fits is 0,2,1,3" in ramp_fault(ramp.reshape(-1, 4)[:, [0, 2, 1, 3]].ravel(), 12, 4)
    assert "corrupts" in ramp_fault(np.delete(ramp, 3000), 12, 4)


def test_a_record_that_is_sent_twice_is_asked_for_again(rig):
    bench, sent = rig(), []

    def tamper(role, line, respond):
        if not line.startswith("CAPT:DATA"):
            return respond(line)
        sent.append(sent[0] if len(sent) == 1 else respond(line))
        return sent[-1]

    bench.tamper = tamper
    first, second = (bench.bench.board.capture(4096).samples for _ in range(2))
    assert (first != second).any()


def test_codes_that_are_not_signed_are_a_fault(rig):
    bench = rig()
    convert = bench.sim.board.convert
    bench.sim.board.convert = lambda count: convert(count) + 2048
    with pytest.raises(ti.InstrumentError, match="not signed 12-bit"):
        bench.bench.board.capture(4096)


def test_trims_that_do_not_take_are_a_fault(rig):
    bench = rig('board = "ev8aq160"')
    bench.tamper = lambda role, line, respond: b"" if "REG 144" in line else respond(line)
    with pytest.raises(ti.InstrumentError, match="not those sent"):
        bench.bench.board.set_trims({"gain": [1, 2, 3, 4]})
