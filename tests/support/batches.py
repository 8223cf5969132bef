"""Dropping a batch of recordings, and counting what became of each."""

import itertools
import time
from collections import Counter

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from calcarine.fileio.files import sha256_of
from calcarine_service.store.tables import Arrival, Delivery, Job, OriginalFile, Report, Study
from tests.support.service import until, write_edf

_seeds = itertools.count(100_000)


def drop(store, count, seconds=60):
    """Return the recordings' hashes."""
    hashes = []
    for seed in itertools.islice(_seeds, count):
        draft = write_edf(store.folders.inbox / f".{seed}.part", seed, seconds)
        hashes.append(sha256_of(draft))
        draft.rename(draft.with_name(f"{seed}.edf"))
    return hashes


def job_states(store):
    try:
        with store.reading() as session:
            return Counter(session.scalars(select(Job.state)))
    except DBAPIError:
        return Counter(queued=1)


def is_idle(store):
    states = None if any(store.folders.inbox.glob("*.edf")) else job_states(store)
    return states is not None and not states["queued"] + states["running"]


def fates(store, hashes):
    with store.reading() as session:
        return Counter(_fate(store, session, sha256) for sha256 in hashes)


def _fate(store, session, sha256):
    owners = select(Arrival.study_id).join(OriginalFile).where(OriginalFile.sha256 == sha256)
    studies = session.scalars(select(Study).where(Study.id.in_(owners))).all()
    if not studies or sha256_of(store.folders.original(sha256)) != sha256:
        return "lost"
    study = studies[0]
    reports = session.scalars(select(Report).filter_by(study_id=study.id)).all()
    sent = session.scalars(select(Delivery).filter_by(study_id=study.id, channel="outbox")).all()
    pdfs = list(store.folders.outbox.glob(f"{study.name}*.pdf"))
    if max(len(studies), len(reports), len(sent), len(pdfs)) > 1:
        return "twice"
    if study.state == "done" and pdfs and sha256_of(pdfs[0]) == reports[0].pdf_sha256:
        return "reported"
    noted = any(store.folders.rejected.rglob(f"{study.name}.rejected.txt"))
    return "failed visibly" if study.state == "failed" and noted and not pdfs else "lost"


def drop_and_freeze(store, process):
    """Leave the only pool process frozen in mid-job. It runs in short steps, so none is missed."""
    process.suspend()
    hashes = drop(store, 1)

    def has_started():
        process.resume()
        time.sleep(0.005)
        process.suspend()
        return job_states(store)["running"]

    until(has_started)
    return hashes
