"""Exporting the corrector, and the register map's other readers."""

import re
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from cores import needs
from sources import ROOT
from support import FS, scattered, tone
from tiadc_lab.gateware.registers import Address


def stored(channels=2, bits=12, **mismatch):
    capture = tone(0.3137, 4096, bits=bits, **scattered(channels) | mismatch)
    ti.save_run(ti.analyze(capture), "run.h5")
    return "run.h5"


def run_bench(core, bench):
    subprocess.run(["iverilog", "-o", "bench", core, bench], check=True)
    return subprocess.run(["vvp", "bench"], capture_output=True, text=True)


def test_it_tells_what_the_core_costs(tiadc):
    line = ["export", stored(), "--lanes", 4, "--taps", 19, "--data-fraction-bits", 4]
    bank = tiadc(*line, "--format", "verilog", "-o", "bank.txt", "--json").json
    single = tiadc(*line, "--filter", "minimax", "-o", "h.v", "--json").json
    assert bank["files"] == ["bank.txt"]
    assert (bank["multipliers"], bank["sample_bits"], bank["single_filter"]) == (80, 18, False)
    assert (single["multipliers"], single["single_filter"]) == (42, True)

    said = tiadc(*line, "-o", "core.v").out
    assert "80 multipliers of 18 by 18 bits" in said
    assert f"latency is {bank['latency_clocks']} clocks" in said
    assert f"{bank['worst_image_dbc']:.1f} dBc" in said
    assert "250 MHz" in said


@needs("iverilog")
@pytest.mark.parametrize(("channels", "more"), [(3, ["--lanes", 6]), (2, ["--filter", "hann"])])
def test_the_test_bench_passes_its_own_core_and_fails_another(tiadc, channels, more):
    line = ["export", stored(channels), "--taps", 7, *more]
    assert tiadc(*line, "-o", "ours.v", "--vectors", 101).status == 0
    tiadc(*line, "-o", "other.v", "--width", 17)
    ours, other = run_bench("ours.v", "ours-bench.v"), run_bench("other.v", "ours-bench.v")
    assert (ours.returncode, ours.stdout.split(":")[0]) == (0, "PASS")
    assert other.returncode
    assert "FAIL" in other.stdout


@needs("iverilog")
@pytest.mark.parametrize("fs", [None, 48e3, 6.1e6, 112e9])
def test_the_whole_file_builds_at_any_rate(tiadc, fs):
    ti.save_run(ti.analyze(ti.Capture(tone(0.3137, 4096).samples, fs)), "run.h5")
    tiadc("export", "run.h5", "--taps", 3, "-o", "core.v", "--vectors", 10)
    assert run_bench("core.v", "core-bench.v").stdout.startswith("PASS")


@needs("iverilog")
def test_the_test_bench_fails_a_core_that_gives_nothing(tiadc):
    tiadc("export", stored(), "--taps", 3, "-o", "core.v", "--vectors", 10)
    text = Path("core.v").read_text(encoding="ascii")
    Path("core.v").write_text(text.replace("<= waiting", "<= 0"), encoding="ascii")
    assert "0 came out" in run_bench("core.v", "core-bench.v").stdout


@pytest.mark.parametrize(
    ("how", "more", "said"),
    [
        ({"channels": 3}, ["--lanes", 4], "multiple of the 3 channels"),
        ({}, ["--lanes", 0], "lanes"),
        ({}, ["--prefix", "a; b"], "--prefix starts Verilog names"),
        ({"channels": 3}, ["--filter", "minimax"], "for two channels"),
        ({}, ["--lanes", 4, "--format", "coe"], "--lanes goes with --format verilog"),
    ],
)
def test_what_cannot_be_built_is_refused(tiadc, how, more, said):
    done = tiadc("export", stored(**how), "-o", "core.v", *more)
    assert done.status == 2
    assert said in done.err
    assert not Path("core.v").exists()


@pytest.mark.parametrize(
    ("bits", "zero", "said"),
    [(18, 0, "up to 16 bits"), (12, 2100, "--coding offset"), (12, 2000, "--coding offset")],
)
def test_codes_that_the_core_cannot_take_are_refused(tiadc, bits, zero, said):
    codes = tone(0.3137, 4096, dbfs=-6).samples.astype(np.int32) + zero
    ti.save_run(ti.analyze(ti.Capture(codes, FS, bits=bits)), "run.h5")
    assert said in tiadc("export", "run.h5", "-o", "core.v").err


