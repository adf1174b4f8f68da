"""Random converters on benches with random mixtures of real habits, judged by the truth.

TIADC_MIXTURES sets how many the slow test draws.
"""

import json
import os
from copy import deepcopy

import numpy as np
import pytest

import tiadc_lab as ti
from support import plan
from truth import output_image_dbc, output_offset_dbc, watch_input

QUICK = 10
MANY = int(os.environ.get("TIADC_MIXTURES", 80))
RF = [
    "scpi",
    "rs-sma",
    "rs-smb",
    "rs-sgs",
    "keysight-mxg",
    "keysight-psg",
    "rigol-dsg",
    "siglent-ssg",
]
SAMPLES = 2**14


def draw(seed):
    """The [simulate] table, the keys under [board], the job, and what makes it hopeless, if any."""
    rng = np.random.default_rng([seed, 11])

    def chance(p):
        return bool(rng.random() < p)

    trims = chance(0.2)
    channels = 4 if trims else int(rng.choice([2, 2, 3, 4, 8]))
    bits = 8 if trims else int(rng.choice([8, 10, 12, 14, 16]))
    offsets = 3 if trims else min(2**bits / 400, 40)
    table = {
        "seed": seed,
        "fs": 2e9,
        "bits": bits,
        "offset": rng.uniform(-offsets, offsets, channels).tolist(),
        "gain": [1, *rng.uniform(0.98, 1.02, channels - 1)],
        "skew_t": [0, *rng.uniform(-0.012, 0.012, channels - 1)],
        "noise_lsb": rng.uniform(0.3, 1.5),
        "path_loss": rng.uniform(-18, 2),
        "clock_error": rng.uniform(-100, 100),
        "generator": str(rng.choice(RF)),
        "board": "ev8aq160" if trims else "tiadc",
        "aligned": chance(0.5),
        "stale": chance(0.5),
        "ramp_runs_on": chance(0.5),
        "sweep_running": chance(0.5),
        "opc_waits": chance(0.5),
        "settling": rng.uniform(0.02, 0.1) if chance(0.5) else 0,
        "raw": chance(0.85),
    }
    if table["generator"] == "keysight-psg":  # it goes no lower than -20 dBm
        table["path_loss"] = max(table["path_loss"], -10)
    if chance(0.3):
        table["level_offset"] = rng.uniform(-20, 20)
    if chance(0.3):
        table["depth"] = int(rng.choice([2**14, 20_000])) + 1024
    if chance(0.3):
        table["distortion"] = [-70, -62]
    if chance(0.2) and table["raw"]:
        table["data_fraction_bits"] = 2
    job = "calibrate" if trims else rng.choice(["calibrate", "calibrate", "track", "sweep"])
    hopeless = None
    if job == "calibrate" and chance(0.15):
        hopeless, change = [
            ("clock_off", {"clock_error": rng.choice([-1, 1]) * rng.uniform(3e3, 2e4)}),
            ("no_tone", {"pass_band": [1e8, 2e8]}),
        ][rng.integers(2)]
        table |= change
    declared = "aligned = false" if not table["aligned"] and chance(0.5) else ""
    text = "\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items())
    return text, declared, job, hopeless


def calibrate(bench):
    result = ti.calibrate(bench.bench, samples=SAMPLES)
    assert result.passed, result.reason
    after, fs = result.after, bench.sim.converter.settings.fs
    floor_dbc = -after.snr_db - 10 * np.log10(SAMPLES / 2) + 15
    assert output_image_dbc(bench.sim, after.fin_hz / fs) < max(after.image_dbc + 3, floor_dbc)
    rms = result.raw[0].samples.std()
    assert output_offset_dbc(bench.sim, rms) < max(after.offset_dbc + 3, floor_dbc)
    return result.warnings


def track(bench):
    result = ti.track(bench.bench, captures=12, samples=SAMPLES)
    assert result.passed, result.reason
    in_the_signal = max(output_image_dbc(bench.sim, f) for f in np.linspace(0.05, 0.22, 9))
    assert in_the_signal < result.after.image_dbc + 3
    assert in_the_signal < result.before.image_dbc - 10
    return result.warnings


def sweep(bench):
    path = plan(frequency="[3e8, 7e8]", sweep="level = [-12, -1]")
    run = ti.characterize(bench.bench, path, "run.h5")
    assert run.verdict == "pass", run.results["reason"]
    rows = run.results
    assert rows["level_dbfs"] == pytest.approx([-12, -1] * 2, abs=0.5)
    floors = -rows["snr_after_db"] - 10 * np.log10(len(run.capture(0)) / 2) + 15
    for fin_hz, image, floor in zip(rows["fin_hz"], rows["image_after_dbc"], floors, strict=True):
        assert output_image_dbc(bench.sim, fin_hz / 2e9) < max(image + 3, floor)
    return run.warnings


@pytest.mark.parametrize(
    "seed", [*range(QUICK), *(pytest.param(k, marks=pytest.mark.slow) for k in range(QUICK, MANY))]
)
def test_a_mixture_of_habits(rig, seed):
    simulate, declared, job, hopeless = draw(seed)
    bench = rig(simulate, "max_level = 10", board=declared)
    settings, levels = bench.sim.converter.settings, watch_input(bench)
    earlier = deepcopy(bench.sim.board.active)
    if hopeless:
        with pytest.raises(ti.InputError) as caught:
            calibrate(bench)
        assert caught.value.code == hopeless
        assert bench.sim.board.active == earlier
    else:
        warnings = {"calibrate": calibrate, "track": track, "sweep": sweep}[job](bench)
        noticed = "start_varies" in [note.code for note in warnings]
        assert noticed == (not settings.aligned and not declared)
    assert max(levels, default=-99) < 0.5
    assert not bench.sim.generator.output
