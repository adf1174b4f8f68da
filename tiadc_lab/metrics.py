"""The dynamic performance of a capture."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Spur:
    """A spectral line. `kind` is "image", "offset", "harmonic" or "other"; `f_fs` is 0 to 0.5."""

    name: str
    kind: str
    f_fs: float
    dbc: float


@dataclass(frozen=True, kw_only=True)
class Metrics:
    """Powers relative to the tone. What could not be measured is None, and `warnings` says why.

    SINAD counts all but the tone and DC. SNR also leaves out harmonics 2 to 10, images and offset
    tones. ENOB = (SINAD - 1.76 - level_dbfs) / 6.02. `image_dbc` and `offset_dbc` are the largest
    spur of their kind, and `spurs` lists all, largest first. `tone_fs` is where the tone lies in
    the spectrum, from 0 to 0.5.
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
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Prediction:
    """In place of Metrics where there is no tone: the worst image that one would have in the band.

    It is worked out from the estimate, its uncertainty and the coefficients.
    """

    image_dbc: float
