"""The report job: the same library calls as `calcarine report`."""

import logging
import os

from sqlalchemy.exc import DBAPIError

from calcarine import InputError, analyse, load_study, render_pdf
from calcarine.details.files import read_details
from calcarine_service import outcomes
from calcarine_service.store import Store, atlases, jobs
from calcarine_service.store.tables import FileKind, Job

log = logging.getLogger(__name__)


def run_job(store: Store, job_id: int, holder: str) -> None:
    with store.writing() as session:
        job = jobs.claim(session, job_id, holder)
    if job is None:
        return
    try:
        outcomes.succeed(store, job, *_make_report(store, job))
    except InputError as error:
        outcomes.fail(store, job, str(error))
    except (OSError, DBAPIError, MemoryError) as error:
        log.exception("Study %s: the machine could not do its part", job.study_id)
        reason = getattr(error, "strerror", None) or type(error).__name__
        outcomes.retry_or_fail(store, job, f"the disk, database or memory failed ({reason})")
    except Exception as error:
        # The same input gives the same fault, so trying again would not help.
        log.exception("Study %s: a fault in the analysis", job.study_id)
        message = f"A fault in Calcarine stopped the analysis ({error!r}). Please report it."
        outcomes.fail(store, job, message)


def _make_report(store: Store, job: Job) -> tuple[bytes, bytes]:
    """The PDF and the JSON. The library goes by file names, so the originals get theirs back."""
    files, folders = job.arrival.files, store.folders
    with folders.workspace() as workspace:
        for file in files:
            (workspace / file.name).symlink_to(folders.original(file.sha256))
        recordings = [workspace / file.name for file in files if file.kind == FileKind.RECORDING]
        details = [workspace / file.name for file in files if file.kind == FileKind.DETAILS]
        try:
            if not recordings:  # lone details are taken only when unreadable: say why
                read_details(details[0])
            study = load_study(recordings, details[0] if details else None)
            with store.reading() as session:
                atlas = atlases.in_force(session, study.details.rig, study.simulated)
            results = analyse(study, atlas=atlases.opened(atlas))
        except InputError as error:
            raise InputError(str(error).replace(f"{workspace}{os.sep}", "")) from None
    return render_pdf(results), results.to_json().encode()
