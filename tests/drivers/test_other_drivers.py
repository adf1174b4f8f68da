"""Unmodified QCoDeS and PyMeasure drivers against the simulator, to check its dialects."""

import importlib
from contextlib import closing, contextmanager

import numpy as np
import pytest

from tiadc_lab.config.simulation import Simulation
from tiadc_lab.sim.bench import SimulatedBench

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


@contextmanager
def driven(driver, role, family, **options):
    package = driver.split(".")[0]
    pytest.importorskip(package)
    module, name = driver.rsplit(".", 1)
    middle = {"qcodes": "instrument_drivers", "pymeasure": "instruments"}[package]
    make = getattr(importlib.import_module(module.replace(package, f"{package}.{middle}", 1)), name)
    sim = SimulatedBench(Simulation(**{role: family}))
    with sim.served() as resources:
        if package == "qcodes":
            instrument = owner = make("under_test", resources[role], visalib="@py", **options)
        else:
            options = {"read_termination": "\n", "write_termination": "\n"} | options
            instrument = make(resources[role], visa_library="@py", **options)
            owner = instrument.adapter
        with closing(owner):
            yield instrument, getattr(sim, role)
    assert not getattr(sim, role).errors


@pytest.mark.parametrize(
    ("driver", "family", "names", "options"),
    [
        ("rohde_schwarz.RohdeSchwarzSGS100A", "rs-sgs", ("frequency", "power", "status"), {}),
        ("Keysight.KeysightN5183B", "keysight-mxg", ("frequency", "power", "rf_output"), {}),
        ("agilent.AgilentE8257D", "keysight-psg", ("frequency", "power", "output_enabled"), {}),
        (
            "stanford_research.SG384",
            "srs-sg380",
            ("frequency", "amplitude_RF", "enable_RF"),
            {"terminator": "\r\n"},
        ),
    ],
)
def test_qcodes_rf_generators(driver, family, names, options):
    with driven(f"qcodes.{driver}", "generator", family, **options) as (instrument, sim):
        frequency, power, output = (instrument.parameters[name] for name in names)
        frequency(123456789.12)
        power(-7.25)
        output("ON" if family == "srs-sg380" else "on")
        assert frequency() == 123456789.12
        assert power() == -7.25
        assert output() in (True, "on", "ON")
        assert sim.frequency_hz == 123456789.12
        assert sim.level_dbm == -7.25
        assert sim.output


def test_qcodes_33500():
    with driven(
        "qcodes.Keysight.Keysight_33510b.Keysight33510B",
        "generator",
        "keysight-33500",
    ) as (
        instrument,
        sim,
    ):
        instrument.ch1.frequency(1234567.891)
        instrument.ch1.amplitude_unit("VPP")
        instrument.ch1.amplitude(2)
        assert (instrument.ch1.frequency(), instrument.ch1.amplitude()) == pytest.approx(
            (1234567.891, 2)
        )
        assert sim.level_dbm == pytest.approx(3.98, abs=0.01)  # it was set for an open load


def test_qcodes_rigol_dg():
    with driven("qcodes.rigol.RigolDG1062", "generator", "rigol-dg") as (instrument, sim):
        instrument.ch1.impedance(50)
        instrument.ch1.apply(waveform="SIN", freq=2e6, ampl=1, offset=0, phase=0)
        assert instrument.ch1.freq() == 2e6
        assert instrument.ch1.ampl() == 1
        assert sim.level_dbm == pytest.approx(3.98, abs=0.01)


def test_qcodes_infiniium():
    with driven("qcodes.Keysight.KeysightInfiniium", "board", "keysight-infiniium") as (scope, sim):
        scope.acquire_interpolate(0)
        assert scope.sample_rate() == 1e9
        assert scope.acquire_points() == 2**17
        assert scope.acquire_interpolate() == "0"
        assert sim.state["WAVeform:BYTeorder"] == "LSBF"
        assert sim.state["WAVeform:STReaming"] == "1"


def test_qcodes_rigol_scope():
    with driven("qcodes.rigol.RigolDS1074Z", "board", "rigol-scope") as (scope, sim):
        scope.data_source("ch1")
        assert scope.data_source() == "ch1"
        assert sim.state["WAVeform:SOURce"] == "CHAN1"


def test_pymeasure_psg():
    with driven("pymeasure.agilent.Agilent8257D", "generator", "keysight-psg") as (instrument, sim):
        instrument.frequency, instrument.power = 2.5e9, -3
        instrument.disable_modulation()
        instrument.enable()
        assert instrument.frequency == 2.5e9
        assert instrument.power == -3
        assert instrument.is_enabled
        assert not sim.modulated


def test_pymeasure_33500():
    with driven("pymeasure.agilent.Agilent33500", "generator", "keysight-33500") as (
        instrument,
        sim,
    ):
        instrument.output_load, instrument.amplitude_unit = 50, "VPP"
        instrument.frequency, instrument.amplitude, instrument.output = 1e7, 1, True
        assert instrument.frequency == 1e7
        assert instrument.amplitude == pytest.approx(1)
        assert sim.output
        assert sim.level_dbm == pytest.approx(3.98, abs=0.01)


def test_pymeasure_rigol_dg():
    with driven("pymeasure.rigol.DG800", "generator", "rigol-dg") as (instrument, sim):
        channel = instrument.channel_1
        channel.frequency, channel.output_enabled = 3e6, True
        assert channel.frequency == 3e6
        assert channel.output_enabled
        assert sim.frequency_hz == 3e6


def test_pymeasure_afg():
    with driven("pymeasure.tektronix.AFG3152C", "generator", "tek-afg") as (instrument, sim):
        instrument.ch1.frequency, instrument.ch1.unit, instrument.ch1.amp_vpp = 5e7, "VPP", 2
        instrument.write("output1:state on")
        assert instrument.ch1.frequency == 5e7
        assert instrument.ch1.amp_vpp == pytest.approx(2)
        assert sim.output


def test_pymeasure_sg380():
    with driven("pymeasure.srs.SG380", "generator", "srs-sg380") as (instrument, sim):
        instrument.frequency = 1.5e9
        assert instrument.frequency == 1.5e9
        assert sim.frequency_hz == 1.5e9


def test_pymeasure_infiniivision():
    with driven("pymeasure.keysight.KeysightDSOX1102G", "board", "keysight-infiniivision") as (
        scope,
        _,
    ):
        scope.waveform_format, scope.waveform_points = "byte", 500
        preamble = scope.waveform_preamble
        assert preamble["format"] == "BYTE"
        assert preamble["points"] <= 500
        assert preamble["points"] * preamble["xincrement"] == pytest.approx(2**17 / 1e9, rel=0.01)


def test_pymeasure_siglent_sds():
    with driven("pymeasure.siglenttechnologies.SDS1000XHD", "board", "siglent-sds") as (scope, sim):
        scope.wf_C1.start_point = 1000
        assert scope.wf_C1.start_point == 1000
        assert scope.wf_C1.max_point == 50000
        assert scope.acquisition.sample_rate == 1e9
        assert np.isclose(float(sim.state["WAVeform:STARt"]), 1000)
