"""Tokens, studies, their arrivals and files, jobs and reports."""

from datetime import datetime

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    _create_tokens()
    _create_studies()
    _create_arrivals()
    _create_original_files()
    _create_jobs()
    _create_reports()


def _created_at() -> sa.Column[datetime]:
    return sa.Column("created_at", sa.DateTime(timezone=True), nullable=False)


def _refers(table: str, column: str, target: str) -> sa.ForeignKeyConstraint:
    return sa.ForeignKeyConstraint([column], [target], name=f"fk_{table}_{column}")


def _create_tokens() -> None:
    op.create_table(
        "tokens",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("secret_sha256", sa.String(64), nullable=False),
        _created_at(),
        sa.PrimaryKeyConstraint("id", name="pk_tokens"),
        sa.UniqueConstraint("secret_sha256", name="uq_tokens_secret_sha256"),
    )


def _create_studies() -> None:
    op.create_table(
        "studies",
        sa.Column("id", sa.String(32), nullable=False),
        sa.Column("content_sha256", sa.String(64), nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("name_key", sa.String, nullable=False),
        sa.Column("rejected_files", sa.JSON, nullable=False),
        _created_at(),
        sa.PrimaryKeyConstraint("id", name="pk_studies"),
        sa.UniqueConstraint("content_sha256", name="uq_studies_content_sha256"),
        sa.UniqueConstraint("name_key", name="uq_studies_name_key"),
    )


def _create_arrivals() -> None:
    op.create_table(
        "arrivals",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("folder", sa.String),
        sa.Column("token_id", sa.Integer),
        sa.Column("stem_key", sa.String, nullable=False),
        _created_at(),
        sa.PrimaryKeyConstraint("id", name="pk_arrivals"),
        _refers("arrivals", "study_id", "studies.id"),
        _refers("arrivals", "token_id", "tokens.id"),
    )
    op.create_index("ix_arrivals_study_id", "arrivals", ["study_id"])
    op.create_index("ix_arrivals_stem_key", "arrivals", ["stem_key"])


def _create_original_files() -> None:
    op.create_table(
        "original_files",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("arrival_id", sa.Integer, nullable=False),
        sa.Column("kind", sa.String(16), nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("name_key", sa.String, nullable=False),
        sa.Column("sha256", sa.String(64), nullable=False),
        sa.Column("size_bytes", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_original_files"),
        _refers("original_files", "arrival_id", "arrivals.id"),
    )
    op.create_index("ix_original_files_arrival_id", "original_files", ["arrival_id"])
    op.create_index("ix_original_files_name_key", "original_files", ["name_key"])


def _create_jobs() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Integer, nullable=False),
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("arrival_id", sa.Integer, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
        sa.Column("published", sa.Boolean, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("holder", sa.String),
        sa.Column("error", sa.String),
        _created_at(),
        sa.Column("started_at", sa.DateTime(timezone=True)),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.UniqueConstraint("study_id", "version", name="uq_jobs_study_id_version"),
        _refers("jobs", "study_id", "studies.id"),
        _refers("jobs", "arrival_id", "arrivals.id"),
    )
    op.create_index("ix_jobs_state_published", "jobs", ["state", "published"])


def _create_reports() -> None:
    op.create_table(
        "reports",
        sa.Column("study_id", sa.String(32), nullable=False),
        sa.Column("version", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("job_id", sa.Integer, nullable=False),
        sa.Column("pdf_sha256", sa.String(64), nullable=False),
        sa.Column("json_sha256", sa.String(64), nullable=False),
        _created_at(),
        sa.PrimaryKeyConstraint("study_id", "version", name="pk_reports"),
        _refers("reports", "study_id", "studies.id"),
        _refers("reports", "job_id", "jobs.id"),
    )
