"""One tone, in every binary form. It comes back as it went in, or is refused with the cure."""

import gzip
import json
import pickle
import random
import re
import sys
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

import tiadc_lab as ti
from stored import N, X, codes_of, ila, rohde_schwarz, sheet, spice, workbook, zipped


def hdf5(path, userblock=0, **arrays):
    with h5py.File(path, "w", userblock_size=userblock) as file:
        file.update(arrays)


def sigmf(name, datatype="ri16_be"):
    meta = {"global": {"core:datatype": datatype, "core:sample_rate": 1e9}, "captures": [{}]}
    Path("x.sigmf-meta").write_text(json.dumps(meta), encoding="utf-8")
    X.astype(">i2").tofile("x.sigmf-data")
    with tarfile.open("x.sigmf", "w") as archive:
        for part in ("meta", "data"):
            archive.add(f"x.sigmf-{part}", f"x/x.sigmf-{part}")


def as_json(path, value):
    Path(path).write_text(json.dumps(value, indent=1), encoding="utf-8")


CONTAINERS = {
    "a.npy": (lambda p: np.save(p, X.astype(">i2")), None),
    "b.npy": (lambda p: np.save(p, X[None, :].astype(np.float32)), None),
    "c.npy": (lambda p: np.save(p, np.column_stack([N * 1e-9, X])), 1e9),
    "d.npy": (lambda p: np.save(p, np.rec.fromarrays([N * 1e-9, X], names="time,code")), 1e9),
    "a.npz": (lambda p: np.savez(p, adc=X, fs=1e9), 1e9),
    "b.npz": (lambda p: np.savez_compressed(p, t=N * 1e-9, window=np.hanning(99), data=X), 1e9),
    "a.mat": (lambda p: scipy.io.savemat(p, {"run": {"codes": X, "Fs": 1e9, "who": "me"}}), 1e9),
    "b.mat": (lambda p: hdf5(p, 512, x=X[None, :], sampleInterval=[[1e-9]]), 1e9),
    "a.h5": (lambda p: hdf5(p, **{"scope/Data": X, "scope/Spacing": [1e-9]}), 1e9),
    "a.wav": (
        lambda p: scipy.io.wavfile.write(p, 48000, np.column_stack([X, -X]).astype(np.int16)),
        48000,
    ),
    "x.sigmf-meta": (sigmf, 1e9),
    "x.sigmf-data": (sigmf, 1e9),
    "x.sigmf": (sigmf, 1e9),
    "a.xlsx": (lambda p: workbook(p, notes={"A1": "made in 2024", "B1": 3}, data=sheet()), 1e9),
    "a.ila": (ila, None),
    "a.raw": (lambda p: spice(p, "text"), 1e9),
    "b.raw": (lambda p: spice(p, "binary"), 1e9),
    "c.raw": (lambda p: spice(p, "LTspice"), 1e9),
    "a.bin": (rohde_schwarz, 1e9),
    "a.Wfm.bin": (rohde_schwarz, 1e9),
    "a.json": (lambda p: as_json(p, {"fs": "1 GHz", "freq": [1e8], "samples": X.tolist()}), 1e9),
    "b.json": (lambda p: as_json(p, [{"t": n * 1e-9, "v": int(v)} for n, v in enumerate(X)]), 1e9),
}


def test_each_record_of_a_file_has_its_own_rate():
    hdf5("x.h5", **{"a/data": X, "a/fs": 1e9, "b/data": X, "b/t": N / 2e9, "c": X, "d": X})
    with h5py.File("x.h5", "a") as file:
        file["c"].attrs["fs"] = 3e9
    rates = [ti.read_capture("x.h5", column=name).fs for name in ("a/data", "b/data", "c")]
    assert rates == [1e9, 2e9, 3e9]
    unknown = ti.read_capture("x.h5", column="d")
    assert unknown.fs is None
    assert "different rates" in unknown.warnings[0]


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_need_no_flags(name):
    make, fs = CONTAINERS[name]
    make(name)
    capture = ti.read_capture(name)
    assert capture.samples.tolist() == X.tolist()
    assert capture.fs == fs


@pytest.mark.parametrize("name", CONTAINERS)
def test_skip_leaves_out_samples_or_lines(name):
    CONTAINERS[name][0](name)
    heading = {"a.xlsx": 3, "a.ila": 2}.get(name, 0)
    assert ti.read_capture(name, skip=heading + 3).samples.tolist() == X[3:].tolist()


