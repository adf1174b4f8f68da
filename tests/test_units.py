import math
import random
from fractions import Fraction

import pytest

from tiadc_lab import InputError
from tiadc_lab.units import parse


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *(
            (text, "Hz", 1.6e9)
            for text in ("1.6GHz", "1.6 GS/s", "1600M", "1.6e9", "1600 mhz", " 1.6 Gsps", 1.6e9)
        ),
        ("123.456789123 MHz", "Hz", 123456789.123),
        ("10ps", "s", 1e-11),
        ("2 µs", "s", 2e-6),
        ("−1 dBFS", "dBFS", -1),
        ("+6 DBM", "dBm", 6),
        ("1%", "T", 0.01),
    ],
)
def test_quantities_are_read_as_people_type_them(text, unit, value):
    assert parse(text, unit) == value


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        *((text, "Hz") for text in ("", "fast", "1,6 GHz", "nan", "1e999", "5 s", "1 mHz", True)),
        ("-1 dBFS", "dBm"),
    ],
)
def test_other_text_is_refused(text, unit):
    with pytest.raises(InputError, match="cannot read"):
        parse(text, unit)


def test_seeded_quantities_come_back_to_the_last_digit():
    rng = random.Random(0)
    for _ in range(2000):
        digits, prefix = (
            f"{rng.uniform(0.001, 9999):.{rng.randrange(1, 12)}f}",
            rng.choice(["", *"kMG"]),
        )
        unit = rng.choice([str, str.upper, str.lower])(
            prefix + rng.choice(["", "Hz", "S/s", "SPS"])
        )
        exact = Fraction(digits) * 1000 ** ("kMG".index(prefix) + 1 if prefix else 0)
        assert parse(digits + rng.choice(["", " "]) + unit, "Hz") == float(exact)


def test_seeded_junk_is_a_number_or_a_clean_refusal():
    rng, refused = random.Random(0), 0
    for _ in range(3000):
        try:
            assert math.isfinite(
                parse("".join(rng.choices("0199.e-+ kGHzs_,", k=rng.randrange(9))), "Hz")
            )
        except InputError:
            refused += 1
    assert 1500 < refused < 2950
