"""Plan files: what a sweep measures, and its limits. docs/characterization.md has each key."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from ..files.disk import AnyPath, read_text
from ..notes import Note
from ..point import MAX_POINTS, MEASURED, SETTINGS, Row
from ..units import hz, parse
from .settings import FunctionName, Hertz, Table, quantity, unknown_key

# What a run file takes, as measured at 12 bits
_BYTES_A_SAMPLE, _BYTES_A_PAIR, _BYTES_A_ROW, _BYTES_A_RUN = 2.5, 7000, 500, 70_000
_SLOWEST_HZ = 1e4  # a smaller number is likelier to be of megahertz
_ABSURD_GAIN = 0.5  # from 1

Dbfs = Annotated[float, quantity("dBFS"), Field(le=0, ge=-120)]
Value = float | str


class Range(Table):
    start: float
    stop: float
    points: int = Field(ge=1, le=MAX_POINTS)
    spacing: Literal["linear", "log"] = "linear"


class Sweep(Table):
    frequency: list[Hertz] = Field(min_length=1)
    level: list[Dbfs] = Field(default=[-1.0], min_length=1)
    repeats: int = Field(default=1, ge=1)
    samples: int = Field(default=2**16, ge=256, le=2**27)
    keep_captures: bool = True

    @field_validator("frequency", "level", mode="before")
    @classmethod
    def _as_list(cls, given: Any, info: ValidationInfo) -> Any:
        """A range, or one value, is short for a list."""
        if not isinstance(given, dict):
            return given if isinstance(given, list) else [given]
        unit = "Hz" if info.field_name == "frequency" else "dBFS"
        ends = {key: parse(v, unit) for key, v in given.items() if key.lower() in ("start", "stop")}
        span = Range.model_validate(given | ends)
        if span.spacing == "log" and not (span.start > 0 and span.stop > 0):
            raise ValueError("log spacing is for frequencies above zero")
        spread = np.geomspace if span.spacing == "log" else np.linspace
        return spread(span.start, span.stop, span.points).tolist()


class Limit(Table):
    min: float | None = None
    max: float | None = None

    @model_validator(mode="after")
    def _can_be_met_and_missed(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a limit needs a min or a max")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max")
        return self


class Device(Table):
    serial: str | None = None
    temperature: Value | None = None
    notes: str | None = None

    @field_validator("serial", mode="before")
    @classmethod
    def _as_text(cls, serial: Any) -> Any:
        return str(serial) if isinstance(serial, int) else serial


class CalibrationSettings(Table):
    fin: Hertz | None = None
    wideband: bool = False
    again_for: list[str] = Field(default=["device"])


class Hook(Table):
    call: FunctionName


@dataclass(frozen=True)
class PlannedPoint:
    """One point of a plan."""

    number: int
    conditions: dict[str, Value]
    fin_hz: float
    level_dbfs: float
    repeat: int


class Plan(Table):
    sweep: Sweep
    limits: dict[str, Limit] = Field(default={})
    device: Device = Device()
    calibration: CalibrationSettings = CalibrationSettings()
    conditions: dict[str, list[float] | list[str]] = Field(default={})
    hook: Hook | None = None

    @field_validator("limits", mode="before")
    @classmethod
    def _on_known_columns(cls, limits: Any) -> Any:
        if not isinstance(limits, dict):
            return limits
        checked = {}
        for name, limit in limits.items():
            if name.lower() not in MEASURED:
                raise unknown_key(name.lower(), MEASURED)
            unit = MEASURED[name.lower()]
            if isinstance(limit, dict):
                limit = {end: parse(value, unit) for end, value in limit.items()}
            checked[name.lower()] = limit
        return checked

    @model_validator(mode="after")
    def _can_be_run(self) -> Self:
        for name, values in self.conditions.items():
            if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name in MEASURED | SETTINGS:
                raise ValueError(f"conditions: {name!r} cannot name a column; choose another word")
            if not values:
                raise ValueError(f"conditions: {name} has no values")
        if "again_for" in self.calibration.model_fields_set:
            for name in self.calibration.again_for:
                if name not in self.conditions:
                    raise ValueError(
                        f"calibration.again_for: {name!r} is not one of the [conditions]"
                    )
        if self.calibration.wideband and self.calibration.fin:
            raise ValueError("calibration: wideband chooses its own tones, so leave fin out")
        if self.count > MAX_POINTS:
            raise ValueError(f"the plan has {self.count} points, and the most is {MAX_POINTS}")
        return self

    @property
    def count(self) -> int:
        axes = (*self.conditions.values(), self.sweep.frequency, self.sweep.level)
        return math.prod(map(len, axes)) * self.sweep.repeats

    @property
    def size_bytes(self) -> int:
        """Roughly: compressed raw and corrected samples, and the rest."""
        each = (
            _BYTES_A_SAMPLE * self.sweep.samples + _BYTES_A_PAIR if self.sweep.keep_captures else 0
        )
        return round(_BYTES_A_RUN + self.count * (each + _BYTES_A_ROW))

    @property
    def warnings(self) -> list[Note]:
        """What is allowed, but likelier to be a slip: in a unit, or in a sign."""
        doubts = []
        if (slowest := min(self.sweep.frequency)) < _SLOWEST_HZ:
            doubts.append(f'a frequency is only {hz(slowest)}; give its unit, as in "50 MHz"')
        for name, limit in self.limits.items():
            ends = [end for end in (limit.min, limit.max) if end is not None]
            if MEASURED[name] == "dBc" and max(ends) > 0:
                doubts.append(f"the limit on {name} is above the tone; is a minus sign missing?")
            if name == "gain" and max(abs(end - 1) for end in ends) >= _ABSURD_GAIN:
                doubts.append("gain is a ratio, so a limit of 2 % is { min = 0.98, max = 1.02 }")
        return [Note(text, "plan_doubtful") for text in doubts]

    def settings(self) -> Iterator[PlannedPoint]:
        """The first condition changes slowest; then the others, frequency, level and repeat."""
        sweep = self.sweep
        axes: list[Any] = [
            *self.conditions.values(),
            sweep.frequency,
            sweep.level,
            range(sweep.repeats),
        ]
        for number, (*values, fin_hz, level_dbfs, repeat) in enumerate(product(*axes)):
            conditions = dict(zip(self.conditions, values, strict=True))
            yield PlannedPoint(number, conditions, fin_hz, level_dbfs, repeat)

    def judge(self, row: Row) -> tuple[str, str]:
        """A row's verdict, "pass", "fail" or "not measured", and the reason.

        A limit on a column with a value for each channel holds for them all.
        """
        broken, absent = [], []
        for name, limit in self.limits.items():
            values = np.atleast_1d(row[name])
            if np.isnan(values).any():
                absent.append(name)
            elif limit.min is not None and values.min() < limit.min:
                broken.append(f"{name} is {values.min():.6g}, under {limit.min:g}")
            elif limit.max is not None and values.max() > limit.max:
                broken.append(f"{name} is {values.max():.6g}, over {limit.max:g}")
        if broken:
            return "fail", "; ".join(broken)
        return ("not measured", f"no value for {', '.join(absent)}") if absent else ("pass", "")


def read_plan(path: AnyPath) -> tuple[Plan, str]:
    text = read_text(path)
    return Plan.from_toml(text, path), text