@pytest.mark.parametrize("name", [name for name in CONTAINERS if "sigmf-" not in name])
def test_seeded_damage_is_refused_cleanly(name):
    CONTAINERS[name][0](name)
    whole, rng = Path(name).read_bytes(), random.Random(0)
    for _ in range(10):
        Path(name).write_bytes(whole[: rng.randrange(min(len(whole), 7000))])
        with pytest.raises(ti.InputError, match=name):
            ti.read_capture(name)


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (X.astype("<i2").tobytes(), {"dtype": "int16"}),
        (
            b"HEADER!" + X.astype(">f4").tobytes(),
            {"dtype": "float32", "byte_order": "big", "skip": 7},
        ),
        ((X + 2048).astype("<u2").tobytes(), {"dtype": "uint16", "bits": 12, "coding": "offset"}),
        ((X * 16 + 5).astype("<i2").tobytes(), {"dtype": "int16", "bits": 12, "justify": "left"}),
        (X.astype("<i2").tobytes(), {"dtype": "uint64", "pack": 4}),
    ],
    ids=["int16", "header", "HSDC Pro", "status bits", "packed"],
)
def test_raw_binary(data, options):
    Path("x.bin").write_bytes(data)
    assert ti.read_capture("x.bin", **options).samples.tolist() == X.tolist()


