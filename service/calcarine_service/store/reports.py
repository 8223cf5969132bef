"""Reports. Each version of a study has one; each edit by a physician adds a revision of it."""

import errno
import hashlib
import json

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from calcarine.fileio.files import write_whole
from calcarine.results.document import Results
from calcarine_service.store.folders import Folders, ReportFormat, flush
from calcarine_service.store.tables import VOIDED, WITHDRAWN, Report

_IS_NOTICE = Report.change.in_((VOIDED, WITHDRAWN))


def newest(
    session: Session, study_id: str, version: int | None = None, *, or_notice: bool = True
) -> Report | None:
    reports = select(Report).where(Report.study_id == study_id)
    reports = reports if or_notice else reports.where(~_IS_NOTICE)
    if version is not None:
        reports = reports.where(Report.version == version)
    return session.scalar(reports.order_by(Report.version.desc(), Report.revision.desc()).limit(1))


def notice_of(session: Session, report: Report) -> Report | None:
    """The notice that took it back."""
    later = (
        select(Report).filter_by(study_id=report.study_id).where(Report.version >= report.version)
    )
    return session.scalar(later.where(_IS_NOTICE).order_by(Report.version).limit(1))


def withdrawn_before(session: Session, report: Report) -> int:
    """The last earlier version that a notice took back, or 0."""
    earlier = select(func.max(Report.version)).filter_by(study_id=report.study_id)
    return session.scalar(earlier.where(_IS_NOTICE, Report.version < report.version)) or 0


def keep(session: Session, folders: Folders, report: Report, results: Results, pdf: bytes) -> None:
    """The files are on the disk before the row that names them can be committed."""
    content = results.to_json().encode()
    path = folders.report(report, "pdf")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, pdf)
    write_whole(folders.report(report, "json"), content)
    flush(*path.parents[:3])
    report.pdf_sha256, report.json_sha256 = (hashlib.sha256(c).hexdigest() for c in (pdf, content))
    session.add(report)
    session.flush()


def hashes_of(report: Report) -> dict[ReportFormat, str]:
    return {"pdf": report.pdf_sha256, "json": report.json_sha256}


def content_of(folders: Folders, report: Report, kind: ReportFormat) -> bytes:
    """Checked against its hash, so that a changed file is never shown, sent or signed."""
    path = folders.report(report, kind)
    content = path.read_bytes() if path.exists() else b""
    if hashlib.sha256(content).hexdigest() != hashes_of(report)[kind]:
        raise OSError(errno.EIO, "a stored report is missing or changed; run 'calcarine doctor'")
    return content


def age_in(folders: Folders, report: Report) -> float | None:
    """The patient's age in years. Quicker than `results_of`, which checks every field."""
    age_years: float | None = json.loads(content_of(folders, report, "json"))["patient"][
        "age_years"
    ]
    return age_years


def results_of(folders: Folders, report: Report) -> Results:
    return Results.from_json(content_of(folders, report, "json"))
