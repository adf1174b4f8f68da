"""`tiadc design --image`, against trying every length and width."""

import pytest

import tiadc_lab as ti
from support import image_dbc, scattered, tone, wave


def least_width(mismatch, filter, taps, target):
    correction = ti.design(mismatch, taps=taps, filter=filter)
    for width in range(12, 33):
        for fraction_bits in (width - 2, width - 3):
            words = ti.quantize(correction, ti.FixedFormat(width, fraction_bits, 0))
            if words.worst_image_dbc <= target:
                return width
    return None


@pytest.mark.parametrize(("filter", "target"), [("hann", -70), ("minimax", -70)])
def test_no_fewer_taps_or_bits_meet_the_target(tiadc, filter, target):
    found = tiadc("design", "--skew", "1%", "--image", target, "--filter", filter, "--json").json
    mismatch = ti.Mismatch([0, 0], [1, 1], [0, 0.01])
    assert found["worst_image_dbc"] <= target
    assert least_width(mismatch, filter, found["taps"] - 2, target) is None
    for choice in found["choices"]:
        assert least_width(mismatch, filter, choice["taps"], target) == choice["width"]


def test_the_sizes_for_a_calibration_do_meet_the_target(tiadc):
    truth = scattered(4)
    ti.save_run(ti.analyze(tone(0.3137, **truth)), "run.h5")
    found = tiadc("design", "run.h5", "--image", "-72 dBc", "--json").json
    sizes = ["--taps", found["taps"], "--width", found["width"]]
    exported = tiadc("export", "run.h5", *sizes, "-o", "x.h", "--json").json
    assert exported["worst_image_dbc"] == found["worst_image_dbc"]

    correction = ti.design(ti.load_correction("run.h5").mismatch, taps=found["taps"])
    words = ti.quantize(correction, ti.FixedFormat(found["width"], found["fraction_bits"], 4))
    for f in (0.031, 0.21, 0.449):
        codes = wave(f, 8192, amplitude=2**22, **truth).round()
        assert image_dbc(words.apply(ti.Capture(codes, channels=4)).samples, f, 4) < -71
    assert str(found["width"]) in tiadc("design", "run.h5", "--image", -72).out


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("--image -80", "give --skew"),
        ("--skew 1% --image 80", "-80 dBc"),
        ("--skew 1% --image -80 --taps 5", "no words of that length"),
        ("--skew 1% --image -80 --bits 12", "not both"),
        ("run.h5 --skew 1%", "its own skew"),
    ],
)
def test_mistakes(tiadc, line, said):
    done = tiadc("design", *line.split())
    assert done.status == 2
    assert said in done.err
