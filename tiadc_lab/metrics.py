"""The dynamic performance of a capture."""

from dataclasses import KW_ONLY, dataclass

from .base.arrays import settle
from .notes import Note, distinct
from .units import DB_PER_BIT


@dataclass(frozen=True)
class Spur:
    """A line in the spectrum other than the tone.

    Parameters
    ----------
    name : str
        Such as "image fs/2-fin" or "HD3".
    kind : str
        "image", "offset", "harmonic" or "other".
    f_fs : float
        Where it lies, as a fraction of the sample rate from 0 to 0.5.
    dbc : float
        Its power relative to the tone's, in dB.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> largest = ti.measure(capture).spurs[0]
    >>> largest.name, round(largest.dbc)
    ('image fs/2-fin', -39)
    """

    name: str
    kind: str
    f_fs: float
    dbc: float


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """The dynamic performance of a capture of one tone, as `measure` gives it.

    What could not be measured is None, and `warnings` says why.

    Parameters
    ----------
    sinad_db : float
        The tone's power over everything else but DC, in dB.
    snr_db : float
        The same, leaving out harmonics 2 to 10, images and offset tones.
    sfdr_db : float
        The tone's power over the largest spur's, in dB.
    thd_dbc : float or None
        The power of harmonics 2 to 10, in dB relative to the tone.
    enob : float or None
        Effective bits: (sinad_db - 1.76 - level_dbfs) / 6.02.
    nsd_dbfs_hz : float or None
        The density of the noise, in dBFS/Hz.
    level_dbfs : float or None
        The tone's level, in dB relative to a full-scale sine.
    image_dbc, offset_dbc : float or None
        The largest image and the largest offset tone, in dB relative to the tone.
    fin_hz : float or None
        The tone's true frequency, in hertz.
    tone_fs : float
        Where the tone lies in the spectrum, as a fraction of the sample rate from 0 to 0.5.
    spurs : tuple of Spur
        Every line that was fitted, the largest first.
    warnings : tuple of Note
        What limits the figures.

    Examples
    --------
    >>> n = np.arange(8192)
    >>> instants = n + 0.01 * (n % 2)  # the odd samples are 0.01 T late
    >>> capture = ti.Capture(np.rint(2000 * np.cos(2.3 * instants)), fs=1e9, bits=12)
    >>> metrics = ti.measure(capture)
    >>> round(metrics.snr_db), round(metrics.image_dbc)
    (74, -39)
    """

    sinad_db: float
    snr_db: float
    sfdr_db: float
    thd_dbc: float | None
    enob: float | None
    nsd_dbfs_hz: float | None
    level_dbfs: float | None
    image_dbc: float | None
    offset_dbc: float | None
    fin_hz: float | None
    tone_fs: float
    spurs: tuple[Spur, ...]
    warnings: tuple[Note, ...]

    def __post_init__(self) -> None:
        settle(self, warnings=distinct(self.warnings))


@dataclass(frozen=True)
class Prediction:
    """Stands in for `Metrics` where the signal is no tone, so that the spurs cannot be measured.

    It is worked out from the estimate, its uncertainty and the coefficients.

    Parameters
    ----------
    image_dbc : float
        The largest image that a tone in the band would have, in dB relative to that tone.
    offset_dbc : float, optional
        The largest offset tone, in dB relative to the power of the signal that was seen.
    assumes : str
        What must be true for the figures to hold.

    Examples
    --------
    >>> ti.Prediction(-80.0).assumes
    'gain and skew are the same at every frequency in the band'
    """

    image_dbc: float
    _: KW_ONLY
    offset_dbc: float | None = None
    assumes: str = "gain and skew are the same at every frequency in the band"


@dataclass(frozen=True)
class FigureOfMerit:
    """A field of `Metrics` that is compared before and after a correction.

    Captures pool by their mean power, and `db_per_unit` says how the figure grows with that power.
    `column` names it in a table of results, with {} for "before" or "after". The `headline`
    figures are plotted and listed in a report. The `brief` ones fit a line of a terminal.
    """

    field: str
    column: str
    name: str
    unit: str
    db_per_unit: float
    digits: int = 1
    headline: bool = False
    brief: bool = False

    @property
    def title(self) -> str:
        return f"{self.name} ({self.unit})"


FIGURES = (
    FigureOfMerit("sinad_db", "sinad_{}_db", "SINAD", "dB", -1, headline=True, brief=True),
    FigureOfMerit("snr_db", "snr_{}_db", "SNR", "dB", -1),
    FigureOfMerit("sfdr_db", "sfdr_{}_db", "SFDR", "dB", -1, headline=True),
    FigureOfMerit("thd_dbc", "thd_{}_dbc", "THD", "dBc", 1),
    FigureOfMerit("enob", "enob_{}", "ENOB", "bits", -DB_PER_BIT, digits=2, headline=True),
    FigureOfMerit("nsd_dbfs_hz", "nsd_{}_dbfs_hz", "NSD", "dBFS/Hz", 1),
    FigureOfMerit("image_dbc", "image_{}_dbc", "image", "dBc", 1, headline=True, brief=True),
    FigureOfMerit("offset_dbc", "offset_{}_dbc", "offset tone", "dBc", 1),
)
"""Runs, limits, pooling, the terminal, the CSV table and the plots all take their figures here."""

STAGES = ("before", "after")
