"""Whole times and peak memory, each of a process of its own. POSIX only."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from .common import row, table, tone

# A child starts with its parent's peak memory on the books, so a small process is put between.
LAUNCH = """
import os, subprocess, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen([sys.executable, *sys.argv[1:]]).pid, 0)
print(time.perf_counter() - began, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""
STEPS = """
import sys, time, numpy as np, tiadc_lab as ti
def timed(work, *arguments):
    work(*arguments)
    began = time.perf_counter()
    result = work(*arguments)
    print(time.perf_counter() - began)
    return result
capture = ti.Capture(np.load("x.npy"), 1e9, int(sys.argv[1]), 12)
correction = timed(ti.design, timed(ti.estimate, capture))
timed(ti.measure, capture)
timed(correction.apply, capture)
"""
RECORDS = [
    ("2^16", 2**16, 2),
    ("1048573, a prime", 1_048_573, 2),
    *(("2^20", 2**20, channels) for channels in (2, 16, 64, 256)),
    ("2^24", 2**24, 2),
]


def cost(folder, *arguments, **environment):
    """What the process printed, then its seconds and megabytes."""
    command = [sys.executable, "-c", LAUNCH, *map(str, arguments)]
    done = subprocess.run(
        command, cwd=folder, env=os.environ | environment, capture_output=True, check=True
    )
    *printed, seconds, megabytes = done.stdout.split()
    return printed, float(seconds), float(megabytes)


def tiadc(name, folder, line, **environment):
    _, seconds, megabytes = cost(folder, "-m", "tiadc_lab", *line.split(), **environment)
    row(name, f"{seconds:.1f}", f"{megabytes:.0f}")


def run():
    with tempfile.TemporaryDirectory() as folder:
        table("command", "seconds", "peak MB")
        names = ("NUMBA_CACHE_DIR", "MPLCONFIGDIR", "PYTHONPYCACHEPREFIX")
        caches = {name: str(Path(folder, name)) for name in names} | {"PYTHONDONTWRITEBYTECODE": ""}
        for state in ("with no caches at all", "warm"):
            tiadc(f"`tiadc calibrate`, {state}", folder, "calibrate -o run.h5 --force", **caches)
        with Path(folder, "big.bin").open("wb") as big:
            big.writelines([tone(389_161 / 2**20, 2**20).tobytes()] * 512)
        correct = "correct big.bin --dtype int16 --calibration run.h5 -o big.npy"
        tiadc("`tiadc correct`, 1 GiB of int16", folder, correct)

        steps = [f"`{step}` (ms)" for step in ("estimate", "design", "measure", "apply")]
        table("samples", "channels", *steps, "peak MB")
        for name, length, channels in RECORDS:
            np.save(Path(folder, "x.npy"), tone(0.371_13, length))
            times, _, megabytes = cost(folder, "-c", STEPS, channels)
            row(name, channels, *(f"{1e3 * float(t):.1f}" for t in times), f"{megabytes:.0f}")


def sweep():
    table("sweep", "seconds", "peak MB")
    for points in (200, 2000):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "plan.toml").write_text(
                f"[sweep]\nfrequency = {{ start = 2e7, stop = 4.5e8, points = {points // 10} }}\n"
                "level = [-1, -6]\nrepeats = 5\nsamples = 8192\n",
                encoding="utf-8",
            )
            tiadc(f"{points} points of 8192 samples", folder, "characterize plan.toml -o run.h5")
