"""Users' own Python, named in a bench or plan file."""

import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

from ..errors import InputError


def load_callable(name: str, folder: Path) -> Callable[..., Any]:
    """Import "package.module:name" or "file.py:name". `folder` is searched too."""
    where, _, attribute = name.rpartition(":")
    try:
        if where.endswith(".py"):
            spec = importlib.util.spec_from_file_location(
                f"tiadc_user_{Path(where).stem}", folder / where
            )
            assert spec
            assert spec.loader
            module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(module)
        else:
            if str(folder.resolve()) not in sys.path:
                sys.path.append(str(folder.resolve()))
            module = importlib.import_module(where)
        found: Callable[..., Any] = getattr(module, attribute)
    except Exception as error:
        raise InputError(
            f"cannot load {name}: {type(error).__name__}: {error}", code="bad_plugin"
        ) from error
    if not callable(found):
        raise InputError(f"{name} is neither a function nor a class")
    return found


def load_hook(name: str, folder: Path, conditions: Collection[str]) -> Callable[..., Any]:
    """A sweep's hook, if it takes the plan's conditions as its keywords."""
    hook = load_callable(name, folder)
    try:
        if conditions and inspect.isfunction(hook):  # other callables may not tell what they take
            inspect.signature(hook, follow_wrapped=False).bind(**dict.fromkeys(conditions))
    except TypeError as error:
        raise InputError(
            f"{name} must take the plan's conditions ({', '.join(conditions)}): {error}",
            code="bad_plugin",
        ) from None
    return hook
