import dataclasses
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti

STORED = Path(__file__).parents[1] / "files" / "version-1.h5"


@pytest.fixture
def sweep():
    """Make a sweep of a 12-bit converter at 1 GS/s, without the time that measuring one takes.

    Point n has a SINAD of 70 - n dB and an SFDR of 90 - n dB after correction. Its channel m has
    an offset of 3 + m LSB and a skew of m (10 + n) ps. SINAD has a limit of 66 dB.
    """
    stored = ti.load_run(STORED)

    def make(
        tones=(1e8, 4e8),
        levels=(-1,),
        *,
        repeats=1,
        channels=2,
        failing=(),
        unmeasured=(),
        attrs=None,
        **conditions,
    ):
        names = [*conditions, "fin_requested_hz", "level_requested_dbfs", "repeat"]
        settings = list(product(*conditions.values(), tones, levels, range(repeats)))
        n, m = np.arange(len(settings)), np.arange(channels)
        results = {name: values[np.zeros_like(n)] for name, values in stored.results.items()}
        for name, values in zip(names, zip(*settings, strict=True), strict=True):
            results[name] = np.array(values, object if isinstance(values[0], str) else float)
        ones = np.ones((len(n), channels))
        results |= {
            "point": n,
            "fin_hz": results["fin_requested_hz"],
            "sinad_after_db": 70.0 - n,
            "sfdr_after_db": 90.0 - n,
            "offset": ones * (3 + m),
            "gain": ones + 0.01 * m,
            "skew_t": np.outer(10 + n, m) / 1000,
            **{f"{name}_sigma": ones * (m > 0) * 1e-4 for name in ("offset", "gain", "skew_t")},
            "verdict": np.full(len(n), "pass", object),
            "reason": np.full(len(n), "", object),
        }
        for verdict, points in (("fail", failing), ("not measured", unmeasured)):
            results["verdict"][list(points)] = verdict
            results["reason"][list(points)] = "as the test asked"
        about = {name: v for name, v in stored.attrs.items() if name not in ("serial", "notes")}
        about.pop("temperature", None)
        return dataclasses.replace(stored, results=results, attrs=about | (attrs or {}), sources={})

    return make
