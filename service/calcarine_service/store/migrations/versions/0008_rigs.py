"""A rig's count of changes, former names and removal; and all names of an atlas's rig."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("rigs", sa.Column("edits", sa.Integer(), nullable=False, server_default="1"))
    op.add_column("rigs", sa.Column("former_names", sa.JSON(), nullable=False, server_default="[]"))
    op.add_column("rigs", sa.Column("removed_at", sa.DateTime(timezone=True)))
    op.add_column("atlases", sa.Column("rig_names", sa.JSON(), nullable=False, server_default="[]"))
