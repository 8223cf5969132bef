"""Deliveries that need a person, and those that went out under the old UIDs or filler numbers."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    for name in ("needs_person", "has_old_ids"):
        op.add_column(
            "deliveries", sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.add_column(
        "deliveries", sa.Column("refusals", sa.Integer(), nullable=False, server_default="0")
    )
    op.add_column("deliveries", sa.Column("answer", sa.String()))
    # Release 0.1.0 kept only the error to say that a report may have arrived.
    op.execute(
        "UPDATE deliveries SET may_have_arrived = TRUE "
        "WHERE error = 'The PACS broke off without an answer.'"
    )
    op.execute(
        "UPDATE deliveries SET has_old_ids = TRUE "
        "WHERE channel IN ('pacs', 'hl7') AND (state = 'delivered' OR may_have_arrived)"
    )
