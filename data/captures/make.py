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
