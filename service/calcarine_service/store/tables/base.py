"""What all tables share."""

from datetime import UTC, datetime
from enum import StrEnum
from typing import Annotated

from sqlalchemy import DateTime, Dialect, Enum, MetaData, String, TypeDecorator, false
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


def now() -> datetime:
    return datetime.now(UTC)


class _Utc(TypeDecorator[datetime]):
    """SQLite forgets the time zone, and PostgreSQL answers in its own."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def as_text(members: type[StrEnum]) -> Enum:
    """Plain text in the database, so that a new member needs no migration."""
    return Enum(
        members, native_enum=False, length=16, values_callable=lambda all_: list(map(str, all_))
    )


def off_by_default() -> Mapped[bool]:
    return mapped_column(default=False, server_default=false())


Serial = Annotated[int, mapped_column(primary_key=True)]
Created = Annotated[datetime, mapped_column(_Utc, default=now)]
Moment = Annotated[datetime | None, mapped_column(_Utc)]
Hash = Annotated[str, mapped_column(String(64))]
# Compared byte by byte on both databases, so that a range of keys is a prefix.
Key = Annotated[str, mapped_column(String().with_variant(String(collation="C"), "postgresql"))]


class Base(DeclarativeBase):
    # SQLite can only alter constraints that have names.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
