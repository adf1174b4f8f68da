"""Rows that are not one sample each: I/Q pairs, bits, samples in turn, flags and packed words."""

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows, slow, with_line
from support import tone

NOISE = np.random.default_rng(0).integers(-2048, 2048, len(X))


@pytest.mark.parametrize(
    "heading",
    [
        "IQ_centerFrequency,2e6\nTIME,A,B",
        "Waveform Type,IQ\nTIME,A,B",
        "time,I,Q",
        "time,rx0_i[11:0],rx0_q[11:0]",
        "time,Real (V),Imaginary (V)",
    ],
)
def test_iq_pairs_are_refused(heading):
    assert refusal(f"{heading}\n" + rows("{t},{v},{w}\n")).code == "iq_data"


def test_cores_that_are_called_i_and_q_can_be_asked_for():
    text = "I,Q\n" + "".join(f"{i},{q}\n" for i, q in X.reshape(-1, 2))
    assert "column=['I', 'Q']" in str(refusal(text))
    assert read(text, column=["I", "Q"]).samples.tolist() == X.tolist()


def bit_table(words, order, names=None, high="1", low="0"):
    lines = (",".join(high if word >> k & 1 else low for k in order) for word in words.tolist())
    return "\n".join([names, *lines] if names else lines)


DOWN, UP = range(11, -1, -1), range(12)
ALPHABETICAL = sorted(UP, key=str)


@pytest.mark.parametrize(
    ("order", "style"),
    [
        (DOWN, {}),
        (UP, {}),
        (DOWN, {"names": ",".join(map(str, UP)), "high": "1.0", "low": "0.0"}),
        (UP, {"names": ",".join(f"b{11 - k}" for k in UP), "high": "1.799", "low": "2e-6"}),
        (DOWN, {"names": "MSB," + ",".join(f"b{k}" for k in DOWN[1:-1]) + ",LSB"}),
        (DOWN, {"names": ",".join(f"{2**k}" for k in DOWN)}),
        (DOWN, {"high": "True", "low": "False"}),
        (ALPHABETICAL, {"names": ",".join(f"D[{k}]" for k in ALPHABETICAL)}),
    ],
    ids=[
        "MSB first",
        "LSB first",
        "pandas",
        "volts, and b0 on top",
        "named ends",
        "weights",
        "truths",
        "sorted by name",
    ],
)
@pytest.mark.parametrize("bias", [0, 2048], ids=["two's complement", "offset binary"])
def test_a_column_for_each_bit(order, style, bias):
    capture = read(bit_table(X[:1000] + bias, order, **style))
    assert capture.samples.tolist() == (X[:1000] + bias).tolist()
    assert "bits_joined" in codes_of(capture)


def test_bits_beside_a_time_and_a_trigger_and_in_an_array():
    lines = bit_table(X + 2048, UP, ",".join(f"Channel {k}" for k in UP)).split("\n")
    times = ["Time [s],trig", *(f"{n * 1e-6:.6f},{int(n > 9)}" for n in N)]
    capture = read("\n".join(map(",".join, zip(times, lines, strict=True))), coding="offset")
    assert capture.samples.tolist() == X.tolist()
    assert capture.fs == 1e6
    np.save("x.npy", ((X[:, None] + 2048) >> np.arange(12) & 1).astype(bool))
    assert ti.read_capture("x.npy").samples.tolist() == (X + 2048).tolist()


def test_a_time_that_stands_still_is_no_bit():
    lines = bit_table(X + 2048, UP, ",".join(["logic"] * len(UP))).split("\n")
    text = "samples," + "\n0,".join(lines)
    assert read(text).samples.tolist() == (X + 2048).tolist()


def test_bits_whose_order_does_not_show_need_it_listed():
    text = bit_table(NOISE + 2048, UP)
    assert refusal(text).code == "ambiguous"
    assert read(text, column=list(DOWN)).samples.tolist() == (NOISE + 2048).tolist()


def test_bits_with_one_missing_are_not_joined():
    order = [k for k in DOWN if k != 3]
    text = bit_table(X + 2048, order, ",".join(f"b{k}" for k in order))
    assert refusal(text).code == "choose_column"


def test_bits_in_no_order_are_not_joined_in_a_wrong_one():
    order = [11, 10, 9, 7, 8, 6, 5, 4, 3, 2, 1, 0]
    text = bit_table(X + 2048, order)
    assert refusal(text).code == "ambiguous"
    listed = [order.index(bit) for bit in DOWN]
    assert read(text, column=listed).samples.tolist() == (X + 2048).tolist()


