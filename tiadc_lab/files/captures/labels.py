"""What the names in a file say: of its rate, of a time's unit, of order, and of I/Q data."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from ...errors import InputError
from ...units import parse

Units = Sequence[tuple[str, str]]  # settings such as ("Time Unit", "ns")

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "μ": 1e-6, "m": 1e-3, "": 1.0}
SAME_RATE = 1e-3  # as near as rates rounded for print agree
_SCALES = PREFIXES | {"femto": 1e-15, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "milli": 1e-3}
_SCALES |= {"mikro": 1e-6, "п": 1e-12, "н": 1e-9, "мк": 1e-6, "м": 1e-3}  # German and Russian
_SCALES |= {"皮": 1e-12, "纳": 1e-9, "微": 1e-6, "毫": 1e-3}  # Chinese
_SECOND = r"s|se[ck]s?|seconde?s?|sekunden?|segundos?|\N{CYRILLIC SMALL LETTER ES}|сек|秒"
SECONDS = rf"(?P<prefix>{'|'.join(_SCALES)})(?:{_SECOND})"

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:(?:,\d{3}){2,}|,\d{3}(?=\.))")
_TWO_READINGS = re.compile(r"[1-9]\d{0,2},\d{3}")
_RATE = (
    r"(?:adc ?|meta )?(?:sampl(?:e|ing) ?(?:rate|freq(?:uency)?|clock)|s(?:amp)? ?rate|f ?s"
    r"|f ?samp(?:le)?|abtastrate)"
)
_INTERVAL = (
    r"(?:sampl(?:e|ing) ?(?:interval|period|time)|(?:x|t|time|wf)? ?inc(?:rement|r)?|delta ?[xt]"
    r"|x ?delta|dt|t ?s|time ?(?:step|interval)|t ?interval|spacing|horizontal interval"
    r"|h ?resolution)"
)
_KEY = re.compile(rf"(?:(?P<rate>{_RATE})|{_INTERVAL})(?: ?[(\[]?(?P<unit>[a-zμ/]+)[)\]]?)?")
_UNIT_KEY = re.compile(r"(?P<of>.*?) ?units?")
_TIME_KEY = re.compile(rf"|{_INTERVAL}|time.*|[tx]|x axis|horizontal")
_RATE_UNIT = re.compile(r"[kmg]?(hz|sa?/s|sps|samples/s)")
_LARGEST_FULL_SCALE = 2**16  # under this, a bare "FS" is likelier a full scale than a rate
_VALUE = re.compile(rf"(?:ch\d+ ?: ?)?({_NUMBER}) ?([a-zμ/]*)")
_LONGEST_NUMBER = 20  # digits, in a name
_FEWEST_SHUFFLED = 10  # of channels counted from 0 or 1: with fewer, all have one digit
_LEAST_IN_UNITS = 1e-3  # a smaller interval is in seconds, and a unit elsewhere is for the display
_SHORTEST_INTERVAL_S = 1e-30  # one over anything less is no rate, and may overflow

_AXIS_NAME = re.compile(
    r"(\w+ )?time|t\b|t_|tout\b|x\b|x_|sec|sample|index|idx|n\b|no\b|seq|point|count|#",
    re.IGNORECASE,
)
_SIGNAL_WORD = re.compile(
    r"[vy]|ch|chan(nel)?|[adv]?(in|out)(put)?|raw|wave(form)?|trace|(adc)?"
    r"(adc|sample|data|value|signal|code|count|word|reading|result|volt(age)?|ampl(itude)?)s?"
)

_IQ_SETTING = re.compile(
    r"iq[_ ]?(center|span|rbw|sample|fft|window|data|pairs|rate).*"
    r"|(waveform ?type|data ?type|(data ?)?format)\W+(i/?q|complex)\b.*",
    re.IGNORECASE,
)
_QUADRATURE = {"i": "q", "re": "im", "real": "imag", "inphase": "quadrature"}


def rate_from(key: str, value: object, unit: str = "", units: Units = ()) -> float | None:
    """The sample rate, if `key` names a rate or an interval. A unit may be in any of the four."""
    named = _KEY.fullmatch(_plain(key))
    if not named:
        return None
    text = _GROUPED.sub(lambda found: found[0].replace(",", ""), str(value))
    given = _VALUE.fullmatch(text.casefold().strip())
    if not given or _TWO_READINGS.fullmatch(given[1]):
        return None
    attached = given[2] or named["unit"]
    digits = given[1].replace(",", ".")
    is_in_units = float(digits) >= _LEAST_IN_UNITS
    stated = stated_unit(units, of_rate=bool(named["rate"])) if is_in_units else ""
    for suffix in [attached] if attached else [*filter(None, [unit, stated]), ""]:
        try:
            number = parse(digits + suffix, "Hz" if named["rate"] else "s")
        except InputError:
            continue  # the next cell may be no unit
        if named["rate"]:
            least = _LARGEST_FULL_SCALE if key.strip(" :=#%") == "FS" and not suffix else 0
            return number if number > least else None
        return tidy_rate(number)
    return None


def names_unit(key: str) -> bool:
    return bool(_UNIT_KEY.fullmatch(_plain(key)))


def stated_unit(units: Units, *, of_rate: bool) -> str:
    """That of the file's rate, or else of its times, if a setting of its own gives it."""
    subject, form = (f"|{_RATE}|rate", _RATE_UNIT) if of_rate else (_TIME_KEY, SECONDS)
    for key, value in units:
        named = _UNIT_KEY.fullmatch(_plain(key))
        if named and re.fullmatch(subject, named["of"]) and re.fullmatch(form, value.casefold()):
            return value.casefold()
    return ""


