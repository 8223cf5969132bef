"""What the worklist orders by and shows. `store/catch_up.py` fills it in from the reports."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    key = sa.String().with_variant(sa.String(collation="C"), "postgresql")
    op.add_column("studies", sa.Column("priority", key, nullable=False, server_default=""))
    op.add_column("studies", sa.Column("concern", sa.String()))
    for name in ("urgent", "has_draft", "day_known"):
        op.add_column(
            "studies", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.create_index("ix_studies_priority", "studies", ["priority"])
    for name in ("state", "verdict"):
        op.create_index(f"ix_studies_{name}_priority", "studies", [name, "priority"])
