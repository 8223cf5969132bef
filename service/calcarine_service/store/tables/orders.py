"""Orders as the worklist last gave them. A worklist forgets one once it has been carried out."""

from typing import Any

from sqlalchemy import JSON
from sqlalchemy.orm import Mapped, mapped_column

from calcarine_service.store.tables.base import Base, Created


class SeenOrder(Base):
    __tablename__ = "orders"

    key: Mapped[str] = mapped_column(primary_key=True)
    steps: Mapped[list[dict[str, Any]]] = mapped_column(JSON)
    seen_at: Mapped[Created] = mapped_column(index=True)
