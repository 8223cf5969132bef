"""Who is asking."""

import getpass
from dataclasses import dataclass

from calcarine_service.store.roles import Role


@dataclass(frozen=True)
class Caller:
    actor: str
    """As the audit log has it."""
    name: str
    """As a signature has it."""
    role: Role
    token_id: int | None = None
    user_id: int | None = None
    csrf: str | None = None


def console_actor() -> str:
    try:
        return f"console {getpass.getuser()}"
    except (OSError, KeyError):
        return "console"
