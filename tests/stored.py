"""The tone that the tests of capture files store, and ways to write it and read it back."""

import struct
import zipfile
from pathlib import Path

import numpy as np
import pytest

import tiadc_lab as ti
from support import scattered, tone

X = tone(0.1234, 4000, **scattered(4)).samples.astype(int)
N = np.arange(len(X))


def rows(pattern, x=X):
    return "".join(pattern.format(n=n, v=v, u=v % 4096, t=n * 1e-9, w=-v) for n, v in enumerate(x))


def with_line(text, number, line):
    lines = text.split("\n")
    lines[number - 1] = line
    return "\n".join(lines)


def read(text, encoding="utf-8", **options):
    Path("capture.csv").write_bytes(text.encode(encoding))
    return ti.read_capture("capture.csv", **options)


def refusal(text, **options):
    with pytest.raises(ti.InputError) as caught:
        read(text, **options)
    return caught.value


def codes_of(capture):
    return [note.code for note in capture.warnings]


def zipped(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)


def workbook(path, **sheets):
    """The least that makes an Excel file. Each sheet maps places such as "B2" to values."""

    def cell(place, value):
        if isinstance(value, str):
            return f'<row><c r="{place}" t="inlineStr"><is><t>{value}</t></is></c></row>'
        return f'<row><c r="{place}"><v>{value}</v></c></row>'

    listed = "".join(f'<sheet name="{name}" r:id="{name}"/>' for name in sheets)
    kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = "".join(
        f'<Relationship Id="{name}" Type="{kind}/worksheet" Target="worksheets/{name}.xml"/>'
        for name in sheets
    )
    root = f'<Relationship Id="book" Type="{kind}/officeDocument" Target="xl/workbook.xml"/>'
    parts = {
        "_rels/.rels": f"<Relationships>{root}</Relationships>",
        "xl/workbook.xml": f'<workbook xmlns:r="{kind}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for name, cells in sheets.items():
        data = "".join(cell(*pair) for pair in cells.items())
        parts[f"xl/worksheets/{name}.xml"] = f"<worksheet><sheetData>{data}</sheetData></worksheet>"
    zipped(path, parts)


def sheet(x=X):
    """A title, then times and samples that start in the second column."""
    cells = {"A1": "Bench 3", "B3": "Time (ns)", "C3": "Code"}
    for n, v in enumerate(x):
        cells |= {f"B{n + 4}": n, f"C{n + 4}": v}
    return cells


def spice(path, style, x=X, times=None, plot="Transient Analysis", flags="real"):
    """A raw file as ngspice writes it, in "text" or "binary"; or as "LTspice" does."""
    times = np.arange(len(x)) * 1e-9 if times is None else times
    header = (
        f"Title: test\nPlotname: {plot}\nFlags: {flags}\nNo. Variables: 3\nNo. Points: {len(x)}\n"
        "Variables:\n\t0\ttime\ttime\n\t1\tv(vdd)\tvoltage\n\t2\tv(x1.out)\tvoltage\n"
    )
    points = list(zip(times.tolist(), x.tolist(), strict=True))
    if style == "text":
        body = "".join(f" {n}\t{t!r}\n\t1.8\n\t{v}\n\n" for n, (t, v) in enumerate(points))
        data = f"{header}Values:\n{body}".encode()
    elif style == "binary":
        data = f"{header}Binary:\n".encode()
        data += b"".join(struct.pack("<3d", t, 1.8, v) for t, v in points)
    else:
        data = f"{header}Binary:\n".encode("utf-16-le")
        data += b"".join(struct.pack("<d2f", -t if v % 2 else t, 1.8, v) for t, v in points)
    Path(path).write_bytes(data)


def rohde_schwarz(path, x=X, kind="FLOAT", more=""):
    """Both files of a pair, with 38 settling samples before the record and 32 after it."""
    stored = np.concatenate([np.zeros((38, *x.shape[1:])), x, np.zeros((32, *x.shape[1:]))])
    settings = {
        "Resolution": 1e-9,
        "RecordLength": len(x),
        "SignalHardwareRecordLength": len(stored),
        "LeadingSettlingSamples": 38,
        "SignalFormat": f"eRS_SIGNAL_FORMAT_{kind}",
    }
    props = "".join(f'<Prop Name="{name}" Value="{value}"/>' for name, value in settings.items())
    stem = str(path).partition(".")[0]
    Path(f"{stem}.bin").write_text(
        f'<?xml version="1.0"?>\n<Database><Group>{props}{more}</Group></Database>', "utf-8"
    )
    number, dtype = (4, "<f4") if kind == "FLOAT" else (1, "<i2")
    header = struct.pack("<2I", number, len(stored))
    Path(f"{stem}.Wfm.bin").write_bytes(header + stored.astype(dtype).tobytes())


def ila(path, x=X):
    heading = "Sample in Buffer,TRIGGER,adc[11:0]\r\nRadix - UNSIGNED,UNSIGNED,HEX\r\n"
    zipped(path, {"probes.ltx": "{}", "waveform.csv": heading + rows("{n},0,{u:03x}\r\n", x)})


def slow(*cases):
    """Further cases of a kind that the quick tests already have."""
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]
