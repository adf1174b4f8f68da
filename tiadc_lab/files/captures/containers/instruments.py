"""What instruments and sound cards write: WAV, TDMS, and oscilloscopes' own formats."""

import warnings
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from ....base.arrays import Samples
from ....errors import InputError
from ...disk import explained
from ..labels import tidy_rate
from ..model import Contents, damaged, in_memory, iq_data, spectrum
from .arrays import gather

_INSTALL = 'install the readers from a clone of tiadc-lab with: pip install ".[scopes]"'
_WAV_CHUNKS = 512  # bytes within which a radio's recorder adds its own

# Rohde & Schwarz: the samples' file starts with their type's number and their count, as uint32.
_RS_HEADER = 8
_RS_TYPES = {"INT8BIT": "i1", "INT16BIT": "<i2", "FLOAT": "<f4", "XYDOUBLEFLOAT": "<f4"}
_RS_SAMPLES = ".Wfm.bin"


def read_wav(path: Path) -> Contents:
    from scipy.io import wavfile

    with path.open("rb") as stream:
        head = stream.read(_WAV_CHUNKS)
    if b"auxi" in head.partition(b"data")[0]:
        raise iq_data("it is a radio's recording, with a tuned frequency")
    with warnings.catch_warnings(action="ignore"):  # of chunks that hold no samples
        rate, data = wavfile.read(path)
    order = "big" if head.startswith(b"RIFX") else "little"
    declared = 8 + int.from_bytes(head[4:8], order)  # type: ignore[arg-type]
    if not head.startswith(b"RF64") and declared > path.stat().st_size + 1:  # and a pad byte
        raise damaged("it is shorter than its header says")
    table = data.reshape(len(data), -1)
    return in_memory("wav", {str(i): each for i, each in enumerate(table.T)}, float(rate))


def read_scope(path: Path) -> Contents:
    try:
        from RigolWFM.wfm import Wfm
    except ImportError:
        raise InputError(
            f"it is an oscilloscope's own format; {_INSTALL}", code="reader_missing"
        ) from None
    waveform = Wfm.from_file(str(path))
    if settings := getattr(waveform, "iq_info", None):
        raise iq_data(f"it has the setting {min(settings)}")
    channels = [each for each in waveform.channels if each.volts is not None]
    fs = tidy_rate(float(channels[0].seconds_per_point)) if channels else None
    return in_memory("scope", {each.name: np.asarray(each.volts) for each in channels}, fs)


def read_tdms(path: Path) -> Contents:
    try:
        from nptdms import TdmsFile
    except ImportError:
        raise InputError(f"it is a TDMS file; {_INSTALL}", code="reader_missing") from None
    file = TdmsFile.read(path)
    if file.file_status.incomplete_final_segment:
        raise damaged("it ends inside a segment")
    channels = {f"{g.name}/{c.name}": c for g in file.groups() for c in g.channels()}
    settings = {
        f"{name}@{key}": np.asarray(value)
        for name, channel in channels.items()
        for key, value in channel.properties.items()
    }
    samples = {name: channel[:] for name, channel in channels.items()}
    return gather("tdms", samples | settings, ranked=True)


def is_rs_samples(path: Path) -> bool:
    return path.name.lower().endswith(_RS_SAMPLES.lower())


def read_rs_pair(path: Path) -> Contents:
    """Rohde & Schwarz saves settings as XML in NAME.bin, and samples in NAME.Wfm.bin."""
    stem = path.name[: -len(_RS_SAMPLES)] if is_rs_samples(path) else path.stem
    described, data = (_beside(path, stem + end) for end in (".bin", _RS_SAMPLES))
    with explained(described, "read the other half of this Rohde & Schwarz pair,"):
        root = ElementTree.fromstring(described.read_bytes())
    settings = _RsSettings(root)
    kind = settings.text("SignalFormat").removeprefix("eRS_SIGNAL_FORMAT_")
    if "IQ" in kind:
        raise iq_data(f"its format is {kind}")
    if settings.text("SignalDomain").endswith("FREQUENCY"):
        raise spectrum("its settings say so")
    if (records := int(settings.text("NumberOfAcquisitions") or 1)) > 1:
        raise InputError(
            f"it holds {records} acquisitions; export one to a file", code="several_records"
        )
    inputs = settings.inputs()
    time = [("time", "<f8")] if kind == "XYDOUBLEFLOAT" else []
    row = np.dtype(time + [(name, _RS_TYPES[kind]) for name in inputs])
    stored = int(settings.text("SignalHardwareRecordLength"))
    with explained(data, "read the other half of this Rohde & Schwarz pair,"):
        size = data.stat().st_size - _RS_HEADER
    if size < stored * row.itemsize:
        raise damaged(f"{data.name} holds fewer samples than {described.name} says")
    if size > stored * row.itemsize:
        raise InputError(
            "it holds more than one value for each instant, as an envelope does; export a plain "
            "trace",
            code="several_records",
        )
    # The scope keeps some samples at each end that only let its filters settle.
    first, length = (int(settings.text(k)) for k in ("LeadingSettlingSamples", "RecordLength"))
    if not 0 <= first < first + length <= stored:
        raise damaged(f"the lengths in {described.name} contradict each other")
    rows = np.fromfile(data, row, length, offset=_RS_HEADER + first * row.itemsize)
    arrays = {name: settings.volts(rows[name], slot) for name, slot in inputs.items()}
    return in_memory("scope", arrays, tidy_rate(float(settings.text("Resolution"))))


def _beside(path: Path, name: str) -> Path:
    """Files copied from an instrument may have lost the case of their names."""
    same = (each for each in path.parent.iterdir() if each.name.lower() == name.lower())
    return (
        path.with_name(name) if path.with_name(name).exists() else next(same, path.with_name(name))
    )


class _RsSettings:
    def __init__(self, root: ElementTree.Element) -> None:
        self._props = {prop.get("Name"): prop for prop in reversed(list(root.iter("Prop")))}

    def text(self, name: str, field: str = "Value") -> str:
        return self._props[name].get(field, "") if name in self._props else ""

    def inputs(self) -> dict[str, str | None]:
        """Each exported input's name, and its slot in the settings of a multi-channel export."""
        if not self.text("MultiChannelExport").endswith("_ON"):
            return {self.text("Source").removeprefix("eRS_SIGNAL_SOURCE_") or "samples": None}
        states = self._props["MultiChannelExportState"].attrib
        slots = [key for key in states if key.startswith("I_") and states[key].endswith("_ON")]
        return {
            self.text("MultiChannelSource", slot).removeprefix("eRS_SIGNAL_SOURCE_"): slot
            for slot in slots
        }

    def volts(self, values: Samples, slot: str | None) -> Samples:
        """Codes stay codes where the file does not give their scale."""
        prefix, field = ("MultiChannelVertical", slot) if slot else ("Vertical", "Value")
        facts = [self.text(prefix + name, field) for name in ("Scale", "Position", "Offset")]
        facts += [self.text(prefix + "Scale", "StepFactor") or self.text("VerticalDivisionCount")]
        facts += [self.text("NofQuantisationLevels")]
        if values.dtype.kind == "f" or not all(facts):
            return values
        per_division, position, offset, divisions, levels = map(float, facts)
        return values * (per_division * divisions / levels) + (offset - position * per_division)