def lines_of(count, form="{}", x=X, step=1, separator=" "):
    starts = range(0, len(x), count)
    return "".join(
        separator.join(map(form.format, x[k : k + count][::step])) + "\n" for k in starts
    )


@pytest.mark.parametrize(
    "text",
    [
        lines_of(4),
        lines_of(16, separator=", ").replace("\n", ",\n"),
        lines_of(8, "{:03x}", X % 4096),
        lines_of(8, "{:04x}", X % 2**16),
        lines_of(5, step=-1),
        lines_of(12, separator="\t"),
        lines_of(7),
    ],
    ids=[
        "four",
        "a C array",
        "hex",
        "wide hex",
        "last first",
        "a short last row",
        "short, with spaces",
    ],
)
def test_consecutive_samples_on_a_line(text):
    capture = read(text)
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["samples_in_turn"]


def test_a_tone_that_fits_a_row_in_both_directions_is_said_to():
    """Four samples of this tone are nearly half a cycle."""
    assert "backwards" in read(lines_of(4)).warnings[0]
    assert "backwards" not in read(lines_of(5)).warnings[0]
    assert "pack=4, and pack_order='high' if" in str(refusal(rows("{v:016x}\n", words(X, 16, 4))))


def test_the_time_of_a_row_of_cores_gives_the_rate_of_them_all():
    body = "".join(f"{4e-9 * n:.9f},{row}\n" for n, row in enumerate(lines_of(4).splitlines()))
    capture = read("t,A,B,C,D\n" + body.replace(" ", ","))
    assert capture.fs == 1e9
    assert capture.channels == 4


def test_a_headers_rate_that_may_count_rows_or_samples_is_not_used():
    capture = read("# fs = 1e9\n" + lines_of(8))
    assert capture.fs is None
    assert "rate_unclear" in codes_of(capture)


@pytest.mark.parametrize("f", [0.02, *slow(0.001, 0.3)])
@pytest.mark.parametrize("phases", [(0, 0), (0, 0, 0, 0), (0, 0.5), (0, 1 / 3, 2 / 3)])
def test_inputs_sampled_together_are_not_taken_for_samples_in_turn(f, phases):
    table = np.rint(1000 * np.cos(2 * np.pi * (f * N[:, None] + phases)))
    np.savetxt("x.txt", table, "%d")
    capture = ti.read_capture("x.txt")
    assert capture.samples.tolist() == table[:, 0].tolist()
    assert codes_of(capture) == ["other_columns"]


@pytest.mark.slow
def test_two_columns_are_not_joined_backwards():
    """An input that lags another by half a row looks just the same."""
    capture = read(lines_of(2, step=-1))
    assert capture.samples.tolist() == X[1::2].tolist()
    assert codes_of(capture) == ["other_columns"]


@pytest.mark.slow
def test_two_samples_in_turn_near_nyquist_are_no_differential_pair():
    x = np.rint(1800 * (1 + 0.01 * (N % 2)) * np.cos(2 * np.pi * 0.484 * (N + 0.01 * (N % 2))))
    assert read(lines_of(2, x=x)).samples.tolist() == x.tolist()


def analysed(high, idle, flag="adc_tvalid"):
    """A logic analyser's table, with the samples on the rows where `high` is true."""
    samples, lines = iter(X % 4096), [f"time [ns],{flag},dac_valid,adc_tdata[11:0]"]
    for n, valid in enumerate(high):
        lines.append(f"{2 * n},{int(valid)},{n % 2},{f'{next(samples):03x}' if valid else idle}")
    return "\n".join(lines)


@pytest.mark.parametrize("idle", ["XXX", *slow("000", "a5a")])
@pytest.mark.parametrize(
    ("high", "fs"),
    [(N % 4 == 1, 125e6), (N % 10 != 0, None), (np.random.default_rng(0).random(4000) < 0.7, None)],
    ids=["one in four", "nine in ten", "bursts"],
)
def test_rows_whose_valid_flag_is_low_are_left_out(high, fs, idle):
    capture = read(analysed(high, idle))
    assert capture.samples.tolist() == X[: high.sum()].tolist()
    assert capture.fs == fs
    assert codes_of(capture) == ["invalid_rows"]


@pytest.mark.parametrize(
    ("flag", "pattern"),
    [
        ("valid_n", "1,0\n0,{v}\n"),
        ("data_en", "0,0\n1,{v}\n"),
        ("clk", "0,{v}\n0,{v}\n1,{v}\n1,{v}\n"),
    ],
)
def test_other_flags_that_mark_the_samples(flag, pattern):
    capture = read(f"{flag},data\n" + rows(pattern))
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["invalid_rows"]


