"""`plot`: the figure of any value."""

from matplotlib.figure import Figure

from ..capture import Capture
from ..correction import Correction
from ..errors import InputError
from ..files.load import Run
from ..metrics import Metrics
from ..mismatch import Mismatch
from ..result import Result, Tracking
from .plots import capture_figure, figure_for, metrics_figure, mismatch_figure
from .run_plots import run_figure


def plot(thing: Capture | Metrics | Mismatch | Correction | Result | Tracking | Run) -> Figure:
    """Draw a value as the commands and the report do.

    Parameters
    ----------
    thing : Capture, Metrics, Mismatch, Correction, Result, Tracking or Run
        A capture gives its spectrum and figures. Metrics give the spectrum that they were read
        from, or DNL and INL if those were measured. A mismatch is shown by channel, and a
        correction adds the image that it leaves. A result gives the spectra before and after, a
        tracking its convergence, and a run whichever of those suits it, or its sweep.

    Returns
    -------
    matplotlib.figure.Figure
        It shows itself in a notebook, and its `savefig` needs no display.

    Raises
    ------
    InputError
        If `thing` is none of those, or holds nothing to draw.

    Examples
    --------
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * np.arange(8192))), fs=1e9, bits=12)
    >>> ti.plot(capture).axes[0].get_ylabel()
    'dBFS'
    """
    match thing:
        case Capture():
            return capture_figure(thing)
        case Metrics():
            return metrics_figure(thing)
        case Mismatch():
            return mismatch_figure(thing)
        case Correction():
            return mismatch_figure(thing.mismatch, thing)
        case Result() | Tracking():
            return figure_for(thing)
        case Run():
            return run_figure(thing)
    raise InputError(
        "plot takes a Capture, Metrics, Mismatch, Correction, Result, Tracking or Run, not "
        f"{type(thing).__name__}; wrap bare samples in Capture(...)"
    )
