"""The error that users are meant to read."""


class InputError(ValueError):
    """Bad input or usage. The message names the file, the place in it and the cause."""
