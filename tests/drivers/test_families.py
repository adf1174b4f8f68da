"""A whole calibration through every profile, against the simulator's own dialects."""

import sys
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import image_dbc
from tiadc_lab.config.profile import BoardProfile, GeneratorProfile
from tiadc_lab.sim.scopes import SCOPES
from tiadc_lab.sim.scpi import Raw, ScpiInstrument

FOUR = "offset = [0, 25, -13, 8]\ngain = [1, 1.01, 0.99, 1.02]\nskew_t = [0, 0.01, -0.02, 0.03]"
REFERENCE = {
    "rs-smb": ("locked", "unlocked"),
    "keysight-psg": ("locked", "unlocked"),
    "keysight-33500": ("locked", "unlocked"),
    **dict.fromkeys(["rs-sma", "rs-sgs", "keysight-mxg", "siglent-sdg"], ("unknown", "unlocked")),
}


@pytest.mark.parametrize("name", GeneratorProfile.names())
@pytest.mark.parametrize("ppm", [0, pytest.param(40, marks=pytest.mark.slow)])
def test_every_generator(rig, name, ppm):
    bench = rig(
        f'fs = "40 MHz"\ngenerator = "{name}"\nclock_error = {ppm}\npath_loss = 2',
        "max_level = 4.5",
    )
    source, seen = bench.sim.generator, []

    def watch(role, line, respond):
        reply = respond(line)
        if source.output:
            seen.append((source.level_dbm, source.modulated, source.frequency_hz))
        return reply

    bench.tamper = watch
    result = ti.calibrate(bench.bench, samples=8192)
    settings, (levels, modulated, frequencies) = (
        result.instruments["generator"],
        zip(*seen, strict=True),
    )
    assert result.verdict == "pass"
    assert settings["profile"] == name
    assert not source.output
    assert not any(modulated)
    assert result.mismatch.skew_t[1] == pytest.approx(0.01, abs=2e-5)
    assert 4.49 < max(levels) <= 4.5
    assert settings["level_dbm"] == pytest.approx(levels[-1], abs=1e-3)
    assert frequencies[-1] / 40e6 * 8192 == pytest.approx(
        round(frequencies[-1] / 40e6 * 8192), abs=1e-6
    )
    assert settings["reference"] == REFERENCE.get(name, ("unknown",) * 2)[ppm > 0]


@pytest.mark.parametrize("name", ["siglent-sdg", "srs-sg380", "keysight-33500"])
def test_a_frequency_out_of_range_is_a_fault_in_any_dialect(rig, name):
    with pytest.raises(ti.InstrumentError, match=r"refused|but reads"):
        rig(f'generator = "{name}"').bench.generator.set_frequency(9e9)


def test_a_generator_that_cannot_go_low_enough_is_never_switched_on(rig):
    bench = rig('generator = "keysight-psg"', "max_level = -25")
    with pytest.raises(ti.InputError, match="no lower than -20"):
        ti.calibrate(bench.bench)
    assert not bench.sent("OUTP ON")


@pytest.mark.slow
@pytest.mark.parametrize("name", SCOPES)
def test_every_scope_is_corrected_on_the_host_from_any_starting_core(rig, name):
    bench = rig(f'board = "{name}"\n{FOUR}', board="channels = 4")
    assert BoardProfile.recognise(bench.sim.board.identity) == name
    result = ti.calibrate(bench.bench)
    assert result.verdict == "pass"
    assert result.after.image_dbc < -85
    assert result.mismatch.fs == 1e9
    turns = [np.roll([0, 0.01, -0.02, 0.03], -k) for k in range(4)]
    assert min(np.abs(result.mismatch.skew_t - (turn - turn[0])).max() for turn in turns) < 2e-4
    bench.bench.generator.on()
    for _ in range(4):
        capture = bench.bench.board.capture(2**15, corrected=True)
        assert image_dbc(capture.samples, result.mismatch.fin_fs, 4) < -80


