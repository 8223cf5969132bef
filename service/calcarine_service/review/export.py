"""The tables of the studies that a search finds, as a zip of CSV files."""

import io
import secrets
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic import ConfigDict
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.fileio.spreadsheet import Value
from calcarine.outputs.tables import COLUMNS, StudyRows
from calcarine.outputs.tables.files import write_tables
from calcarine.outputs.tables.unnamed import without_names
from calcarine_service.review import studies, worklist
from calcarine_service.store import Store, audit, reports
from calcarine_service.store.folders import Folders
from calcarine_service.store.tables import SIGNED, JobState, Study

MOST_STUDIES = 2000
"""The export is made in memory, while its request waits."""
_LOGGED_AT_ONCE = 100
"""Every other writer waits while the audit log is written to."""
_FURTHER_COLUMNS = ("patient_number", "healthy_control")


class TablesWanted(worklist.Search):
    """A search. All of its pages are exported."""

    # A misspelt `without_names` must not give the names.
    model_config = ConfigDict(extra="forbid")

    without_names: bool = False


@dataclass(frozen=True)
class _Exported:
    study_id: str
    detail: str
    """For the audit log."""


def export_tables(store: Store, wanted: TablesWanted, actor: str) -> bytes:
    """Each study gets its row in the audit log before anything is given."""
    with store.reading() as session:
        study_ids = _found(session, wanted)
    if wanted.without_names:
        # Their order would tell their dates, and match them to the worklist.
        secrets.SystemRandom().shuffle(study_ids)
    files = {table: io.BytesIO() for table in COLUMNS}
    exported: list[_Exported] = []
    write_tables(files, _rows(store, study_ids, wanted.without_names, exported), _FURTHER_COLUMNS)
    _log(store, actor, exported, wanted.without_names)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for table, file in files.items():
            archive.writestr(f"{table}.csv", file.getvalue())
    return content.getvalue()


def _found(session: Session, search: worklist.Search) -> list[str]:
    found: dict[str, None] = {}
    after = None
    while True:
        page = worklist.find(session, search.model_copy(update={"after": after}))
        found |= dict.fromkeys(line.id for line in page.studies)
        if len(found) > MOST_STUDIES:
            raise InputError(
                f"The search finds more than {MOST_STUDIES} studies, which is too many for one "
                "export. Narrow it by date, and export each part."
            )
        if (after := page.next) is None:
            return list(found)


def _rows(
    store: Store, study_ids: list[str], unnamed: bool, exported: list[_Exported]
) -> Iterator[StudyRows]:
    """Each study as it stands when its turn comes. It is added to `exported`."""
    patients: dict[object, int] = {}
    for number, study_id in enumerate(study_ids, 1):
        key = f"study-{number}" if unnamed else study_id
        with store.reading() as session:
            if (study := session.get(Study, study_id)) is None:
                continue  # It was erased meanwhile.
            rows, given = _of_study(session, store.folders, study, key)
        if rows.long:
            patient_number = patients.setdefault(_patient_of(rows), len(patients) + 1)
            further = (patient_number, study.healthy_control)
            rows = replace(rows, own=dict(zip(_FURTHER_COLUMNS, further, strict=True)))
        # The log alone says which study a key stands for.
        how = f", without names, as {key}" if unnamed else ""
        exported.append(_Exported(study_id, f"tables, {given}{how}"))
        yield without_names(rows) if unnamed else rows


def _patient_of(rows: StudyRows) -> tuple[Value, ...]:
    """Studies are of one patient only if they have an id, and agree in all that names one."""
    id_or_key = rows.summary["patient_id"] or ("no id", rows.summary["study"])
    return str(id_or_key), rows.summary["patient_name"], rows.summary["birth_date"]


def _of_study(session: Session, folders: Folders, study: Study, key: str) -> tuple[StudyRows, str]:
    """Its rows, and what they were made from.

    Of a study that may be someone else's nothing is given but that: a search by name would put
    even its bare measurements under that name.
    """

    def only(status: str, error: str | None = None) -> tuple[StudyRows, str]:
        return StudyRows(
            {"study": key, "status": status, "error": error}
        ), f"only that it is {status}"

    if study.void:
        return only("entered in error")
    if study.held:
        return only("held")
    job = studies.newest_job(session, study)
    report = reports.newest(session, study.id, study.version, or_notice=False)
    # Never an older version: its details are known to be out of date.
    if job.state != JobState.DONE or report is None:
        return only(job.state.value, job.error)
    try:
        results = reports.results_of(folders, report)
    except OSError as error:
        return only("failed", error.strerror)
    rows = StudyRows.of(results, key, "signed" if study.state == SIGNED else "reported")
    return rows, f"version {report.version}.{report.revision}"


def _log(store: Store, actor: str, exported: list[_Exported], unnamed: bool) -> None:
    whole = f"tables of {len(exported)} studies" + ", without names" * unnamed
    with store.writing() as session:
        audit.record(session, actor, "download", detail=whole)
    for first in range(0, len(exported), _LOGGED_AT_ONCE):
        with store.writing() as session:
            for one in exported[first : first + _LOGGED_AT_ONCE]:
                audit.record(session, actor, "download", one.study_id, one.detail)
