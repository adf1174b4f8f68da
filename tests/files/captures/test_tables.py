"""One tone, in text of every style. It comes back as it went in, or is refused with the cure."""

import random

import numpy as np
import pytest

import tiadc_lab as ti
from stored import N, X, codes_of, read, refusal, rows, with_line

TABLES = {
    "plain": (rows("{v}\n"), None),
    "old Mac": ("# made by a script\ncode\n" + rows("  {v:e}\r") + "\r\r", None),
    "double spaced": (rows("{v}\r\r\n"), None),
    "one row": (rows("{v}, "), None),
    "a named row": ("# a list\ndata," + rows("{v},") + "\n", None),
    "times and samples in rows": (rows("{t} ") + "\n" + rows("{v} "), 1e9),
    "ruled": ("Index  time  v(out)\n" + "-" * 40 + "\n" + rows("{n}\t{t}\t{v}\t\n"), 1e9),
    "a time for each trace": (rows(" {t:.6e} {v} {t:.6e} 1.8\n"), 1e9),
    "statements": ("radix=16;\nvector=\n" + rows("{u:03x},\n")[:-2] + ";\n", None),
    "octal": ("n,d[11:0]\nRadix - UNSIGNED,OCTAL\n" + rows("{n},{u:04o}\n"), None),
    "settings on every row": ("range,n,code\n" + rows("1.36,{n},{v}\n"), None),
    "European": ("Gerät 1\n\nZeit (s);Wert\n" + rows("{t:.4e};{v:.2f}\n").replace(".", ","), 1e9),
    "one European column": (rows("{v:.2f}\n").replace(".", ","), None),
    "spaces and commas": (rows("{t:.6e} {v:.1f}\n").replace(".", ","), 1e9),
    "no names": (rows("{t}\t{v}\n"), 1e9),
    "quoted": ('"n","code",\n' + rows('"{n}","{v}",\n') + ",,\n", None),
    "two whole columns": ("Title\nA,B\n" + rows("{v},{u}\n"), None),
    "pandas": (",0\n" + rows("{n},{v}\n"), None),
    "savetxt": ("# fs = 1.6 GS/s\n# n code\n" + rows("{n} {v}\n"), 1.6e9),
    "nanoseconds": ("time [ns],code\n" + rows("{n},{v}\n"), 1e9),
    "units row": ("x-axis,1,2\nus,Volt,Volt\n" + rows("{n}e-3,{v},{w}\n"), 1e9),
    "Rigol": ("X,CH1,Start,Increment,\nSequence,Volt,-3e-7,5e-10\n" + rows("{n},{v},\n"), 2e9),
    "Siglent": (
        "Record Length,Analog:4000\nSample Interval,CH1:1e-9\nSecond,Value\n" + rows("{t},{v}\n"),
        1e9,
    ),
    "LeCroy": (
        "LECROYWR8254,1,Waveform\nSegments,1,SegmentSize,4000\nSegment,TrigTime,TimeSinceSegment1\n"
        "#1,01-Jan-2020 1:00:00,0\nTime,Ampl\n" + rows("{t},{v}\n"),
        1e9,
    ),
    "side table": (
        with_line(
            "Samples,Magnitude,,Device,X\n" + rows("{n},{v}\n"),
            3,
            f"1,{X[1]},,Sample Frequency,125,MHz",
        ),
        125e6,
    ),
    "settings first": (
        with_line(rows(",,,{t:.9f},{v},\n"), 1, f"Sample Interval,1e-9,,0.000000000,{X[0]},"),
        1e9,
    ),
    "LabVIEW": (
        "LabVIEW "
        "Measurement\t\nChannels\t2\t\nDelta_X\t1,0E-3\t1,0E-3\n***End_of_Header***\nX_Value\tA\tB\tComment\n"
        + rows("\t{v},0\t{w},0\n"),
        1e3,
    ),
    "ILA": (
        "Sample in Buffer,Sample in Window,TRIGGER,valid,top/adc[11:0]\nRadix - "
        "UNSIGNED,UNSIGNED,UNSIGNED,HEX,HEX\n" + rows("{n},{n},0,1,{u:03x}\n"),
        None,
    ),
    "SignalTap": (
        "Groups:\nd[11..0] =, d[11], d[0],  hex\n\nData:\ntime unit: s, ok, d[11..0], \n-1, "
        "X, XXX, \n" + rows("{n}, 1, {u:03X}, \n"),
        None,
    ),
    "one LabVIEW channel": (
        "Separator\tTab\nSamples\t4000\t\nDelta_X\t1.0E-9\t\nX_Value\tV\tComment\n"
        + rows("\t{v}\n"),
        1e9,
    ),
    "settings above unlabelled rows": ('"Model","D"\n"Gain",4,4\n' + rows(" ,{v},{w},\n"), None),
    "time stamps": ("delta t\t1E-6\n\ntime\tY\n" + rows("01/02/2024 10:00:00\t{v}\n"), 1e6),
    "a count first": ("4000\n" + rows("{v}\n"), None),
    **{
        f"time in {name}": (f"{name},code\n" + rows("{n}.5,{v}\n"), fs)
        for name, fs in [
            ("Time (nsec)", 1e9),
            ("t [microseconds]", 1e6),
            ("TimeNs", 1e9),
            ("Time (ticks)", None),
        ]
    },
    **{
        f"header {line}": (f"{line}\ncode\n" + rows("{v}\n"), fs)
        for line, fs in [
            ("Sample Rate,1,GS/s", 1e9),
            ("Sample Rate\t1000000000", 1e9),
            ("XInc:,1e-9", 1e9),
            ('"HResolution",1.0e-009', 1e9),
            ("Abtastrate;50 MHz", 5e7),
            ("Sample Rate: 1,000,000,000", 1e9),
            ("Sample Rate: 1,25 GS/s", 1.25e9),
            ("Sample Rate: 1,250 MSPS", None),
        ]
    },
    "a state before the data": (
        "state[2:0],adc[11:0]\n" + "".join(f"{n % 5},{v}\n" for n, v in enumerate(X)),
        None,
    ),
    "bare hex": (rows("{u:03X}\n"), None),
    "0x": (rows("0x{u:03x}\n"), None),
    "binary": (rows("{u:012b}\n"), None),
    "footer": (rows("{n},{v}\n") + "End of data\n", None),
    "blank and comment rows": (
        rows("{v}\n").replace(f"\n{X[700]}\n", f"\n\n# note\n{X[700]}\n", 1),
        None,
    ),
    "thousands": (rows('"{v:,.1f}"\n'), None),
}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_tables_need_no_flags(name, encoding):
    text, fs = TABLES[name]
    capture = read(text, encoding)
    assert capture.samples.tolist() == X.tolist()
    assert capture.fs == fs


