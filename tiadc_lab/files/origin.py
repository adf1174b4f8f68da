"""Where a calibration came from, in words that are safe inside any format's comment."""

import re

from ..correction import Correction
from ..units import frequency, hz
from .load import Run

# Left out: line ends; what continues a comment in C (\ and the trigraph ??/); and the marks that
# open or close one in some format (* % ;), or a quotation or macro (" `).
_UNSAFE = re.compile(r"""[^ -~]|[\\?*%;"`]""")
_LONGEST = 200  # characters of a user's text
_UNKNOWN = "unknown"


def origin(run: Run, correction: Correction) -> list[str]:
    """Each line starts with its label, so that no tool takes it for a pragma or a formula."""
    mismatch = correction.mismatch
    device = [run.attrs.get("serial"), run.instruments.get("board", {}).get("identity")]
    low, high = (frequency(edge, mismatch.fs) for edge in correction.band_fs)
    facts = {
        "device": ", ".join(str(name) for name in device if name) or _UNKNOWN,
        "date": run.attrs.get("started_utc", _UNKNOWN),
        "rate": hz(mismatch.fs) if mismatch.fs else _UNKNOWN,
        "zone": mismatch.zone,
        "band": f"{low} to {high}",
        "run": run.path.name,
    }
    return [f"{label}: {_safe(str(fact))}" for label, fact in facts.items()]


def _safe(text: str) -> str:
    return _UNSAFE.sub(lambda found: f"<U+{ord(found[0]):04X}>", text[:_LONGEST])
