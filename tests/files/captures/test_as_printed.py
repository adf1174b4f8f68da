"""Samples saved just as an instrument or a program gave them."""

from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from stored import X, codes_of, read, refusal, rows

WORDS = X.astype("<i2").tobytes()


@pytest.mark.parametrize("header", [b"#48000", b"#9000008000"])
@pytest.mark.parametrize("end", [b"", b"\n", b"\r\n"])
def test_an_instruments_block_is_read_without_its_header(header, end):
    Path("a.bin").write_bytes(header + WORDS + end)
    with pytest.raises(ti.InputError, match=r"it looks like dtype='int16'$"):
        ti.read_capture("a.bin")
    for skip in (None, len(header)):
        assert ti.read_capture("a.bin", dtype="int16", skip=skip).samples.tolist() == X.tolist()


def test_samples_that_only_start_like_a_block_are_all_kept():
    Path("a.bin").write_bytes(b"#214" + WORDS)
    assert len(ti.read_capture("a.bin", dtype="int16")) == len(X) + 2


@pytest.mark.parametrize(
    "text",
    [
        "[" + ", ".join(f"np.int64({v})" for v in X) + "]",
        rows("{v:.4E}\n").replace("E", "D"),
        "#800012345 " + ",".join(map(str, X)),
    ],
    ids=["a list of NumPy's scalars", "Fortran's exponents", "a block of text"],
)
def test_printed_numbers(text):
    assert read(text).samples.tolist() == X.tolist()


def test_the_heading_of_an_unnamed_series_over_dates_is_no_sample():
    capture = read(",0\n" + rows("2024-01-01 00:00:00.{n:06},{v}\n"))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["taken_for_heading"])


def test_a_stepped_simulation_is_named():
    step = "Step Information: R={}K  (Run: {}/2)\n"
    runs = "".join(step.format(k, k) + rows("{t:.6e}\t{v}\n") for k in (1, 2))
    assert refusal("time\tV(out)\n" + runs).code == "several_records"


@pytest.mark.parametrize("form", ["{v:#x}\n", "{v:#b}\n"])
def test_hex_and_binary_with_a_sign(form):
    assert read(rows(form)).samples.tolist() == X.tolist()


def test_samples_with_one_unit_stay_in_it_and_mixed_units_become_volts():
    assert read(rows("{v} mV\n")).samples.tolist() == X.tolist()
    assert read(rows("{v}m\n")).samples == pytest.approx(X / 1000)
    mixed = (f"{v} mV" if abs(v) < 1000 else f"{v / 1000} V" for v in X)
    assert read("\n".join(mixed)).samples == pytest.approx(X / 1000)


def test_a_table_drawn_with_box_characters():
    rule = "─" * 9
    capture = read(f"┌{rule}┐\n│ adc │\n├{rule}┤\n" + rows("│ {v:5} │\n") + f"└{rule}┘\n")
    assert (capture.samples.tolist(), capture.warnings) == (X.tolist(), ())


@pytest.mark.parametrize(
    "start", ['<table class="dataframe">', "META samplerate: 2000000\n$date today $end"]
)
def test_markup_is_named_and_not_searched_for_numbers(start):
    assert refusal(f"{start}\n" + rows("<td>{v}</td>\n")).code == "unknown_format"


@pytest.mark.parametrize("count", [1024, 1027])
@pytest.mark.parametrize(
    ("address", "word"), [("07o", "6d"), ("07x", "04x")], ids=["od", "hexdump"]
)
def test_a_dump_that_ends_with_an_address(address, word, count):
    x = X[:count] % 2**16 if "x" in word else X[:count]
    lines = [
        " ".join([format(2 * n, address), *(format(v, word) for v in x[n : n + 8])])
        for n in [*range(0, count, 8), count]
    ]
    capture = read("\n".join(lines) + "\n")
    assert capture.samples.tolist() == X[:count].tolist()
    assert codes_of(capture) == ["samples_in_turn", "footer_left_out"]


def test_padded_samples_with_no_digit_over_seven_are_not_octal():
    x = np.resize([100, 103, 107, 110, 107, 103], 300)
    assert read(rows("{v:07}\n", x)).samples.tolist() == x.tolist()


