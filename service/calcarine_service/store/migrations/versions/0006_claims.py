"""Claims about a study's patient, its samples' fingerprints, and what is known of a rig's files."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("rigs", sa.Column("details_come", sa.String(16)))
    op.add_column("arrivals", sa.Column("place", sa.String(64)))
    op.create_table(
        "claims",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("source", sa.String(16), nullable=False),
        sa.Column("person", sa.JSON(), nullable=False),
        sa.Column("doubt", sa.String(16)),
        sa.Column("other_study_id", sa.String(32)),
        sa.Column("arrival_id", sa.Integer()),
        sa.Column("came", sa.String(16)),
        sa.Column("fate", sa.String(16), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_claims"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_claims_study_id"),
        sa.ForeignKeyConstraint(["arrival_id"], ["arrivals.id"], name="fk_claims_arrival_id"),
        sa.ForeignKeyConstraint(
            ["other_study_id"], ["studies.id"], name="fk_claims_other_study_id"
        ),
    )
    op.create_index("ix_claims_study_id", "claims", ["study_id"])
    op.create_table(
        "sample_keys",
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("recording", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("key", sa.String(64), nullable=False),
        sa.PrimaryKeyConstraint("study_id", "recording", "key", name="pk_sample_keys"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_sample_keys_study_id"),
    )
    op.create_index("ix_sample_keys_key", "sample_keys", ["key"])
