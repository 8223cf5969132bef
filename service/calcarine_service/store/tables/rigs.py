"""Rigs."""

from typing import Any

from sqlalchemy import JSON
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.tables.base import Base, Moment, as_text
from calcarine_service.store.tables.claims import Came


class Rig(Base):
    __tablename__ = "rigs"

    key: Mapped[str] = mapped_column(primary_key=True)
    name: Mapped[str]
    defaults: Mapped[dict[str, Any]] = mapped_column(JSON)
    takes_inbox: Mapped[bool] = mapped_column(default=False)
    # Whether its details arrive before their recording or after, if not as the settings say.
    details_come: Mapped[Came | None] = mapped_column(as_text(Came))
    # From its agent's last heartbeat.
    heard_at: Mapped[Moment]
    waiting: Mapped[int | None]
    refused: Mapped[int | None]
    agent_version: Mapped[str | None]
