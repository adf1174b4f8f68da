"""Calibrate from Python, then correct a capture on the host. Runs on bench.toml beside it."""

from pathlib import Path

import tiadc_lab as ti

with ti.open_bench(Path(__file__).with_name("bench.toml")) as bench:
    result = ti.calibrate(bench)  # also takes fin="100 MHz", zone=2, level="-6 dBFS"

print(f"{result.verdict}: {result.reason}")
print("skew (ps):", result.mismatch.skew_ps)
for warning in result.warnings:
    print("warning:", warning)

# The board now corrects by itself. The same correction also runs here, on any raw capture.
clean = result.correction.apply(result.raw[0])
print(f"SINAD on the host: {ti.measure(clean).sinad_db:.1f} dB")
