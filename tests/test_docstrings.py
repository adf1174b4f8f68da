"""Every public name has a numpydoc docstring that fits its signature, and an example that runs."""

import dataclasses
import doctest
import inspect
import re
from functools import cached_property

import numpy as np
import pytest

import tiadc_lab as ti


def sections(thing):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def described(section):
    """The names in a section that have both a type and a description."""
    entries = re.findall(r"^(\*?\w[\w, ]*?)(?: : .+)?\n {4}\S", section, re.MULTILINE)
    return [name for entry in entries for name in entry.split(", ")]


def parameters(thing):
    found = inspect.signature(thing).parameters.values()
    return [
        "*" + p.name if p.kind == p.VAR_POSITIONAL else p.name for p in found if p.name != "self"
    ]


def members():
    for owner in (getattr(ti, name) for name in ti.__all__):
        if isinstance(owner, type) and not issubclass(owner, str | Exception):
            for name, member in inspect.getmembers(owner):
                is_code = inspect.isfunction(member) or isinstance(
                    member, property | cached_property
                )
                if is_code and not name.startswith("_"):
                    yield pytest.param(member, id=f"{owner.__name__}.{name}")


def check_function(function):
    found = sections(function)
    assert described(found.get("Parameters", "")) == parameters(function)
    if inspect.signature(function).return_annotation is not None:
        assert "Returns" in found or "Yields" in found


@pytest.mark.parametrize("name", ti.__all__)
def test_the_docstring_fits_the_signature(name):
    thing = getattr(ti, name)
    found = sections(thing)
    if inspect.isfunction(thing):
        check_function(thing)
        assert "Raises" in found
    elif "Attributes" not in found:
        assert sorted(described(found["Parameters"])) == sorted(parameters(thing))
    elif dataclasses.is_dataclass(thing):
        assert described(found["Attributes"]) == [
            f.name for f in dataclasses.fields(thing) if f.name[0] != "_"
        ]
    else:
        assert described(found["Attributes"]) == list(thing.__annotations__)


@pytest.mark.parametrize("member", list(members()))
def test_methods_and_properties_are_described(member):
    assert member.__doc__
    if inspect.isfunction(member):
        check_function(member)


@pytest.mark.parametrize("name", ti.__all__)
def test_the_example_runs(name):
    text = sections(getattr(ti, name))["Examples"]
    example = doctest.DocTestParser().get_doctest(text, {"np": np, "ti": ti}, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted > 0
    assert failed == 0
