"""One tone, in every binary form. It comes back as it went in, or is refused with the cure."""

import json
import random
import sys
import tarfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

import tiadc_lab as ti
from stored import N, X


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
