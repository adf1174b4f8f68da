"""Each exported file is read back by its format's own rules, or by a real tool."""

import csv
import itertools
import re
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from cores import needs


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    (folder / "bench.toml").write_text(
        "[simulate]\noffset = [-3, 5, 1]\ngain = [1, 1.01, 0.98]\nskew_t = [0, 0.01, -0.02]",
        encoding="utf-8",
    )
    with ti.open_bench(folder / "bench.toml") as bench:
        result = ti.calibrate(bench)
    ti.save_run(result, folder / "run.h5")
    return folder / "run.h5", result


def memory(words):
    return [*words.filters.ravel().tolist(), *words.gain.tolist(), *words.offset.tolist()]


def signed(word, width):
    return int(word, 16) - (int(word, 16) >> (width - 1) << width)


def text(path):
    return Path(path).read_text(encoding="ascii")


def test_coe(tiadc, stored):
    path, result = stored
    assert tiadc("export", path, "--format", "coe", "-o", "x.coe").status == 0
    body = re.sub(r"^;.*\n", "", text("x.coe"), flags=re.MULTILINE)
    values = re.fullmatch(r"radix=10;\s*coefdata=([-\d,\s]+);\s*", body)[1]
    assert [int(word) for word in values.split(",")] == result.uploaded.filters.ravel().tolist()
    assert "gain = " + ", ".join(map(str, result.uploaded.gain)) in text("x.coe")


def test_mif_at_another_width(tiadc, stored):
    path, result = stored
    found = tiadc("export", path, "-o", "x.mif", "--width", 14, "--json").json
    words = ti.quantize(result.correction, ti.FixedFormat(14, 12, 8))
    rows = re.findall(r"^(\w+) : (\w+);$", text("x.mif"), re.MULTILINE)
    assert [int(address, 16) for address, _ in rows] == list(range(195))
    assert [signed(word, 14) for _, word in rows] == memory(words)
    assert "DEPTH = 195;\nWIDTH = 14;" in text("x.mif")
    assert -80 < found["worst_image_dbc"] < -55


def test_csv(tiadc, stored):
    tiadc("export", stored[0], "-o", "x.csv")
    rows = list(csv.DictReader(text("x.csv").splitlines()))
    assert [float(row["value"]) for row in rows[:6]] == pytest.approx(
        [-3, 5, 1, 1, 1 / 1.01, 1 / 0.98], abs=0.02
    )
    assert [int(row["word"]) for row in rows[6:]] == stored[1].uploaded.filters.ravel().tolist()


