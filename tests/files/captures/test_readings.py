"""Tables that have several readings. The right one is taken, or the option for it is named."""

from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows, with_line
from support import tone

TIMED = "Time (s),Voltage (V)\n" + rows("{t:.6e},{v}\n")
NOISE = np.random.default_rng(0).integers(-2048, 2048, len(X))


def slow(*cases):
    """Further cases of a kind that the quick tests already have."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]


@pytest.mark.parametrize("bad", ["", "oops", *slow("nan", "#N/A", "ERR", "-", "1.2.3")])
@pytest.mark.parametrize("row", ["{bad},{v}", "0.000000e+00,{bad}"])
@pytest.mark.parametrize("heading", [True, False])
def test_a_bad_cell_in_the_first_row_is_named_and_makes_no_heading(bad, row, heading):
    text = with_line(TIMED, 2, row.format(bad=bad, v=X[0]))
    error = refusal(text if heading else text.partition("\n")[2])
    assert error.code == "broken_cell"
    assert f"line {1 + heading}: " in str(error)


def test_a_broken_sample_brings_no_advice_to_skip_it():
    assert "skip" not in str(refusal(with_line(TIMED, 2, f",{X[0]}")))


def test_a_bad_cell_in_a_column_that_is_not_read_does_no_harm():
    text = with_line("n,A,B\n" + rows("{n},{v},{w}\n"), 2, f"0,{X[0]},oops")
    assert read(text, column="A").samples.tolist() == X.tolist()


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("code\n\n" + rows("{v}\n"), "blank_line"),
        ("t,v\n,\n" + rows("{t},{v}\n"), "blank_line"),
        ("12,4000\nn,v\n" + rows("{n},{v}\n"), "taken_for_heading"),
        ("0,1\n" + rows("{t},{v}\n"), "taken_for_heading"),
        ("0\n" + rows("{v}\n"), "taken_for_heading"),
        ("code\noops\n" + rows("{v}\n"), "taken_for_heading"),
        ("Time (s),CH1\nbad,row\n" + rows("{t},{v}\n"), "taken_for_heading"),
        ("adc\n" + rows("{u:03x}\n"), "taken_for_heading"),
    ],
    ids=lambda value: value[:12],
)
def test_a_row_that_might_be_a_sample_is_left_out_with_a_word(text, code):
    capture = read(text)
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == [code]


@pytest.mark.parametrize(
    "above", ["l23", *slow("OVLD", "Bench 3\nOVLD", "OVLD\nOVLD", "Zeit,CH1\nbad,row")]
)
def test_a_word_that_names_nothing_may_be_a_spoilt_sample(above):
    capture = read(f"{above}\n" + rows("{t},{v}\n" if "," in above else "{v}\n"))
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["taken_for_heading"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("above", "pattern"),
    [
        *((name, "{v}\n") for name in ("dout", "CH1", "q", "probe0[11:0]", "vector=", "@0")),
        ('"","x"', '"{n}",{v}\n'),
        ("booted\nADC init 12 bit", "sample[{n}] = {v}\n"),
        ("booted", "sample[{n}] = {v}\n"),
        ("# Created by Octave\n# name: x\n# type: matrix\n# rows: 4000", " {v}\n"),
    ],
)
def test_a_usual_header_is_passed_over_in_silence(above, pattern):
    capture = read(f"{above}\n" + rows(pattern))
    assert capture.samples.tolist() == X.tolist()
    assert capture.warnings == ()


@pytest.mark.slow
def test_a_heading_outweighs_settings_above_it_that_fit_the_signal():
    capture = read("Probe,10\nGain,2\nTime,CH1\n" + rows("{t},{v}\n", NOISE))
    assert capture.samples.tolist() == NOISE.tolist()
    assert capture.warnings == ()


@pytest.mark.slow
def test_settings_beside_the_first_samples_do_not_make_them_a_header():
    text = with_line(rows(",,,{t},{v},\n"), 1, f"Record Length,4000,Points,0.0,{X[0]},")
    assert read(text).samples.tolist() == X.tolist()


@pytest.mark.slow
def test_a_first_hex_word_of_letters_is_judged_in_the_signals_own_coding():
    x = np.rint(1500 * np.sin(0.01 * N)).astype(int) - 1
    assert read("code\n" + rows("{u:03x}\n", x)).samples.tolist() == x.tolist()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "line"),
    [
        (with_line(TIMED, 3, "oops"), 3),
        (with_line(rows("{v}\n"), 1, "--17"), 1),
        ("nan\nX\n" + rows("{v}\n"), 1),
        ("X\nnan\n" + rows("{v}\n"), 2),
        (with_line(rows("10:00:00,{v}\n"), 1, "nan,nan"), 1),
        (with_line(rows("{v}\n", abs(X)), 3500, "12-"), 3500),
    ],
    ids=["second", "two signs", "before X", "after X", "with its stamp", "a lone trailing minus"],
)
def test_a_spoilt_row_is_refused(text, line):
    assert f"line {line}: " in str(refusal(text))


@pytest.mark.slow
def test_skipping_is_advised_only_where_a_header_could_end():
    assert "skip=3" in str(refusal(with_line(TIMED, 3, "oops")))
    assert "skip" not in str(refusal(with_line(TIMED, 3500, "oops")))


@pytest.mark.slow
def test_statistics_under_the_samples_are_a_footer():
    capture = read(TIMED + "\nMean,0.3\nMax,1900\n")
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["footer_left_out"]


@pytest.mark.slow
def test_text_with_a_stray_nul_is_not_called_raw_binary():
    error = refusal(with_line(TIMED, 7, "5e-9,\0"))
    assert error.code == "damaged"
    assert "line 7 has a NUL" in str(error)


@pytest.mark.slow
def test_a_number_in_prose_is_no_capture():
    assert refusal("Dear all,\nthe 2 boards are in the lab.\n").code == "no_samples"


@pytest.mark.parametrize("negative", ["({})", *slow("{}-")])
def test_negatives_as_spreadsheets_write_them(negative):
    cells = (negative.format(v) if v > 0 else str(-v) for v in X[:300])
    assert read("\n".join(cells)).samples.tolist() == (-X[:300]).tolist()


@pytest.mark.slow
def test_numbers_in_brackets_alone_are_labels():
    assert read(rows("({n}) {v}\n")).samples.tolist() == X.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["{v}\t7\n", "{n}\t{v}\n", "{t}\t{v}\t7\n"])
def test_a_tone_that_rises_for_its_first_thousand_samples_is_no_axis(pattern):
    x = np.rint(30_000 * np.sin(2 * np.pi * (np.arange(10_000) / 5000 - 0.24))).astype(int)
    assert read(rows(pattern, x)).samples.tolist() == x.tolist()


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["{n}\t{v}\n", "{t}\t{v}\t7\n"])
def test_a_rising_edge_after_an_axis_is_no_second_axis(pattern):
    x = np.rint(30_000 * np.sin(np.linspace(-1, 1, 300))).astype(int)
    assert read(rows(pattern, x)).samples.tolist() == x.tolist()


@pytest.mark.slow
def test_a_lost_sample_is_told_where_the_step_is_the_times_last_digit():
    capture = read(with_line(rows("{t:.9f},{v}\n"), 3500, "# lost"))
    assert codes_of(capture) == ["time_gap"]


def test_the_heading_of_pandas_is_known_above_noise_too():
    assert read(",0\n" + rows("{n},{v}\n", NOISE)).samples.tolist() == NOISE.tolist()


def test_a_setting_just_above_the_samples_is_no_sample():
    capture = read("Vertical Offset,0\n" + rows("{t},{v}\n"))
    assert capture.samples.tolist() == X.tolist()
    assert capture.warnings == ()


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (with_line(rows("{v} {w} 7\n"), 3500, "12 7"), 3500),
        (with_line(rows("{v},{w}\n"), 3500, "12,-12,13,-13"), 3500),
    ],
    ids=["a cell lost between spaces", "two lines run together"],
)
def test_a_row_of_another_length_is_refused(text, line):
    assert f"line {line}: " in str(refusal(text))


def test_the_whole_file_is_weighed():
    """Only after a long silence do the decimal commas show."""
    capture = read("0\n" * 200_000 + rows("{v},5\n", abs(X)).replace(",5", ",05"))
    assert capture.samples[200_000:].tolist() == [float(f"{v}.05") for v in abs(X)]


@pytest.mark.parametrize(
    ("options", "first"), [({"decimal": "comma"}, 81.81), ({"decimal": "point"}, 81)]
)
def test_each_option_named_for_an_unclear_comma_settles_it(options, first):
    text = rows("{v},{v}\n", X % 89 + 10)
    assert text.startswith("81,81\n")
    assert f"decimal={options['decimal']!r}" in str(refusal(text))
    assert read(text, **options).samples[0] == first


@pytest.mark.parametrize(
    "time",
    [
        lambda n: f"{2 * n}ns",
        lambda n: f"{2 * n} ns" if n < 500 else f"{n / 500:g} µs",
        lambda n: f"{2 * n}n" if n < 500 else f"{n / 500:g}u",
        lambda n: f"{2e-9 * n:.9f}s",
    ],
)
@pytest.mark.parametrize("separator", [" ", *slow(",", "\t")])
def test_units_in_time_cells(time, separator):
    capture = read("".join(f"{time(n)}{separator}{v}\n" for n, v in enumerate(X)))
    assert capture.samples.tolist() == X.tolist()
    assert capture.fs == 5e8
    assert capture.warnings == ()


def test_a_column_called_frequency_is_a_time_if_its_unit_says_so():
    body = "".join(f"{n * 0.002:.8f},{v}\n" for n, v in enumerate(X))
    assert read("Frequency,Channel A\n(ms),(V)\n\n" + body).fs == 5e5
    assert refusal("Frequency,Channel A\n(MHz),(dBu)\n\n" + body).code == "spectrum"


def simulated(times, heading="time\tV(in)\n"):
    return heading + "".join(f"{t:.15e}\t{np.sin(2e3 * np.pi * t):.6e}\n" for t in times)


WANDERING = np.cumsum(np.random.default_rng(0).uniform(25e-6, 55e-6, 2000))
STRETCHING = np.cumsum(np.diff(WANDERING).clip(45e-6))
STARTING_SLOWLY = np.cumsum(np.minimum(1e-9 * 2.0 ** np.arange(2000).clip(0, 40), 4e-5))


@pytest.mark.parametrize(
    "times", [WANDERING, STARTING_SLOWLY, STRETCHING], ids=["throughout", "at first", "often long"]
)
@pytest.mark.parametrize("heading", ["time\tV(in)\n", ""])
@pytest.mark.parametrize("options", [{"fs": 25e3}, *slow({})])
def test_uneven_steps_are_refused(times, heading, options):
    error = refusal(simulated(times, heading), **options)
    assert error.code == "uneven_steps"
    assert "clock" in str(error)


def test_uneven_steps_in_arrays_are_refused():
    np.savez("x.npz", t=WANDERING, v=np.sin(2e3 * np.pi * WANDERING))
    with pytest.raises(ti.InputError, match="uneven"):
        ti.read_capture("x.npz")


def test_times_that_were_once_in_single_precision_are_not_uneven():
    times = (np.arange(10**6) * 1e-9).astype(np.float32).astype(float)
    np.savez("x.npz", t=times, v=np.tile(X, 250))
    assert ti.read_capture("x.npz").fs == pytest.approx(1e9)


def test_even_samples_with_a_loggers_uneven_stamps_are_read_without_a_rate():
    stamps = N * 1e-3 + np.random.default_rng(0).uniform(0, 8e-4, len(N))
    capture = read("time,v\n" + "".join(f"{t:.6f},{v}\n" for t, v in zip(stamps, X, strict=True)))
    assert capture.fs is None
    assert codes_of(capture) == ["uneven_stamps"]


@pytest.mark.parametrize("form", ["{:.4e}", "{:.10f}", "{:g}", "{!r}"])
@pytest.mark.parametrize("precision", [np.float32, *slow(float)])
def test_rounded_times_are_not_uneven(form, precision):
    times = (N / 3e9 - 1e-7).astype(precision).tolist()
    capture = read("".join(f"{form.format(t)},{v}\n" for t, v in zip(times, X, strict=True)))
    assert capture.fs == pytest.approx(3e9, rel=1e-3)
    assert capture.warnings == ()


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


def test_the_warning_points_to_the_column_that_holds_the_tone():
    table = np.column_stack([N * 1e-6, NOISE / 1e5, X])
    np.savetxt("x.csv", table, delimiter=",", header="Time [s],GPIO [V],Input [V]")
    (note,) = ti.read_capture("x.csv").warnings
    assert note.code == "tone_elsewhere"
    assert "Input [V] holds one, so give column=2" in note


def test_a_refusal_keeps_the_warnings_before_it():
    error = refusal("Record Length,5000\nn,v\n" + rows("{n},{u}\n"))
    assert error.code == "doubtful_words"
    assert [note.code for note in error.__notes__] == ["fewer_samples"]


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("x.npy", {"radix": "hex"}),
        ("x.npy", {"decimal": "comma"}),
        ("x.npy", {"dtype": "int16"}),
        ("x.npz", {"dtype": "int16"}),
        ("x.npy", {"byte_order": "big"}),
        ("x.npy", {"pack_order": "high"}),
        ("x.npy", {"justify": "left"}),
        ("x.txt", {"radix": "hex"}),
        ("x.txt", {"coding": "twos", "bits": 12}),
    ],
    ids=str,
)
def test_an_option_that_does_not_apply_is_refused(name, options):
    np.save("x.npy", X)
    np.savez("x.npz", X)
    Path("x.txt").write_text(rows("{v}.5\n"), encoding="utf-8")
    with pytest.raises(ti.InputError, match=next(iter(options))) as caught:
        ti.read_capture(name, **options)
    assert caught.value.code == "option_unsuited"
