"""The physicians' work on a study, apart from its reports."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.create_table(
        "work",
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("standing", sa.JSON(), nullable=False),
        sa.Column("waiting", sa.JSON(), nullable=False),
        sa.Column("editor", sa.String()),
        *(
            sa.Column(name, sa.Integer(), nullable=False)
            for name in ("editor_since", "editor_until", "drafted_at")
        ),
        sa.PrimaryKeyConstraint("study_id", name="pk_work"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_work_study_id"),
    )
