"""Healthy controls, those that built or verified an atlas, and deliveries that are under way."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for table, name in (("studies", "healthy_control"), ("deliveries", "taken")):
        op.add_column(
            table, sa.Column(name, sa.Boolean(), nullable=False, server_default=sa.false())
        )
    op.create_index("ix_studies_healthy_control_rank", "studies", ["healthy_control", "rank"])
    op.create_table(
        "control_groups",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("atlas_id", sa.Integer(), nullable=False),
        sa.Column("outcome", sa.String(16), nullable=False),
        sa.Column("author", sa.String(), nullable=False),
        sa.Column("file", sa.String()),
        sa.Column("people", sa.Integer(), nullable=False),
        *(
            sa.Column(name, sa.JSON(), nullable=False)
            for name in ("study_ids", "left_out", "outliers", "remarks", "checks")
        ),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_control_groups"),
        sa.ForeignKeyConstraint(["atlas_id"], ["atlases.id"], name="fk_control_groups_atlas_id"),
    )
    op.create_index("ix_control_groups_atlas_id", "control_groups", ["atlas_id"])
