"""Bench files: the addresses of real instruments, or the description of simulated ones."""

import re
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from ..files.disk import AnyPath, read_text
from .settings import Dbm, Hertz, Seconds, Table
from .simulation import Simulation

_CAUTIOUS_MAX_DBM = 0.0  # the max_level of a real bench that gives none
_SIMULATED_MAX_DBM = 6.0  # enough to fill the simulated converter
_BOARD_NEEDS = {
    "command": ("fs", "channels", "bits"),
    "manual": ("fs", "channels", "bits"),
    "adc5g": ("resource", "fs"),
    "iio": ("resource",),
    "gateware": (),
}
_ADAPTER = re.compile(r"PRLGX-(?:TCPIP|ASRL)(\d*)::.+::INTFC")
_ON_GPIB = re.compile(r"GPIB(\d*)::\d")


def is_serial(resource: str) -> bool:
    return resource.upper().startswith(("ASRL", "COM"))


class InstrumentSettings(Table):
    resource: str = ""
    model: str = "auto"
    backend: str = "@py"
    timeout: Annotated[Seconds, Field(gt=0, le=3600)] = 5.0
    baud_rate: int | None = Field(default=None, gt=0)
    adapter: str | None = None
    options: dict[str, Any] = Field(default={})

    @field_validator("resource", "adapter")
    @classmethod
    def _is_filled_in(cls, resource: str) -> str:
        if "<" in resource:
            raise ValueError(f"put the instrument's address into {resource!r}")
        return resource.strip()

    @model_validator(mode="after")
    def _keys_suit_the_link(self) -> Self:
        resource = self.resource.upper()
        if self.baud_rate and resource and not is_serial(resource):
            raise ValueError("baud_rate is only for a serial resource, which starts with ASRL")
        if self.adapter:
            bus, device = _ADAPTER.match(self.adapter.upper()), _ON_GPIB.match(resource)
            if not bus:
                raise ValueError("an adapter is PRLGX-TCPIP::...::INTFC or PRLGX-ASRL::...::INTFC")
            if not device or int(device[1] or 0) != int(bus[1] or 0):
                raise ValueError(f"behind this adapter, the resource is GPIB{bus[1]}::n::INSTR")
        return self

    def timeout_or(self, usual_s: float) -> float:
        """For an instrument that is by nature slower than the default allows."""
        return self.timeout if "timeout" in self.model_fields_set else usual_s

    @property
    def is_manual(self) -> bool:
        return self.model.lower() == "manual"

    @property
    def is_plugin(self) -> bool:
        return bool(re.fullmatch(r".+:\w+", self.model))


class GeneratorSettings(InstrumentSettings):
    max_level: Dbm | None = None
    settle: Annotated[Seconds, Field(le=60)] = 0.0


class BoardSettings(InstrumentSettings):
    fs: Hertz | None = None
    channels: int | None = Field(default=None, ge=2)
    bits: int | None = Field(default=None, ge=2)
    input: int | None = Field(default=None, ge=1)
    aligned: bool | None = None


class BenchSettings(Table):
    generator: GeneratorSettings = GeneratorSettings()
    board: BoardSettings = BoardSettings()
    simulate: Simulation | None = None

    @model_validator(mode="after")
    def _real_or_simulated(self) -> Self:
        for role, instrument in (("generator", self.generator), ("board", self.board)):
            if self.simulate and instrument.resource:
                raise ValueError(f"[simulate] and a resource for the {role} exclude each other")
        model = self.board.model.lower()
        unsimulated = self.simulate and model in _BOARD_NEEDS and model != self.simulate.board
        if unsimulated and model == "gateware":
            raise ValueError('to simulate this model, add board = "gateware" under [simulate]')
        if unsimulated or (self.simulate and self.generator.is_manual):
            raise ValueError("[simulate] stands in for profiles only; delete it to use this model")
        for key in _BOARD_NEEDS.get(model, ()):
            if not getattr(self.board, key):
                raise ValueError(f"[board] needs {key}, for the model {model}")
        if not (
            self.simulate or self.board.resource or self.board.is_plugin or model in _BOARD_NEEDS
        ):
            raise ValueError("[board] needs a resource; or describe a bench under [simulate]")
        return self

    @property
    def max_level_dbm(self) -> float:
        if self.generator.max_level is not None:
            return self.generator.max_level
        return _SIMULATED_MAX_DBM if self.simulate else _CAUTIOUS_MAX_DBM


def read_bench(path: AnyPath | None) -> tuple[BenchSettings, str]:
    """The settings and their text. With no path, those of the default simulated bench."""
    text = "[simulate]\n" if path is None else read_text(path)
    return BenchSettings.from_toml(text, path), text
