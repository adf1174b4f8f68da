"""Raw floats: their type and byte order are found, and a NaN among them is named as the fault."""

import struct
from pathlib import Path

import pytest

import tiadc_lab as ti
from stored import X
from support import tone

SIGNALLING_NAN, QUIET_NAN, INFINITY = 0x7FA00000, 0x7FC00000, 0x7F800000
SCALES = pytest.mark.parametrize("scale", [1, 1 / 2048, 0.000317], ids=["codes", "unit", "volts"])


def refusal(**options):
    with pytest.raises(ti.InputError) as caught:
        ti.read_capture("x.bin", **options)
    return str(caught.value)


@SCALES
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_only_swapped_floats_are_called_so(scale, dtype):
    x = (X * scale).astype(dtype)
    x.tofile("x.bin")
    assert ti.read_capture("x.bin", dtype=dtype).samples.tolist() == x.tolist()
    x.byteswap().tofile("x.bin")
    assert "byte_order='big'" in refusal(dtype=dtype)


@SCALES
@pytest.mark.parametrize("pattern", [SIGNALLING_NAN, QUIET_NAN, INFINITY], ids=hex)
@pytest.mark.parametrize("places", [[5], [1500], [3999], range(7, 4000, 100)], ids=str)
@pytest.mark.filterwarnings("error")
def test_a_nan_is_not_blamed_on_a_header_a_type_or_the_byte_order(scale, pattern, places):
    x = (X * scale).astype("<f4")
    x.view("<u4")[places] = pattern
    x.tofile("x.bin")
    assert f"looks like dtype='float32', but value {places[0]} (from 0) is NaN" in refusal()
    assert f"value {places[0]} (from 0) is " in refusal(dtype="float32")


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("f", [0.1, 0.125, 0.2])
def test_the_type_is_found_though_a_round_tone_repeats_in_any_type(dtype, f):
    (tone(f, 4000).samples / 2048).astype(dtype).tofile("x.bin")
    assert refusal().endswith(f"it looks like dtype='{dtype}'")


@pytest.mark.parametrize("order", "<>")
def test_a_count_before_the_samples_is_told(order):
    Path("x.bin").write_bytes(struct.pack(f"{order}I", len(X)) + X.astype("<i2").tobytes())
    assert "skip=4" in ti.read_capture("x.bin", dtype="int16").warnings[0]
    assert not ti.read_capture("x.bin", dtype="int16", skip=4).warnings


def test_a_header_before_a_weak_tone_does_not_make_its_bytes_look_swapped():
    header = struct.pack("<4sId", b"ADC1", len(X), 1e9)
    Path("x.bin").write_bytes(header + (X // 90).astype("<i2").tobytes())
    assert len(ti.read_capture("x.bin", dtype="int16")) == len(X) + 8
