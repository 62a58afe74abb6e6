"""The error and the warning that users are meant to read."""

import warnings


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place in it and the cause."""


class PitwiseWarning(UserWarning):
    """Something that the user should know, but that does not stop the work."""


def warn(message: str) -> None:
    warnings.warn(message, PitwiseWarning, stacklevel=2)
