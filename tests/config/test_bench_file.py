from pathlib import Path

import pytest

from tiadc_lab import InputError
from tiadc_lab.config.bench import read_bench

REAL = '[generator]\nresource = "G"\n[board]\nresource = "B"\n'


def read(text, encoding="utf-8"):
    Path("bench.toml").write_bytes(text.encode(encoding))
    return read_bench("bench.toml")[0]


def test_the_defaults():
    sim = read("[simulate]").simulate
    assert sim.fs == 1e9
    assert sim.bits == 12
    assert sim.noise_lsb == 0.3
    assert sim.offset == [0, 5]
    assert sim.gain == [1, 1.01]
    assert sim.skew_t == [0, 0.01]
    assert read(REAL).max_level_dbm == 0


def test_a_list_left_out_is_ideal():
    sim = read("[simulate]\nskew_t = [0, 0.01, 0.02]").simulate
    assert sim.channels == 3
    assert sim.offset == [0] * 3
    assert sim.gain == [1] * 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_saved_on_windows(encoding):
    assert read('# 25 °C\r\n[Simulate]\r\nFS = "2 gs/s"\r\n', encoding).simulate.fs == 2e9


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[simulate]\nskew = [0, 1]", "simulate: unknown key 'skew'; did you mean 'skew_t'"),
        (REAL.replace("[board]", 'max_levle = "1"\n[board]'), "did you mean 'max_level'"),
        ("[simulation]", "did you mean 'simulate'"),
        ("[simulate]\nzzz = 1", "the keys are fs, bits"),
        ("[simulate]\ngain = [1, 1]\noffset = [0, 0, 0]", "offset has 3, gain has 2"),
        ("[simulate]\nbits = 40", "simulate.bits: .* 16"),
        ("[simulate]\nnoise_lsb = nan", "finite"),
        ("[simulate]\nfs = 1 GHz", "not valid TOML.*line 2"),
        ('[simulate]\n[generator]\nmax_level = "6 dBFS"', "max_level: cannot read"),
        ("simulate = true", r"must be a table"),
        (REAL + "[simulate]", "exclude each other"),
        (REAL.replace("B", "TCPIP::<address>::5025::SOCKET"), "put the instrument's address"),
        ("", "needs a resource"),
    ],
)
def test_mistakes_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