@pytest.mark.parametrize("flag", ["clk", "en"])
def test_a_flag_that_tells_two_cores_apart_drops_neither(flag):
    x = tone(0.1234, 2000, skew=(0, 0.1)).samples.tolist()
    capture = read(f"{flag},data\n" + "".join(f"{n % 2},{v}\n" for n, v in enumerate(x)))
    assert capture.samples.tolist() == x
    assert capture.warnings == ()


def test_samples_in_turn_on_the_valid_rows():
    body = "".join(f"0 0 0 0 0 0\n1 {line}\n" for line in lines_of(5).splitlines())
    assert read("valid a b c d e\n" + body).samples.tolist() == X.tolist()


def test_a_broken_cell_is_refused_on_a_row_that_is_kept_against_its_flag():
    text = "uart_valid,adc\n" + "".join(f"{v % 2},{v}\n" for v in X)
    assert "line 3990: 'oops'" in str(refusal(with_line(text, 3990, "0,oops")))


def test_the_valid_flag_of_another_bus_is_not_obeyed():
    capture = read("uart_valid,adc\n" + "".join(f"{v % 2},{v}\n" for v in X))
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["valid_flag_ignored"]


def words(x, lane, count=2, step=1):
    lanes = (x % 2**lane).reshape(-1, count)[:, ::step].astype(object)
    return (lanes << lane * np.arange(count)).sum(axis=1)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        (rows("0x{v:08X}\n", words(X + 2048, 16)), {"pack": 2, "coding": "offset", "bits": 12}),
        (rows("{v}\n", words(X + 2048, 16)), {"pack": 2, "coding": "offset", "bits": 12}),
        (rows("{v:08x}\n", words(X, 16)), {"pack": 2}),
        (rows("{v:08x}\n", words(X % 4096, 16)), {"pack": 2, "bits": 12}),
        (rows("{v:06x}\n", words(X, 12)), {"pack": 2}),
        (rows("{v:08x}\n", words(X, 16, 2, -1)), {"pack": 2, "pack_order": "high"}),
    ],
    ids=["offset", "decimal", "signed", "unextended", "tight", "high first"],
)
def test_packed_words_are_noticed_and_the_advice_reads_them(text, cure):
    advice = ", ".join(f"{name}={value!r}" for name, value in cure.items())
    assert str(refusal(text)).endswith(f"give {advice}")
    assert read(text, **cure).samples.tolist() == X.tolist()


def test_packing_is_noticed_where_the_tone_visits_few_levels():
    x = np.rint(2048 + 1800 * np.cos(2 * np.pi * N / 20 + 1)).astype(int)
    assert "give pack=2" in str(refusal(rows("0x{v:08x}\n", words(x, 16))))


@pytest.mark.parametrize("f", [1 / 8, 0.0003, *slow(1 / 32, 0.1234)])
@pytest.mark.parametrize("peak", [100, 30_000, 500_000, 2e9])
def test_one_wide_sample_in_a_word_is_not_called_packed(f, peak):
    x = np.rint(peak * np.cos(2 * np.pi * f * N + 1)).astype(int)
    assert read(rows("0x{v:08x}\n", x % 2**32)).samples.tolist() == x.tolist()


@pytest.mark.parametrize(("count", "error_rad"), [(2, 0.05), (3, 0.1), (4, 0.2), (5, 0.3)])
def test_inputs_whose_phases_are_only_near_those_of_samples_in_turn_are_not_joined(
    count, error_rad
):
    """The last input is off by a sixteenth of a sample or more, which no converter's core is."""
    phases = 0.8 * np.arange(1000 * count).reshape(-1, count)
    phases[:, -1] += error_rad
    table = np.rint(1000 * np.cos(phases))
    np.savetxt("x.txt", table, "%d")
    assert ti.read_capture("x.txt").samples.tolist() == table[:, 0].tolist()


@pytest.mark.parametrize(("f", "skew_t"), [(0.004, 0.5), (0.02, -0.1), (0.1234, 0.03)])
def test_two_columns_that_are_only_roughly_in_turn_are_asked_about(f, skew_t):
    """At a low frequency, a cable's delay puts a second input near the phase of a second core."""
    x = np.rint(1800 * np.cos(2 * np.pi * f * (N + skew_t * (N % 2))))
    error = refusal(text := lines_of(2, x=x))
    assert error.code == "ambiguous"
    assert "column=0 to read the first, or column='all'" in str(error)
    assert read(text, column="all").samples.tolist() == x.tolist()
    assert read(text, column=0).samples.tolist() == x[::2].tolist()