@needs("cc")
def test_the_c_header_has_the_register_map(tiadc):
    tiadc("export", stored(), "-o", "x.h")
    printed = subprocess.run(["cc", "-E", "-dM", "x.h"], capture_output=True, text=True).stdout
    found = re.findall(r"#define TIADC_REG_(\w+) (0x\w+)u", printed)
    assert {name: int(address, 16) for name, address in found} == Address.__members__


def test_the_manual_has_the_register_map():
    rows = [f"| `0x{r:06X}` | `{r.name}` | {r.access} | {r.meaning} |" for r in Address]
    page = (ROOT / "docs" / "gateware.md").read_text(encoding="utf-8")
    assert [line for line in page.splitlines() if line.startswith("| `0x")] == rows


@needs("iverilog")
def test_two_exports_with_their_own_prefixes_build_together(tiadc):
    for name, channels in (("left", 2), ("right", 3)):
        Path("run.h5").unlink(missing_ok=True)
        line = ["export", stored(channels), "--taps", 5, "--prefix", name, "--vectors", 30]
        assert tiadc(*line, "-o", f"{name}.sv").status == 0
    for name in ("left", "right"):
        sources = ["left.sv", "right.sv", f"{name}-bench.v"]
        subprocess.run(
            ["iverilog", "-s", f"{name}_test_bench", "-o", "bench", *sources], check=True
        )
        assert subprocess.run(["vvp", "bench"], capture_output=True).stdout.startswith(b"PASS")


def test_another_length_keeps_the_single_filter(tiadc):
    result = ti.analyze(tone(0.3137, 4096, **scattered(2)))
    single = ti.design(result.mismatch, taps=31, filter="minimax")
    ti.save_run(replace(result, correction=single), "run.h5")
    assert tiadc("export", "run.h5", "--taps", 25, "-o", "h.v", "--json").json["single_filter"]
    assert tiadc("design", "run.h5", "--image", -60, "--json").json["filter"] == "minimax"


def test_warnings_about_the_boards_short_filters_are_not_said_of_longer_ones(tiadc):
    Path("bench.toml").write_text("[simulate]\ntaps = 15", encoding="utf-8")
    line = ["--bench", "bench.toml", "--samples", 8192, "--fin", "300MHz", "-o", "run.h5"]
    measured = tiadc("calibrate", *line, "--json").json["after"]["image_dbc"]
    same = tiadc("export", "run.h5", "-o", "same.v", "--json").json
    longer = tiadc("export", "run.h5", "--taps", 63, "-o", "longer.v", "--json").json
    assert "filter_too_short" in same["warning_codes"]
    assert not any("own words" in text for text in same["warnings"])
    old = [text for text in longer["warnings"] if "own words, and not these" in text]
    assert len(old) == 2  # the filters are short, and spurs are left
    assert (
        f"found an image of {measured:.1f}"
        in tiadc("export", "run.h5", "--taps", 63, "-o", "a.v").out
    )
    assert longer["run_image_dbc"] == pytest.approx(measured)


def test_a_clock_that_few_parts_reach_gets_a_hint(tiadc):
    assert "raise --lanes" in tiadc("export", stored(), "-o", "fast.v").out
    assert "raise --lanes" not in tiadc("export", "run.h5", "--lanes", 4, "-o", "slow.v").out


@needs("verilator")
def test_the_manuals_instance_passes_lint(tiadc):
    page = (ROOT / "docs" / "tutorial-fpga.md").read_text(encoding="utf-8")
    (instance,) = re.findall(r"```verilog\n(.*?)```", page, re.DOTALL)
    ports = "input sample_clk, sample_rst, input [63:0] codes"
    ports += ", output [127:0] corrected, output corrected_valid"
    Path("top.v").write_text(f"module top({ports});\n{instance}endmodule\n", encoding="ascii")
    tiadc("export", stored(), "--taps", 5, "--lanes", 4, "-o", "core.v")
    command = ["verilator", "--lint-only", "--top-module", "top", "core.v", "top.v"]
    assert subprocess.run(command, capture_output=True, text=True).stderr == ""
