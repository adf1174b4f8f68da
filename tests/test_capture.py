import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, tone

CODES = tone(0.1234).samples


def test_a_capture_cannot_be_changed():
    samples = np.arange(8.0)
    capture = ti.Capture(samples, FS)
    samples[0] = 99
    assert capture.samples[0] == 0
    with pytest.raises(ValueError, match="read-only"):
        capture.samples[0] = 1


@pytest.mark.parametrize(
    ("samples", "full_scale"),
    [
        (CODES, 4096),
        (CODES + 2048, 4096),
        (CODES * 16, 65536),
        (CODES / 2048, 2),
        (np.round(CODES / 2048, 5), 2),
        (CODES * 0.8 / 4096 + 0.1, 0.8),
        (CODES + np.random.default_rng(0).normal(size=len(CODES)), 4096),
        (np.sin(np.arange(999.0)), None),
    ],
    ids=["codes", "offset", "justified", "fractions", "rounded", "volts", "corrected", "unknown"],
)
def test_full_scale_follows_from_the_size_of_a_code(samples, full_scale):
    assert ti.Capture(samples, FS, bits=12).full_scale == pytest.approx(full_scale)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"samples": [1, 2, np.nan]}, "value 2 .* is NaN"),
        ({"samples": [1, np.inf]}, "infinite"),
        ({"samples": []}, "with values"),
        ({"samples": [[1, 2], [3, 4]]}, "1-D"),
        ({"samples": [1j]}, "real numbers"),
        ({"fs": 0}, "fs must be above zero"),
        ({"channels": 257}, "channels"),
        ({"channels": 2.5}, "channels"),
        ({"bits": 8}, "more than 8 bits hold"),
        ({"full_scale": -1}, "full scale"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(ti.InputError, match=cause):
        ti.Capture(**{"samples": CODES, "fs": FS} | arguments)
