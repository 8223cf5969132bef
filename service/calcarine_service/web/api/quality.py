"""QA: flags, trends and the audit log."""

from collections.abc import Iterable
from datetime import UTC, date, tzinfo
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from calcarine.fileio.spreadsheet import csv_bytes
from calcarine_service.quality import flags, trends
from calcarine_service.quality.audit_log import AuditLine, AuditPage, AuditSearch, every_row
from calcarine_service.quality.audit_log import find as find_rows
from calcarine_service.review.flag_lines import FlagRow
from calcarine_service.store.names import SHORT_TEXT
from calcarine_service.store.tables import FlagStatus
from calcarine_service.web.api.access import AUDITORS, QA, Asker
from calcarine_service.web.api.context import Body, Service

router = APIRouter(tags=["quality"])
After = Annotated[int | None, Query(ge=0, lt=2**31, description="The page before's `next`.")]
Word = Annotated[str | None, Query(pattern=SHORT_TEXT)]


class Decision(Body):
    ids: list[Annotated[int, Field(ge=0, lt=2**31)]] = Field(min_length=1, max_length=500)
    decision: Literal["confirmed", "dismissed", "retest"]
    comment: str = Field("", max_length=1000)
    seen_as: FlagStatus = Field(FlagStatus.OPEN, description="Refused if a flag is no longer so.")


def _csv(name: str, header: list[str], rows: Iterable[dict[str, str | float | None]]) -> Response:
    content = csv_bytes(header, ([row[column] for column in header] for row in rows))
    return Response(
        content,
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name}"'},
    )


@router.get("/flags", openapi_extra=AUDITORS)
def list_flags(
    service: Service,
    caller: Asker,
    status: FlagStatus = FlagStatus.OPEN,
    code: Word = None,
    after: After = None,
) -> flags.FlagPage:
    service.note(caller, "view_flags")
    with service.store.reading() as session:
        return flags.find(session, status, code, after)


@router.get("/flags.csv", openapi_extra=AUDITORS)
def export_flags(service: Service, caller: Asker) -> Response:
    service.note(caller, "download", detail="flags.csv")
    with service.store.reading() as session:
        rows = (flag.model_dump(mode="json") for flag in flags.every_flag(session))
        return _csv("flags.csv", list(FlagRow.model_fields), rows)


@router.post("/flags/decisions", status_code=204, openapi_extra=QA)
def decide(body: Decision, service: Service, caller: Asker) -> None:
    with service.store.writing() as session:
        flags.decide(
            session, body.ids, body.seen_as, FlagStatus(body.decision), body.comment, caller
        )


@router.get("/trends", openapi_extra=AUDITORS)
def list_trends(service: Service) -> trends.Trends:
    with service.store.reading() as session:
        return trends.trends(session)


@router.get("/trends.csv", openapi_extra=AUDITORS)
def export_trends(service: Service, caller: Asker) -> Response:
    service.note(caller, "download", detail="trends.csv")
    return _csv("trends.csv", trends.COLUMNS, trends.exported(list_trends(service)))


@router.get("/audit", openapi_extra=AUDITORS)
def audit_log(
    service: Service,
    caller: Asker,
    actor: Word = None,
    action: Word = None,
    study_id: Word = None,
    since: date | None = None,
    until: date | None = None,
    after: After = None,
) -> AuditPage:
    """Newest first."""
    wanted = AuditSearch(
        actor=actor, action=action, study_id=study_id, since=since, until=until, after=after
    )
    return search_audit_log(wanted, service, caller)


@router.post("/audit/search", openapi_extra=AUDITORS)
def search_audit_log(wanted: AuditSearch, service: Service, caller: Asker) -> AuditPage:
    """A POST, so that no patient's name is in a URL."""
    return audit_page(wanted, service, caller, UTC)


def audit_page(
    wanted: AuditSearch, service: Service, caller: Asker, zone: tzinfo | None
) -> AuditPage:
    service.note(caller, "view_audit")
    with service.store.reading() as session:
        return find_rows(session, wanted, zone)


@router.post("/audit/export", openapi_extra=AUDITORS)
def export_audit_log(wanted: AuditSearch, service: Service, caller: Asker) -> Response:
    """Every row that fits, as CSV."""
    return audit_csv(wanted, service, caller, UTC)


def audit_csv(
    wanted: AuditSearch, service: Service, caller: Asker, zone: tzinfo | None
) -> Response:
    service.note(caller, "download", detail="audit.csv")
    with service.store.reading() as session:
        rows = (row.model_dump() for row in every_row(session, wanted, zone))
        return _csv("audit.csv", list(AuditLine.model_fields), rows)
