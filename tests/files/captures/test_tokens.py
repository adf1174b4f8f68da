"""Samples within any text that is the same on every line, with no separator to go by."""

import random

import numpy as np
import pytest

from stored import X, codes_of, read, refusal, rows, slow, with_line

SHORT = X[:500]


@pytest.mark.parametrize(
    "line",
    [
        "({n}, {v})",
        "{n},[{v}]",
        "NDCV{v:+.6E}",
        "ADC {v}",
        "b'{v}\\r\\n'",
        "INFO:daq:{v}",
        "\x1b[0;32mI ({n}0) ADC1: raw: {v}\x1b[0m",
        "tb.sv(42) @ {n}5: env.mon data={v}",
        "[{n}000] adc_data = {u:03x}",
        "2024-01-31T10:00:00.{n:06}Z adc={v}",
        *slow(
            "({v},)",
            " [{n:4} {v:5}]",
            "{n}:{u:012b};",
            "'{v}',",
            "x.txt:{n}:{v}",
            "10:00:00,{n:03} adc={v}",
            "d=12'h{u:03x}",
            "d=12'sh{u:03x}",
            "@ {n}0: [MON] data='h{u:03x}",
            "Reading...{v}",
            "[00:00:00.{n:03},451] app: [{v}]",
            "INSERT INTO a(id,adc) VALUES({n},{v});",
        ),
    ],
)
def test_each_line_gives_its_sample(line):
    capture = read(rows(line + "\n", SHORT))
    assert (capture.samples.tolist(), capture.warnings) == (SHORT.tolist(), ())


def test_seeded_lines_of_any_form():
    rng = random.Random(0)
    for _ in range(25):
        counter = rng.choice(["", "{n}", "{n:4}", "t={n}0", "<{n:3}>", "ch1[{n}]"])
        before, after = rng.choice(["", "raw", "rx.in"]), rng.choice(["", " LSB", "*", ";"])
        frame = rng.choice(["=[{}]", ": {}", " <{}>", "=({})", ":'{}'"])
        line = f"{counter} {before}{frame.format(rng.choice(['{v}', '{v:6}', '{v:.3e}']))}{after}"
        assert read(rows(line + "\n", SHORT)).samples.tolist() == SHORT.tolist(), line


def test_a_label_names_its_number():
    text = rows("{{'t_ns': {n}, 'ref': {w}, 'adc': {v}}}\n", SHORT)
    capture = read(text, column="adc")
    assert (capture.samples.tolist(), capture.fs) == (SHORT.tolist(), 1e9)
    assert refusal(rows("I={v} Q={w}\n", SHORT)).code == "iq_data"


def test_a_counter_tells_two_numbers_from_a_decimal_comma():
    assert read(rows("$ADC,{n},{v}*7\n", SHORT + 2048)).samples.tolist() == (SHORT + 2048).tolist()
    assert read(rows("n={n} v={v},05\n", abs(SHORT))).samples[1] == abs(SHORT[1]) + 0.05


@pytest.mark.parametrize("line", ["adc={v} ref {w}", "Sample {n}: raw = {v}, ref = {w}.260 V"])
def test_a_signal_within_a_text_is_not_hidden_by_one_that_stands_alone(line):
    assert read(rows(line + "\n", SHORT)).samples.tolist() == SHORT.tolist()


@pytest.mark.parametrize(
    "line",
    [
        "(300, )",
        "(300, 7?1)",
        "(300, 5)(301, 6)",
        "(300, 7~)",
        "(300, 7 or 8)",
        "(300, - 7)",
        "(300, oops)",
    ],
)
def test_a_spoilt_line_is_refused(line):
    assert "line 301: " in str(refusal(with_line(rows("({n}, {v})\n", SHORT), 301, line)))


@pytest.mark.parametrize(
    ("pattern", "column"),
    [
        ("{n:3x}: {u:03x}", 0),
        ("{n:04}: 0x{u:03x} ({v})", 0),
        ("[{n}.5 0.001] {v}", 2),
        ("{n}.5 ns {v}", 2),
        ("Dec 25 01:44:49 {v}", 2),
    ],
)
def test_columns_between_spaces_keep_their_numbers(pattern, column):
    assert read(rows(pattern + "\n", SHORT), column=column).samples.tolist() == SHORT.tolist()


def test_lines_of_a_header_do_not_count_for_tokens():
    header = "waveform\t[0]\nt0\t1/1/2020  10:00:00\ndelta t\t1E-6\n\ntime[0]\tY[0]\n"
    capture = read(header + rows("1/1/2020  10:00:00.{n:06}\t{v}\n", SHORT))
    assert (capture.fs, len(capture), capture.warnings) == (1e6, len(SHORT), ())


@pytest.mark.parametrize("line", ["{v}{w:+}i", "({v:.3e}{w:+.3e}j)", "{v} + {u}i"])
def test_complex_numbers_are_not_taken_apart(line):
    assert refusal(rows(line + "\n", SHORT)).code == "iq_data"


