"""Every atlas that the lab has had, and the one in force for each rig."""

from collections.abc import Iterable

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.assessment.atlas.model import Atlas, parse_atlas
from calcarine.fileio.text import key_of, tidy
from calcarine_service.store import audit, rigs
from calcarine_service.store.tables import Rig, StoredAtlas, now


def keep(session: Session, atlas: Atlas, rig: str | None = None) -> StoredAtlas:
    """Store an atlas for a rig: by default its own, or every rig if it has none or several."""
    rig = rigs.present_name(session, rig or atlas.only_rig)
    if rig and not key_of(rig):
        raise InputError("A rig's name needs a letter or a digit. For every rig, give none.")
    identity = {"sha256": atlas.sha256, "rig_key": key_of(rig or "")}
    row = session.scalar(select(StoredAtlas).filter_by(**identity))
    if row is None:
        row = StoredAtlas(
            **identity,
            name=tidy(atlas.name),
            rig=rig and tidy(rig),
            rig_names=rigs.names_of(session, atlas.only_rig),
            simulated=atlas.simulated,
            content=atlas.to_json(),
        )
        session.add(row)
        session.flush()
    return row


def follow_renaming(session: Session, rig: Rig) -> None:
    """Keep a renamed rig's atlases its own. Their content, and so their version, stays."""
    for row in session.scalars(select(StoredAtlas)).all():
        if rig.goes_by(row.rig_key):
            row.rig, row.rig_key = rig.name, rig.key
        if rig.goes_by(content_of(row).only_rig or ""):
            row.rig_names = rig.names


def activate(session: Session, row: StoredAtlas, actor: str) -> None:
    """Put it in force in place of its rig's last one. A simulated atlas displaces no real one."""
    rivals = (StoredAtlas.rig_key == row.rig_key) & (StoredAtlas.simulated == row.simulated)
    session.execute(update(StoredAtlas).where(rivals).values(activated_at=None))
    row.activated_at, row.retired_at = now(), None
    audit.record(session, actor, "atlas_activated", detail=_in_words(row))


def retire(session: Session, row: StoredAtlas, actor: str) -> None:
    """It judges no new report. Those that it has judged keep it, also through their edits."""
    if row.retired_at is None:
        row.activated_at, row.retired_at = None, now()
        audit.record(session, actor, "atlas_retired", detail=_in_words(row))


def _in_words(row: StoredAtlas) -> str:
    return f"{row.name} {row.sha256[:12]}, for {row.rig or 'every rig'}"


def all_in_force(session: Session) -> list[StoredAtlas]:
    """At most a real one and a simulated one for each rig, and for the lab."""
    return list(session.scalars(select(StoredAtlas).where(StoredAtlas.activated_at.is_not(None))))


def chosen(
    active: Iterable[StoredAtlas], rig: str | None, simulated_study: bool
) -> StoredAtlas | None:
    """The rig's own atlas, else the lab's. A simulated one is only ever for simulated studies."""
    fitting = [
        row
        for row in active
        if row.rig_key in (key_of(rig or ""), "") and (simulated_study or not row.simulated)
    ]
    return max(fitting, key=lambda row: (row.rig_key, not row.simulated), default=None)


def in_force(session: Session, rig: str | None, simulated_study: bool) -> StoredAtlas | None:
    """The atlas that judges a new report from this rig."""
    return chosen(all_in_force(session), rigs.present_name(session, rig), simulated_study)


def content_of(row: StoredAtlas) -> Atlas:
    return parse_atlas(row.content.encode(), row.name).with_rig_names(row.rig_names)


def opened(row: StoredAtlas | None) -> Atlas | None:
    return content_of(row) if row else None
