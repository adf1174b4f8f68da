import numpy as np
import pytest

import tiadc_lab as ti
from support import FS, image_dbc, tone, wave

MISMATCH = ti.Mismatch([-0.3, 5.2], [1, 1.01], [0, 0.01])


def test_apply_is_bit_true_to_integer_arithmetic():
    words = ti.quantize(ti.design(MISMATCH, taps=9), ti.FixedFormat(16, 14, 4))
    x = tone(0.1234, 300).samples.tolist()
    offset, gain, filters = words.offset.tolist(), words.gain.tolist(), words.filters.tolist()
    u = {n: ((16 * v - offset[n % 2]) * gain[n % 2] + 2**13) >> 14 for n, v in enumerate(x)}
    y = [
        (sum(c * u.get(n + 4 - k, 0) for k, c in enumerate(filters[n % 2])) + 2**13) >> 14
        for n in range(len(x))
    ]
    assert (words.apply(ti.Capture(x)).samples * 16).tolist() == y
    assert offset == [-5, 83]
    assert gain == [16384, 16222]


@pytest.mark.parametrize("fraction_bits", [8, 12])
def test_the_reported_image_is_what_the_words_leave(fraction_bits):
    words = ti.quantize(ti.design(MISMATCH, taps=47), ti.FixedFormat(16, fraction_bits))

    def image(f):
        x = np.rint(wave(f, 2048, gain=MISMATCH.gain, offset=MISMATCH.offset, amplitude=2**20))
        return image_dbc(words.apply(ti.Capture(x)).interior, f, 2)

    tones = np.linspace(0.005, 0.45, 300)
    seen = max(map(image, tones[abs(tones - 0.25) > 0.003]))
    assert seen == pytest.approx(words.worst_image_dbc, abs=1)


@pytest.mark.parametrize(
    ("mismatch", "format", "cause"),
    [
        (MISMATCH, ti.FixedFormat(16, 15), "gain: 1 does not fit"),
        (ti.Mismatch([0, 200], [1, 1], [0, 0]), ti.FixedFormat(16, 14), "offset: 200 does not fit"),
        (
            ti.Mismatch([0, 0], [1, 1], [0, 0.4], zone=2),
            ti.FixedFormat(16, 14),
            "filters: .* not fit",
        ),
    ],
)
def test_a_word_that_does_not_fit_is_an_error(mismatch, format, cause):
    with pytest.raises(ti.InputError, match=cause):
        ti.quantize(ti.design(mismatch, taps=31), format)


def test_offsets_in_other_units_become_lsb():
    fractions = ti.Capture(tone(0.1234, offset=[0, 5]).samples / 2048, FS, bits=12)
    words = ti.quantize(ti.design(ti.estimate(fractions)), ti.FixedFormat(24, 21, 2))
    assert words.offset.tolist() == [0, 20]


@pytest.mark.parametrize(
    ("samples", "cause"), [([0.5, 1], "integer codes"), ([2**40, 0], "overflow")]
)
def test_samples_that_the_arithmetic_cannot_take_are_refused(samples, cause):
    words = ti.quantize(ti.design(MISMATCH), ti.FixedFormat(24, 21))
    with pytest.raises(ti.InputError, match=cause):
        words.apply(ti.Capture(samples))
