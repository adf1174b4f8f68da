import re
import tracemalloc
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import tiadc_lab as ti
from support import FS, band_noise, digitize, scattered, tone, wave
from tiadc_lab.base.display import with_sigma

STORED = Path(__file__).parents[1] / "files" / "version-1.h5"


def drawn(thing):
    figure = ti.plot(thing)
    FigureCanvasAgg(figure).draw()
    return figure


def labels(ax):
    return [text for text in ax.texts if text.get_visible() and "SINAD" not in text.get_text()]


def box(ax):
    (text,) = (text.get_text() for text in ax.texts if "SINAD" in text.get_text())
    return {name: float(value) for name, value in re.findall(r"^(\w+) +(\S+)", text, re.MULTILINE)}


def stems(ax):
    """The height of each, by its frequency to a tenth."""
    return {round(tip[0], 1): tip[1] for _, tip in ax.collections[1].get_segments()}


def labelled(figure, ylabel):
    return [ax for ax in figure.axes if ax.get_ylabel() == ylabel]


def test_the_spectrum_shows_the_image_where_and_as_large_as_it_is():
    before, after = drawn(ti.analyze(tone(0.4123, 2**15, dbfs=-6))).axes
    expected = 20 * np.log10(np.tan(np.pi * 0.4123 * 0.01))
    assert before.get_ylabel() == "dBFS"
    assert stems(before)[412.3] == pytest.approx(-6, abs=0.01)
    assert stems(before)[87.7] == pytest.approx(expected - 6, abs=0.02)
    assert f"image fs/2-fin\n{expected:.1f} dBc" in [text.get_text() for text in labels(before)]
    assert box(before)["SFDR"] == pytest.approx(-expected, abs=0.05)
    assert box(after)["image"] < -95


@pytest.mark.parametrize("window", [None, "hann", "flat-top"])
def test_the_drawn_noise_reaches_the_printed_sfdr_and_no_higher(window):
    metrics = ti.measure(tone(4051 / 2**15, 2**15, (0,), noise=1), window=window)
    (ax,) = ti.plot(metrics).axes
    megahertz, level = ax.lines[0].get_data()
    highest = level[(abs(megahertz - 123.6) > 1) & (megahertz > 1)].max()
    assert -3 < highest - (metrics.level_dbfs - metrics.sfdr_db) < 0.001


def test_the_largest_spur_of_every_kind_is_labelled_and_no_labels_collide():
    n = 2**14
    x = wave(0.1713, n, **scattered(4), amplitude=1600) / 2048
    x += np.resize([1e-3, 6e-3, 0, 3e-3], n) * x**3 + wave(0.03, n, (0,), amplitude=2e-4)
    figure = drawn(ti.measure(ti.Capture(digitize(2048 * x), FS, 4, 12)))
    found = labels(figure.axes[0])
    assert {"tone", "image", "offset", "HD3", "core", "30"} <= {
        text.get_text().split()[0] for text in found
    }
    places = [text.get_window_extent() for text in found]
    assert not any(one.overlaps(other) for one, other in combinations(places, 2))
    frames = [text.get_bbox_patch() for text in figure.axes[0].texts if text.get_bbox_patch()]
    assert frames[0].get_window_extent().x1 < figure.bbox.x1 - 1


def test_a_noiseless_coherent_tone_does_not_stretch_the_axis():
    (ax,) = ti.plot(tone(6553 / 2**16, 2**16, (0,), noise=0)).axes  # every even bin is empty
    assert ax.get_ylim()[0] >= -150  # the noise is at -119 dBFS a bin


def test_zooming_in_shows_the_bins_themselves():
    (ax,) = ti.plot(ti.measure(tone(0.1234, 2**16))).axes
    ax.set_xlim(200, 201)
    assert np.diff(ax.lines[0].get_xdata()) == pytest.approx(1000 / 2**16)


def test_without_a_full_scale_levels_are_against_the_tone():
    (ax,) = ti.plot(ti.Capture(wave(0.1234, 4096) + wave(0.3, 4096, amplitude=1e-3))).axes
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("dBc", "frequency (fraction of fs)")
    assert stems(ax)[0.3] == pytest.approx(-60, abs=0.1)


def test_a_record_with_no_tone_is_drawn_at_its_true_level():
    (ax,) = ti.plot(ti.Capture(band_noise(0.05, 0.2, 2**14), FS, full_scale=4096)).axes
    megahertz, level = ax.lines[0].get_data()
    # 400 LSB over 2458 bins, through a window 2.5 bins wide; the line follows the peaks of nine.
    mean_dbfs = 10 * np.log10(400**2 / 2458 * 2.5 / (2048**2 / 2))
    assert np.median(level[abs(megahertz - 125) < 70]) == pytest.approx(mean_dbfs + 3, abs=1.5)
    assert labels(ax) == []


