"""Mutated files. Each is read, or refused with an InputError that no bug of ours has caused."""

import json
import random
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from sources import ROOT
from stored import X, ila, rohde_schwarz, rows, sheet, spice, workbook
from tiadc_lab.config.bench import read_bench

SHORT = X[:300]
TEXTS = [
    rows("{v}\n", SHORT),
    "Model,MSO\nSample Interval,1e-9\nRecord Length,300\n\nTIME,A,B\n"
    + rows("{t},{v},{w}\n", SHORT),
    "Zeit (s);Wert\r\n" + rows("{t:.4e};{v:.2f}\r\n", SHORT).replace(".", ","),
    "n,tvalid,adc[11:0]\nRadix - UNSIGNED,HEX,HEX\n0,0,XXX\n" + rows("{n},1,{u:03x}\n", SHORT),
    "# fs = 1 GS/s\n" + rows('{n}ns "{v:,.1f}"\n', SHORT),
    "".join(" ".join(map(str, row)) + "\n" for row in SHORT.reshape(-1, 5)),
    "".join(",".join(f"{v + 2048:012b}") + "\n" for v in SHORT),
    rows("0x{u:04x}{u:04x}\n", SHORT),
    rows("{v}, ", SHORT),
    "fs=1e9\n" + rows("# [{n:4}] t={n}0 ns, adc: {v}\n", SHORT),
    "run 1\n" + rows("({n}, 'adc': [{v:#x}])\n", SHORT) + "run 2\n",
    json.dumps({"fs": 1e9, "run": {"samples": SHORT.tolist()}}, indent=1),
]
CONTAINERS = {
    "a.raw": lambda path: spice(path, "text", SHORT),
    "b.raw": lambda path: spice(path, "LTspice", SHORT),
    "a.bin": lambda path: rohde_schwarz(path, SHORT),
    "a.npy": lambda path: np.save(path, SHORT.reshape(-1, 2)),
    "a.npz": lambda path: np.savez(path, data=SHORT, fs=1e9),
    "a.ila": lambda path: ila(path, SHORT),
    "a.xlsx": lambda path: workbook(path, data=sheet(SHORT)),
}
SPLINTERS = [
    *(bytes([each]) for each in b"\n\r\t ,;|.\"'#-+0_eEX[]{}=:\0\xff"),
    *(b"nan", b"1e999", b"1e-320", b"9" * 400, b"\n\n", b"0x", "µs".encode(), "٣²".encode()),
]
OPTIONS = [
    *({} for _ in range(12)),
    *({"column": each} for each in ("all", 0, 1, "1,2")),
    *({"skip": 2}, {"skip": 299}, {"radix": "hex"}, {"decimal": "comma"}, {"pack": 2}),
    *({"bits": 12, "coding": "offset"}, {"dtype": "float32", "skip": 0}),
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 5, 20])):
        at = rng.randrange(min(len(data), rng.choice([40, 200, 10**6])) + 1)
        size = rng.choice([1, 1, 3, 30, 3000])
        match rng.randrange(5):
            case 0:
                data[at : at + size] = b""
            case 1:
                data[at:at] = data[at : at + size] * rng.choice([1, 20])
            case 2:
                data[at : at + 1] = rng.randbytes(1)
            case 3:
                data = data.replace(data[at : at + 1] or b",", rng.choice(SPLINTERS)[:5])
            case _:
                data[at : at + rng.randrange(2)] = rng.choice(SPLINTERS)
    return bytes(data)


def fuzz_captures(seed, rounds):
    for name, make in CONTAINERS.items():
        make(name)
    seeds = [(name, Path(name).read_bytes()) for name in CONTAINERS]
    seeds += [("a.csv", text.encode()) for text in TEXTS]
    rng, refused = random.Random(seed), 0
    for _ in range(rounds):
        name, data = rng.choice(seeds)
        Path(name).write_bytes(mutated(data, rng))
        try:
            ti.read_capture(name, **rng.choice(OPTIONS))
        except ti.InputError as error:
            refused += 1
            # No library reads text for us, so there the last resort would only hide a bug.
            if error.code == "unreadable" and name == "a.csv":
                raise
    assert 0 < refused < rounds


def fuzz_settings(seed, rounds):
    data = (ROOT / "data" / "bench.toml").read_bytes()
    rng, refused = random.Random(seed), 0
    for _ in range(rounds):
        Path("bench.toml").write_bytes(mutated(data, rng))
        try:
            read_bench("bench.toml")
        except ti.InputError:
            refused += 1
    assert 0 < refused < rounds


@pytest.mark.parametrize("fuzz", [fuzz_captures, fuzz_settings])
@pytest.mark.parametrize(
    ("seed", "rounds"), [(0, 60), pytest.param(1, 3000, marks=pytest.mark.slow)]
)
def test_only_an_input_error_comes_out(fuzz, seed, rounds):
    fuzz(seed, rounds)
