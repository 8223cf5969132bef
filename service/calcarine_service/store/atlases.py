"""Every atlas that the lab has had, and the one in force for each rig."""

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
    row.activated_at = now()
    detail = f"{row.name} {row.sha256[:12]}, for {row.rig or 'every rig'}"
    audit.record(session, actor, "atlas_activated", detail=detail)


def in_force(session: Session, rig: str | None, simulated_study: bool) -> StoredAtlas | None:
    """The rig's own atlas, else the lab's. A simulated one is only ever for simulated studies."""
    rig = rigs.present_name(session, rig)
    query = select(StoredAtlas).where(
        StoredAtlas.activated_at.is_not(None),
        StoredAtlas.rig_key.in_([key_of(rig or ""), ""]),
        StoredAtlas.simulated.in_([False, simulated_study]),
    )
    return session.scalar(
        query.order_by(StoredAtlas.rig_key.desc(), StoredAtlas.simulated).limit(1)
    )


def content_of(row: StoredAtlas) -> Atlas:
    return parse_atlas(row.content.encode(), row.name).with_rig_names(row.rig_names)


def opened(row: StoredAtlas | None) -> Atlas | None:
    return content_of(row) if row else None
