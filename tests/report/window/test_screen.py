"""The window's contents and keys, on a canvas that needs no display."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.backend_bases import KeyEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import tiadc_lab as ti
from support import FS, scattered, tone
from tiadc_lab.procedures.watching import look_at
from tiadc_lab.report.window.averaging import Average
from tiadc_lab.report.window.screen import SIZE, Screen


def look(f=0.1713, seed=0, **options):
    return look_at(tone(f, 4096, seed=seed, **options), None, None)


class Window:
    def __init__(self):
        self.figure, self.told = Figure(SIZE), []
        self.canvas = FigureCanvasAgg(self.figure)
        self.screen = Screen(self.figure, self.told.append, live=True)

    def press(self, key):
        KeyEvent("key_press_event", self.canvas, key)._process()

    @property
    def words(self):
        return " ".join(text.get_text() for text in self.figure.texts)

    @property
    def pixels(self):
        return np.array(self.canvas.buffer_rgba(), float)


def test_a_pause_holds_the_picture_and_asks_for_no_more():
    window = Window()
    window.screen.take(look())
    window.press(" ")
    held = window.pixels
    window.screen.take(look(0.3))  # the one that was already on its way
    assert "PAUSED" in window.words
    assert window.told == ["more"]
    assert (window.pixels == held).all()
    window.press(" ")
    assert window.told == ["more", "more"]


def test_the_saved_capture_is_the_one_on_show_and_overwrites_none():
    window, shown = Window(), look()
    window.screen.take(shown)
    window.press("s")
    window.press("s")
    paths = sorted(Path().glob("capture-*.npz"))
    assert sorted(window.told[1:]) == [f"saved {path}" for path in paths]
    assert len(paths) == 2
    read = ti.read_capture(paths[0])
    assert (read.fs, read.samples.tolist()) == (FS, shown.raw.samples.tolist())


def test_the_zoom_is_kept_when_the_signal_changes():
    window = Window()
    window.screen.take(look())
    window.figure.axes[0].set_xlim(160, 180)
    window.screen.take(look(noise=20))
    assert window.figure.axes[1].get_xlim() == (160, 180)


def test_every_channel_can_be_paged_to():
    window = Window()
    window.screen.take(look(**scattered(8)))
    assert "\n7 " not in window.words
    window.press("down")
    assert "\n7 " in window.words


def test_a_signal_that_goes_takes_its_figures_with_it():
    window = Window()
    window.screen.take(look())
    window.screen.take(look_at(ti.Capture(np.zeros(4096), FS, bits=12), None, None))
    assert "Warning: no tone" in window.words
    assert [text for ax in window.figure.axes for text in ax.texts if text.get_visible()] == []


def test_remembered_text_looks_like_text_that_is_drawn_afresh():
    window = Window()
    window.screen.take(look())
    stamped = window.pixels
    window.figure.savefig("saved.png")
    ink = [255 - each[..., 0] for each in (stamped, window.pixels)]
    # Glyphs may move by part of a pixel, so compare blocks of pixels.
    blocks = [each.reshape(30, 21, 23, 50).sum(axis=(1, 3)).ravel() for each in ink]
    assert np.corrcoef(*blocks)[0, 1] > 0.999


def test_an_average_narrows_the_noise_and_the_sigmas():
    window, average = Window(), Average()
    looks = [look(seed=seed) for seed in range(9)]
    *_, mean = map(average.including, looks)
    one, nine = (each.stages[0].spectrum.power[1:] for each in (looks[0], mean))
    assert nine.std() / one.std() == pytest.approx(1 / 3, rel=0.15)
    assert nine.min() > nine.mean() / 20  # no notch where a line was taken out
    assert mean.mismatch.gain_sigma[1] / looks[0].mismatch.gain_sigma[1] < 0.5
    assert mean.stages[1].metrics.sfdr_db > looks[0].stages[1].metrics.sfdr_db + 2
    window.press("a")
    for each in looks[:2]:
        window.screen.take(each)
    assert "average of 2" in window.words


@pytest.mark.parametrize("change", [{"f": 0.3}, {"dbfs": -6}, {"dbfs": 1}])
def test_an_average_never_mixes_two_signals(change):
    average = Average()
    average.including(look())
    average.including(look(**change))
    assert len(average) == 1


def test_a_tone_too_slow_to_show_skew_can_be_averaged():
    average = Average()
    *_, mean = (average.including(look(5.2 / 4096, seed, noise=3)) for seed in (0, 1))
    assert (len(average), mean.mismatch.skew_t) == (2, None)


def test_one_channel_has_one_spectrum_that_fills_the_window():
    window = Window()
    window.screen.take(look_at(ti.Capture(tone(0.1713, 4096).samples, FS, 1, 12), None, None))
    (ax,) = window.figure.axes
    assert ax.get_position().height > 0.6
    assert (ax.get_xlabel(), ax.get_xticklabels()[1].get_text()) == ("frequency (MHz)", "0")
