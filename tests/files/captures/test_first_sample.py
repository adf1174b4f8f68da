"""What stands beside the first sample must neither hide it nor pass for it."""

import json
import sys

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows, slow, with_line

PLAIN = rows("{v}\n")
IN_EIGHTS = ",\n".join(", ".join(map(str, row)) for row in X.reshape(-1, 8))


def paged():
    heading = "Index   time   v(out)\n" + "-" * 40 + "\n"
    lines = rows("{n}\t{t:e}\t{v}\t\n").splitlines(keepends=True)
    return "\f\n".join(heading + "".join(lines[n : n + 55]) for n in range(0, len(X), 55))


SOUND = {
    "coe": "memory_initialization_radix=10;\nmemory_initialization_vector=" + rows("{v},\n"),
    "MATLAB": "data = [" + PLAIN.rstrip() + "];\n",
    "C": "int16_t d[] = {" + IN_EIGHTS + "};\n",
    "NumPy's repr": np.array2string(X, threshold=sys.maxsize, separator=", ").join(["array(", ")"]),
    "SCPI block": f"#9{len(PLAIN):09}{PLAIN}",
    "Tektronix .dat": f"{len(X)}\n1e-9\n2048\n0.0\n{PLAIN}",
    "ngspice's pages": paged(),
    "a range in the header": f"Range = [0, 4095]\n{PLAIN}",
    "an empty FIFO": "data,fifo_empty\n" + rows("{v},0\n{v},1\n"),
}


@pytest.mark.parametrize("name", SOUND)
def test_every_sample_is_read(name):
    assert read(SOUND[name]).samples.tolist() == X.tolist()


@pytest.mark.parametrize(
    "text",
    [
        with_line("code\n" + PLAIN, 2, "#NV"),
        with_line("code\n" + PLAIN, 902, "#N/D"),
        with_line("t,v\n" + rows("{t},{v}\n"), 2, "########,5"),
    ],
    ids=["first", "later", "a narrow column"],
)
def test_a_spreadsheets_broken_cell_is_no_comment(text):
    assert refusal(text).code == "broken_cell"


@pytest.mark.parametrize(
    "first", ["", "########", f"> {X[0]}", f"Data: {X[0]}", "oops", "no data", "Error: timeout"]
)
@pytest.mark.parametrize("count", [399, 400])
@pytest.mark.parametrize("above", ["", *slow("# a remark\n")])
def test_a_first_line_that_may_have_been_a_sample_is_told(first, count, above):
    capture = read(above + with_line(rows("{v}\n", X[:count]), 1, first))
    assert capture.samples.tolist() == X[1:count].tolist()
    assert codes_of(capture) == ["taken_for_heading" if first else "blank_line"]


@pytest.mark.parametrize("pattern", ["{t};{v}\n", "{v};7\n"])
@pytest.mark.parametrize("count", [399, 400])
def test_an_emptied_first_row_is_told(pattern, count):
    assert codes_of(read(with_line(rows(pattern, X[:count]), 1, ";"))) == ["blank_line"]


@pytest.mark.parametrize("first", [f"Data: {X[0]}", f"> {X[0]}", "Magnitude", "RX0", "Spannung"])
@pytest.mark.parametrize("count", [399, 400])
def test_a_usual_name_or_a_number_that_does_not_fit_the_signal_is_a_heading(first, count):
    assert read(f"{first}\n" + rows("{v}\n", X[:count])).warnings == ()


def mathcad(segments, names="Time Ampl\n"):
    """LeCroy's .prn has rows of two numbers in its header too."""
    triggers = "".join(f"{k + 1} {0.5 * k}\n" for k in range(segments))
    size = len(X) // segments
    return (
        f'"LECROYWR8254,4211"\n"23-March-21,12:44:23"\n{segments} {size}\n'
        f"Segment TimeSinceFirstSegment\n{triggers}{names}"
    ) + rows("{t:.6e} {v}\n", X[:size]) * segments


@pytest.mark.parametrize(
    ("text", "codes"),
    [(mathcad(1), []), (mathcad(8), ["time_gap"]), (mathcad(1, ""), ["taken_for_heading"])],
    ids=["one segment", "eight segments", "no names"],
)
def test_numbers_in_a_header_that_are_far_from_the_times_are_no_samples(text, codes):
    capture = read(text)
    assert capture.samples[:500].tolist() == X[:500].tolist()
    assert (len(capture), capture.fs, codes_of(capture)) == (len(X), 1e9, codes)


@pytest.mark.parametrize("labels", [None, ("", "0"), ("", "7"), ("", "ch1"), ("run", "0")], ids=str)
@pytest.mark.parametrize("separator", [",", *slow("\t", ";")])
@pytest.mark.parametrize("x", [X[:40], X / 2048], ids=["codes", "volts"])
def test_one_row_of_samples_under_the_column_numbers_of_pandas(labels, separator, x):
    table = [[*range(len(x))], x.tolist()]
    if labels:
        table = [[label, *row] for label, row in zip(labels, table, strict=True)]
    capture = read("".join(separator.join(map(str, row)) + "\n" for row in table))
    assert capture.samples.tolist() == x.tolist()
    assert capture.warnings == ()


