"""Finding the recordings, taken earlier, that a late details file speaks of."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from calcarine.study.discovery import details_stem, grouped_names
from calcarine_service.intake.submission import Origin
from calcarine_service.store import jobs, restores
from calcarine_service.store.names import lookup_key
from calcarine_service.store.originals import KeptFile
from calcarine_service.store.tables import (
    Arrival,
    FileKind,
    Job,
    JobState,
    OriginalFile,
    Rig,
    Study,
)

# Well below the number of values that either database takes in one statement.
_KEYS_AT_ONCE = 500
_NEWS = select(
    select(func.max(Arrival.id)).scalar_subquery(),
    select(func.count(Job.id)).where(Job.state == JobState.FAILED).scalar_subquery(),
    select(func.sum(Rig.edits)).scalar_subquery(),
)


class News(NamedTuple):
    """While this stays the same, details that had to wait still have to."""

    last_arrival_id: int | None = None
    failures: int = 0
    rig_edits: int | None = None


def news(session: Session) -> News:
    return News(*session.execute(_NEWS).one())


def heard_of(session: Session, keys: Collection[str]) -> dict[str, list[tuple[int, int]]]:
    """Those of the names and stems that have arrived, with their last arrival and their failures.

    For any other, `described_by` finds nothing.
    """
    heard: dict[str, list[tuple[int, int]]] = {}
    wanted, failures = list(keys), func.count().filter(Study.state == JobState.FAILED)
    arrivals = select().select_from(Arrival).join(Study, Study.id == Arrival.study_id)
    files = arrivals.join(OriginalFile, OriginalFile.arrival_id == Arrival.id)
    for rows, key in ((arrivals, Arrival.stem_key), (files, OriginalFile.name_key)):
        summed = rows.add_columns(key, func.max(Arrival.id), failures).group_by(key)
        for start in range(0, len(wanted), _KEYS_AT_ONCE):
            some = summed.where(key.in_(wanted[start : start + _KEYS_AT_ONCE]))
            for name, last_id, failed in session.execute(some):
                heard.setdefault(name, []).append((last_id, failed))
    return heard


def described_by(session: Session, origin: Origin, details: Path) -> tuple[KeptFile, ...]:
    """The recordings and companions that go with a lone details file; none unless all are known."""
    if names := grouped_names(details):
        return _files_of([_holding(session, origin, name) for name in names], names)
    return _files_of([with_stem(session, origin, details_stem(details))])


def taken_alone(session: Session, origin: Origin, names: Sequence[str]) -> tuple[KeptFile, ...]:
    """The missing parts of a group, if each came ahead of it.

    A recording that came with details is another visit's: rigs use the same names again.
    """
    arrivals = [_holding(session, origin, name) for name in names]
    files = [file for arrival in arrivals if arrival for file in arrival.files]
    if any(file.kind == FileKind.DETAILS for file in files):
        return ()
    return _files_of(arrivals, names)


def with_stem(session: Session, origin: Origin, stem: str) -> Arrival | None:
    """Also by whole name, since `a.edf.study.yaml` describes `a.edf`."""
    return _newest(session, origin, (Arrival.stem_key == lookup_key(stem)) | _holds(stem))


def has_failed(session: Session, origin: Origin, name: str) -> bool:
    """Whether the last recording of this name got no report, and still waits to be mended."""
    arrival = _holding(session, origin, name)
    study = session.get_one(Study, arrival.study_id) if arrival else None
    return study is not None and study.state == JobState.FAILED and not study.dismissed


def _holding(session: Session, origin: Origin, name: str) -> Arrival | None:
    return _newest(session, origin, _holds(name))


def _holds(name: str) -> ColumnElement[bool]:
    holders = select(OriginalFile.arrival_id).where(OriginalFile.name_key == lookup_key(name))
    return Arrival.id.in_(holders)


def _newest(session: Session, origin: Origin, which: ColumnElement[bool]) -> Arrival | None:
    arrivals = select(Arrival).where(which).order_by(Arrival.id.desc()).limit(1)
    source = {name: getattr(origin, name) for name in ("folder", "token_id", "user_id", "place")}
    if arrival := session.scalar(arrivals.filter_by(**source)):
        # A later recording of that name may be lost. The uploader is told to send both together.
        if origin.folder is None and restores.may_have_lost_since(session, arrival.created_at):
            return None
        return arrival
    # Whoever corrects a file from rejected/ drops it in the inbox, however the study came.
    if origin.folder == "." and (arrival := session.scalar(arrivals)):
        job = jobs.latest(session, arrival.study_id)
        return arrival if job and job.state == JobState.FAILED else None
    return None


def _files_of(arrivals: list[Arrival | None], names: Sequence[str] = ()) -> tuple[KeptFile, ...]:
    """The arrivals' companions, and their recordings: those in `names`, if any are given."""
    if not all(arrivals):
        return ()
    files = {
        file.name_key: KeptFile.of(file)
        for arrival in sorted(filter(None, arrivals), key=lambda arrival: arrival.id)
        for file in arrival.files
        if file.kind.is_recorded
    }
    companions = [name for name, file in files.items() if file.kind == FileKind.COMPANION]
    wanted = dict.fromkeys([*map(lookup_key, names), *companions]) if names else files
    return tuple(files[name] for name in wanted if name in files)
