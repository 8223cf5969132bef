"""The first tables."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_MOMENT = sa.DateTime(timezone=True)
_KEY = sa.String().with_variant(sa.String(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "atlases",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("rig", sa.String()),
        sa.Column("rig_key", sa.String(), nullable=False),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("content", sa.String(), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("activated_at", _MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_atlases"),
        sa.UniqueConstraint("sha256", "rig_key", name="uq_atlases_sha256_rig_key"),
    )
    op.create_table(
        "attempts",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("login_sha256", sa.String(64), nullable=False),
        sa.Column("address", sa.String(), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_attempts"),
    )
    op.create_table(
        "audit_log",
        sa.Column("id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("at", sa.String(), nullable=False),
        sa.Column("actor", sa.String(), nullable=False),
        sa.Column("action", sa.String(), nullable=False),
        sa.Column("study_id", sa.String()),
        sa.Column("detail", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_audit_log"),
    )
    op.create_index("ix_audit_log_action_id", "audit_log", ["action", "id"])
    op.create_index("ix_audit_log_actor_id", "audit_log", ["actor", "id"])
    op.create_index("ix_audit_log_study_id_id", "audit_log", ["study_id", "id"])
    op.create_table(
        "chain_end",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("rows", sa.Integer(), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_chain_end"),
    )
    op.create_table(
        "parts",
        sa.Column("id", sa.String(), nullable=False),
        sa.Column("kind", sa.String(), nullable=False),
        sa.Column("seen_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_parts"),
    )
    op.create_table(
        "rigs",
        sa.Column("key", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("defaults", sa.JSON(), nullable=False),
        sa.Column("takes_inbox", sa.Boolean(), nullable=False),
        sa.Column("heard_at", _MOMENT),
        sa.Column("waiting", sa.Integer()),
        sa.Column("refused", sa.Integer()),
        sa.Column("agent_version", sa.String()),
        sa.PrimaryKeyConstraint("key", name="pk_rigs"),
    )
    op.create_table(
        "studies",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("content_sha256", sa.String(64), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("name_key", sa.String(), nullable=False),
        sa.Column("rejected_files", sa.JSON(), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("state", sa.String(), nullable=False),
        sa.Column("edits", sa.Integer(), nullable=False),
        sa.Column("rank", _KEY, nullable=False),
        sa.Column("patient_id", sa.String()),
        sa.Column("patient_key", sa.String()),
        sa.Column("patient_name", sa.String()),
        sa.Column("rig", sa.String()),
        sa.Column("technician", sa.String()),
        sa.Column("verdict", sa.String()),
        sa.Column("simulated", sa.Boolean(), nullable=False),
        sa.Column("warnings", sa.JSON(), nullable=False),
        sa.Column("peaks", sa.JSON(), nullable=False),
        sa.Column("shares", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_studies"),
        sa.UniqueConstraint("content_sha256", name="uq_studies_content_sha256"),
        sa.UniqueConstraint("name_key", name="uq_studies_name_key"),
    )
    op.create_index("ix_studies_patient_key_rank", "studies", ["patient_key", "rank"])
    op.create_index("ix_studies_rank", "studies", ["rank"])
    op.create_index("ix_studies_state_rank", "studies", ["state", "rank"])
    op.create_index("ix_studies_verdict_rank", "studies", ["verdict", "rank"])
    op.create_table(
        "tallies",
        sa.Column("by", sa.String(), nullable=False),
        sa.Column("key", _KEY, nullable=False),
        sa.Column("series", sa.String(), nullable=False),
        sa.Column("measure", sa.String(), nullable=False),
        sa.Column("value", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("by", "key", "series", "measure", name="pk_tallies"),
    )
    op.create_table(
        "tokens",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("secret_sha256", sa.String(64), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("revoked_at", _MOMENT),
        sa.PrimaryKeyConstraint("id", name="pk_tokens"),
        sa.UniqueConstraint("secret_sha256", name="uq_tokens_secret_sha256"),
    )
    op.create_table(
        "users",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("login", sa.String(), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("password_hash", sa.String()),
        sa.Column("disabled", sa.Boolean(), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_users"),
        sa.UniqueConstraint("login", name="uq_users_login"),
    )
    op.create_table(
        "arrivals",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("folder", sa.String()),
        sa.Column("token_id", sa.Integer()),
        sa.Column("user_id", sa.Integer()),
        sa.Column("stem_key", sa.String(), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_arrivals_study_id"),
        sa.ForeignKeyConstraint(["token_id"], ["tokens.id"], name="fk_arrivals_token_id"),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name="fk_arrivals_user_id"),
        sa.PrimaryKeyConstraint("id", name="pk_arrivals"),
    )
    op.create_index("ix_arrivals_stem_key", "arrivals", ["stem_key"])
    op.create_index("ix_arrivals_study_id", "arrivals", ["study_id"])
    op.create_table(
        "deliveries",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("revision", sa.Integer(), nullable=False),
        sa.Column("channel", sa.String(16), nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("error", sa.String()),
        sa.Column("due_at", _MOMENT, nullable=False),
        sa.Column("delivered_at", _MOMENT),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_deliveries_study_id"),
        sa.PrimaryKeyConstraint("id", name="pk_deliveries"),
    )
    op.create_index(
        "ix_deliveries_state_channel_due_at", "deliveries", ["state", "channel", "due_at"]
    )
    op.create_index("ix_deliveries_study_id", "deliveries", ["study_id"])
    op.create_table(
        "flags",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("code", sa.String(), nullable=False),
        sa.Column("seen", sa.String(), nullable=False),
        sa.Column("evidence", sa.String(), nullable=False),
        sa.Column("touches_result", sa.Boolean(), nullable=False),
        sa.Column("current", sa.Boolean(), nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("comment", sa.String()),
        sa.Column("decided_by", sa.String()),
        sa.Column("decided_at", _MOMENT),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_flags_study_id"),
        sa.PrimaryKeyConstraint("id", name="pk_flags"),
    )
    op.create_index("ix_flags_status_code_id", "flags", ["status", "code", "id"])
    op.create_index("ix_flags_status_id", "flags", ["status", "id"])
    op.create_index("ix_flags_study_id", "flags", ["study_id"])
    op.create_table(
        "links",
        sa.Column("secret_sha256", sa.String(64), nullable=False),
        sa.Column("user_id", sa.Integer()),
        sa.Column("expires_at", _MOMENT),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name="fk_links_user_id"),
        sa.PrimaryKeyConstraint("secret_sha256", name="pk_links"),
    )
    op.create_table(
        "reports",
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("version", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("revision", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("change", sa.String(), nullable=False),
        sa.Column("author", sa.String()),
        sa.Column("signed", sa.Boolean(), nullable=False),
        sa.Column("atlas_id", sa.Integer()),
        sa.Column("pdf_sha256", sa.String(64), nullable=False),
        sa.Column("json_sha256", sa.String(64), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.ForeignKeyConstraint(["atlas_id"], ["atlases.id"], name="fk_reports_atlas_id"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_reports_study_id"),
        sa.PrimaryKeyConstraint("study_id", "version", "revision", name="pk_reports"),
    )
    op.create_table(
        "sign_ins",
        sa.Column("secret_sha256", sa.String(64), nullable=False),
        sa.Column("user_id", sa.Integer(), nullable=False),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("seen_at", _MOMENT),
        sa.ForeignKeyConstraint(["user_id"], ["users.id"], name="fk_sign_ins_user_id"),
        sa.PrimaryKeyConstraint("secret_sha256", name="pk_sign_ins"),
    )
    op.create_table(
        "tags",
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("tag", _KEY, nullable=False),
        sa.Column("rank", _KEY, nullable=False),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_tags_study_id"),
        sa.PrimaryKeyConstraint("study_id", "tag", name="pk_tags"),
    )
    op.create_index("ix_tags_tag_rank", "tags", ["tag", "rank"])
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("arrival_id", sa.Integer(), nullable=False),
        sa.Column("version", sa.Integer(), nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
        sa.Column("lane", sa.String(16), nullable=False),
        sa.Column("urgent", sa.Boolean(), nullable=False),
        sa.Column("attempts", sa.Integer(), nullable=False),
        sa.Column("holder", sa.String()),
        sa.Column("lease_until", _MOMENT),
        sa.Column("error", sa.String()),
        sa.Column("created_at", _MOMENT, nullable=False),
        sa.Column("started_at", _MOMENT),
        sa.Column("finished_at", _MOMENT),
        sa.Column("seconds", sa.Double()),
        sa.ForeignKeyConstraint(["arrival_id"], ["arrivals.id"], name="fk_jobs_arrival_id"),
        sa.ForeignKeyConstraint(["study_id"], ["studies.id"], name="fk_jobs_study_id"),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("study_id", "version", name="uq_jobs_study_id_version"),
    )
    op.create_index("ix_jobs_state_id", "jobs", ["state", "id"])
    op.create_table(
        "original_files",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("arrival_id", sa.Integer(), nullable=False),
        sa.Column("kind", sa.String(16), nullable=False),
        sa.Column("name", sa.String(), nullable=False),
        sa.Column("name_key", sa.String(), nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("size_bytes", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["arrival_id"], ["arrivals.id"], name="fk_original_files_arrival_id"
        ),
        sa.PrimaryKeyConstraint("id", name="pk_original_files"),
    )
    op.create_index("ix_original_files_arrival_id", "original_files", ["arrival_id"])
    op.create_index("ix_original_files_name_key", "original_files", ["name_key"])