@pytest.mark.slow
def test_a_scope_needs_its_number_of_cores_and_takes_no_upload(rig, tiadc):
    assert (
        "channels; give that under [board]"
        in tiadc("calibrate", "--bench", rig('board = "tek-mso"').path).err
    )
    path = rig('board = "tek-mso"', board="channels = 2").path
    assert tiadc("calibrate", "--bench", path, "-o", "run.h5", "--json").json["uploaded"] is False
    assert "takes no coefficients" in tiadc("upload", "run.h5", "--bench", path).err
    Path("plan.toml").write_text(
        "[sweep]\nfrequency = [1e8, 3e8]\nrepeats = 2\nsamples = 16384\n"
        "[limits]\nimage_after_dbc = {max = -85}",
        encoding="utf-8",
    )
    assert (
        tiadc(
            "characterize",
            "plan.toml",
            "--bench",
            path,
            "--calibration",
            "run.h5",
            "-o",
            "sweep.h5",
        ).status
        == 0
    )
    assert tiadc("track", "--bench", path, "--captures", 4, "--json").json["held"] == 0


def test_a_scope_that_does_not_trigger_again_is_caught(rig):
    bench = rig('board = "rigol-scope"', board="channels = 2")
    bench.tamper = lambda role, line, respond: (
        b"" if len(bench.sent(":SING")) > 1 and ":SING" in line else respond(line)
    )
    with pytest.raises(ti.InstrumentError, match="same record again"):
        ti.calibrate(bench.bench)


def test_trims_end_within_one_step_of_the_truth(rig, tiadc):
    bench = rig('board = "ev8aq160"')
    bench.sim.board.respond("REG 143,2;REG 164,100;REG 144,128")
    found = tiadc(
        "calibrate", "--bench", bench.path, "--samples", 2**16, "-o", "run.h5", "--json"
    ).json
    truth = bench.sim.converter.truth
    assert found["verdict"] == "pass"
    assert found["trims"]["skew"]["before"] == [128, 128, 100, 128]
    assert np.abs(truth("offset")).max() < 0.2
    assert np.ptp(truth("gain")) < 2 * 0.00141
    assert np.ptp(truth("skew_t")) / 5e9 < 2 * 154e-15
    assert found["trims"]["skew"]["step"] / 5e9 == pytest.approx(154e-15, rel=0.05)

    trimmed = dict(bench.sim.board.active)
    bench.sim.board.respond("*RST")
    assert tiadc("upload", "run.h5", "--bench", bench.path).status == 0
    assert bench.sim.board.active == trimmed


def test_a_trim_at_the_end_of_its_range_is_reported_and_all_are_restored(rig):
    bench = rig('board = "ev8aq160"\nskew_t = [0, 0.28, 0, 0]')
    result = ti.calibrate(bench.bench, samples=2**15)
    assert not result.passed
    assert "skew trim is at the end of its range" in result.reason
    assert list(bench.sim.board.active.values()) == [[128] * 4] * 3


@pytest.mark.parametrize(("change", "works"), [("", True), ("cores = [1, 2, 3, 4]", False)])
def test_a_labs_own_profile_may_leave_the_steps_out_but_not_muddle_the_cores(rig, change, works):
    registers = '[trim.skew]\nwrite = ["REG 143,{core}", "REG 164,{code}", "REG 144,128"]\n'
    registers += 'read = ["REG 143,{core}", "REG? 36"]\nrange = [0, 255]'
    Path("mine.toml").write_text(f'extends = "ev8aq160"\n{change}\n{registers}', encoding="utf-8")
    bench = rig('board = "ev8aq160"', board='model = "mine.toml"')
    if works:
        assert ti.calibrate(bench.bench, samples=2**15).passed
    else:
        with pytest.raises(ti.InstrumentError, match="registers and cores"):
            ti.calibrate(bench.bench, samples=2**15)
        assert bench.sim.board.active[0x24] == [128] * 4


CODES = np.array([5, -7, 2047, -2048, 0, 1, -1, 300])


