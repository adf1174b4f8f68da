"""Make the example captures from the simulated converter: python data/captures/make.py"""

from pathlib import Path

import numpy as np

from tiadc_lab.config.simulation import Simulation
from tiadc_lab.sim.converter import Converter

HERE = Path(__file__).parent

# The default bench: 12 bits at 1 GS/s; channel 1 is 5 LSB high, 1 % strong and 10 ps late.
codes = Converter(Simulation()).sample(8192, (371.3e6, 3.0))
np.savetxt(HERE / "two-channel.txt", codes, "%d")

four = Simulation(
    fs=5e9,
    bits=8,
    offset=[0, 1.5, -2, 0.5],
    gain=[1, 1.02, 0.99, 1.01],
    skew_t=[0, 0.02, -0.015, 0.03],
)
codes = Converter(four).sample(4096, (1.913e9, 3.0))
table = np.column_stack([np.arange(len(codes)), codes])
np.savetxt(HERE / "four-channel.csv", table, "%d", ",", header="index,code", comments="")

# As HSDC Pro saves codes: no header, and a column for each input. The second input is idle.
board = Simulation(
    fs=3.2e9,
    offset=[0, 3.1, -2.4, 1.2],
    gain=[1, 1.004, 0.997, 1.002],
    skew_t=[0, 0.006, -0.004, 0.009],
    noise_lsb=1.2,
    distortion=[-78, -74],
)
converter, rng = Converter(board), np.random.default_rng(0)
for tone_mhz in (1397, 497):
    codes = converter.sample(8192, (tone_mhz * 1e6, 3.0))
    table = np.column_stack([codes, np.rint(rng.normal(0, 1.2, len(codes)))])
    np.savetxt(HERE / f"hsdc-pro-{tone_mhz}MHz.csv", table, "%d", ",")
