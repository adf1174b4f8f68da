"""Profiles: an instrument's commands as data. docs/profiles.md describes each key."""

import re
import string
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ..errors import InputError
from ..files.disk import read_text
from ..units import parse
from .settings import Dbm, Seconds, Table, parse_toml, quantity, unknown_key

_TRIM_UNITS = {"offset": "LSB", "gain": "ratio", "skew": "s"}
_DEEPEST_EXTENSION = 8  # a longer chain of profiles is a circle


def _template(*fields: str) -> AfterValidator:
    """A command with places such as {count} or {code:02X}. {input} may stand in any."""

    def check(text: str) -> str:
        for _, name, _, _ in string.Formatter().parse(text):
            if name is not None and name not in (*fields, "input"):
                raise ValueError(f"{text!r} may hold only {{{'}, {'.join((*fields, 'input'))}}}")
        if not (text.isascii() and text.isprintable()):
            raise ValueError(f"{text!r} must be one line of ASCII")
        text.format(**dict.fromkeys((*fields, "input"), 1))
        return text

    return AfterValidator(check)


def _is_pattern(text: str) -> str:
    try:
        re.compile(text)
    except re.error as error:
        raise ValueError(f"{text!r} is no regular expression: {error}") from None
    return text


Command = Annotated[str, _template()]
Pattern = Annotated[str, AfterValidator(_is_pattern)]


class Reading(Table):
    """A value in a reply: all of it, a comma-separated `field`, or the word after a `key`.

    `auto` is read in its place if the reply is AUTO.
    """

    query: Command
    field: int | None = Field(default=None, ge=0)
    key: str | None = None
    reciprocal: bool = False
    auto: "Reading | None" = None


class Condition(Reading):
    """The value is a number (ON is 1 and OFF 0), after any `mask`; or it starts with a pattern."""

    expect: float | Pattern
    mask: int | None = None


class Step(Table):
    """A command, and the read-back that shows that it took.

    An instrument may lack one that is `optional`.
    """

    send: Command
    query: Command | None = None
    key: str | None = None
    expect: float | Pattern | None = None
    optional: bool = False

    @model_validator(mode="after")
    def _whole_or_no_check(self) -> Self:
        if (self.query is None) != (self.expect is None):
            raise ValueError("query and expect go together")
        return self

    @property
    def check(self) -> Condition | None:
        if self.query is None or self.expect is None:
            return None
        return Condition(query=self.query, key=self.key, expect=self.expect)


class Profile(Table):
    FOLDER: ClassVar[str]
    FALLBACK: ClassVar[str]

    identity: Pattern | None = None
    errors: Command = "SYST:ERR?"
    error_mask: int = -1
    opc: bool = True
    terminator: Literal["\n", "\r\n", "\r"] = "\n"
    pace: Annotated[Seconds, Field(le=10)] = 0.0
    setup: list[Step] = Field(default=[])

    @classmethod
    def names(cls) -> list[str]:
        return sorted(entry.name.removesuffix(".toml") for entry in cls._folder().iterdir())

    @classmethod
    def load(cls, model: str, folder: Path) -> Self:
        """A profile that is shipped, by name; or a file, relative to `folder`."""
        return cls.from_table(cls._table(model, folder, depth=0), model)

    @classmethod
    def recognise(cls, identity: str) -> str:
        """The name of the shipped profile for a reply to *IDN?."""
        patterns = {name: cls._table(name, Path(), 0).get("identity") for name in cls.names()}
        fitting = (
            name for name, p in patterns.items() if p and re.search(p, identity, re.IGNORECASE)
        )
        return next(fitting, cls.FALLBACK)

    @classmethod
    def _folder(cls) -> Any:
        return files("tiadc_lab.drivers") / "profiles" / cls.FOLDER

    @classmethod
    def _table(cls, model: str, folder: Path, depth: int) -> dict[str, Any]:
        if model.lower().endswith(".toml"):
            text, folder = read_text(folder / model), (folder / model).parent
        elif model.lower() in cls.names():
            text = (cls._folder() / f"{model.lower()}.toml").read_text(encoding="utf-8")
        else:
            raise InputError(
                str(unknown_key(model.lower(), cls.names(), "model")), code="bad_settings"
            )
        table = {key.lower(): value for key, value in parse_toml(text, model).items()}
        if depth > _DEEPEST_EXTENSION:
            raise InputError(f"{model} extends itself")
        base = table.pop("extends", None)
        return (cls._table(str(base), folder, depth + 1) if base else {}) | table


