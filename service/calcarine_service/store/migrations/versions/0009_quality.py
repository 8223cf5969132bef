"""Retired atlases, and requests for a retest that outlive their flags."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("atlases", sa.Column("retired_at", sa.DateTime(timezone=True)))
    op.add_column(
        "flags", sa.Column("outdated", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.execute('UPDATE flags SET outdated = TRUE WHERE NOT "current"')
    # Nobody ended these requests: a new version hid them.
    op.execute("""UPDATE flags SET "current" = TRUE WHERE status = 'retest'""")
    op.execute(
        "UPDATE studies SET retest = TRUE "
        "WHERE id IN (SELECT study_id FROM flags WHERE status = 'retest')"
    )
