"""A fault at each exchange of a calibration in turn.

By default the kinds take turns, and links other than the socket get a fault at every fourth
exchange. TIADC_ALL_FAULTS=1 tries every kind at every exchange.
"""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from itertools import repeat
from pathlib import Path

import pytest

import tiadc_lab as ti
from tiadc_lab.config.simulation import Fault, Simulation
from tiadc_lab.sim.bench import SimulatedBench

KINDS = ["refuse", "hang", "late", "drip", "hangup", "garbage", "reject", "corrupt", "reset"]
STRIDE = 4


def calibrate(name, fault, link):
    """On a bench of its own, whose board holds someone's coefficients."""
    sim = SimulatedBench(Simulation(taps=31, fault=[fault], link=link))
    blank = deepcopy(sim.board.active)
    sim.board.respond("CORR:OFFS 11,22;COMM")
    earlier = deepcopy(sim.board.active)
    with sim.served() as resources:
        # Only the faulty instrument is hurried: on a busy machine the other may be slow too.
        text = "".join(
            f'[{role}]\nresource = "{at}"\ntimeout = {1 if role == fault.instrument else 30}\n'
            for role, at in resources.items()
        )
        Path(name).write_text(text, encoding="utf-8")
        with ti.open_bench(name) as bench:
            try:
                outcome = ti.calibrate(bench, samples=2048, level=-25)
            except ti.TiadcError as error:
                outcome = error
    return sim, outcome, [earlier, *[blank] * (fault.kind == "reset")]


def check(fault, link):
    sim, outcome, as_found = calibrate(f"{fault.kind}-{fault.at}.toml", fault, link)
    if isinstance(outcome, ti.Result):
        assert outcome.passed, (fault, outcome.reason)
        assert outcome.mismatch.skew_t[1] == pytest.approx(0.01, abs=5e-4), fault
        assert sim.board.active.filters == outcome.uploaded.filters.tolist(), fault
        assert not sim.generator.output, fault
        return "recovered"
    assert isinstance(outcome, ti.InstrumentError), (fault, outcome)
    assert re.match(rf"the {fault.instrument} at \S+, on \S+", str(outcome)), (fault, outcome)
    notes = " ".join(getattr(outcome, "__notes__", ()))
    assert not sim.generator.output or "may be ON" in notes, fault
    assert sim.board.active in as_found or "may hold" in notes, fault
    assert fault.kind == "refuse" or "may " not in notes, (fault, notes)
    return "fault"


@pytest.mark.parametrize("role", ["generator", "board"])
@pytest.mark.parametrize("link", ["socket", "vxi11", "hislip", "serial"])
@pytest.mark.slow
def test_a_fault_at_each_exchange(role, link):
    never = Fault(instrument=role, kind="hang", at=10**6)
    exchanges = calibrate("count.toml", never, link)[0].faults[role].pending[never]
    every = bool(os.environ.get("TIADC_ALL_FAULTS"))
    faults = [
        Fault(instrument=role, kind=kind, at=at, seconds=60 if kind == "refuse" else 1.5)
        for at in range(1, exchanges + 1, 1 if every or link == "socket" else STRIDE)
        for kind in (KINDS if every else [KINDS[at % len(KINDS)]])
    ]
    with ThreadPoolExecutor(4) as pool:
        outcomes = list(pool.map(check, faults, repeat(link)))
    assert exchanges > 30
    assert outcomes.count("fault") > len(outcomes) / 3
