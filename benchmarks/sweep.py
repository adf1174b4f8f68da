"""Time and memory of a sweep at 200 and 2,000 points: python benchmarks/sweep.py (POSIX only)"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def cost(points):
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder, "plan.toml")
        plan.write_text(
            f"[sweep]\nfrequency = {{ start = 2e7, stop = 4.5e8, points = {points // 10} }}\n"
            "level = [-1, -6]\nrepeats = 5\nsamples = 8192\n",
            encoding="utf-8",
        )
        command = [sys.executable, "-m", "tiadc_lab", "characterize", plan, "-o", "run.h5"]
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        return time.perf_counter() - began, usage.ru_maxrss / 1024


(short_s, short_mb), (long_s, long_mb) = cost(200), cost(2000)
print(f"200 points: {short_s:.1f} s, {short_mb:.0f} MB; 2,000: {long_s:.1f} s, {long_mb:.0f} MB")
print(f"ratios: time {long_s / short_s:.1f}, memory {long_mb / short_mb:.2f}")
