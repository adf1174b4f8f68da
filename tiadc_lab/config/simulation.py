"""The [simulate] table of a bench file. docs/simulator.md describes each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..base.arrays import MAX_CHANNELS
from .settings import Dbm, Hertz, Seconds, Table, quantity, shaped

_IDEAL = {"offset": 0.0, "gain": 1.0, "skew_t": 0.0}
_EV8AQ160 = {"fs": 5e9, "bits": 8}
_EV8AQ160_MISMATCH = {
    "offset": [1.5, -2.2, 0.7, 3.1],
    "gain": [1.0, 1.012, 0.985, 1.021],
    "skew_t": [0.0, -0.029, -0.003, 0.021],
}
_SIMULATOR_S = 120.0  # Icarus works out a whole capture before the board can answer
_ONLY_IN_GATEWARE = ("lanes", "single_filter", "simulator")
_NOT_IN_GATEWARE = ("ramp", "raw", "aligned", "stale", "ramp_runs_on", "serial")


class Signal(Table):
    """Part of the live input. It plays from capture `start` until just before `stop`."""

    kind: Literal["tone", "noise", "carrier"]
    frequency: Hertz
    width: Hertz | None = None
    level: Annotated[float, quantity("dBFS"), Field(le=40)] = -12.0
    duty: float = Field(default=1.0, gt=0, le=1)
    start: int = Field(default=0, ge=0)
    stop: int | None = None

    @model_validator(mode="after")
    def _has_a_width_if_wide(self) -> Self:
        if (self.kind == "tone") != (self.width is None):
            raise ValueError("noise and a carrier need a width, and a tone has none")
        if self.width and self.width > 2 * self.frequency:
            raise ValueError("the band reaches below DC; frequency is its centre")
        return self


class Drift(Table):
    """A change in the mismatch, made evenly over `captures` captures from capture `start`."""

    start: int = Field(default=0, ge=0)
    captures: int = Field(default=1, ge=1)
    offset: list[float] | None = None
    gain: list[float] | None = None
    skew_t: list[float] | None = None


class Fault(Table):
    """It strikes `count` lines, from the `at`-th of those that start with `on`."""

    instrument: Literal["generator", "board"]
    kind: Literal[
        "refuse", "hang", "late", "drip", "hangup", "garbage", "reject", "corrupt", "reset"
    ]
    on: str = ""
    at: int = Field(default=1, ge=1)
    count: int = Field(default=1, ge=1)
    seconds: Seconds = 10.0


class Simulation(Table):
    """The simulated converter and its board."""

    fs: Hertz = 1e9
    bits: int = Field(default=12, ge=4, le=16)
    offset: list[float] = Field(default=[0.0, 5.0], min_length=2, max_length=MAX_CHANNELS)
    gain: list[Annotated[float, Field(ge=0)]] = Field(default=[1.0, 1.01])
    skew_t: list[Annotated[float, quantity("T")]] = Field(default=[0.0, 0.01])
    bandwidth: list[Hertz] | None = None
    noise_lsb: float = Field(default=0.3, ge=0)
    jitter: Seconds = 0.0
    distortion: list[Annotated[float, quantity("dBc"), Field(lt=0)]] = Field(default=[])
    full_scale: Dbm = 4.0
    path_loss: Annotated[float, quantity("dB"), Field(ge=-100)] = 0.0
    clock_error: Annotated[float, quantity("ppm"), Field(ge=-1e5, le=1e5)] = 0.0
    seed: int = Field(default=0, ge=0)
    serial: Annotated[str, shaped(r"[\w.-]+", "be letters, digits, dots and dashes")] = "SIM0001"
    taps: int = Field(default=63, ge=1, le=1023)
    coefficient_bits: int = Field(default=24, ge=4, le=32)
    fraction_bits: int = Field(default=21, ge=1, le=30)
    ramp: bool = True
    raw: bool = True
    depth: int | None = Field(default=None, ge=256, le=2**24)
    data_fraction_bits: int = Field(default=8, ge=0, le=12)
    aligned: bool = True
    stale: bool = False
    ramp_runs_on: bool = False
    settling: Annotated[Seconds, Field(le=10)] = 0.0
    opc_waits: bool = True
    sweep_running: bool = False
    level_offset: Annotated[float, quantity("dB"), Field(ge=-50, le=50)] | None = None
    pass_band: Annotated[list[Hertz], Field(min_length=2, max_length=2)] | None = None
    link: Literal["socket", "vxi11", "hislip", "serial"] = "socket"
    baud_rate: int | None = Field(default=None, gt=0)
    generator: str = "scpi"
    board: Annotated[str, AfterValidator(str.lower)] = "tiadc"
    lanes: int | None = Field(default=None, ge=2, le=MAX_CHANNELS)
    single_filter: bool = False
    simulator: Literal["verilator", "icarus"] | None = None
    fault: list[Fault] = Field(default=[])
    signal: list[Signal] | None = None
    drift: list[Drift] = Field(default=[])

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
        if given.get("board") == "ev8aq160":
            typical = _EV8AQ160 | ({} if lengths else _EV8AQ160_MISMATCH)
            table = {key: value for key, value in typical.items() if key not in given} | table
        if not lengths:
            return table
        channels = max(lengths.values())
        return {
            key: [ideal] * channels for key, ideal in _IDEAL.items() if key not in given
        } | table

    @model_validator(mode="after")
    def _board_can_be_built(self) -> Self:
        if self.baud_rate and self.link != "serial":
            raise ValueError('baud_rate needs link = "serial"')
        if self.taps % 2 == 0:
            raise ValueError("taps must be odd")
        if self.fraction_bits > self.coefficient_bits - 2:
            raise ValueError("fraction_bits must be at least 2 less than coefficient_bits")
        if self.board == "ev8aq160" and (self.channels, self.bits) != (4, 8):
            raise ValueError("the ev8aq160 has 4 channels of 8 bits")
        changes = (getattr(drift, name) for drift in self.drift for name in _IDEAL)
        if any(change is not None and len(change) != self.channels for change in changes):
            raise ValueError(f"each list of a drift needs {self.channels} values")
        if any((signal.width or 0) > 4 * self.fs for signal in self.signal or ()):
            raise ValueError("a signal may be at most 4 fs wide")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_board(self) -> Self:
        is_gateware = self.board == "gateware"
        for key in _NOT_IN_GATEWARE if is_gateware else _ONLY_IN_GATEWARE:
            if getattr(self, key) != type(self).model_fields[key].default:
                verb = "does not go" if is_gateware else "goes only"
                raise ValueError(f'{key} {verb} with board = "gateware"')
        if is_gateware and self.link not in ("socket", "serial"):
            raise ValueError('the gateware\'s link is "socket" or "serial"')
        if self.lanes and self.lanes % self.channels:
            raise ValueError(f"lanes must be a multiple of the {self.channels} channels")
        if self.single_filter and self.channels != 2:
            raise ValueError("single_filter is for two channels")
        return self

    def board_keys(self) -> dict[str, Any]:
        """What [board] must say of this board, because the board cannot."""
        if self.board == "gateware":
            return {"model": "gateware", "timeout": _SIMULATOR_S}
        return {} if self.board in ("tiadc", "ev8aq160") else {"channels": self.channels}

    @property
    def channels(self) -> int:
        return len(self.offset)