def groups(pattern, order=(0, 1, 2, 3)):
    return "".join(pattern.format(*row, n=n) for n, row in enumerate(X.reshape(-1, 4)[:, order]))


def packed(high_first=False):
    lanes = (X % 4096).reshape(-1, 8)[:, :: 1 if high_first else -1]
    return "".join("".join(f"{lane:04x}" for lane in word) + "\n" for word in lanes)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("n,A,B\n" + rows("{n},{w},{v}\n"), {"column": "b"}),
        ("n,A,B\n" + rows("{n},{w},{v}\n"), {"column": 2}),
        ("n,A,B,C,D\n" + groups("{n},{},{},{},{}\n"), {"column": "all"}),
        ("A,B,C,D\n" + groups("{},{},{},{}\n", (0, 2, 1, 3)), {"column": "A,C,B,D"}),
        (groups("{}\n{}\n{}\n{}\n", (1, 2, 0, 3)), {"order": [2, 0, 1, 3]}),
        (packed(), {"pack": 8, "bits": 12}),
        (packed(high_first=True), {"pack": 8, "bits": 12, "pack_order": "high"}),
        (rows("{u}\n"), {"coding": "twos", "bits": 12}),
        (rows("{v:04x}\n", X + 2048), {"coding": "offset", "bits": 12}),
        (rows("0x{u:016x}\n"), {"bits": 12}),
        (rows("{v:,}\n"), {"decimal": "point"}),
        ("4000\n12\ncode\n" + rows("{v}\n"), {"skip": 2}),
    ],
)
def test_flags_for_what_a_file_does_not_say(text, options):
    assert read(text, **options).samples.tolist() == X.tolist()