def test_a_comment_in_place_of_a_sample_is_told():
    assert "jumps at line 900" in read(with_line(PLAIN, 900, "#VAL")).warnings[0]
    assert read(with_line(PLAIN, 900, f"# a remark\n{X[899]}")).warnings == ()


@pytest.mark.parametrize(("fs", "form", "start"), [(1e9, "f", 0), (2.5e9, ".2E", 1e-5)])
def test_times_with_few_digits_give_the_true_rate(fs, form, start):
    text = "".join(f"{start + n / fs:{form}},{v}\n" for n, v in enumerate(X))
    assert read(f"time,v\n{text}").fs == fs


def test_a_third_of_a_microsecond_printed_to_six_places_gives_its_rate():
    assert read("".join(f"{n / 3e6:f},{v}\n" for n, v in enumerate(X[:1000]))).fs == 3e6


def test_times_that_hardly_change_give_no_rate():
    capture = read("time,v\n" + "".join(f"{n / 1e9:f},{v}\n" for n, v in enumerate(X[:1200])))
    assert (capture.fs, [note.code for note in capture.warnings]) == (None, ["rate_unclear"])


def test_cadences_own_time_points_are_refused():
    times = np.cumsum(np.random.default_rng(0).uniform(1e-10, 2e-9, len(N)))
    text = "".join(f"{t:e},{np.cos(2e8 * t):e}\n" for t in times)
    assert refusal(f"/out X,/out Y\n{text}").code == "uneven_steps"


def test_json_as_pandas_writes_it_by_default(tmp_path):
    path = tmp_path / "frame.json"
    path.write_text(json.dumps({"code": dict(enumerate(X.tolist()))}), encoding="utf-8")
    assert ti.read_capture(path).samples.tolist() == X.tolist()


def test_the_zero_of_pandas_is_told_though_it_fits_a_weak_signal():
    weak = np.rint(X / 200 + np.random.default_rng(0).normal(0, 2, len(X))).astype(int)
    assert codes_of(read("0\n" + rows("{v}\n", weak))) == ["odd_first_sample"]
    assert codes_of(read("0\n" + rows("{v}\n", weak[1:]))) == []


def test_rows_that_a_scope_left_empty_can_be_skipped_as_advised():
    text = "second,Volt\n-2e-9,\n-1e-9,\n" + rows("{t:e},{v}\n")
    assert "skip=3" in str(refusal(text))
    assert read(text, skip=3).samples.tolist() == X.tolist()


def test_a_header_of_numbers_is_told_from_the_samples_by_its_length():
    capture = read("1651 1 80000000 0 7d0\n" + rows("0x{u:03X}\n"))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["taken_for_heading"])


def test_a_setting_after_a_separator_is_no_broken_cell():
    text = "#timebase=200(ns)\n,#voltbase=100(mv)\n#size=4000\n" + rows("{t},{v}\n")
    assert read(text).samples.tolist() == X.tolist()


def test_a_scopes_infinity_in_another_channel_costs_no_sample():
    text = "Time;A;B\n" + rows("{t};{v};{w}\n")
    text = with_line(with_line(text, 2, f"0;{X[0]};∞"), 3, f"1e-9;{X[1]};∞")
    assert read(text, column="A").samples.tolist() == X.tolist()
    assert "line 2: '∞'" in str(refusal(with_line("code\n" + PLAIN, 2, "∞")))


def test_settings_that_stand_over_every_column_are_not_their_names():
    text = '"TraceName","CH1","CH3"\n"Time","12:33","12:33"\n\n' + rows(",{w},{v}\n")
    capture = read(text, column="CH3")
    assert (capture.samples.tolist(), capture.warnings) == (X.tolist(), ())


def test_json_with_a_record_for_each_index(tmp_path):
    path = tmp_path / "frame.json"
    path.write_text(json.dumps({n: {"code": v} for n, v in enumerate(X.tolist())}), "utf-8")
    assert ti.read_capture(path).samples.tolist() == X.tolist()


@pytest.mark.parametrize("count", [300, 4000])
@pytest.mark.parametrize(("name", "form"), [("A", "{u:012b}\n"), ("FACE", "{u:03X}\n")])
def test_a_name_that_passes_for_hex_does_not_decide_how_the_samples_are_written(name, form, count):
    assert read(f"{name}\n" + rows(form, X[:count])).samples.tolist() == X[:count].tolist()


@pytest.mark.parametrize("first", [f"0.0 {X[0]}", f"0.0;{X[0]}"])
def test_a_first_row_with_another_separator_is_told(first):
    assert codes_of(read(with_line(rows("{t},{v}\n"), 1, first))) == ["taken_for_heading"]


