"""What comes out of an FPGA's analyser: handshakes, flags with no name, padded words and lanes."""

import numpy as np
import pytest
import scipy.io

import tiadc_lab as ti
from stored import X, codes_of, read, refusal, rows, workbook
from support import tone


def table(heading, *columns):
    lines = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([heading, *lines, ""])


def stalled(*before):
    """Each sample's index, with some of them on the bus for an extra row; and which rows count."""
    index = np.sort(np.r_[np.arange(len(X)), before])
    return index, np.r_[np.diff(index), 1]


@pytest.mark.parametrize("stalls", [(3,), (700, 700, 2100)])
def test_an_axi_stream_passes_a_sample_only_if_it_is_valid_and_ready(stalls):
    index, ready = stalled(*stalls, 1500)
    valid = np.where(index == 1500, ready, 1)
    ready[index == 1500] = 1
    capture = read(table("m_axis_tdata,m_axis_tvalid,m_axis_tready", X[index], valid, ready))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["invalid_rows"])


@pytest.mark.parametrize("active", [0, 1])
@pytest.mark.parametrize("blanked", [False, True])
def test_a_flag_with_a_default_name_is_obeyed(active, blanked):
    index, _ = stalled(*range(5, len(X), 7))
    new = np.r_[1, np.diff(index)]
    data = X[index] * new if blanked else X[index]
    capture = read(table("probe0,probe1", data, (new == active).astype(int)))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["invalid_rows"])


def test_a_column_that_marks_real_samples_is_no_flag():
    clipped = np.minimum(X, 1500)
    assert len(read(table("probe0,probe1", clipped, (X >= 1500).astype(int)))) == len(X)
    odd = np.arange(len(X)) % 2
    assert len(read(table("probe0,probe1", X // (1 + odd), odd))) == len(X)


def test_a_valid_flag_is_obeyed_among_arrays():
    index, valid = stalled(*range(5, len(X), 7))
    np.savez("a.npz", adc=X[index], valid=valid.astype(bool))
    capture = ti.read_capture("a.npz")
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["invalid_rows"])


@pytest.mark.parametrize(("window", "codes"), [(1000, ["segments"]), (len(X), [])])
def test_several_capture_windows_are_told(window, codes):
    n = np.arange(len(X))
    assert codes_of(read(table("Sample in Buffer,Sample in Window,d", n, n % window, X))) == codes


def test_the_number_of_each_rows_channel_is_no_signal():
    capture = read(table("lane,code", np.arange(len(X)) % 4, X))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), [])


def test_twos_complement_that_is_padded_with_zeros_is_noticed():
    text = rows("0x{u:04X}\n")
    assert "coding='twos', bits=12" in str(refusal(text))
    assert read(text, coding="twos", bits=12).samples.tolist() == X.tolist()


def test_words_unpacked_from_the_wrong_end_are_noticed():
    text = "".join(f"{a % 2**16:04x}{b % 2**16:04x}\n" for a, b in X.reshape(-1, 2))
    assert "pack_order='high'" in str(refusal(text, pack=2))
    assert read(text, pack=2, pack_order="high").samples.tolist() == X.tolist()


def test_two_inputs_in_one_word_are_not_simply_called_samples():
    other = tone(0.0713, len(X)).samples.astype(int)
    text = "".join(f"{a % 2**16:04x}{b % 2**16:04x}\n" for a, b in zip(X, other, strict=True))
    assert "unless they are I and Q, or separate inputs" in str(refusal(text))


@pytest.mark.parametrize("heading", ["d3,d2,d1,d0", "a,b,c,d"])
def test_lanes_from_last_to_first_are_read_so_where_both_orders_nearly_fit(heading):
    x = tone(0.1237, 1024).samples.astype(int)
    capture = read(table(heading, *x.reshape(-1, 4).T[::-1]))
    assert capture.samples.tolist() == x.tolist()
    assert "would also fit them backwards" in capture.warnings[0]


def test_lanes_that_fit_either_way_follow_their_numbers():
    x = tone(0.124, 1024, gain=(1, 1.04)).samples.astype(int)
    lanes = x.reshape(-1, 4).T[::-1]
    assert read(table("d[63:48],d[47:32],d[31:16],d[15:0]", *lanes)).samples.tolist() == x.tolist()


@pytest.mark.parametrize(("order", "offered"), [("C", True), ("F", False)])
def test_all_columns_of_a_matrix_are_offered_only_if_they_are_in_turn(order, offered):
    scipy.io.savemat("a.mat", {"data": X.reshape(-1, 4, order=order)})
    with pytest.raises(ti.InputError, match="no clear signal") as caught:
        ti.read_capture("a.mat")
    assert ("column='all'" in str(caught.value)) == offered


def test_hex_that_a_spreadsheet_took_for_numbers_is_told():
    words = [f"{v % 4096:03x}" for v in X[:500]]
    workbook("text.xlsx", a={f"A{n + 1}": word for n, word in enumerate(words)})
    assert codes_of(ti.read_capture("text.xlsx")) == []
    cells = {f"A{n + 1}": int(word) if word.isdigit() else word for n, word in enumerate(words)}
    workbook("mixed.xlsx", a=cells)
    assert codes_of(ti.read_capture("mixed.xlsx")) == ["hex_as_numbers"]


def test_binary_that_has_lost_its_leading_zeros_is_still_binary():
    assert read(rows("{u:b}\n")).samples.tolist() == X.tolist()


