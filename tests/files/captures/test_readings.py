"""Tables that have several readings. The right one is taken, or the option for it is named."""

from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows, slow, with_line

TIMED = "Time (s),Voltage (V)\n" + rows("{t:.6e},{v}\n")
NOISE = np.random.default_rng(0).integers(-2048, 2048, len(X))


@pytest.mark.parametrize("bad", ["", "oops", *slow("nan", "#N/A", "ERR", "-", "1.2.3")])
@pytest.mark.parametrize("row", ["{bad},{v}", "0.000000e+00,{bad}"])
@pytest.mark.parametrize("heading", [True, False])
def test_a_bad_cell_in_the_first_row_is_named_and_makes_no_heading(bad, row, heading):
    text = with_line(TIMED, 2, row.format(bad=bad, v=X[0]))
    error = refusal(text if heading else text.partition("\n")[2])
    assert error.code == "broken_cell"
    assert f"line {1 + heading}: " in str(error)


@pytest.mark.parametrize("time", ["", "about 0"])
def test_a_broken_sample_brings_no_advice_to_skip_it(time):
    assert "skip" not in str(refusal(with_line(TIMED, 2, f"{time},{X[0]}")))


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


@pytest.mark.parametrize("x", [X[:40], NOISE[:40], NOISE], ids=["short", "short noise", "noise"])
@pytest.mark.parametrize("line", ["Probe,10,X", "Probe,10", "Atten,2,dB", "Atten,10,X"])
def test_a_setting_with_a_number_is_no_broken_sample(x, line):
    capture = read(f"{line}\n" + rows("{t},{v}\n", x))
    assert capture.samples.tolist() == x.tolist()
    assert capture.warnings == ()


def test_even_a_short_tone_tells_a_setting_from_a_sample_with_a_broken_time():
    body = rows("{t},{v}\n", X[1:41])
    assert read(f"Atten,10\n{body}").samples.tolist() == X[1:41].tolist()
    assert refusal(f"Atten,{X[0]}\n{body}").code == "broken_cell"


@pytest.mark.parametrize(
    ("above", "pattern"),
    [
        ("t,v\n-,-", "{t},{v}\n"),
        ("Time (s),CH1\n,-", "{t},{v}\n"),
        ("n;Wert\n--;--", "{n};{v}\n"),
        ("Messung", "{v}\n"),
    ],
)
@pytest.mark.parametrize("count", [399, 400])
def test_a_likely_heading_is_told_whatever_the_records_length(above, pattern, count):
    capture = read(f"{above}\n" + rows(pattern, X[:count]))
    assert capture.samples.tolist() == X[:count].tolist()
    assert codes_of(capture) == ["taken_for_heading"]


def test_dashes_are_a_broken_row_unless_several_stand_under_names():
    assert refusal("code\n-\n" + rows("{v}\n")).code == "broken_cell"
    assert refusal("-,-\n" + rows("{t},{v}\n")).code == "broken_cell"
    assert refusal(with_line(rows("{t},{v}\n"), 2, "-,-")).code == "broken_cell"


def test_x_is_a_heading_and_no_unknown_sample():
    assert read("x\n" + rows("{v}\n")).warnings == ()


@pytest.mark.parametrize("bad", ["nan", "?oops"])
def test_a_broken_first_row_with_a_remark_beside_it_is_no_setting(bad):
    assert refusal(f"{bad},{X[0]},trigger\n" + rows("{t},{v}\n", X[1:])).code == "broken_cell"


def test_a_first_hex_word_with_a_remark_beside_it_is_no_setting():
    x = np.rint(1500 * np.sin(0.01 * N)).astype(int) - 1
    text = with_line(rows("{u:03x}\t7\n", x), 1, "fff\t7\ttrigger")
    assert read(text).samples.tolist() == x.tolist()


def test_dashes_under_a_first_row_of_samples_do_not_make_it_a_heading():
    """Two such rows would outweigh it, if they were taken for units."""
    text = f"0,{X[0]}\n" + "-,-\n" * 3 + rows("{t},{v}\n")
    assert refusal(text).code == "broken_cell"


def test_a_word_beside_the_first_time_stamp_is_no_plain_heading():
    assert "taken_for_heading" in codes_of(read("10:00:00,oops\n" + rows("10:00:00,{v}\n")))


@pytest.mark.filterwarnings("error")
def test_a_signalling_nan_is_refused_as_any_nan_is():
    x = X.astype("<f4")
    x.view("<u4")[5] = 0x7FA00000
    np.save("x.npy", x)
    with pytest.raises(ti.InputError, match="NaN"):
        ti.read_capture("x.npy")


def test_rows_that_lost_their_index_do_not_make_the_comma_a_decimal_mark():
    lines = [f"{v}" if n in (50, 60, 70) else f"{n},{v}" for n, v in enumerate(X[:300] + 30_000)]
    assert "line 51: " in str(refusal("\n".join(lines)))


@pytest.mark.parametrize("pattern", [",{v},", "{v}, ,{w}, ,", "{v},OK"])
def test_two_rows_run_together_at_a_cell_that_is_not_read_are_refused(pattern):
    text = with_line(rows(pattern + "\n"), 900, 2 * pattern.format(v=5, w=6))
    assert "line 900: " in str(refusal(text))


def test_one_wrong_time_does_not_make_the_times_a_signal():
    capture = read(with_line(rows("{t:.6e},{v}\n"), 9, f"4.6e-3,{X[8]}"))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["time_gap"])


def test_two_rows_run_together_are_not_taken_for_the_end_of_a_header():
    assert "skip" not in str(refusal(with_line(rows("{v} {w}\n"), 50, "5 -6 7 -8")))


def test_a_labelled_setting_whose_number_fits_is_no_broken_sample():
    assert read("Board: 3\n" + rows("{t} {v}\n", NOISE)).samples.tolist() == NOISE.tolist()


@pytest.mark.parametrize("pattern", ["{n},{v}", "{t:.6e},{v},", ",,,{t:.9f},{v},", "[{n}] {v} {w}"])
def test_two_timed_rows_that_ran_together_are_refused(pattern):
    lines = rows(pattern + "\n").splitlines()
    lines[899:901] = [lines[899] + " " * pattern.count("[") + lines[900]]
    assert "line 900: " in str(refusal("\n".join(lines)))


def test_the_last_two_rows_leave_no_false_sample_if_they_ran_together():
    text = rows("{n},{v}\n", X[:900]).rstrip() + f"900,{X[900]}\n"
    assert "line 900: " in str(refusal(text))


def test_a_footer_with_several_numbers_is_not_two_rows():
    assert codes_of(read(TIMED + "Range,-7777,7777\n")) == ["footer_left_out"]


def test_a_further_number_beside_a_timed_sample_is_a_remark():
    capture = read(with_line(rows("{n},{v}\n"), 900, f"899,{X[899]},1"))
    assert (capture.samples.tolist(), capture.warnings) == (X.tolist(), ())


@pytest.mark.parametrize("line", [2, 1234, 3500])
@pytest.mark.parametrize("form", ["{u:03X}", "{u:012b}"])
def test_two_words_that_ran_together_do_not_pass_for_the_second(form, line):
    lines = rows(form + "\n").splitlines()
    lines[line - 1 : line + 1] = [lines[line - 1] + lines[line]]
    assert f"line {line}: " in str(refusal("\n".join(lines)))