def _plain(key: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=Units?$)|_", " ", key)
    return " ".join(spaced.casefold().strip(" :=#%").split())


def tidy_rate(interval_s: float) -> float | None:
    """One over an interval, without the noise of its last binary digits."""
    if not _SHORTEST_INTERVAL_S < interval_s < 1 / _SHORTEST_INTERVAL_S:
        return None
    digits = 7 if float(np.float32(interval_s)) == interval_s else 12
    return float(f"{1 / interval_s:.{digits}g}")


def time_unit(label: str) -> float | None:
    """In seconds, the unit that a label such as "t [ns]" or "TimeNs" ends with."""
    units = (re.fullmatch(SECONDS, word) for word in reversed(words_of(label)))
    return next((_SCALES[found["prefix"]] for found in units if found), None)


def words_of(name: str) -> list[str]:
    """Such as ["adc", "data", "12"] for "ADC_data[12]" or "adcData12"."""
    spaced = re.sub(r"([a-z]{2})([A-Z])", r"\1 \2", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def natural(name: str) -> str:
    """A key for sorting that puts ch2 before ch10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(_LONGEST_NUMBER), name)


def sorted_as_text(names: list[str]) -> bool:
    """Whether they differ only in a number, and have ch10 before ch2, as shells and HDF5 list."""
    if len(names) < _FEWEST_SHUFFLED or len({re.sub(r"\d+", "0", name) for name in names}) > 1:
        return False
    numbers = [re.findall(r"\d+", name) for name in names]
    # What follows a number may sort before the digits, or after them.
    closed = [[f"{number}~" for number in each] for each in numbers]
    in_text_order = numbers == sorted(numbers) or closed == sorted(closed)
    return in_text_order and names != sorted(names, key=natural)


def names_axis(name: str) -> bool:
    """Whether it is a usual name for an index or a time. Some also name signals."""
    return bool(_AXIS_NAME.match(name)) or name.endswith(" X")  # as Cadence writes "/out X"


def names_signal(name: str) -> bool:
    """Whether it has a usual word for a signal, as "CH1" and "adc_out" do."""
    return any(map(_SIGNAL_WORD.fullmatch, words_of(name)))


def iq_setting(settings: Iterable[str]) -> str | None:
    """The first of some names or lines that only I/Q data has."""
    return next((text for text in settings if _IQ_SETTING.fullmatch(text)), None)


def quadrature_of(name: str, others: Sequence[str]) -> str | None:
    """The other half of a pair such as I and Q, `rx_i` and `rx_q`, or real and imaginary."""

    def plain(text: str) -> list[str]:
        return words_of(re.sub(r"(?i)(in)[-_ ](phase)|(imag)inary", r"\1\2\3", text))

    for other in others:
        if len(plain(other)) == len(plain(name)):
            differing = [{a, b} for a, b in zip(plain(name), plain(other), strict=True) if a != b]
            if any(differing == [set(pair)] for pair in _QUADRATURE.items()):
                return other
    return None