@needs("cc")
@pytest.mark.parametrize("width", [16, 32])
def test_a_c_compiler_takes_the_header(tiadc, stored, width):
    path, result = stored
    tiadc("export", path, "--format", "c", "-o", "x.h", "--width", width)
    program = """#include <stdio.h>
    #include "x.h"
    int main(void) {
        for (int m = 0; m < TIADC_CHANNELS; m++) for (int k = 0; k < TIADC_TAPS; k++)
            printf("%ld ", (long)tiadc_fir[m][k]);
        for (int m = 0; m < TIADC_CHANNELS; m++) printf("%ld ", (long)tiadc_gain[m]);
        for (int m = 0; m < TIADC_CHANNELS; m++) printf("%ld ", (long)tiadc_offset[m]);
    }\n"""
    Path("x.c").write_text(program, encoding="ascii")
    subprocess.run(
        ["cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "x.c", "-o", "x"], check=True
    )
    printed = subprocess.run(["./x"], capture_output=True, check=True).stdout.split()
    assert list(map(int, printed)) == memory(
        ti.quantize(result.correction, ti.FixedFormat(width, width - 2))
    )


@needs("iverilog")
def test_a_verilog_data_path_reproduces_the_vectors(tiadc, stored):
    tiadc("export", stored[0], "-o", "x.memh", "--width", 18, "--taps", 21, "--vectors", 300)
    bench = """module bench;
      localparam M = 3, L = 21, N = 300, C = 16, F = 8;
      reg signed [17:0] words [0:M*L+2*M-1];
      reg signed [11:0] x [0:N-1];
      reg signed [31:0] y [0:N-1];
      reg signed [63:0] u [0:N-1], sum;
      integer n, k, right;
      initial begin
        $readmemh("x.memh", words); $readmemh("x-input.memh", x); $readmemh("x-output.memh", y);
        for (n = 0; n < N; n = n + 1)
          u[n] = (((x[n] <<< F) - words[M*L+M+n%M]) * words[M*L+n%M] + (1 <<< C-1)) >>> C;
        right = 0;
        for (n = 0; n < N; n = n + 1) begin
          sum = 1 <<< C-1;
          for (k = 0; k < L; k = k + 1)
            if (n+L/2-k >= 0 && n+L/2-k < N) sum = sum + words[n%M*L+k] * u[n+L/2-k];
          if ((sum >>> C) == y[n]) right = right + 1;
        end
        $display("%0d", right);
      end
    endmodule\n"""
    Path("bench.v").write_text(bench, encoding="ascii")
    subprocess.run(["iverilog", "-o", "bench", "bench.v"], check=True)
    assert subprocess.run(["vvp", "bench"], capture_output=True, check=True).stdout.split() == [
        b"300"
    ]


def test_words_that_do_not_fit_write_nothing(tiadc, stored):
    done = tiadc("export", stored[0], "-o", "x.coe", "--width", 16, "--fraction-bits", 15)
    assert done.status == 2
    assert "does not fit" in done.err
    assert not Path("x.coe").exists()


def test_upload_checks_the_serial_number(tiadc, rig, stored):
    path, result = stored
    same, other = rig("gain = [1, 1, 1]"), None
    assert tiadc("upload", path, "--bench", same.path).status == 0
    assert same.bench.board.coefficients() == result.uploaded

    other = rig('gain = [1, 1, 1]\nserial = "B2"\ntaps = 31')
    assert "serial number SIM0001" in tiadc("upload", path, "--bench", other.path).err
    assert not other.sent("CORR:COMM")
    assert tiadc("upload", path, "--bench", other.path, "--force").status == 0
    assert np.array_equal(other.bench.board.coefficients().gain, result.uploaded.gain)
    assert "3 channels" in tiadc("upload", path, "--force").err


COMMENTS = {"coe": ";", "mif": "--", "memh": "//", "c": "//", "verilog": "//"}
HOSTILE = 'Prüfling\n#error a */ b\r`error %;" \u2028??/\\'


@pytest.fixture
def named(stored):
    """The run again, of a device and in a file whose names try to leave a comment."""
    shutil.copy(stored[0], "a;b%.h5")
    with h5py.File("a;b%.h5", "r+") as run:
        run["instruments/board"].attrs["identity"] = HOSTILE
    return "a;b%.h5"


@pytest.mark.parametrize("format", COMMENTS)
def test_every_file_says_where_it_came_from_inside_its_comments(tiadc, stored, named, format):
    def parts(run, name):
        done = tiadc("export", run, "--format", format, "-o", name, "--vectors", 3, "--json")
        for path in done.json["files"]:
            lines, mark = text(path).splitlines(), "//" if "-" in path else COMMENTS[format]
            head = list(itertools.takewhile(lambda line, m=mark: line.startswith(m), lines))
            yield "\n".join(head), lines[len(head) :]

    date = f"{stored[1].started:%Y-%m-%d}"
    for (plain, body), (hostile, same) in zip(
        parts(stored[0], "a"), parts(named, "b"), strict=True
    ):
        for fact in ("SIM0001", f"date: {date}", "1 GHz", "zone: 1", "to 450 MHz", "run: run.h5"):
            assert fact in plain
        assert body == same
        device = re.search("device: (.*)", hostile)[1]
        assert device.startswith("Pr<U+00FC>fling")
        assert not set(device) & set('\\?*%;"`')


def test_the_csv_says_so_after_its_titles_and_keeps_its_rows(tiadc, named):
    tiadc("export", named, "-o", "x.csv")
    titles, *rows = csv.reader(text("x.csv").splitlines())
    assert titles[:5] == ["kind", "channel", "tap", "word", "value"]
    labels = [cell.split(":")[0] for cell in titles[5:]]
    assert labels == ["device", "date", "rate", "zone", "band", "run"]
    assert {len(row) for row in rows} == {5}
