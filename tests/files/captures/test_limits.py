"""A file that declares far more than it holds is refused before memory is spent on it."""

import io
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib
from pathlib import Path

import h5py
import numpy as np
import pytest

import tiadc_lab as ti
from stored import X, sheet, workbook
from support import tone
from tiadc_lab.config.bench import read_bench

MEGABYTE = 2**20


def refusal(read, path):
    tracemalloc.start()
    try:
        with pytest.raises(ti.InputError) as caught:
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 30 * MEGABYTE
    finally:
        tracemalloc.stop()
    return caught.value


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "[" * 100 + "]" * 100,
        "a = " + "{a = " * 5000 + "1" + "}" * 5000,
        "a" + ".a" * 20_000 + " = 1",
        "[a" + ' . "a"' * 20_000 + "]",
    ],
    ids=["arrays", "arrays that parse", "tables", "a key", "a quoted name"],
)
def test_deep_settings(text):
    Path("bench.toml").write_text(text, encoding="utf-8")
    assert "over 32 deep" in str(refusal(read_bench, "bench.toml"))


def test_a_setting_of_endless_digits():
    Path("bench.toml").write_text("a = " + "1" * 5000, encoding="utf-8")
    assert refusal(read_bench, "bench.toml").code == "bad_settings"


@pytest.fixture
def run():
    ti.save_run(ti.analyze(tone(0.1234, 2048)), "run.h5")
    return "run.h5"


@pytest.mark.parametrize("part", ["results/fin_hz", "correction/filters", "captures/0/raw"])
def test_a_run_that_declares_rows_it_does_not_hold(run, part):
    with h5py.File(run, "a") as file:
        attrs = dict(file.pop(part).attrs)
        file.create_dataset(part, (10**11,), float, chunks=(1024,)).attrs.update(attrs)
    assert refusal(lambda path: ti.load_run(path).capture(), run).code == "unpacks_too_far"


def test_a_run_that_plans_more_points_than_any_can(run):
    with h5py.File(run, "a") as file:
        file.attrs["points_planned"] = 10**11
    assert refusal(ti.load_run, run).code == "beyond_limit"


def test_only_a_damaged_run_is_called_so(run):
    Path("cut.h5").write_bytes(Path(run).read_bytes()[:3000])
    Path("x.csv").write_text("1\n2\n", encoding="utf-8")
    assert str(refusal(ti.load_run, "x.csv")).startswith("x.csv is not a run file")
    assert str(refusal(ti.load_run, "cut.h5")) == (
        "cut.h5 is damaged or cut short: a part that every run has cannot be read"
    )


@pytest.mark.parametrize(
    "member", ["waveform.csv", pytest.param("xl/workbook.xml", marks=pytest.mark.slow)]
)
def test_an_archive_that_unpacks_to_far_more_than_its_size(member):
    with (
        zipfile.ZipFile("x.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(member, "w") as stream,
    ):
        for _ in range(65):
            stream.write(bytes(MEGABYTE))
    assert refusal(ti.read_capture, "x.zip").code == "unpacks_too_far"


def test_a_matlab_variable_that_declares_gigabytes():
    packed = zlib.compress(struct.pack("<2I", 14, 2**31))
    header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\x00\x01IM"
    Path("x.mat").write_bytes(header + struct.pack("<2I", 15, len(packed)) + packed)
    assert refusal(ti.read_capture, "x.mat").code == "unpacks_too_far"


def test_a_dataset_that_is_declared_and_never_written():
    with h5py.File("x.h5", "w") as file:
        file.create_dataset("data", (10**9,), float, chunks=(1024,))
    assert refusal(ti.read_capture, "x.h5").code == "unpacks_too_far"


def test_an_array_whose_header_promises_more_than_follows():
    header = io.BytesIO()
    about = {"descr": "<f8", "fortran_order": False, "shape": (10**11,)}
    np.lib.format.write_array_header_1_0(header, about)
    Path("x.npy").write_bytes(header.getvalue())
    with zipfile.ZipFile("x.npz", "w") as archive:
        archive.write("x.npy")
    assert refusal(ti.read_capture, "x.npy").code == "damaged"
    assert refusal(ti.read_capture, "x.npz").code == "damaged"


def test_a_workbook_with_one_cell_in_its_far_corner():
    workbook("x.xlsx", data=sheet(X[:20]) | {"XFD1048576": 1})
    assert refusal(ti.read_capture, "x.xlsx").code == "beyond_limit"


def test_deep_json():
    Path("x.json").write_text('{"a":' * 5000 + "1" + "}" * 5000, encoding="utf-8")
    assert refusal(ti.read_capture, "x.json").code == "beyond_limit"


CAPPED = """
import resource, tiadc_lab as ti
read = ti.read_capture
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
try:
    read("x.bin", dtype="float32")
except ti.InputError as error:
    print(error.code)
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="it needs a cap on memory, and sparse files")
def test_a_sound_file_that_is_too_large_for_memory_is_told_so():
    with Path("x.bin").open("wb") as stream:
        stream.truncate(2**32)
    done = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, encoding="utf-8")
    assert done.stdout == "out_of_memory\n", done.stderr
