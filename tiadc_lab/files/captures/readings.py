"""The one way to choose among the readings of a file.

List the plausible readings, the most usual first, and score each. Those near the top score are the
contenders. One contender is the answer. Several that disagree are a question for the user.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ...notes import option

_T = TypeVar("_T")


@dataclass(frozen=True)
class Candidate(Generic[_T]):
    """A reading, how well it fits the file, and the options that would ask for it."""

    value: _T
    score: float
    options: Mapping[str, object] = field(default_factory=dict)

    @property
    def cure(self) -> str:
        return spelled(**self.options)


def contenders(candidates: Iterable[Candidate[_T]], margin: float) -> list[Candidate[_T]]:
    """Those that no other beats by `margin` or more, in the order given."""
    candidates = list(candidates)
    top = max((each.score for each in candidates), default=0)
    return [each for each in candidates if each.score == top or each.score > top - margin]


def spelled(**values: object) -> str:
    """Several options, as the reader would type them together."""
    options = [option(*pair) for pair in values.items()]
    separator = " " if options[0].startswith("-") else ", "
    return separator.join(options)
