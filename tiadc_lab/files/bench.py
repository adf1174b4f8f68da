"""Bench files: the addresses of real instruments, or the description of simulated ones."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..arrays import MAX_CHANNELS
from .disk import AnyPath, read_text
from .settings import Dbm, Hertz, Seconds, Table, quantity

_IDEAL = {"offset": 0.0, "gain": 1.0, "skew_t": 0.0}


class Simulation(Table):
    """The simulated converter and its board. docs/bench.md describes each key."""

    fs: Hertz = 1e9
    bits: int = Field(12, ge=4, le=16)
    offset: list[float] = Field([0.0, 5.0], min_length=2, max_length=MAX_CHANNELS)
    gain: list[Annotated[float, Field(ge=0)]] = Field([1.0, 1.01])
    skew_t: list[float] = Field([0.0, 0.01])
    bandwidth: list[Hertz] | None = None
    noise_lsb: float = Field(0.3, ge=0)
    jitter: Seconds = 0.0
    distortion: list[Annotated[float, quantity("dBc"), Field(lt=0)]] = Field([])
    full_scale: Dbm = 4.0
    path_loss: Annotated[float, quantity("dB"), Field(ge=-100)] = 0.0
    clock_error: Annotated[float, quantity("ppm"), Field(ge=-1e5, le=1e5)] = 0.0
    seed: int = Field(0, ge=0)
    taps: int = Field(63, ge=1, le=1023)
    coefficient_bits: int = Field(24, ge=4, le=32)
    fraction_bits: int = Field(21, ge=1, le=30)
    ramp: bool = True

    @model_validator(mode="before")
    @classmethod
    def _ideal_where_left_out(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        given = {key.lower(): value for key, value in table.items()}
        lists = {key: given[key] for key in (*_IDEAL, "bandwidth") if key in given}
        lengths = {key: len(value) for key, value in lists.items() if isinstance(value, list)}
        if len(set(lengths.values())) > 1 or min(lengths.values(), default=2) < 2:
            counts = ", ".join(f"{key} has {length}" for key, length in lengths.items())
            raise ValueError(
                f"each list needs a value for each of 2 or more channels, but {counts}"
            )
        if not lengths:
            return table
        channels = max(lengths.values())
        return {
            key: [ideal] * channels for key, ideal in _IDEAL.items() if key not in given
        } | table

    @model_validator(mode="after")
    def _board_can_be_built(self) -> Self:
        if self.taps % 2 == 0:
            raise ValueError("taps must be odd")
        if self.fraction_bits > self.coefficient_bits - 2:
            raise ValueError("fraction_bits must be at least 2 less than coefficient_bits")
        return self

    @property
    def channels(self) -> int:
        return len(self.offset)


class Instrument(Table):
    resource: str = ""
    model: Literal["auto"] = "auto"
    timeout: Annotated[Seconds, Field(gt=0, le=3600)] = 5.0

    @field_validator("resource")
    @classmethod
    def _is_filled_in(cls, resource: str) -> str:
        if "<" in resource:
            raise ValueError(f"put the instrument's address into {resource!r}")
        return resource.strip()


class GeneratorSettings(Instrument):
    max_level: Dbm | None = None


class BenchSettings(Table):
    generator: GeneratorSettings = GeneratorSettings()
    board: Instrument = Instrument()
    simulate: Simulation | None = None

    @model_validator(mode="after")
    def _real_or_simulated(self) -> Self:
        for role, instrument in (("generator", self.generator), ("board", self.board)):
            if self.simulate and instrument.resource:
                raise ValueError(f"[simulate] and a resource for the {role} exclude each other")
            if not self.simulate and not instrument.resource:
                raise ValueError(f"[{role}] needs a resource; or describe a bench under [simulate]")
        return self

    @property
    def max_level_dbm(self) -> float:
        """Left out, it is a cautious 0 dBm on a real bench."""
        if self.generator.max_level is not None:
            return self.generator.max_level
        return 6.0 if self.simulate else 0.0


def read_bench(path: AnyPath | None) -> tuple[BenchSettings, str]:
    """The settings and their text. With no path, those of the default simulated bench."""
    text = "[simulate]\n" if path is None else read_text(path)
    return BenchSettings.from_toml(text, path), text