def test_a_markdown_table_keeps_its_names():
    assert read("| Time (ns) | v |\n|---:|---:|\n" + rows("| {n} | {v} |\n")).fs == 1e9


def test_one_step_of_a_simulation_keeps_its_names():
    text = "time\tV(out)\nStep Information: C=1n  (Run: 1/1)\n" + rows("{t:.6e}\t{v}\n")
    assert read(text, column="V(out)").fs == 1e9


def test_a_simulators_spectrum_in_polar_form_is_named():
    assert refusal("Freq.\tV(out)\n" + rows("{n:e}\t({v:e}dB,{w:e}°)\n")).code == "spectrum"


@pytest.mark.parametrize("setting", ["Frequency,1000", "Frequency: 1 MHz", "Freq = 5"])
def test_the_tones_frequency_above_the_samples_is_no_heading_of_a_spectrum(setting):
    assert read(f"{setting}\n" + rows("{n},{v}\n")).samples.tolist() == X.tolist()


@pytest.mark.parametrize(
    "text",
    [
        '"a" "code"\n' + rows('"{n}" {w} {v}\n'),
        '"code","a"\n' + rows('"{n}",{v},{w}\n'),
        "       code status\n" + rows("{n:<5} {v:5}     OK\n"),
        "code\n" + rows("{v}\t0\n"),
        "    n   code\n" + rows("{n:5} {v:6} OK\n"),
        "Index   time   code\n" + "-" * 40 + "\n" + rows("{n}\t{t:e}\t{v}\t\n"),
    ],
    ids=["R", "R with commas", "pandas", "an unnamed flag", "an unnamed remark", "ngspice"],
)
def test_a_name_finds_the_column_that_it_stands_for(text):
    assert read(text, column="code").samples.tolist() == X.tolist()


def test_thousands_as_the_swiss_write_them():
    assert read(rows("{v:,}\n").replace(",", "'")).samples.tolist() == X.tolist()


def test_a_relative_time_after_the_readings_gives_the_rate():
    capture = read("Reading,Unit,Relative Time\n" + rows("{v},Volt DC,{t:e}\n"))
    assert (capture.fs, capture.warnings) == (1e9, ())


def wrapped(matrix, end):
    """As MATLAB and Octave display what is too wide for the window."""
    text, count = "x =\n\n", matrix.shape[1]
    for first in range(0, count, 11):
        last = min(first + 11, count)
        heading = f"Columns {first + 1} through {last}" if last > first + 1 else f"Column {last}"
        lines = ("".join(f"{v:7}" for v in row[first:last]) for row in matrix)
        text += f"  {heading}{end}\n\n" + "\n".join(lines) + "\n\n"
    return text


@pytest.mark.parametrize("end", ["", ":"], ids=["MATLAB", "Octave"])
@pytest.mark.parametrize("count", [1000, 1002])
def test_a_row_that_is_wrapped_under_the_numbers_of_its_columns(end, count):
    assert read(wrapped(X[None, :count], end)).samples.tolist() == X[:count].tolist()


def test_a_wrapped_matrix_is_not_read_as_one_row():
    assert "writematrix" in str(refusal(wrapped(X[:1980].reshape(2, -1), ""), column="all"))


@pytest.mark.parametrize(
    ("heading", "pattern"),
    [
        ("Time\tref\tcode\nns\tV\tV\n\tinput\trun 3", "{t}\t{w}\t{v}"),
        ('"STAMP","ref","code"\n"TS","mV","mV"\n"","Smp","Smp"', "10:00:00,{w},{v}"),
        ("Model,DS1054\nstamp,code", "10:00:00,{v}"),
    ],
    ids=["Origin", "a data logger", "a name that passes for a unit"],
)
def test_any_of_its_headings_finds_a_column(heading, pattern):
    capture = read(f"{heading}\n" + rows(pattern + "\n"), column="code")
    assert capture.samples.tolist() == X.tolist()


def test_a_display_under_a_common_factor_is_not_read_without_it():
    text = "x =\n\n   1.0e+03 *\n\n" + rows("{v:10.4f}\n", X / 1000)
    assert "scaled and rounded" in str(refusal(text))
