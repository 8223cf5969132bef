"""The error that the service raises about itself; bad input raises `calcarine.InputError`."""


class ServiceError(Exception):
    """The service cannot start or go on. The message names the cause and, where known, the fix."""