@pytest.mark.parametrize(
    "text",
    [
        str(SHORT[:, None]),
        str(tuple(SHORT.tolist())),
        np.array2string(SHORT, separator=", ").join(["tensor(", ", dtype=torch.int16)"]),
        f"array('h', {SHORT.tolist()})",
        np.array2string(SHORT.astype(float), separator=", "),
        "v(out) = (  "
        + "\n\t".join("\t".join(map(str, row)) for row in SHORT.reshape(-1, 5))
        + "\t)\n",
    ],
    ids=["a matrix", "a tuple", "a tensor", "an array", "floats that end in a point", "ngspice"],
)
def test_brackets_of_any_kind(text):
    assert read(text).samples.tolist() == SHORT.tolist()


def test_numbers_next_to_the_brackets_of_each_row_are_not_lost():
    text = "".join(f"block {row}\n" for row in X.reshape(-1, 20).tolist())
    capture = read(text)
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["samples_in_turn"])


@pytest.mark.parametrize("line", ["DC {sign} {size}", "ST,GS,{sign} {size}", "V{minus}{size}.5"])
def test_a_signal_is_never_read_without_its_signs(line):
    lines = (line.format(sign="+-"[v < 0], minus="-"[: v < 0], size=abs(v)) for v in SHORT.tolist())
    assert refusal("\n".join(lines)).code in ("broken_cell", "no_samples")


def test_a_dash_for_a_minus():
    assert read(rows("adc={v}\n").replace("-", "\u2013")).samples.tolist() == X.tolist()
    assert len(read("A,B\u20132\n" + rows("{v},{w}\n"), column="B\u20132")) == len(X)


def test_a_decimal_comma_after_a_label_and_a_zero():
    text = "".join(f"U={v / 1e5:.5f} V\n" for v in SHORT).replace(".", ",")
    assert read(text).samples == pytest.approx(SHORT / 1e5)


def test_a_word_that_passes_for_hex_is_no_signal_though_the_samples_stand_still():
    assert set(read("ADC 701\n" * 100).samples) == {701}


@pytest.mark.parametrize("start", ["Starting capture... ", "> ", "uart:~$ "])
@pytest.mark.parametrize("line", ["adc={v}", "t={n}0 adc={v}", "({n}, {v})"])
def test_a_first_sample_behind_a_prompt_is_not_dropped_in_silence(start, line):
    capture = read(start + rows(line + "\n", SHORT))
    assert len(capture) == len(SHORT) or codes_of(capture) == ["taken_for_heading"]


@pytest.mark.parametrize("line", ["{n} 12'sd{u}", "adc,ch=1 value={v}i {n}", "{n},{v}cnt"])
def test_a_counter_is_not_read_in_place_of_samples_within_words(line):
    assert "within words" in str(refusal(rows(line + "\n", SHORT)))


def test_a_stamp_that_starts_again_is_no_signal_within_a_text():
    text = "".join(f"I ({10 * (n % 250)}) adc: {v}\n" for n, v in enumerate(SHORT))
    assert read(text).samples.tolist() == SHORT.tolist()


def test_three_places_before_a_unit_are_no_thousands():
    volts = ((SHORT + 4000) / 1000).tolist()
    assert read(rows("n = {n}, in = {v:.3f} V\n", volts)).samples.tolist() == volts


def test_a_list_with_spaces_has_no_decimal_commas():
    assert read(rows("a={n}, b={v}, {w}\n", SHORT), column="b").samples.tolist() == SHORT.tolist()


def test_the_name_of_each_rows_channel_is_no_signal_within_a_text():
    text = "".join(f"ch={n % 4},{v}\n" for n, v in enumerate(SHORT))
    assert read(text, column=0).samples.tolist() == SHORT.tolist()


def test_padded_samples_after_a_time_are_no_fraction():
    text = "t,code\n" + rows("{t:e},{v:04}\n", SHORT + 2048)
    assert read(text, column="code").samples.tolist() == (SHORT + 2048).tolist()


@pytest.mark.parametrize("line", ["$ADC,{n:03},{v:04}", "$ADC,7,{v:04}", "n={n},{v:04}"])
def test_padded_samples_after_a_tag_and_a_number_are_no_fraction(line):
    assert read(rows(line + "\n", SHORT + 2048)).samples.tolist() == (SHORT + 2048).tolist()


def test_a_stamp_of_an_unusual_form_is_no_signal_within_a_text():
    text = "".join(f"10-00-00_{n // 7}:{137 * n % 1000:03},{v}\n" for n, v in enumerate(SHORT))
    assert read(f"time,code\n{text}", column="code").samples.tolist() == SHORT.tolist()


def test_milliseconds_after_a_colon_are_part_of_the_time_of_day():
    rising = np.sort(SHORT)
    text = "".join(f"10:00:00:{137 * n % 1000:03},{v}\n" for n, v in enumerate(rising))
    assert read(text).samples.tolist() == rising.tolist()
