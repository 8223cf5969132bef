"""The errors that bad input raises."""


class InputError(Exception):
    """A file or a detail cannot be used. The message names the cause and, where known, the fix."""


class MissingRate(InputError):
    """A text recording does not say its sampling rate, and the details do not either."""
