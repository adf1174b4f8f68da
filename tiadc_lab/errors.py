"""The exceptions. A message names the cause and, where there is one, the cure."""


class TiadcError(Exception):
    """The root of every error that this package raises on purpose.

    Parameters
    ----------
    *args
        The message.
    code : str, optional
        The kind of error, which stays the same from one release to the next. The manual lists
        the codes. Left out, it is the general one of the class.

    Examples
    --------
    >>> try:
    ...     ti.estimate(ti.Capture(np.zeros(4096)))
    ... except ti.TiadcError as error:
    ...     print(error.code)
    no_tone
    """

    code = "error"

    def __init__(self, *args: object, code: str | None = None) -> None:
        super().__init__(*args)
        if code is not None:
            self.code = code


class InputError(TiadcError, ValueError):
    """An argument, a file or a signal cannot be used.

    Parameters
    ----------
    *args
        The message.
    code : str, optional
        The kind of error; "bad_input" if it is left out.

    Examples
    --------
    >>> ti.Capture([1, 2, 3], fs=0)
    Traceback (most recent call last):
    tiadc_lab.errors.InputError: fs must be above zero, not 0
    """

    code = "bad_input"


class InstrumentError(TiadcError):
    """An instrument could not be reached, refused a command, or answered wrongly.

    Parameters
    ----------
    *args
        The message, which names the instrument and the command.
    code : str, optional
        The kind of error; "instrument_fault" if it is left out.

    Examples
    --------
    >>> with ti.open_bench() as bench:
    ...     try:
    ...         bench.generator.set_frequency(1e15)
    ...     except ti.InstrumentError as error:
    ...         print(error.code)
    command_refused
    """

    code = "instrument_fault"
