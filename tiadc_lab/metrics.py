"""The dynamic performance of a capture."""

from dataclasses import KW_ONLY, dataclass, field

import numpy as np

from .base.arrays import Floats, Integers, Samples, settle
from .base.display import Shown, facts_table, fixed, html_table
from .notes import Note, distinct
from .units import DB_PER_BIT

SPURS_LISTED = 8  # in a table: enough for the images and offset tones of 4 channels, HD2 and HD3


@dataclass(frozen=True, repr=False)
class Spur(Shown):
    """A line in the spectrum other than the tone.

    Parameters
    ----------
    name : str
        Such as "image fs/2-fin" or "HD3".
    kind : str
        "image", "offset", "harmonic", "core", "imd" or "other". A "core" line is the image of a
        harmonic, which appears where the channels differ in their distortion.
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

    _in_brief = ("name", "kind", "f_fs", "dbc")


@dataclass(frozen=True, eq=False)
class Periodogram:
    """The spectrum that figures were read from: `power[k]` is the mean square at k/length of fs.

    From a sine fit it leaves out the tone and the named lines, which need no bins. `reference` is
    the power of the tone, or else of the highest bin.
    """

    power: Samples = field(repr=False)
    length: int
    reference: float
    fs: float | None
    full_scale: float | None


@dataclass(frozen=True, eq=False)
class Linearity:
    """DNL and end-point INL, by [channel, code]. NaN marks a code that a channel did not show.

    INL is how far a code's lower edge lies above the straight line. `dnl_sigma_lsb` is one standard
    deviation of a DNL at mid-scale, where it is largest.
    """

    codes: Integers = field(repr=False)
    dnl_lsb: Floats = field(repr=False)
    inl_lsb: Floats = field(repr=False)
    missing_codes: tuple[tuple[int, ...], ...]
    dnl_sigma_lsb: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Metrics(Shown):
    """The datasheet figures of a capture, as `measure` gives them.

    What could not be measured is None, and `warnings` says why.

    Parameters
    ----------
    sinad_db : float
        The tone's power over everything else but DC, in dB.
    snr_db : float
        The same, leaving out every named line: all but the spurs of the kind "other".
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
    window : str, optional
        The window of the FFT that the figures are from. None means that they are from a sine fit.
    exclude_bins : int, optional
        With a window, the bins on each side of the tone and of DC that do not count as noise.
    imd2_dbc, imd3_dbc : float, optional
        With two tones, the worst product of each order, in dB relative to one tone.
    second_tone : Spur, optional
        With two tones, the other one. They are named "f1" and "f2", the lower first.
    fin2_hz : float, optional
        Its true frequency, in hertz.
    linearity : object, optional
        If it was asked for: `codes`; `dnl_lsb` and `inl_lsb` by [channel, code], with NaN where a
        code was not measured; each channel's `missing_codes`; and `dnl_sigma_lsb`.
    spectrum : object, optional
        What `plot` draws. Figures that were pooled from several captures have none.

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
    window: str | None = None
    exclude_bins: int | None = None
    imd2_dbc: float | None = None
    imd3_dbc: float | None = None
    second_tone: Spur | None = None
    fin2_hz: float | None = None
    linearity: Linearity | None = field(default=None, compare=False)
    spectrum: Periodogram | None = field(default=None, compare=False)

    _in_brief = ("sinad_db", "snr_db", "sfdr_db", "enob", "imd3_dbc", "inl_max_lsb", "window")

    def __post_init__(self) -> None:
        settle(self, warnings=distinct(self.warnings))

    @property
    def hd2_dbc(self) -> float | None:
        """The second harmonic in dBc, unless it lies on another line."""
        return self._harmonic("HD2")

    @property
    def hd3_dbc(self) -> float | None:
        """The third harmonic in dBc, unless it lies on another line."""
        return self._harmonic("HD3")

    @property
    def dnl_max_lsb(self) -> Floats | None:
        """Each channel's largest DNL of either sign, if linearity was measured."""
        return np.nanmax(np.abs(self.linearity.dnl_lsb), axis=1) if self.linearity else None

    @property
    def inl_max_lsb(self) -> Floats | None:
        """Each channel's largest INL of either sign, if linearity was measured."""
        return np.nanmax(np.abs(self.linearity.inl_lsb), axis=1) if self.linearity else None

    def _harmonic(self, name: str) -> float | None:
        """Two tones have one each, such as "HD2 of f1", and the larger counts."""
        return next((spur.dbc for spur in self.spurs if spur.name.split()[0] == name), None)

    def _html_tables(self) -> list[str]:
        names = ["fin_hz", "fin2_hz", "level_dbfs", *(figure.field for figure in DATASHEET)]
        names += ["dnl_max_lsb", "inl_max_lsb", "window", "exclude_bins"]
        spurs = [(s.name, f"{s.f_fs:.6f}", fixed(s.dbc, 1)) for s in self.spurs[:SPURS_LISTED]]
        return [
            facts_table(self._present(names)),
            html_table(("largest spurs", "f_fs", "dBc"), spurs),
        ]


@dataclass(frozen=True, repr=False)
class Prediction(Shown):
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

    _in_brief = ("image_dbc", "offset_dbc")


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

DATASHEET = (
    *FIGURES[:4],
    FigureOfMerit("hd2_dbc", "hd2_{}_dbc", "HD2", "dBc", 1),
    FigureOfMerit("hd3_dbc", "hd3_{}_dbc", "HD3", "dBc", 1),
    FigureOfMerit("imd2_dbc", "imd2_{}_dbc", "IMD2", "dBc", 1),
    FigureOfMerit("imd3_dbc", "imd3_{}_dbc", "IMD3", "dBc", 1),
    *FIGURES[4:],
)
"""What is listed for one measurement: those, with single lines beside THD."""

STAGES = ("before", "after")
