"""The project's source files by the names of their modules, for tests that read the code."""

import ast
from pathlib import Path

ROOT = Path(__file__).parents[1]
_BESIDE_THE_PACKAGE = ("drivers", "procedures")


def _modules():
    for top in ("tiadc_lab", *_BESIDE_THE_PACKAGE):
        for path in (ROOT / top).rglob("*.py"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            if top == "tiadc_lab" and parts[1] in _BESIDE_THE_PACKAGE:
                continue  # reached through a link
            name = ".".join(parts).removesuffix(".__init__")
            yield (name if top == "tiadc_lab" else f"tiadc_lab.{name}"), path


MODULES = dict(_modules())


def nodes(path):
    """Every node of a file's syntax tree, the module first."""
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))