@pytest.mark.parametrize(
    ("data", "options", "cure"),
    [
        (X.astype(">i2").tobytes(), {}, "dtype='int16', byte_order='big'"),
        (X.astype("<f4").tobytes(), {}, "dtype='float32'"),
        ((X // 16 + 128).astype("<u2").tobytes(), {}, "like dtype='uint16'$"),
        ((X // 16 + 128).astype("u1").tobytes(), {}, "like dtype='uint8'$"),
        ((X * 16).astype("<i2").tobytes(), {}, "like dtype='int16'$"),
        ((np.rint(99 * np.cos(N / 300))).astype("<i2").tobytes(), {}, "like dtype='int16'$"),
        (X.astype("<f8").tobytes(), {}, "like dtype='float64'$"),
        (X.astype("<i4").tobytes(), {}, "like dtype='int32'$"),
        (b"HEADER!" + X.astype("<i2").tobytes(), {}, "a header, .* dtype='int16'$"),
        (bytes(16) + X.astype("<i2").tobytes(), {}, "a header, .* dtype='int16'$"),
        (X.astype("<i2").tobytes() + b"END!", {}, "dtype='int16', with other bytes at its end"),
        (
            (X[:1500] // 16 + 128).astype("<u2").tobytes() + b"N" * 40 + bytes(1000),
            {},
            "dtype='uint16', with other bytes at its end",
        ),
        (X.astype("<i2").tobytes(), {"dtype": "uint32"}, "give pack=2$"),
        (X.astype(">i2").tobytes(), {"dtype": "int16"}, "byte_order='big'"),
        (X.astype("<i2").tobytes(), {"dtype": "uint16"}, "coding='twos'"),
        ((X * 16 + 2**15).astype("<u2").tobytes(), {"dtype": "int16"}, "coding='offset'"),
        (X.astype("<i2").tobytes()[:-1], {"dtype": "int16"}, "cut short"),
        (np.random.default_rng(0).bytes(5000), {}, "not a text file"),
        (b"\x01\x02", {"dtype": "word"}, "dtype= must be"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_raw_data_read_wrongly_gets_the_flag_that_cures_it(data, options, cure):
    Path("x.bin").write_bytes(data)
    with pytest.raises(ti.InputError, match=cure):
        ti.read_capture("x.bin", **options)


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("x.npy", lambda p: np.save(p, np.array([{}, 1])), "no plain array"),
        ("x.npz", lambda p: np.savez(p, a=np.array([{}, 1])), "never loaded"),
        (
            "x.npz",
            lambda p: np.savez(p, left=X, right=-X),
            r"0 \(left\), 1 \(right\) with column=",
        ),
        ("x.npy", lambda p: np.save(p, X.reshape(4, -1)), "column="),
        ("x.npy", lambda p: np.save(p, X * 1j), "complex"),
        ("x.npy", lambda p: np.save(p, np.array([1, np.nan])), "NaN"),
        ("x.sigmf", lambda p: sigmf(p, "ci16_le"), "are real"),
        ("x.npy", lambda p: None, "cannot read"),
    ],
)
def test_containers_that_hold_no_one_record(name, make, cause):
    make(name)
    with pytest.raises(ti.InputError, match=cause):
        ti.read_capture(name)


def test_without_the_extra_the_message_has_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "RigolWFM.wfm", None)
    Path("x.wfm").write_bytes(b"\x0f\x0f:WFM#003")
    with pytest.raises(ti.InputError, match=r'pip install "\.\[scopes\]"'):
        ti.read_capture("x.wfm")


def written(content):
    return lambda path: Path(path).write_bytes(content)


def adpcm(path):
    scipy.io.wavfile.write(path, 8000, X.astype(np.int16))
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[:20] + b"\x02" + data[21:])


def radio(path):
    scipy.io.wavfile.write(path, 8000, X.reshape(-1, 2).astype(np.int16))
    data = Path(path).read_bytes()
    Path(path).write_bytes(data[:36] + b"auxi" + bytes(4) + data[36:])


@pytest.mark.parametrize(
    ("name", "make", "code", "said"),
    [
        ("x.sr", lambda p: zipped(p, {"metadata": "[global]"}), "unknown_format", "zip archive"),
        ("x.gz", written(gzip.compress(b"1\n2\n")), "unknown_format", "gzip"),
        ("x.pkl", written(pickle.dumps(X)), "unknown_format", "pickle"),
        ("x.vcd", written(b"$timescale 1ns $end\n#0\n1!\n#5\n0!\n"), "unknown_format", "dump"),
        ("x.mat", written(b"# Created by Octave\n1e9\n\n1\n2\n"), "unknown_format", "Octave"),
        ("x.json", lambda p: as_json(p, {"name": "x"}), "no_samples", "JSON"),
        ("x.wav", adpcm, "unreadable", "WAV"),
        ("x.wav", radio, "iq_data", "I/Q"),
        ("x.npz", lambda p: np.savez(p, i=X, q=X), "iq_data", "I/Q"),
        ("x.h5", lambda p: hdf5(p, data=X, IQ_span=1e6), "iq_data", "IQ_span"),
        ("x.cs16", written(X.astype("<i2").tobytes()), "iq_data", "I/Q"),
        ("x.raw", lambda p: spice(p, "text", flags="complex"), "spectrum", "SPICE"),
        ("x.raw", lambda p: spice(p, "text", plot="Operating Point"), "no_samples", "SPICE"),
        ("x.raw", lambda p: spice(p, "text", flags="stepped"), "several_records", "SPICE"),
        (
            "x.raw",
            lambda p: spice(p, "binary", np.sin(N**2 / 1e5), N**2 * 1e-12),
            "uneven_steps",
            "clock",
        ),
        ("x.Wfm.bin", written(bytes(99)), "file_access", "x.bin"),
    ],
)
def test_a_sound_file_that_is_not_read_is_named_for_what_it_is(name, make, code, said):
    make(name)
    with pytest.raises(ti.InputError, match=said) as caught:
        ti.read_capture(name)
    assert caught.value.code == code
    assert not re.search("damaged|skip|Error", str(caught.value))


def test_an_archive_with_a_flipped_bit_is_called_damaged():
    np.savez("x.npz", data=X)
    data = bytearray(Path("x.npz").read_bytes())
    data[9000] ^= 1
    Path("x.npz").write_bytes(data)
    with pytest.raises(ti.InputError, match=r"damaged .*data\.npy .*checksum"):
        ti.read_capture("x.npz")


def test_matlabs_text_is_a_table():
    np.savetxt("x.mat", X)
    assert ti.read_capture("x.mat").samples.tolist() == X.tolist()


def test_a_workbook_names_its_other_sheets_and_its_broken_row():
    workbook("x.xlsx", short=sheet(X[:100]), long=sheet())
    assert codes_of(ti.read_capture("x.xlsx")) == ["other_sheets"]
    workbook("x.xlsx", data=sheet() | {"C20": "n/a"})
    with pytest.raises(ti.InputError, match="line 20: 'n/a'"):
        ti.read_capture("x.xlsx")


def test_rohde_schwarz_codes_of_two_inputs_become_volts():
    more = """
        <Prop Name="MultiChannelExport" Value="eRS_ONOFF_ON"/>
        <Prop Name="MultiChannelExportState" I_0="eRS_ONOFF_ON" I_1="eRS_ONOFF_OFF"
            I_2="eRS_ONOFF_ON"/>
        <Prop Name="MultiChannelSource" I_0="eRS_SIGNAL_SOURCE_CH1" I_2="eRS_SIGNAL_SOURCE_CH3"/>
        <Prop Name="MultiChannelVerticalScale" I_0="1" I_2="0.5" StepFactor="10"/>
        <Prop Name="MultiChannelVerticalPosition" I_0="0" I_2="2"/>
        <Prop Name="MultiChannelVerticalOffset" I_0="0" I_2="0.25"/>
        <Prop Name="NofQuantisationLevels" Value="5000"/>"""
    rohde_schwarz("x.bin", np.column_stack([-X, X]), "INT16BIT", more)
    assert ti.read_capture("x.bin", column="CH3").samples == pytest.approx(X / 1000 - 0.75)
