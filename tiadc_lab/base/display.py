"""How values show themselves: in a line at the prompt, and as tables in a notebook or a page.

Every function that gives HTML escapes the text that it is given.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import fields
from html import escape
from numbers import Real
from os import PathLike
from typing import Any, ClassVar

import numpy as np

from ..notes import Note

_MOST_ITEMS = 4  # of a list in a line: enough for the channels of most converters
_LONGEST_TEXT = 60  # characters of one text in a line
_LONGEST_UNBROKEN = 16  # characters: a number or a short name, which is misread if it wraps
_NUMERIC = re.compile(
    r"([-+]?[\d.]+( ± [\d.]+| \w?Hz)?|-|reference|)$"
)  # a figure, or its stand-in


class Shown:
    """Gives a dataclass, declared with `repr=False`, a short repr and tables for a notebook.

    `_in_brief` names the attributes that the repr gives. A notebook gets every field, unless the
    class has `_html_tables` of its own. Both add the value's warnings.
    """

    _in_brief: ClassVar[tuple[str, ...]] = ()

    def __repr__(self) -> str:
        facts = [f"{name}={brief(value)}" for name, value in self._facts().items()]
        if codes := [note.code for note in self._notes()]:
            facts.append(f"warnings={brief(codes)}")
        return f"<{type(self).__name__} {', '.join(facts) or 'empty'}>"

    def _repr_html_(self) -> str:
        parts = [tag("strong", type(self).__name__), *self._html_tables()]
        parts += [tag("p", f"Warning: {note}") for note in self._notes()]
        # Without these classes, Jupyter typesets whatever lies between two dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _facts(self) -> dict[str, object]:
        return self._present(self._in_brief)

    def _html_tables(self) -> list[str]:
        this: Any = self
        public = (field.name for field in fields(this) if not field.name.startswith("_"))
        return [facts_table(self._present(name for name in public if name != "warnings"))]

    def _present(self, names: Iterable[str]) -> dict[str, object]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}

    def _notes(self) -> tuple[Note, ...]:
        return getattr(self, "warnings", ())


def brief(value: object) -> str:
    """Any value in a few characters, however much it holds."""
    if isinstance(value, str | PathLike):
        return repr(shortened(str(value), _LONGEST_TEXT))
    if isinstance(value, Real) and not isinstance(value, int):
        return f"{float(value):.6g}"
    if isinstance(value, np.ndarray) and value.ndim > 1:
        return f"[{' x '.join(map(str, value.shape))} values]"
    if isinstance(value, np.ndarray | list | tuple):
        items = [brief(item) for item in value[:_MOST_ITEMS]]
        if len(value) > _MOST_ITEMS:
            items[-1] = f"... {len(value)} in all"
        return f"[{', '.join(items)}]"
    return repr(value)


def shortened(text: str, length: int) -> str:
    """Text on one line. Its middle goes, since names tend to differ at their ends."""
    text = " ".join(text.split())
    if len(text) <= length:
        return text
    tail = (length - len("...")) // 2
    return f"{text[: length - tail - len('...')]}...{text[-tail:]}"


def fixed(value: float | None, digits: int) -> str:
    """A figure in a table, or a dash where it is absent."""
    return "-" if value is None or math.isnan(value) else f"{value:.{digits}f}"


def with_sigma(value: float, sigma: float | None) -> str:
    """Round both to the sigma's second digit."""
    if not sigma:
        return f"{value:+.6g}"
    digits = min(max(1 - math.floor(math.log10(sigma)), 0), 10)
    return f"{value:+.{digits}f} ± {sigma:.{digits}f}"


def tag(name: str, text: object, css_class: str = "") -> str:
    return f"<{name}{_class_attribute(css_class)}>{escape(str(text))}</{name}>"


def html_table(
    titles: Sequence[str], rows: Iterable[Iterable[object]], marked: Collection[int] = ()
) -> str:
    """Numbers are set to the right and words to the left. `marked` rows get a class of that name.

    The layout is in the cells themselves, since a notebook has no style sheet of ours.
    """
    texts = [[str(cell) for cell in row] for row in rows]
    worded = [not all(map(_NUMERIC.match, column)) for column in zip(*texts, strict=True)]
    lines = []
    for number, row in enumerate(texts):
        cells = "".join(_cell("td", *pair) for pair in zip(row, worded, strict=True))
        lines.append(f"<tr{_class_attribute('marked' if number in marked else '')}>{cells}</tr>")
    head = "".join(_cell("th", *pair) for pair in zip(titles, worded, strict=False))
    heading = f"<thead><tr>{head}</tr></thead>" if head else ""
    return f"<table>{heading}<tbody>{''.join(lines)}</tbody></table>"


def _cell(name: str, text: str, worded: bool) -> str:
    style = "text-align:left" if worded else "text-align:right"
    if worded and len(text) > _LONGEST_UNBROKEN:
        style += f";overflow-wrap:anywhere;min-width:{_LONGEST_UNBROKEN}ch"
    elif name == "td":
        style += ";white-space:nowrap"
    return f'<{name} style="{style}">{escape(text)}</{name}>'


def _class_attribute(css_class: str) -> str:
    return f' class="{css_class}"' if css_class else ""


def facts_table(facts: Mapping[str, object]) -> str:
    """Names and their values. Text is given whole."""
    rows = (
        (name, value if isinstance(value, str | PathLike) else brief(value))
        for name, value in facts.items()
    )
    return html_table((), rows)