def test_a_bracket_within_a_number_opens_no_array():
    assert "line 16: " in str(refusal(with_line(PLAIN, 16, "32[13")))


def test_a_name_that_ends_in_a_number_is_a_heading_above_noise_too():
    noise = np.random.default_rng(0).integers(-9, 9, 300)
    assert read("Time,Channel 0\n" + rows("10:00:00,{v}\n", noise)).warnings == ()


@pytest.mark.parametrize(
    "spoilt", ["", "ÿ", "1:4e-3", "-:7", *slow("x2056", "OVLD", "nan", "0x4?3", "ÿ57")]
)
@pytest.mark.parametrize(
    ("heading", "line"),
    [
        ("", "{v}"),
        ("", "adc_buf[{n}] = {v}"),
        ("Sample in Buffer,Sample in Window,TRIGGER,adc\n", "{n},{n},{trigger:d},{v}"),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [
                ("", "INFO:daq:{v}"),
                ("", "1000{n:04}:   {v}"),
                ("Starting\n", "09:41:57.{n:03} -> {v}"),
                ("", "CH1: {v} mV"),
                ("Waveform Data,\n", "{v},"),
                ("time\tY\n", "3/4/2021 10:11:12.{n:06}\t{v}"),
            ]
        ),
    ],
)
def test_no_spoilt_first_sample_is_dropped_in_silence(heading, line, spoilt):
    lines = (line.format(n=n, trigger=n == 0, v=v) for n, v in enumerate([spoilt, *X[1:300]]))
    try:
        told = codes_of(read(heading + "\n".join(lines) + "\n"))
    except ti.InputError as error:
        told = [error.code]
    assert told in (["taken_for_heading"], ["blank_line"], ["odd_first_sample"], ["broken_cell"])


@pytest.mark.parametrize("separator", [", ", ",\n "])
def test_a_broken_first_number_of_an_array_is_no_heading(separator):
    text = "[" + separator.join(map(str, ["nan", *X[1:300]])) + "]\n"
    assert refusal(text).code == "broken_cell"


@pytest.mark.parametrize("line", ["Min:0,Max:4095,Signal:{v}", "time={n}0 ns dout={v}"])
@pytest.mark.parametrize("part", [slice(8), slice(8, None)], ids=["its start", "its end"])
def test_a_part_of_a_first_line_is_told(line, part):
    first, rest = rows(line + "\n", X[:300]).split("\n", 1)
    assert codes_of(read(f"{first[part]}\n{rest}")) == ["taken_for_heading"]


@pytest.mark.parametrize("first", ["ÿþ0,0,1,{v}", "timeout"])
def test_noise_on_the_line_or_a_complaint_above_several_columns_is_told(first):
    text = with_line(rows("{n},{n},0,{v}\n", X[:300]), 1, first.format(v=X[0]))
    assert codes_of(read(text)) == ["taken_for_heading"]


def test_a_first_sample_beside_a_setting_is_told_if_a_heading_follows_it():
    text = f"Record Length,300,Points,0.0,{X[0]}\nSample Interval,1e-9,s\n"
    assert "taken_for_heading" in codes_of(read(text + rows(",,,{t},{v}\n", X[1:301])))


def test_channels_that_are_named_by_a_number_and_a_unit_are_a_heading():
    assert read("0(Unit: V),1(Unit: V)\n" + rows("{v}.5,0.7\n")).warnings == ()


def test_units_that_end_as_the_rows_do_are_a_heading():
    text = "X,CH1,Start,Increment,\n,Volt,-3.5e-07,5e-10,\n" + rows(",{v},\n")
    assert read(text).warnings == ()


@pytest.mark.parametrize("noise", ["~?x@~}|?", "⸮⸮x⸮", "ÿþ?{line}", ":c11", "4", ".16)", ",056"])
@pytest.mark.parametrize(
    ("heading", "line"),
    [("t,v\n", "{t},{v}"), ("", "{v}.5"), ("", ",{v}"), ("", "ADC Value = {v}")],
)
def test_noise_in_place_of_the_first_row_is_told(noise, heading, line):
    first, rest = rows(line + "\n", X[:300]).split("\n", 1)
    try:
        told = codes_of(read(f"{heading}{noise.replace('{line}', first)}\n{rest}"))
    except ti.InputError as error:
        told = [error.code]
    assert told in (["taken_for_heading"], ["odd_first_sample"], ["broken_cell"])


def test_an_instruments_command_above_its_samples_is_a_heading():
    assert read(":WAV:DATA\n" + PLAIN).warnings == ()


def test_a_first_sample_with_a_remark_before_it_is_told():
    assert codes_of(read("event,code\nstart" + rows(",{v}\n"))) == ["taken_for_heading"]


def test_a_first_sample_that_runs_into_a_banner_is_told():
    assert codes_of(read("ADC ready" + rows("{v}\n", X + 2048))) == ["taken_for_heading"]
