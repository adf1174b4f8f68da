"""TOML files checked against a model, with errors that a person can act on."""

import difflib
import tomllib
from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from ..errors import InputError
from ..units import parse


def quantity(unit: str) -> BeforeValidator:
    """Let a field take text with a unit, such as "1.6 GHz"."""
    return BeforeValidator(lambda value: parse(value, unit))


Hertz = Annotated[float, quantity("Hz"), Field(gt=0)]
Seconds = Annotated[float, quantity("s"), Field(ge=0)]
Dbm = Annotated[float, quantity("dBm")]


class UnknownKeyError(ValueError):
    """A misspelt key, which is the cause of whatever else is missing."""


def unknown_key(key: str, known: Collection[str], kind: str = "key") -> UnknownKeyError:
    close = difflib.get_close_matches(key, known, n=1)
    hint = f"did you mean {close[0]!r}?" if close else f"the {kind}s are {', '.join(known)}"
    return UnknownKeyError(f"unknown {kind} {key!r}; {hint}")


def parse_toml(text: str, source: object) -> dict[str, Any]:
    try:
        return tomllib.loads(text.replace("\u00a0", " "))  # as pasted from a web page
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{source} is not valid TOML: {error}; values with units need quotes, as in "5 s"',
            code="bad_settings",
        ) from None


class Table(BaseModel):
    """A TOML table. Keys may be in any case; an unknown one is an error."""

    model_config = ConfigDict(frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        lowered = {key.lower(): value for key, value in table.items()}
        if len(lowered) < len(table):
            raise ValueError("a key is given twice, in different cases")
        for key in lowered:
            if key not in cls.model_fields:
                raise unknown_key(key, cls.model_fields)
        return lowered

    @classmethod
    def from_toml(cls, text: str, source: object) -> Self:
        return cls.from_table(parse_toml(text, source), source)

    @classmethod
    def from_table(cls, table: dict[str, Any], source: object) -> Self:
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            first = max(
                error.errors(),
                key=lambda each: isinstance(each.get("ctx", {}).get("error"), UnknownKeyError),
            )
            place = ".".join(str(part) for part in first["loc"] if str(part).isidentifier())
            cause = first["msg"].removeprefix("Value error, ")
            if first["type"] == "model_type":
                cause = f"must be a table, written [{place}]"
            cause = cause[0].lower() + cause[1:]
            where = f"{source}: {place}" if place else source
            raise InputError(f"{where}: {cause}", code="bad_settings") from None
