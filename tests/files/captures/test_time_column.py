"""A table's time column: its units, and steps that are uneven."""

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows, slow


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


EDGE = np.rint(2000 * np.sin(np.linspace(-1, 1, 40))).astype(int)


@pytest.mark.parametrize("x", [EDGE, 7 * N[:40] - 90], ids=["part of a sine", "a ramp"])
@pytest.mark.parametrize(
    ("heading", "pattern"),
    [
        ("samples", "{v}\n"),
        ("time,counts", "{t},{v}\n"),
        ("", "{v} {w}\n"),
        ("A,B", "{v},{w}\n"),
        ("n,A,B", "{n},{v},{w}\n"),
    ],
)
def test_a_short_record_that_only_rises_is_no_axis(x, heading, pattern):
    assert read(f"{heading}\n" + rows(pattern, x)).samples.tolist() == x.tolist()


def test_rising_volts_are_no_time_in_a_table_or_an_array():
    volts = (EDGE / 2048).tolist()
    assert read("CH1,CH2\n" + rows("{v},{w}\n", volts)).samples.tolist() == volts
    np.savez("x.npz", samples=volts)
    assert ti.read_capture("x.npz").samples.tolist() == volts


def test_a_column_that_passes_for_a_time_can_be_asked_for():
    volts = (EDGE / 2048).tolist()
    assert read(rows("{v} {w}\n", volts), column=0).samples.tolist() == volts
    np.savez("x.npz", x=volts)
    assert ti.read_capture("x.npz", column="x").samples.tolist() == volts


@pytest.mark.parametrize("text", ["code\n" + rows("{n}\n"), "t,v\n" + rows("{t},{n}\n")], ids=len)
def test_a_counting_test_pattern_is_the_signal_if_nothing_else_is(text):
    assert read(text).samples.tolist() == N.tolist()


def test_unnamed_ticks_with_a_long_gap_are_still_an_axis():
    capture = read("".join(f"{4 * n + 900 * (n > 99)} {v}\n" for n, v in enumerate(X)))
    assert capture.samples.tolist() == X.tolist()
    assert codes_of(capture) == ["time_gap"]


@pytest.mark.parametrize("pattern", ["{t},{v}\n", "{t} {v}\n"])
def test_a_rate_just_above_the_times_does_not_put_them_in_femtoseconds(pattern):
    capture = read("# fs = 1 GHz\n" + rows(pattern))
    assert capture.fs == 1e9
    assert capture.warnings == ()


@pytest.mark.parametrize(
    "text", ["time\n" + rows("{t}\n"), rows("{n} 0\n")], ids=["times", "an index and a flag"]
)
def test_a_time_or_a_flag_is_no_signal_even_if_nothing_else_is(text):
    assert refusal(text).code == "choose_column"


def test_a_simulators_few_short_steps_at_the_start_are_refused():
    times = np.r_[0, 2.0 ** np.arange(-7, 0), 1:2000]
    text = "".join(f"{t * 1e-9:e},{np.cos(0.777 * t + 1):f}\n" for t in times)
    assert refusal(text).code == "uneven_steps"


def test_each_channel_may_have_its_own_times():
    lines = (
        f"{2e-9 * n:g},{a},{2e-9 * n + 1e-9:g},{b}\n" for n, (a, b) in enumerate(X.reshape(-1, 2))
    )
    capture = read("tA,A,tB,B\n" + "".join(lines), column="all")
    assert (capture.samples.tolist(), capture.fs) == (X.tolist(), 1e9)


def test_times_with_too_few_digits_are_no_matter_if_the_header_has_the_rate():
    capture = read("Delta_X,1e-9\nX_Value,Voltage\n" + rows("{t:.5f},{v}\n"))
    assert (capture.fs, capture.warnings) == (1e9, ())


def test_a_unit_for_the_display_is_not_that_of_the_interval():
    assert read("Sample Interval,CH1:1.0E-09\nHorizontal Units,us\n" + rows("{v}\n")).fs == 1e9


@pytest.mark.parametrize("count", [513, 1024, 2048])
@pytest.mark.parametrize("fs", [5e8, 1e9, 1.25e9])
def test_times_that_a_spreadsheet_cut_to_three_digits_give_the_true_rate(count, fs):
    assert read("".join(f"{n / fs:.2E},{v}\n" for n, v in enumerate(X[:count]))).fs == fs


def test_a_counter_that_wraps_has_a_gap_only_where_a_sample_is_lost():
    lines = [f"{(n + 200) % 256},{v}\n" for n, v in enumerate(X)]
    assert read("".join(lines)).warnings == ()
    assert "gap at line 57" in read("".join(lines[:56] + lines[57:])).warnings[0]


def test_a_counter_that_starts_again_with_another_record_does_not_wrap():
    assert codes_of(read(2 * rows("{n},{v}\n", X[:1024]))) == ["time_gap"]


def test_a_row_of_comments_under_the_units_does_not_hide_them():
    capture = read("Time\tAmplitude\nns\tV\n\trun 3\n" + rows("{n}.5\t{v}\n"))
    assert (capture.samples.tolist(), capture.fs) == (X.tolist(), 1e9)


def test_a_second_time_in_other_units_is_no_signal():
    capture = read(rows("{t:e},{n}e-3,{v}\n"))
    assert (capture.samples.tolist(), capture.fs, capture.warnings) == (X.tolist(), 1e9, ())


@pytest.mark.parametrize(
    "heading", ["Время, мкс;U", "时间\uff08微秒\uff09;U", "Zeit;U\nMikrosekunden;Volt"]
)
def test_microseconds_in_other_languages(heading):
    assert read(f"{heading}\n" + rows("{n}.5;{v}\n")).fs == 1e6
