"""Users' own Python, named in a bench or plan file."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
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
