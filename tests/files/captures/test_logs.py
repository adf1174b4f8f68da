"""What a simulation or a microcontroller prints: labelled numbers, and transcripts."""

import pytest

from stored import X, codes_of, read, rows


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
    assert read(text).samples.tolist() == X.tolist()


def test_hex_addresses_are_no_labels():
    assert (
        read("".join(f"{0xA000 + n:X}: {v}\n" for n, v in enumerate(X))).samples.tolist()
        == X.tolist()
    )
