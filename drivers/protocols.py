"""What a driver offers. Profiles, built-in instruments and users' plug-ins all meet these."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Protocol, TypeVar, runtime_checkable

from numpy.typing import ArrayLike

from ..notes import Note

Reader = Callable[[int], ArrayLike]
Trace = Callable[[str], object]


@runtime_checkable
class BoardDriver(Protocol):
    """What a board's plug-in must offer. It need not inherit from this class.

    It may also have `depth`, `aligned`, `ramp`, `fir`, `trims` and `close`, which the manual's
    page on instruments describes. Anything that it raises is reported as an instrument fault.

    Attributes
    ----------
    identity : str
        "maker,model,serial number,version"
    fs : float
        The rate of all channels together, in hertz.
    channels : int
        The number of interleaved channels.
    bits : int
        The converter's resolution.

    Examples
    --------
    >>> class Silent:
    ...     identity, fs, channels, bits = "Lab,Silent board,1,1", 1e9, 2, 12
    ...
    ...     def capture(self, samples):
    ...         return np.zeros(samples, np.int16)
    >>> isinstance(Silent(), ti.BoardDriver)
    True
    """

    identity: str
    fs: float
    channels: int
    bits: int

    def capture(self, samples: int, /) -> ArrayLike:
        """Take a new record from before any correction.

        Parameters
        ----------
        samples : int
            The least number of consecutive samples.

        Returns
        -------
        array_like
            Signed integer codes, in time order.
        """


@runtime_checkable
class GeneratorDriver(Protocol):
    """What a generator's plug-in must offer. It need not inherit from this class.

    Every setting is read back, and no level above the bench's `max_level` is ever asked for. A
    setter returns when the instrument says that it is done. The plug-in may also have `close()`,
    and `reference()`, which gives "locked", "unlocked" or "unknown".

    Attributes
    ----------
    identity : str
        "maker,model,serial number,version"
    lowest_dbm : float
        The level at which the search for the tone starts, in dBm into 50 ohms.

    Examples
    --------
    >>> class Dummy:
    ...     identity, lowest_dbm = "Lab,Dummy,1,1", -40.0
    ...     hertz, dbm, on = 1e6, -40.0, False
    ...
    ...     def prepare(self): ...
    ...     def set_frequency(self, frequency_hz):
    ...         self.hertz = frequency_hz
    ...     def set_level(self, level_dbm):
    ...         self.dbm = level_dbm
    ...     def set_output(self, on):
    ...         self.on = on
    ...     def read_frequency(self):
    ...         return self.hertz
    ...     def read_level(self):
    ...         return self.dbm
    ...     def read_output(self):
    ...         return self.on
    >>> isinstance(Dummy(), ti.GeneratorDriver)
    True
    """

    identity: str
    lowest_dbm: float

    def prepare(self) -> None:
        """Set a plain sine into 50 ohms: no modulation, sweep or offset. The output is off."""

    def set_frequency(self, frequency_hz: float, /) -> None:
        """Set the frequency.

        Parameters
        ----------
        frequency_hz : float
            In hertz. Every digit counts.
        """

    def set_level(self, level_dbm: float, /) -> None:
        """Set the level.

        Parameters
        ----------
        level_dbm : float
            In dBm into 50 ohms. Round it down, never up.
        """

    def set_output(self, on: bool, /) -> None:
        """Switch the output.

        Parameters
        ----------
        on : bool
            True for on.
        """

    def read_frequency(self) -> float:
        """Ask the instrument for its frequency.

        Returns
        -------
        float
            In hertz.
        """

    def read_level(self) -> float:
        """Ask the instrument for its level.

        Returns
        -------
        float
            In dBm into 50 ohms.
        """

    def read_output(self) -> bool:
        """Ask the instrument whether its output is on.

        Returns
        -------
        bool
            True for on.
        """


class FirDriver(Protocol):
    """A board's own correction, with the words and sizes of docs/board-protocol.md."""

    taps: int
    width: int
    fraction_bits: int
    data_fraction_bits: int

    def read(self) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """The offsets, gains and filters that are in force."""

    def write(self, offset: list[int], gain: list[int], filters: list[list[int]], /) -> None: ...


class TrimDriver(Protocol):
    """One kind of analog trim, with a code from `low` to `high` for each channel."""

    low: int
    high: int

    def read(self) -> Sequence[int]: ...

    def write(self, codes: list[int], /) -> None: ...


# A protocol cannot have members that may be left out, so those are here, with their defaults.


@dataclass(frozen=True)
class BoardExtras:
    depth: int = 2**20
    aligned: bool | None = None  # whether every record starts on channel 0; None if not declared
    has_raw: bool = True
    by_hand: bool = False  # a person takes each capture, and all of it is returned
    ramp: Reader | None = None
    fir: FirDriver | None = None
    trims: Mapping[str, TrimDriver] = field(default_factory=dict)
    close: Callable[[], object] | None = None


@dataclass(frozen=True)
class FirExtras:
    capture: Reader | None = None  # of corrected words
    single_filter: bool = False  # it is built as the paper's H, and takes no other filters


@dataclass(frozen=True)
class TrimExtras:
    step: float | None = None  # in LSB, as a ratio, or in seconds
    polarity: int | None = None  # +1 if a higher code gives more


@dataclass(frozen=True)
class GeneratorExtras:
    profile_name: str | None = None
    by_hand: bool = False  # a person makes each change
    reference: Callable[[], str] | None = None
    clear_errors: Callable[[], Sequence[str]] | None = None
    doubts: Callable[[], Sequence[Note]] | None = None  # what `prepare` could not make sure of
    close: Callable[[], object] | None = None


_Extras = TypeVar("_Extras", BoardExtras, FirExtras, TrimExtras, GeneratorExtras)


def extras_of(driver: object, kind: type[_Extras]) -> _Extras:
    """What a driver has of the optional members. Nothing else probes a driver."""
    offered = (each.name for each in fields(kind) if hasattr(driver, each.name))
    return kind(**{name: getattr(driver, name) for name in offered})
