"""The Verilog in real tools: simulated, linted and synthesised."""

import json
import pickle
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from cores import needs, random_core, written

pytestmark = pytest.mark.slow

# channels, lanes, taps, bits, (width, fraction bits, data fraction bits), single filter
BUILDS = {
    "usual": (2, 4, 19, 12, (18, 16, 4)),
    "H": (2, 4, 19, 12, (18, 16, 8), True),
    "H of even reach": (2, 2, 9, 8, (12, 10, 3), True),
    "H of one tap": (2, 6, 1, 14, (16, 14, 0), True),
    "three channels": (3, 6, 15, 10, (24, 21, 8)),
    "saturating": (4, 4, 7, 16, (20, 14, 12)),
    "widest words": (4, 12, 3, 13, (32, 30, 6)),
    "32 lanes": (8, 32, 5, 14, (16, 13, 2)),
    "narrowest words": (8, 8, 1, 2, (3, 1, 0)),
}


def simulate(core, top, tests, **parameters):
    """Return the number of cocotb tests that ran. One that fails raises."""
    runner = pytest.importorskip("cocotb_tools.runner")
    Path("core.pickle").write_bytes(pickle.dumps(core))
    icarus = runner.get_runner("icarus")
    icarus.build(sources=[written(core)], hdl_toplevel=top, parameters=parameters)
    results = icarus.test(
        test_module="rtl",
        hdl_toplevel=top,
        test_filter=rf"\.{tests}_",
        seed=0,
        extra_env={"TIADC_CORE": str(Path("core.pickle").resolve()), "COCOTB_LOG_LEVEL": "WARNING"},
    )
    ran, failed = runner.get_results(results)
    assert failed == 0
    return ran


@needs("iverilog")
@pytest.mark.parametrize("build", BUILDS)
def test_the_corrector_is_bit_true(build):
    assert simulate(random_core(*BUILDS[build]), "tiadc_corrector", "corrector") == 7


@needs("iverilog")
def test_words_for_other_sizes_are_not_used():
    assert simulate(random_core(*BUILDS["usual"]), "tiadc_corrector", "resized", TAPS=7) == 1


@needs("iverilog")
def test_the_board_serves_the_driver_over_axi():
    assert simulate(random_core(3, 3, 5, 12, (18, 16, 4)), "tiadc_board", "board") == 1


@needs("iverilog")
@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("LANES=5", "LANES_must_be_a_multiple"),
        ("TAPS=4", "TAPS_must_be_odd"),
        ("DATA_FRACTION_BITS=13", "DATA_FRACTION_BITS_must_be"),
        ("DATA_FRACTION_BITS=-1", "DATA_FRACTION_BITS_must_be"),
        ("BAUD_RATE=0", "a_BAUD_RATE_that"),
        ("FRACTION_BITS=17", "WIDTH_must_be"),
        ("CHANNELS=4", "SINGLE_FILTER_needs_2_CHANNELS"),
        ("DEPTH=4194304", "DEPTH_must_be"),
        ("CLOCK_HZ=1000000", "set_CLOCK_HZ"),
    ],
)
def test_wrong_parameters_stop_the_build_with_their_cause(setting, said):
    source = written(random_core(*BUILDS["H"]))
    command = ["iverilog", "-o", "out", f"-Ptiadc_board.{setting}", source]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode
    assert said in done.stderr


@needs("verilator")
@pytest.mark.parametrize("top", [[], ["--top-module", "tiadc_corrector"]], ids=["board", "core"])
@pytest.mark.parametrize("build", BUILDS)
def test_verilator_finds_nothing(build, top):
    command = ["verilator", "--lint-only", "-Wall", *top, written(random_core(*BUILDS[build]))]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@needs("yosys")
@pytest.mark.parametrize(
    ("flow", "dsp", "block_ram"),
    [("synth_xilinx -flatten", "DSP48E1", "RAMB"), ("synth_ecp5", "MULT18X18D", "DP16KD")],
)
@pytest.mark.parametrize(
    ("top", "single_filter", "multipliers"),
    [("tiadc_corrector", False, 2 + 2 * 5), ("tiadc_board", True, 2 + 5)],
)
def test_yosys_puts_the_multipliers_in_dsp_blocks(
    flow, dsp, block_ram, top, single_filter, multipliers
):
    core = replace(random_core(2, 2, 5, 12, (18, 16, 4), single_filter), depth=1024)
    script = f"read_verilog {written(core).name}; {flow} -top {top}; check -assert; "
    subprocess.run(["yosys", "-q", "-p", script + "tee -q -o stat stat -json"], check=True)
    cells = json.loads(Path("stat").read_text(encoding="utf-8"))["design"]["num_cells_by_type"]
    assert cells[dsp] == core.multipliers == multipliers
    assert any(block_ram in kind or "PDPW" in kind for kind in cells) == (top == "tiadc_board")
