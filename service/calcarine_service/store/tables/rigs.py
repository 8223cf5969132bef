"""Rigs."""

from typing import Any

from sqlalchemy import JSON
from sqlalchemy.orm import Mapped, mapped_column

from calcarine.fileio.text import key_of
from calcarine_service.store.tables.base import Base, Moment, as_text
from calcarine_service.store.tables.claims import Came


class Rig(Base):
    """One set of recording equipment. No two rigs share a name, present or former."""

    __tablename__ = "rigs"

    key: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    # Tokens, folders and details files may go on giving these.
    former_names: Mapped[list[str]] = mapped_column(JSON, default=list, server_default="[]")
    # Counts every change, starting with its adding. An edit may name the count that its author saw.
    edits: Mapped[int] = mapped_column(default=1, server_default="1")
    # It still serves the studies that came before this.
    removed_at: Mapped[Moment]
    defaults: Mapped[dict[str, Any]] = mapped_column(JSON)
    takes_inbox: Mapped[bool] = mapped_column(default=False)
    # Whether its details arrive before their recording or after, if not as the settings say.
    details_come: Mapped[Came | None] = mapped_column(as_text(Came))
    # From its agent's last heartbeat.
    heard_at: Mapped[Moment]
    waiting: Mapped[int | None]
    refused: Mapped[int | None]
    agent_version: Mapped[str | None]

    @property
    def names(self) -> list[str]:
        """Its former names, and then its present one."""
        return [*self.former_names, self.name]

    def goes_by(self, name: str) -> bool:
        """Whether this is one of its names, whatever the case and punctuation."""
        return key_of(name) in map(key_of, self.names)
