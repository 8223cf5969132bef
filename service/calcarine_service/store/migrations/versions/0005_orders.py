"""Each study's order, and the orders that the worklist has given."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    for name in ("accession_number", "referrer", "indication"):
        op.add_column("studies", sa.Column(name, sa.String()))
    op.create_table(
        "orders",
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("steps", sa.JSON(), nullable=False),
        sa.Column("seen_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("key", name="pk_orders"),
    )
    op.create_index("ix_orders_seen_at", "orders", ["seen_at"])
