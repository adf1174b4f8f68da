import numpy as np
import pytest

from support import tone
from tiadc_lab.procedures.offline import analyze
from tiadc_lab.report.plots import spectrum_figure
from tiadc_lab.report.terminal import with_sigma


def test_the_spectrum_shows_the_image_where_and_as_large_as_it_is():
    before, after = spectrum_figure(analyze([tone(0.4123, 2**17)])).axes

    def level_at_image(axes):
        megahertz, level = axes.lines[0].get_data()
        return level[abs(megahertz - 87.7) < 0.2].max()

    expected = 20 * np.log10(np.tan(np.pi * 0.4123 * 0.01))
    assert level_at_image(before) == pytest.approx(expected, abs=0.6)
    assert level_at_image(after) < -95
    assert f"image fs/2-fin\n{expected:.1f}" in [text.get_text() for text in before.texts]


def test_no_digit_is_shown_that_the_sigma_does_not_bear_out():
    assert with_sigma(9.999253, 0.00094) == "+9.99925 ± 0.00094"
    assert with_sigma(-243.26, 12.3) == "-243 ± 12"
