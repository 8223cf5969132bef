"""The errors that the service raises about itself; bad input raises `calcarine.InputError`."""


class ServiceError(Exception):
    """The service cannot start or go on. The message names the cause and, where known, the fix."""


class NotFound(ServiceError):
    """There is no such thing, or none that the asker may know of."""


class Conflict(ServiceError):
    """The thing is not in a state that allows it, or has changed since the asker last looked."""


class Undelivered(Exception):
    """The other side could not be reached, or refused. The message holds no patient's data."""


class Unanswered(Undelivered):
    """It was sent, and may have arrived."""


class Refused(Undelivered):
    """The receiver read it, and said no. Its `words` may name the patient, so no log gets them."""

    def __init__(self, message: str, words: str | None, *, may_pass: bool) -> None:
        super().__init__(message)
        self.words = words
        self.may_pass = may_pass
        """Whether the same message may be accepted later, without anyone's help."""