class Setting(Reading):
    send: Annotated[str, _template("value")]


class LevelSetting(Setting):
    unit: Literal["dBm", "Vpp"] = "dBm"
    lowest: Dbm = -40.0


class Reference(Table):
    """Any of `unlocked`, or one of the `errors`, says unlocked; else all of `locked` say locked."""

    unlocked: list[Condition] = Field(default=[])
    locked: list[Condition] = Field(default=[])
    errors: list[int] = Field(default=[])


class GeneratorProfile(Profile):
    FOLDER = "generators"
    FALLBACK = "scpi"

    frequency: Setting
    level: LevelSetting
    on: Step
    off: Step
    reference: Reference = Reference()


Number = Annotated[float, quantity("Hz")] | Reading
_Paged = Annotated[str, _template("start", "stop", "count")]


class Transfer(Table):
    """How a record is taken and read."""

    arm: list[_Paged] = Field(default=[])
    until: Condition | None = None
    select: list[_Paged] = Field(default=[])
    read: _Paged
    chunk: Number | None = None
    first: int = Field(default=0, ge=0, le=1)
    whole: bool = False
    block: Literal["ieee", "bare", "text"] = "ieee"
    trailer: bool = True
    word: Literal["int8", "uint8", "int16", "uint16", "int32", "uint32"] = "int16"
    byte_order: Literal["little", "big"] = "little"
    justify: Literal["right", "left", "unextended"] = "right"
    order: list[int] | None = None
    missing: int | None = None


class Register(Table):
    send: Annotated[str, _template("values", "channel")]
    query: Annotated[str, _template("channel")]


class Fir(Table):
    taps: Number
    width: Number
    fraction_bits: Number
    data_fraction_bits: Number
    offset: Register
    gain: Register
    filter: Register
    commit: list[Command] = Field(default=[])


TrimKind = Literal["offset", "gain", "skew"]


class TrimRange(Table):
    range: list[int] = Field(min_length=2, max_length=2)
    step: str | float | None = None
    polarity: Literal[1, -1] | None = None

    def step_of(self, kind: str) -> float | None:
        """In LSB, as a ratio, or in seconds."""
        return None if self.step is None else abs(parse(self.step, _TRIM_UNITS[kind]))

    def check(self, kind: str) -> None:
        if self.step_of(kind) == 0 or self.range[0] >= self.range[1]:
            raise ValueError(f"trim.{kind} needs a rising range, and a step above zero")


class Trim(TrimRange):
    """The last command of `read` is the query."""

    write: list[Annotated[str, _template("core", "code")]] = Field(min_length=1)
    read: list[Annotated[str, _template("core")]] = Field(min_length=1)


class BoardProfile(Profile):
    FOLDER = "boards"
    FALLBACK = "tiadc"

    opening: list[Command] = Field(default=[])
    fs: Number | None = None
    channels: Number | None = None
    bits: Number | None = None
    depth: Number = 2**20
    aligned: bool | None = None
    cores: list[int] | None = None
    sources: Command | None = None
    raw: Transfer | None = None
    ramp: Transfer | None = None
    corrected: Transfer | None = None
    fir: Fir | None = None
    trim: dict[TrimKind, Trim] = Field(default={})

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        if not (self.raw or self.corrected) or (self.corrected and not self.fir):
            raise ValueError("a board needs [raw], or [corrected] with [fir]")
        for kind, trim in self.trim.items():
            trim.check(kind)
        return self
