"""The exceptions. A message names the cause and, where there is one, the cure."""


class TiadcError(Exception):
    """The root of every error that this package raises on purpose."""


class InputError(TiadcError, ValueError):
    """An argument, a file or a signal cannot be used."""


class InstrumentError(TiadcError):
    """An instrument could not be reached, refused a command, or answered wrongly."""
