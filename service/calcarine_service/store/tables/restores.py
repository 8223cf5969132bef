"""Restores."""

from sqlalchemy import JSON, String
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.tables.base import Base, Created


class Restore(Base):
    """One time that the database went back to an earlier state."""

    __tablename__ = "restores"

    # Random, so that an agent can tell two restores of one backup apart.
    id: Mapped[str] = mapped_column(String(32), primary_key=True)
    created_at: Mapped[Created]
    # The old data folder's trail told what had happened since the backup.
    is_known: Mapped[bool]
    may_lack_recordings: Mapped[bool]
    # The content hashes of the studies whose reports are known to be in doubt.
    in_doubt: Mapped[list[str]] = mapped_column(JSON)
    # The ids of studies that were erased after the backup, which no rig is to send again.
    erased: Mapped[list[str]] = mapped_column(JSON)
