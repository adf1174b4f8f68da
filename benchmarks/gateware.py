"""The corrector, routed on an ECP5-85F of speed 8, and synthesised for Xilinx 7-series."""

import json
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import tiadc_lab as ti
from tiadc_lab.gateware.core import Core

from .common import FS, SKEW, row, table

LANES, TAPS, BITS = 4, 19, 12
SIZES = ti.FixedFormat(width=18, fraction_bits=16, data_fraction_bits=4)
DEVICE = ["--85k", "--speed", "8", "--package", "CABGA756"]
TARGET_MHZ = 132  # what the bare arithmetic closed at, with no buses
# name, module, filter, the most multipliers
BUILDS = [
    ("a filter for each channel", "tiadc_corrector", "reconstruct", 80),
    ("the single filter H", "tiadc_corrector", "minimax", 45),
    ("H, in `tiadc_board`", "tiadc_board", "minimax", 45),
]


def tool(folder, name, *arguments):
    program = Path(sys.executable).with_name(f"yowasp-{name}")
    subprocess.run([program, "-q", *arguments], cwd=folder, check=True)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def write_core(folder, filter):
    mismatch = ti.Mismatch(offset=[0, 5], gain=[1, 1.01], skew_t=[0, SKEW])
    words = ti.quantize(ti.design(mismatch, taps=TAPS, filter=filter), SIZES)
    core = Core(words, BITS, LANES, single_filter=filter == "minimax", fs=FS)
    (folder / "core.v").write_text("\n".join(core.verilog()) + "\n", encoding="ascii")


def route(folder, top):
    """The clock rate in MHz, and the cells that were used."""
    tool(folder, "yosys", "-p", f"read_verilog core.v; synth_ecp5 -top {top} -json core.json")
    goal = ["--freq", "150", "--timing-allow-fail", "--seed", "1"]
    tool(folder, "nextpnr-ecp5", *DEVICE, *goal, "--json", "core.json", "--report", "report.json")
    report = read(folder / "report.json")
    (clock,) = report["fmax"].values()
    return clock["achieved"], {kind: n["used"] for kind, n in report["utilization"].items()}


def xilinx_blocks(folder, top):
    script = f"read_verilog core.v; synth_xilinx -flatten -top {top}; tee -o stat.json stat -json"
    tool(folder, "yosys", "-p", script)
    return read(folder / "stat.json")["design"]["num_cells_by_type"]["DSP48E1"]


def run():
    titles = ["multipliers", "LUTs", "flip-flops", "block RAMs", "MHz", "MS/s", "Xilinx DSP48E1"]
    table("build", *titles, "target")
    for name, top, filter, most in BUILDS:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch)
            write_core(folder, filter)
            mhz, used = route(folder, top)
            cells = [used[kind] for kind in ("MULT18X18D", "TRELLIS_COMB", "TRELLIS_FF", "DP16KD")]
            met = mhz >= TARGET_MHZ and used["MULT18X18D"] <= most
            target = f"{TARGET_MHZ} MHz, {most} multipliers: {'met' if met else 'MISSED'}"
            row(
                name, *cells, f"{mhz:.0f}", f"{mhz * LANES:.0f}", xilinx_blocks(folder, top), target
            )
