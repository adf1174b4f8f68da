"""The parts that a report's page is made of, and how they look on a screen and on paper."""

import base64
import io
import warnings
from collections.abc import Sequence
from html import escape

from matplotlib.figure import Figure

from ..base.display import html_table, tag

_DPI = 150  # sharp on paper, and on a laptop's dense screen
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c2833; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; print-color-adjust: exact; }
h1 { font-size: 1.5em; }
h2 { font-size: 1.15em; margin-top: 2em; border-bottom: 1px solid #ccd; }
h3 { font-size: 1em; margin-bottom: .3em; }
figure { margin: 1em 0; }
img { display: block; max-width: 100%; }
pre { background: #f4f6f7; padding: .7em; white-space: pre-wrap; }
table { border-collapse: collapse; font-size: .9em; font-variant-numeric: tabular-nums;
        margin: .6em 0; }
th, td { padding: .15em .55em; border-bottom: 1px solid #e5e8e8; }
th { vertical-align: bottom; border-color: #99a3a4; overflow-wrap: normal; }
td { vertical-align: top; }
tr.marked { background: #fdedec; }
.pass, .fail { padding: .7em 1em; margin: .5em 0; border-left: .4em solid; }
.pass { background: #e9f7ef; border-color: #1e8449; }
.fail { background: #fdedec; border-color: #c0392b; }
.note { color: #566573; font-size: .9em; }
@page { margin: 15mm; }
@media print {
  body { font-size: 8.5pt; max-width: none; margin: 0; padding: 0; }
  h2, h3, summary { break-after: avoid; }
  figure, tr, .pass, .fail { break-inside: avoid; }
  table:not(:has(tr:nth-child(20))) { break-inside: avoid; }
  img { max-height: 215mm; }
}
"""


def document(title: str, parts: Sequence[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{tag('title', title)}<style>{_STYLE}</style></head><body>\n"
        + "\n".join([tag("h1", title), *parts])
        + "\n</body></html>\n"
    )


def section(title: str, parts: Sequence[str]) -> list[str]:
    """Nothing, if it would be empty."""
    return [tag("h2", title), *parts] if any(parts) else []


def note(text: str) -> str:
    return tag("p", text, "note")


def table(titles: Sequence[str], rows: Sequence[Sequence[str]], *, most: int) -> str:
    """Nothing, if there are no rows."""
    if len(rows) > most:
        return html_table(titles, rows[:most]) + note(f"The first {most} of {len(rows)} rows.")
    return html_table(titles, rows) if rows else ""


def image(figure: Figure | None, caption: str) -> str:
    if figure is None:
        return ""
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a label in a script that the font lacks
        figure.savefig(data, format="png", dpi=_DPI)
    source = f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"
    picture = f'<img src="{source}" alt="{escape(caption.strip())}">'
    return f"<figure>{picture}{tag('figcaption', caption.strip(), 'note')}</figure>"
