"""TOML files checked against a model, with errors that a person can act on."""

import difflib
import re
import tomllib
from collections.abc import Collection
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from ..errors import InputError
from ..units import parse

_DEEPEST = 32  # tables and arrays within each other; our own files need four
# The parser's time and memory grow with the square of a dotted key's length.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{_DEEPEST}}}")


def quantity(unit: str) -> BeforeValidator:
    """Let a field take text with a unit, such as "1.6 GHz"."""
    return BeforeValidator(lambda value: parse(value, unit))


def shaped(pattern: str, rule: str) -> AfterValidator:
    """Let a field take only text that fits a pattern. `rule` says the same in words."""

    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"must {rule}, not {text!r}")
        return text

    return AfterValidator(check)


FunctionName = Annotated[str, shaped(r".+:\w+", 'name a function, as in "file.py:function"')]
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
    text = text.replace("\u00a0", " ")  # as pasted from a web page
    too_deep = InputError(
        f"{source} nests its keys or values over {_DEEPEST} deep; is it the right file?",
        code="bad_settings",
    )
    if _LONG_KEY.search(text):
        raise too_deep
    try:
        table = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError as error:
        is_repeated = str(error).startswith(("Cannot declare", "Cannot overwrite"))
        cure = 'values with units need quotes, as in "5 s"'
        if is_repeated:
            cure = "each table and each key may appear only once, so merge the two"
        raise InputError(
            f"{source} is not valid TOML: {error}; {cure}", code="bad_settings"
        ) from None
    except ValueError:
        raise InputError(f"{source} holds a number too long to read", code="bad_settings") from None
    if _is_deeper(table, _DEEPEST):
        raise too_deep
    return table


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    inner = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(each, levels - 1) for each in inner)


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
