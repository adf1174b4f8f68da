"""What a simulation or a microcontroller prints: labelled numbers, and transcripts."""

import pytest

from stored import X, codes_of, read, refusal, rows, with_line


@pytest.mark.parametrize(
    "line",
    ["adc={v}", ">adc:{v}", "time={n}0 dout={v}", "n:{n},code:{v}", "# {n}0 {v}", "# dout = {v}"],
)
def test_each_line_gives_its_sample(line):
    capture = read(rows(line + "\n"))
    assert (capture.samples.tolist(), capture.warnings) == (X.tolist(), ())


def test_a_transcript_may_have_commands_above_and_messages_below():
    capture = read("vsim tb\n# run -all\n" + rows("# {n}0 {v}\n") + "# ** Note: $finish\n")
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["footer_left_out"])


def test_many_comments_above_one_long_row_are_no_transcript():
    assert read("# 1\n" * 100 + rows("{v},")).samples.tolist() == X.tolist()


@pytest.mark.parametrize("line", ["adc={v}", "ADC: {v}"])
def test_a_setting_above_labelled_samples_is_not_one_of_them(line):
    capture = read("fs=1e9\nbits: 12\n" + rows(line + "\n"))
    assert (capture.samples.tolist(), capture.fs, capture.warnings) == (X.tolist(), 1e9, ())


def test_samples_labelled_by_their_channel_are_all_kept():
    text = "".join(f"{'ABCD'[n % 4]}={v}\n" for n, v in enumerate(X))
    capture = read(text)
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["samples_in_turn"])


def test_hex_addresses_are_no_labels():
    assert (
        read("".join(f"{0xA000 + n:X}: {v}\n" for n, v in enumerate(X))).samples.tolist()
        == X.tolist()
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ADC: {v}", "Temp: 41"),
        ("ADC: {v}", "WiFi connected"),
        ("# {n}0 ns: dout = {v}", "# 10005 ns: gain = 3"),
        ("I ({n}) adc: ch0 raw={v}", "I (10305) wifi: ch6 rssi=45"),
    ],
)
def test_a_message_among_the_samples_is_passed_over_with_a_warning(line, message):
    lines = rows(line + "\n").splitlines()
    capture = read("\n".join([*lines[:700], message, *lines[700:]]))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["other_lines"])


def test_a_sample_with_a_spoilt_label_is_never_dropped_in_silence():
    text = rows("ADC: {v}\n")
    assert "line 701" in str(refusal(with_line(text, 701, f"AC: {X[700]}")))
    assert codes_of(read(with_line(text, 1, f"C: {X[0]}"))) == ["taken_for_heading"]


@pytest.mark.parametrize(
    "line", ["buf[{n:4}] = {v}", "[{n:3}] {v}", "[{n:8}] adc={v}", "<{n:3}> {v}"]
)
def test_an_index_that_is_padded_with_spaces_loses_no_sample(line):
    capture = read(rows(line + "\n"))
    assert (capture.samples.tolist(), capture.warnings) == (X.tolist(), ())


def test_a_memory_dump_with_short_hex_addresses_loses_no_line():
    lines = (
        f"{8 * k:3x}: " + " ".join(f"{v % 4096:03x}" for v in row)
        for k, row in enumerate(X.reshape(-1, 8))
    )
    assert read("\n".join(lines)).samples.tolist() == X.tolist()


def test_a_dump_of_little_endian_bytes_is_noticed():
    text = X.astype("<i2").tobytes().hex("\n", 2)
    assert "bytes look swapped" in str(refusal(text))
    assert read(X.astype(">i2").tobytes().hex("\n", 2)).samples.tolist() == X.tolist()


@pytest.mark.parametrize("line", ["buf[0x{n:03X}] = {v}", "mem_{n:X}: {v}"])
def test_labels_that_count_in_hex_are_all_samples(line):
    assert read(rows(line + "\n")).samples.tolist() == X.tolist()


def test_of_two_kinds_of_line_the_one_that_names_a_signal_is_read():
    capture = read(rows("id = {n}\nadc = {v}\n"))
    assert (capture.samples.tolist(), codes_of(capture)) == (X.tolist(), ["other_lines"])


def test_a_time_with_its_unit_may_be_followed_by_a_comma():
    assert read(rows("Time = {n} ns, dout = {v}\n")).fs == 1e9


@pytest.mark.parametrize("more", [" ..8.", " 0b."])
def test_the_characters_beside_a_dump_are_no_further_sample(more):
    lines = [f"{k:04}: {v % 4096:03x} ....." for k, v in enumerate(X)]
    lines[700] += more
    assert read("\n".join(lines)).samples.tolist() == X.tolist()


def test_first_samples_with_a_remark_are_kept():
    text = rows("t={n}0 adc={v}\n").replace("\n", " OVR\n", 2)
    assert read(text).samples.tolist() == X.tolist()
