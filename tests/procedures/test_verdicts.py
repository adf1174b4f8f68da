"""The rules for a pass, at their edges. The figures are sums of powers."""

import numpy as np
import pytest

import tiadc_lab as ti
from tiadc_lab.config.plan import Plan
from tiadc_lab.procedures.verdicts import judge, leftover_warnings


def figures(image_dbc, noise_dbc=-70.0, offset_dbc=-200.0):
    sinad = -10 * np.log10(sum(10 ** (each / 10) for each in (image_dbc, noise_dbc, offset_dbc)))
    absent = dict.fromkeys(["thd_dbc", "enob", "nsd_dbfs_hz", "level_dbfs", "fin_hz"])
    spurs = (
        ti.Spur("image", "image", 0.4, image_dbc),
        ti.Spur("offset", "offset", 0.5, offset_dbc),
    )
    return ti.Metrics(
        sinad_db=sinad,
        snr_db=-noise_dbc,
        sfdr_db=-image_dbc,
        image_dbc=image_dbc,
        offset_dbc=offset_dbc,
        tone_fs=0.1,
        spurs=spurs,
        warnings=(),
        **absent,
    )


@pytest.mark.parametrize(
    ("before", "after", "predicted", "passes"),
    [
        (figures(-35), figures(-55.5), None, True),
        (figures(-35), figures(-54.5), None, False),
        (figures(-35), figures(-90, offset_dbc=-50), None, False),
        (figures(-78), figures(-79.5), None, True),  # costs 0.46 dB
        (figures(-78), figures(-78.5), None, False),  # costs 0.57 dB
        (figures(-35), figures(-45), -50, True),
        (figures(-35), figures(-45), -52, False),
        (figures(-35), figures(-40), -40, False),
        (figures(-100), figures(-100, -69.8), None, True),
        (figures(-100), figures(-100, -69.7), None, False),
        (figures(-10, -1), figures(-60, -1), None, False),
    ],
)
def test_what_passes(before, after, predicted, passes):
    assert judge(before, after, 2**16, predicted)[0] is passes


def test_spurs_that_still_cost_sinad_get_a_warning():
    assert leftover_warnings(figures(-79.5)) == []
    assert "cost 3.0 dB" in leftover_warnings(figures(-70))[0]


@pytest.mark.parametrize(
    ("limit", "gains", "verdict"),
    [
        ("min = 0.99", [1, 0.98], "fail"),
        ("min = 0.99", [0.99, 1.5], "pass"),
        ("max = 1.01", [1, 1.02], "fail"),
        ("max = 1.01", [0.5, 1.01], "pass"),
        ("max = 1.01", [1, np.nan], "not measured"),
    ],
)
def test_a_limit_holds_for_every_channel(limit, gains, verdict):
    plan = Plan.from_toml(f"[sweep]\nfrequency = 1e8\n[limits]\ngain = {{ {limit} }}", "plan")
    assert plan.judge({"gain": np.array(gains)})[0] == verdict