PLAIN, INDEXED = rows("{v}\n"), "n,v\n" + rows("{n},{v}\n")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *(
            (with_line(PLAIN, n, cell), f"line {n}: ")
            for n in (1, 3, 3500, 4000)
            for cell in ("nan", "12x")
        ),
        *(
            (with_line(PLAIN, 3500, cell), "line 3500: ")
            for cell in ("", '""', "ERR", "#N/A", "9.9e37", "5 6")
        ),
        *((with_line(INDEXED, n, f"{n - 2},"), f"line {n}: an empty cell") for n in (2, 6, 3500)),
        (with_line(rows("{u:03x}\n"), 3500, "-5"), "line 3500: '-5'"),
        (with_line(INDEXED, 6, "ERR,ERR"), "line 6: 'ERR'"),
        (INDEXED + "4000", "line 4002: an empty cell"),
        (rows("{u},{u}\n", X % 89 + 10), "decimal='comma'"),
        (rows('"{v:,}"\n'), "thousands mark"),
        (rows("{u}\n"), "coding='twos', bits=12"),
        (rows("{v:03x}\n", X + 2048), "coding='offset'"),
        (packed(), "pack="),
        ("n,v\n" + rows("{n},\n"), "no clear signal"),
        ("Frequency,Amplitude\n" + rows("{n},{v}\n"), "is a spectrum"),
        ("Hz,dBFS\n" + rows("{n}000,{v}\n"), "is a spectrum"),
        (rows("{u:04},{u:04}\n", X + 2048), "one number or two"),
        ("", "empty"),
        ("only\nwords\n", "no column of numbers"),
        ("1" * (2**24 + 2**21), "line of over"),
        (("[1]" * 2000 + "\n") * 10, "no column of numbers"),
        (("1," * 5000 + "\n") * 10, "limit is 4096"),
    ],
    ids=lambda value: value[:20],
)
def test_nothing_is_dropped_or_guessed(text, cause):
    with pytest.raises(ti.InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "options", "fs", "note"),
    [
        ("Sample Rate,2 GS/s\nt,v\n" + rows("{t},{v}\n"), {}, 1e9, "header gives a rate of 2 GHz"),
        ("t,v\n" + rows("{t},{v}\n"), {"fs": 7e8}, 7e8, "file gives a rate of 1 GHz"),
        (with_line("t,v\n" + rows("{t:.6e},{v}\n"), 3500, "# lost"), {}, 1e9, "gap at line 3501"),
        (with_line(INDEXED, 3500, "# lost"), {}, None, "gap at line 3501"),
        ("Record Length,5000\n" + INDEXED, {}, None, "cut short"),
        ("1500\n" + PLAIN, {}, None, "give skip=1"),
        ("0\n" + rows("{v}.5\n"), {}, None, "taken for a heading"),
        ("v,tvalid\n" + rows("{v},1\n{v},0\n"), {}, None, "where tvalid shows no"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_contradictions_and_gaps_are_told(text, options, fs, note):
    capture = read(text, **options)
    assert capture.fs == (fs and pytest.approx(fs))
    assert note in capture.warnings[0]
    assert note in " ".join(ti.estimate(ti.Capture(X, fs, 4, warnings=capture.warnings)).warnings)


def test_a_tone_that_starts_at_zero_keeps_its_first_sample():
    capture = read(rows("{v:g}\n", np.sin(0.3 * N)))
    assert len(capture) == len(N)
    assert capture.warnings == (())


def test_a_hex_word_is_not_taken_for_the_name_of_a_radix():
    x = np.rint(532 * np.cos(0.2 * N + 1e-3 * N**0.5)).astype(int)
    assert "DEC" in (text := rows("{u:03X}\n", x))[:1200]
    assert read(text).samples.tolist() == x.tolist()


@pytest.mark.parametrize("f", [0.01, 0.1, 0.125, 0.26, 0.44])
@pytest.mark.parametrize("peak", [200, 1850])
def test_the_wrong_coding_is_noticed_at_round_frequencies(f, peak):
    noise = np.random.default_rng(0).normal(0, 0.5, len(N))
    x = np.rint(peak * np.cos(2 * np.pi * f * N + 1) + noise).astype(int)
    assert read(rows("{u:03x}\n", x), radix="hex").samples.tolist() == x.tolist()
    with pytest.raises(ti.InputError, match="coding='offset'"):
        read(rows("{v:03x}\n", x + 2048), radix="hex")


def test_seeded_tables_of_any_style():
    rng = random.Random(0)
    for _ in range(150):
        delimiter, count = rng.choice([",", ";", "\t", " ", ", "]), rng.choice([30, 300])
        comma = delimiter in (";", "\t") and rng.random() < 0.5
        form, quote = rng.choice(["{:.6f}", "{:+.7E}", "{:g}"]), rng.choice(["", '"'])
        values = [float(form.format(v / 2048)) for v in X[:count]]
        lead = rng.choice([[], ["index"], ["time"], ["index", "time"]])
        lines = rng.sample(["Acme 3000", "", "# remark", f"Range{delimiter}wide"], rng.randrange(4))
        lines += [delimiter.join([*lead, "signal"])] * (bool(lines) or rng.random() < 0.5)
        for n, value in enumerate(values):
            cells = [{"index": str(n), "time": f"{n * 2e-9:.5e}"}[name] for name in lead] + [
                form.format(value)
            ]
            lines.append(delimiter.join(quote + c.replace(".", ".,"[comma]) + quote for c in cells))
        end = rng.choice(["\n", "\r\n", "\r"])
        capture = read(end.join(lines) + end * rng.randrange(3), rng.choice(["utf-8", "utf-16-le"]))
        assert capture.samples.tolist() == values, lines[:6]
        assert capture.fs == (500000000.0 if "time" in lead else None), lines[:6]


@pytest.mark.parametrize("late", ["0.75", "1e-3", "18446744073709551616"])
def test_a_late_number_that_is_no_machine_integer_keeps_its_value(late):
    assert read(with_line(PLAIN, 3500, late)).samples[3499] == float(late)


@pytest.mark.parametrize("form", ["{:.6f}", "{:+.9E}", "{:.2e}", "{:.14e}", "{:.18e}", "{:10.3f}"])
@pytest.mark.parametrize("scale", [1.1e-17, 3.3e-4, 7.7])
def test_numbers_of_a_fixed_format_are_read_to_their_last_bit(form, scale):
    cells = [form.format(v * scale) for v in X[:500]]
    text = "".join(f"{n * 1e-9:.9e},{cell}\n" for n, cell in enumerate(cells))
    assert read(text, column=1).samples.tolist() == [float(cell) for cell in cells]


@pytest.mark.parametrize("cell", ["0.-50", "0.50-", "--0.50", "9.90e37"])
def test_a_broken_cell_among_numbers_of_a_fixed_format_is_named(cell):
    text = with_line(rows("{t:.6e},{v:.2f}\n", X / 2048), 3500, f"3.499000e-06,{cell}")
    with pytest.raises(ti.InputError, match="line 3500: "):
        read(text)


def test_a_comma_that_may_mark_thousands_in_every_cell_is_told():
    text = rows('"{v:,}"\n', X + 32768)
    assert codes_of(read(text)) == ["comma_unclear"]
    capture = read(text, decimal="point")
    assert (capture.samples.tolist(), capture.warnings) == ((X + 32768).tolist(), ())


def test_thousands_are_in_doubt_though_a_round_tone_skips_the_hundreds():
    x = np.resize([0, 1070, 1712, 1712, 1070, -3, -1070, -1712, -1712, -1070], 1000)
    assert refusal(rows('"{v:,}"\n', x)).code == "ambiguous"


def test_a_point_before_three_digits_and_an_exponent_marks_no_thousands():
    assert read(rows("{v:.3e}\n")).samples.tolist() == X.tolist()


@pytest.mark.parametrize("middle", [0, 2048])
def test_a_square_wave_is_not_called_miscoded(middle):
    noise = np.random.default_rng(0).integers(-1, 2, len(N))
    x = middle + np.where(X > 0, 1800, -1800) + noise
    assert read(rows("{v}\n", x)).samples.tolist() == x.tolist()


@pytest.mark.parametrize("line", ["ok {}", "{}\t*9F", "7;{};"])
def test_three_places_after_a_comma_are_clear_if_some_values_are_under_one(line):
    volts = ((X[:500] + 2048) / 1000).tolist()
    text = "".join(line.format(f"{v:.3f}\n".replace(".", ",").strip()) + "\n" for v in volts)
    assert read(text).samples.tolist() == volts


def test_an_empty_first_cell_starts_no_fraction():
    assert read(rows(",{v}\n", X + 2048)).samples.tolist() == (X + 2048).tolist()


@pytest.mark.parametrize("glitches", [1, 5])
def test_a_few_glitches_do_not_make_a_miscoded_tone_pass_for_a_square_wave(glitches):
    x = X // 20
    x[100::800][:glitches] = 2000
    assert "coding='twos', bits=12" in str(refusal(rows("{u}\n", x)))


@pytest.mark.parametrize("text", ["Sample {n}", "CH 1", "25 Dec 2024"])
@pytest.mark.parametrize("sample", ["{v}", "{u:012b}"])
@pytest.mark.parametrize("separator", [",", " , ", "\t"])
def test_numbers_within_a_named_column_of_text_are_no_columns(text, sample, separator):
    body = rows(f"{text}{separator}{sample}\n", X[:200])
    capture = read(f"label{separator}code\n{body}END\n", column="code")
    assert capture.samples.tolist() == X[:200].tolist()


def test_quoted_numbers_may_be_padded():
    assert read(rows('"{v:6}" "{w}.5"\n')).samples.tolist() == X.tolist()


@pytest.mark.parametrize("line", ["{v:_}", '{n},"{v:_}"'])
def test_points_that_may_mark_thousands_are_not_taken_for_fractions(line):
    text = rows(line + "\n").replace("_", ".")
    assert refusal(text).code == "ambiguous"
    assert read(text, decimal="comma").samples.tolist() == X.tolist()


def test_the_times_show_that_a_comma_before_three_places_is_a_decimal_mark():
    text = rows("{t:.9f};{v:.3f}\n", (X + 4000) / 1000).replace(".", ",")
    assert read(text).warnings == ()


@pytest.mark.parametrize("fraction", [1, 30])
def test_glitches_do_not_hide_a_wrong_coding(fraction):
    x = X[:1000] // fraction
    x[[100, 333, 500, 801]] = [2047, -2048, 2047, -2048]
    assert "coding='offset'" in str(refusal(rows("{v:03X}\n", x + 2048)))
    assert read(rows("{u:03X}\n", x)).samples.tolist() == x.tolist()
