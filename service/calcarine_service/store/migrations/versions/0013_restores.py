"""What a restore could not know, and tokens that wait for an admin after one."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def upgrade() -> None:
    op.create_table(
        "restores",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("is_known", sa.Boolean(), nullable=False),
        sa.Column("may_lack_recordings", sa.Boolean(), nullable=False),
        sa.Column("in_doubt", sa.JSON(), nullable=False),
        sa.Column("erased", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_restores"),
    )
    op.add_column(
        "tokens", sa.Column("suspended", sa.Boolean(), nullable=False, server_default=sa.false())
    )
