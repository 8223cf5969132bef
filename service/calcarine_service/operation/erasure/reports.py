"""Removing reports, and making another patient's again without the one who is erased."""

import hashlib
import json
import re
from collections.abc import Sequence
from contextlib import suppress
from glob import escape
from pathlib import Path
from typing import Any

from sqlalchemy import select

from calcarine import render_pdf
from calcarine.assessment.decided import as_decided
from calcarine.details.person import Person
from calcarine.fileio.files import sha256_of
from calcarine.results.document import Results
from calcarine_service.operation.erasure.redaction import Redaction
from calcarine_service.operation.erasure.work import Work
from calcarine_service.review.last_visit import beside
from calcarine_service.store import reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import Channel, Delivery, DeliveryState, Report, Study

_OUTBOX_ENDING = re.compile(r"(\.void-\d+)?\.(pdf|json)")


def trees_of(work: Work, study: Study) -> dict[Report, Any]:
    """Each of its reports with its JSON, which is None if the file is damaged."""
    trees = dict.fromkeys(work.session.scalars(select(Report).filter_by(study_id=study.id)))
    for report in trees:
        with suppress(OSError):
            trees[report] = json.loads(reports.content_of(work.folders, report, "json"))
    return trees


def patient_in(tree: Any) -> Person | None:
    """Whom a report's JSON is of. None if it is not one."""
    with suppress(LookupError, TypeError, ValueError, AttributeError):
        return Person.from_plain(tree["patient"])
    return None


def outbox_files(folders: Folders, name: str) -> list[Path]:
    named = folders.outbox.glob(f"{escape(name)}.*")
    return [path for path in named if _OUTBOX_ENDING.fullmatch(path.name.removeprefix(name))]


def drop(work: Work, study: Study, some: Sequence[Report]) -> None:
    """With their deliveries, so that none is tried again."""
    for report in some:
        which = {"study_id": study.id, "version": report.version, "revision": report.revision}
        for delivery in work.session.scalars(select(Delivery).filter_by(**which)).all():
            _note_where_it_went(work, delivery)
            work.session.delete(delivery)
        for kind, sha256 in reports.hashes_of(report).items():
            work.steps.removals.add(work.folders.report(report, kind))
            work.dropped_reports.add(sha256)
        work.session.delete(report)


def _note_where_it_went(work: Work, delivery: Delivery) -> None:
    if delivery.channel == Channel.OUTBOX:
        return
    if delivery.state == DeliveryState.DELIVERED or delivery.may_have_arrived:
        work.sent_to.add(delivery.channel)
    if delivery.state == DeliveryState.WAITING and delivery.must_go:
        work.warnings.append(
            f"A notice that takes back a report of study {delivery.study_id[:8]} has not reached "
            f"{delivery.channel}, and now never will. Withdraw that report there yourself."
        )


def redact(work: Work, report: Report, tree: Any, redaction: Redaction) -> dict[str, bytes]:
    """Make it again if it speaks of the patient. Return the new files by the old ones' hashes."""
    cleaned = redaction.of_tree(tree)
    if tree.get("last_visit") and _has_misfiled_last_visit(work, tree):
        cleaned = cleaned | {"last_visit": None}
    if cleaned == tree:
        return {}
    results = Results.from_json(json.dumps(cleaned))
    content, pdf = results.to_json().encode(), render_pdf(results, work.store.settings.lab)
    replaced = {report.json_sha256: content, report.pdf_sha256: pdf}
    work.dropped_reports.update(replaced)
    work.steps.writes[work.folders.report(report, "json")] = content
    work.steps.writes[work.folders.report(report, "pdf")] = pdf
    report.json_sha256 = hashlib.sha256(content).hexdigest()
    report.pdf_sha256 = hashlib.sha256(pdf).hexdigest()
    detail = f"version {report.version}.{report.revision}, PDF {report.pdf_sha256}"
    work.notes.add("report_redacted", report.study_id, detail)
    return replaced


def _has_misfiled_last_visit(work: Work, tree: Any) -> bool:
    """Its last visit was a study that has since turned out to be the erased patient's."""
    if not work.misfiled:
        return False
    today = Results.from_json(json.dumps(tree))
    return any(beside(as_decided(earlier), today) == today.last_visit for earlier in work.misfiled)


def renew_outbox(work: Work, old_name: str, name: str, replaced: dict[str, bytes]) -> None:
    """What has not been collected yet follows the store."""
    for path in outbox_files(work.folders, old_name):
        sha256, target = sha256_of(path), path.with_name(name + path.name.removeprefix(old_name))
        if sha256 in replaced:
            work.steps.writes[target] = replaced[sha256]
        elif sha256 not in work.dropped_reports:
            if target == path:
                continue
            work.steps.writes[target] = path.read_bytes()
        work.steps.removals.add(path)