def test_more_than_two_channels_are_shown_one_by_one():
    truth = scattered(4)
    result = ti.analyze(tone(0.1713, **truth))
    figure = ti.plot(result)
    expected = {
        "offset (LSB)": truth["offset"],
        "gain error (%)": 100 * (truth["gain"] - 1),
        "skew (ps)": 1000 * truth["skew"],
    }
    for title, values in expected.items():
        (ax,) = labelled(figure, title)
        dots, _, (bars,) = ax.containers[0]
        assert dots.get_ydata() == pytest.approx(values, abs=0.03)
    lengths = [np.ptp(bar[:, 1]) for bar in bars.get_segments()]
    assert lengths == pytest.approx(4000 * result.mismatch.skew_t_sigma)


def test_the_residual_shows_a_cores_gain_as_a_cosine_of_the_tones_phase():
    capture = tone(0.1713, skew=(0, 0, 0, 0), gain=[1, 1.04, 1, 1])
    (ax,) = labelled(ti.plot(capture), "residual (LSB)")
    degrees, residual = ax.lines[1].get_data()
    assert residual == pytest.approx(0.03 * 1825.3 * np.cos(np.radians(degrees)), abs=2)


def test_many_channels_get_a_map_in_place_of_curves():
    capture = tone(0.1713, skew=(0,) * 16, offset=16 * (np.arange(16) == 5))
    (ax,) = labelled(drawn(capture), "channel")
    assert np.asarray(ax.images[0].get_array()[5]) == pytest.approx(15, abs=0.5)


@pytest.mark.parametrize("channels", [2, 16])
def test_linearity_marks_a_missing_code(channels):
    codes = tone(11227 / 2**16, 2**16, (0,) * channels, bits=6, dbfs=0.5).samples.copy()
    codes[1::channels][codes[1::channels] == 9] = 10
    axes = drawn(ti.measure(ti.Capture(codes, FS, channels, 6), linearity=True)).axes
    dnl = axes[1] if channels == 2 else axes[0]  # channel 1's own panel, or the map of all
    crosses = [x for line in dnl.lines if line.get_marker() == "x" for x in line.get_xdata()]
    assert crosses == [9]
    assert "missing codes: 1" in axes[0].get_title("left")
    if channels == 2:
        assert axes[0].get_ylim() == dnl.get_ylim()
        assert dnl.get_ylim()[0] < -1


def test_a_correction_shows_the_image_that_it_leaves():
    correction = ti.design(ti.Mismatch([0, 0], [1, 1], [0, 0.01], fs=FS), image_dbc=-80)
    (ax,) = labelled(drawn(correction), "image (dBc)")
    megahertz, level = ax.lines[0].get_data()
    assert -90 < level[megahertz < 450].max() < -80


def test_a_response_is_drawn_against_frequency():
    response = ti.Response([0.1, 0.4], [[1, 1], [1, 1.02]], [[0, 0], [0, 0.01]])
    figure = drawn(ti.Mismatch([0, 0], [1, 1], [0, 0], fs=FS, response=response))
    curve = labelled(figure, "skew (ps)")[1].lines[1]
    assert curve.get_xydata() == pytest.approx(np.array([[100, 0], [400, 10]]))


def test_pooled_figures_are_not_set_beside_the_spectrum_of_one_capture():
    result = ti.analyze([tone(0.1234, 4096, seed=seed) for seed in (0, 1)])
    assert "first capture alone" in ti.plot(result).axes[0].get_title("left")
    with pytest.raises(ti.InputError, match="pooled"):
        ti.plot(result.before)


def test_a_stored_run_shows_itself_in_a_notebook():
    assert ti.plot(ti.load_run(STORED))._repr_png_().startswith(b"\x89PNG")


def test_anything_else_is_refused():
    with pytest.raises(ti.InputError, match="not ndarray"):
        ti.plot(np.zeros(99))
    with pytest.raises(ti.InputError, match="too few"):
        ti.plot(ti.Capture([1, 2]))


def test_a_long_record_is_plotted_in_less_memory_than_it_takes_itself():
    drawn(ti.analyze(tone(0.1234, 4096)))  # loads the fonts
    result = ti.analyze(tone(0.1234, 2**21))
    tracemalloc.start()
    ti.plot(result)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < result.raw[0].samples.nbytes


def test_no_digit_is_shown_that_the_sigma_does_not_bear_out():
    assert with_sigma(9.999253, 0.00094) == "+9.99925 ± 0.00094"
    assert with_sigma(-243.26, 12.3) == "-243 ± 12"