@pytest.mark.parametrize("name", ["wr_en", "fifo_wren", "probe1"])
@pytest.mark.parametrize("strobe", [(1, 0), (0, 1, 0)])
def test_a_strobe_is_obeyed_though_a_slow_tone_is_pure_without_it(name, strobe):
    x = tone(0.0031, 1024).samples.astype(int)
    if name == "probe1":  # with no name to go by, it must mark each sample's first row
        strobe = sorted(strobe, reverse=True)
    capture = read(table(f"d,{name}", x.repeat(len(strobe)), np.tile(strobe, len(x))))
    assert (capture.samples.tolist(), codes_of(capture)) == (x.tolist(), ["invalid_rows"])


@pytest.mark.parametrize("names", ["12", "AB", "ABCD"])
def test_nor_is_any_other_name_of_each_rows_channel(names):
    capture = read(table("lane,code", np.resize(list(names), len(X)), X))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), [])


@pytest.mark.parametrize(("pack", "f"), [(2, 0.2516), (4, 0.1237), (4, 0.3741)])
def test_a_tone_that_fits_either_end_of_a_word_is_told(pack, f):
    x = tone(f, 1024, (0, 0.005)).samples.astype(int)
    text = "".join("".join(f"{v % 2**16:04x}" for v in row) + "\n" for row in x.reshape(-1, pack))
    assert codes_of(read(text, pack=pack)) == ["pack_order_unclear"]
    capture = read(text, pack=pack, pack_order="high")
    assert (capture.samples.tolist(), capture.warnings) == (x.tolist(), ())


def test_lanes_are_joined_though_each_sees_the_tone_within_a_bin_of_nyquist():
    x = tone(0.1237, 680).samples.astype(int)
    assert read(table("a,b,c,d", *x.reshape(-1, 4).T)).samples.tolist() == x.tolist()


def test_a_rate_beside_a_matrix_is_multiplied_with_a_warning():
    scipy.io.savemat("a.mat", {"data": X.reshape(-1, 4), "Fs": 1e9})
    capture = ti.read_capture("a.mat", column="all")
    assert (capture.fs, codes_of(capture)) == (4e9, ["rate_doubtful"])


def test_a_strobe_that_marks_only_zeros_is_obeyed_without_a_tone():
    noise = np.random.default_rng(0).integers(-500, 500, 1024)
    strobe = np.tile([1, 0], len(noise))
    assert (
        read(table("d,wr_en", noise.repeat(2) * strobe, strobe)).samples.tolist() == noise.tolist()
    )


def test_eight_bits_at_the_top_of_a_word_are_not_swapped_bytes():
    x = tone(0.1234, 4000, bits=8).samples * 256
    x.tofile("x.bin")
    assert ti.read_capture("x.bin", dtype="int16").samples.tolist() == x.tolist()
    assert read(x.astype(">i2").tobytes().hex("\n", 2)).samples.tolist() == x.tolist()


@pytest.mark.parametrize(
    ("steady", "marking"), [("adc_en", "sample_stb"), ("adc_valid", "clk"), ("valid", "probe1")]
)
def test_a_flag_that_stays_high_does_not_hide_the_one_that_marks_the_samples(steady, marking):
    high = np.ones(2 * len(X), int)
    capture = read(table(f"{steady},{marking},adc", high, np.tile([1, 0], len(X)), X.repeat(2)))
    assert capture.samples.tolist() == X.tolist()


def test_a_clock_counts_within_the_valid_rows_of_a_table_or_of_arrays():
    rows = np.arange(2 * len(X))
    columns = {"valid": (rows >= 16).astype(int), "clk": rows % 2, "adc": X.repeat(2)}
    assert read(table(",".join(columns), *columns.values())).samples.tolist() == X[8:].tolist()
    np.savez("a.npz", **columns)
    assert ti.read_capture("a.npz").samples.tolist() == X[8:].tolist()


def test_a_hex_column_that_looks_decimal_is_not_joined_so_to_the_others():
    x = np.rint(0x600 * np.cos(np.pi / 4 * np.arange(800) + 0.8)).astype(int)
    x += np.random.default_rng(0).integers(0, 3, len(x))
    text = "".join(" ".join(f"{v % 4096:03X}" for v in row) + "\n" for row in x.reshape(-1, 8))
    assert "radix='hex'" in str(refusal(text, column="all"))
    assert read(text, column="all", radix="hex").samples.tolist() == x.tolist()


def test_columns_may_differ_in_radix_if_the_header_says_so():
    body = "".join(f"{a % 4096:03x},{b}\n" for a, b in X.reshape(-1, 2))
    assert read("a,b\nRadix - HEX,SIGNED\n" + body, column="all").samples.tolist() == X.tolist()


def test_a_clock_that_stands_still_in_the_valid_rows_drops_none_of_them():
    valid, level = np.tile([1, 0], 100), np.repeat([5, 9], 100)
    assert len(read(table("valid,clk,adc", valid, valid, level), column="adc")) == 100


def test_a_sample_from_before_the_first_edge_is_kept_and_leaves_the_rate_known():
    n = np.arange(2, 4 * len(X))
    capture = read(table("time [ns],clk,adc", n, (n % 4 < 2).astype(int), X[(n + 1) // 4 % len(X)]))
    assert (capture.samples[:100].tolist(), capture.fs) == (X[:100].tolist(), 250e6)
