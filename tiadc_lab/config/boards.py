"""The `options` of the built-in boards. docs/boards.md describes each key."""

import inspect
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..files.captures.reader import read_capture
from .profile import TrimKind, TrimRange
from .settings import FunctionName, Table, shaped, unknown_key

_Program = Annotated[list[str], Field(min_length=1)]
_Name = Annotated[str, shaped(r"[\w.:@-]+", "be one word")]
_UNDER_BOARD = ("path", "fs", "channels", "bits")  # what `read` does not take


class BoardOptions(Table):
    serial: Annotated[str, shaped(r"[^,\n]+", "be one line with no comma")] | None = None


class FileOptions(BoardOptions):
    """For a board whose captures come as files."""

    depth: int = Field(default=2**16, ge=256)
    read: dict[str, Any] = Field(default={})

    @field_validator("read")
    @classmethod
    def _are_the_readers(cls, given: dict[str, Any]) -> dict[str, Any]:
        known = [
            key for key in inspect.signature(read_capture).parameters if key not in _UNDER_BOARD
        ]
        given = {key.lower().replace("-", "_"): value for key, value in given.items()}
        for key in given:
            if key not in known:
                raise unknown_key(key, known)
        return given


class CommandTrim(TrimRange):
    read: _Program
    write: _Program

    @model_validator(mode="after")
    def _sends_the_codes(self) -> Self:
        if not any("{codes}" in word for word in self.write):
            raise ValueError("write needs {codes} among its arguments")
        return self


class CommandOptions(FileOptions):
    run: _Program
    file: str = Field(default="capture.csv", min_length=1)
    trim: dict[TrimKind, CommandTrim] = Field(default={})

    @field_validator("run", mode="before")
    @classmethod
    def _is_no_shell_line(cls, run: Any) -> Any:
        if isinstance(run, str):
            raise ValueError(
                'give the program and its arguments as a list, as in ["python", "grab.py"]'
            )
        return run

    @model_validator(mode="after")
    def _trims_make_sense(self) -> Self:
        for kind, trim in self.trim.items():
            trim.check(kind)
        return self


class ManualOptions(FileOptions):
    folder: str = "."
    pattern: Annotated[str, shaped(r"[^/\\]+", "name files without a folder")] = "*.csv"


class Adc5gOptions(BoardOptions):
    snapshot: _Name = "scope_raw_0_snap"
    connector: Literal[0, 1] = 0


class GatewareOptions(BoardOptions):
    registers: FunctionName | None = None


class IioOptions(BoardOptions):
    device: str
    inputs: list[str] = Field(min_length=2)
    depth: int = Field(default=2**20, ge=256)

    @field_validator("inputs")
    @classmethod
    def _differ(cls, inputs: list[str]) -> list[str]:
        if len(set(inputs)) < len(inputs):
            raise ValueError("an input is named twice")
        return inputs
