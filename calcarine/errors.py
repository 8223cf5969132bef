"""The one error that bad input raises."""


class InputError(Exception):
    """A file or a detail cannot be used. The message names the cause and, where known, the fix."""