@pytest.mark.parametrize(
    ("keys", "reply"),
    [
        ('word = "uint16"\nbyte_order = "big"', (CODES + 2048).astype(">u2").tobytes()),
        ('justify = "left"', (CODES * 16).astype("<i2").tobytes()),
        ('justify = "unextended"', (CODES % 4096).astype("<i2").tobytes()),
        ("order = [0, 2, 1, 3]", CODES.reshape(2, 4)[:, [0, 2, 1, 3]].astype("<i2").tobytes()),
        ('block = "bare"', Raw(CODES.astype("<i2").tobytes())),
        ('block = "text"', CODES.tolist()),
    ],
    ids=["offset binary", "left", "unextended", "order", "bare", "text"],
)
def test_word_formats_and_block_styles(rig, keys, reply):
    text = 'fs = "1 GS/s"\nchannels = 4\nbits = 12\nterminator = "\\r\\n"\n'
    text += f'[raw]\nread = "GET? {{count}}"\n{keys}'
    Path("mine.toml").write_text(text, encoding="utf-16")
    bench = rig(board='model = "mine.toml"')
    ScpiInstrument.learn(bench.sim.board, {"GET?": lambda count: reply})
    for _ in range(2):
        assert bench.bench.board.capture(8).samples.tolist() == CODES.tolist()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('[raw]\nread = "GET? {cuont}"', "may hold only"),
        ('[raw]\nread = "GET?"\nwrod = "int8"', "did you mean 'word'"),
        ('extends = "tek-mos"', "did you mean 'tek-mso'"),
        ('extends = "mine.toml"', "extends itself"),
        ("bits = 8", r"needs \[raw\]"),
    ],
)
def test_mistakes_in_a_profile_are_named(text, cause):
    Path("mine.toml").write_text(text, encoding="utf-8")
    with pytest.raises(ti.InputError, match=cause):
        BoardProfile.load("mine.toml", Path())


def test_the_example_plug_in(rig, monkeypatch):
    bench = rig()

    class Library:
        serial, sample_rate, closed = "V7", 1e9, False

        def open(self, device):
            return self

        def read(self, size):
            return (bench.sim.board.convert(size // 2) + 2048).astype("<u2").tobytes()

        def close(self):
            self.closed = True

    library, example = Library(), Path(__file__).parents[2] / "data" / "plugin_board.py"
    monkeypatch.setitem(sys.modules, "vendor_sdk", library)
    generator = bench.path.read_text(encoding="utf-8").split("[board]")[0]
    board = f"[board]\nmodel = '{example}:VendorBoard'\noptions = {{ library = 'vendor_sdk' }}"
    Path("bench.toml").write_text(generator + board, encoding="utf-8")
    with ti.open_bench("bench.toml") as opened:
        result = ti.calibrate(opened)
        library.read = lambda size: 1 / 0
        with pytest.raises(ti.InstrumentError, match="ZeroDivisionError"):
            opened.board.capture(100)
        library.read = sys.exit
        with pytest.raises(ti.InstrumentError, match="SystemExit"):
            opened.board.capture(100)
    assert result.passed
    assert result.after.image_dbc < -95
    assert library.closed
    assert len(example.read_text(encoding="utf-8").splitlines()) < 50


def test_check_leaves_the_output_off_and_traces_the_traffic(rig, tiadc):
    bench = rig('generator = "keysight-psg"')
    found = tiadc("check", "--bench", bench.path, "--json", "--trace", "trace.log").json
    assert {step["status"] for step in found["steps"]} == {"ok"}
    assert bench.sent("OUTP ON") == []
    lines = Path("trace.log").read_text(encoding="utf-8").splitlines()
    assert sum(" > " in line for line in lines) == len(bench.log)
    assert lines[2].endswith("Z generator < Agilent Technologies, E8257D, MY45140001, C.06.10")


@pytest.mark.parametrize(
    ("simulate", "status", "words"),
    [
        ("", 0, "gives -20 dBFS"),
        ("path_loss = 10", 0, "above max_level"),
        ("path_loss = 200", 2, "generator on and connected"),
        ('[[simulate.fault]]\ninstrument = "board"\nkind = "garbage"', 3, "mend the fault above"),
    ],
)
def test_check_says_what_to_fix(rig, tiadc, simulate, status, words):
    bench = rig(simulate)
    done = tiadc("check", "--bench", bench.path, "--tone")
    assert done.status == status
    assert words in done.out
    assert not bench.sim.generator.output
