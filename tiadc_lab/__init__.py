"""Measure and correct the mismatch of time-interleaved ADCs.

The names in `__all__` are the public interface; the modules behind them are not. They load on
first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "Bench": "drivers.bench",
    "BoardDriver": "drivers.protocols",
    "Calibration": "files.load",
    "Capture": "capture",
    "Correction": "correction",
    "FixedCorrection": "fixed",
    "FixedFormat": "fixed",
    "GeneratorDriver": "drivers.protocols",
    "InputError": "errors",
    "InstrumentError": "errors",
    "Metrics": "metrics",
    "Mismatch": "mismatch",
    "Note": "notes",
    "Point": "point",
    "Prediction": "metrics",
    "Response": "mismatch",
    "Result": "result",
    "Run": "files.load",
    "SkewLoop": "dsp.loop",
    "Spur": "metrics",
    "TiadcError": "errors",
    "Tracking": "result",
    "acquire": "procedures.measuring",
    "analyze": "procedures.offline",
    "calibrate": "procedures.foreground",
    "characterize": "procedures.characterization",
    "design": "dsp.design",
    "estimate": "dsp.estimate",
    "load_correction": "files.load",
    "load_run": "files.load",
    "measure": "dsp.measure",
    "open_bench": "connect",
    "plot": "report.pictures",
    "quantize": "dsp.quantize",
    "read_capture": "files.captures.reader",
    "save_run": "files.run",
    "track": "procedures.background",
    "view": "viewer",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from .capture import Capture as Capture
    from .connect import open_bench as open_bench
    from .correction import Correction as Correction
    from .drivers.bench import Bench as Bench
    from .drivers.protocols import BoardDriver as BoardDriver
    from .drivers.protocols import GeneratorDriver as GeneratorDriver
    from .dsp.design import design as design
    from .dsp.estimate import estimate as estimate
    from .dsp.loop import SkewLoop as SkewLoop
    from .dsp.measure import measure as measure
    from .dsp.quantize import quantize as quantize
    from .errors import InputError as InputError
    from .errors import InstrumentError as InstrumentError
    from .errors import TiadcError as TiadcError
    from .files.captures.reader import read_capture as read_capture
    from .files.load import Calibration as Calibration
    from .files.load import Run as Run
    from .files.load import load_correction as load_correction
    from .files.load import load_run as load_run
    from .files.run import save_run as save_run
    from .fixed import FixedCorrection as FixedCorrection
    from .fixed import FixedFormat as FixedFormat
    from .metrics import Metrics as Metrics
    from .metrics import Prediction as Prediction
    from .metrics import Spur as Spur
    from .mismatch import Mismatch as Mismatch
    from .mismatch import Response as Response
    from .notes import Note as Note
    from .point import Point as Point
    from .procedures.background import track as track
    from .procedures.characterization import characterize as characterize
    from .procedures.foreground import calibrate as calibrate
    from .procedures.measuring import acquire as acquire
    from .procedures.offline import analyze as analyze
    from .report.pictures import plot as plot
    from .result import Result as Result
    from .result import Tracking as Tracking
    from .viewer import view as view
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
