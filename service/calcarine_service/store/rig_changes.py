"""Renaming, removing and restoring a rig, without cutting it off from what goes by its name."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select
from sqlalchemy.orm import Session, load_only

from calcarine.fileio.text import key_of, listed, tidy
from calcarine_service.errors import Conflict
from calcarine_service.store import atlases, rigs, running_totals
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Rig, Share, StoredAtlas, Study, Token, now


@dataclass(frozen=True)
class Uses:
    """What goes by a rig's name, or by one of its former names."""

    studies: int
    tokens: list[str]
    """The names of its agents' tokens that are not revoked."""
    atlases: list[str]
    """The names of its atlases that are in force."""
    takes_inbox: bool

    def __str__(self) -> str:
        parts = [f"the token '{name}'" for name in self.tokens]
        parts += [f"the atlas '{name}'" for name in self.atlases]
        if self.studies == 1:
            parts.insert(0, "1 study")
        elif self.studies:
            parts.insert(0, f"{self.studies} studies")
        if self.takes_inbox:
            parts.append("inbox files that name no rig")
        return listed(parts) or "no study, token or atlas"


def uses_of(session: Session, some: Sequence[Rig]) -> dict[str, Uses]:
    """What uses each of these rigs, by the rig's name."""
    counts = _studies_by_rig(session)
    live = select(Token.name).filter_by(role=Role.RIG, revoked_at=None).order_by(Token.id)
    tokens = session.scalars(live).all()
    active = select(StoredAtlas.rig_key, StoredAtlas.name).filter(
        StoredAtlas.activated_at.is_not(None)
    )
    in_force = session.execute(active).all()
    return {
        rig.name: Uses(
            sum(count for name, count in counts.items() if rig.goes_by(name)),
            [name for name in tokens if rig.goes_by(name)],
            [name for key, name in in_force if key == rig.key],
            rig.takes_inbox and not rig.removed_at,
        )
        for rig in some
    }


def rename(session: Session, rig: Rig, name: str) -> None:
    """Give the rig, its studies and its atlases a new name. The old name still finds the rig."""
    name = tidy(name)
    rigs.check_name(name)
    if not rig.goes_by(name):
        rigs.check_free(session, name)
        _check_unused(session, name)
    rig.former_names = [former for former in rig.names if former != name]
    rig.key, rig.name = key_of(name), name
    rig.edits += 1
    _rename_in_studies(session, rig)
    atlases.follow_renaming(session, rig)


def remove(rig: Rig) -> None:
    """Take the rig off the lists. Its row stays, for the studies that it has served."""
    rig.removed_at = now()
    rig.edits += 1


def restore(session: Session, rig: Rig) -> None:
    """Undo a removal. If another rig has taken the inbox since, that one keeps it."""
    if rig.removed_at is None:
        return
    if any(other.takes_inbox for other in rigs.in_use(session)):
        rig.takes_inbox = False
    rig.removed_at = None
    rig.edits += 1


def _studies_by_rig(session: Session) -> dict[str, int]:
    counted = session.execute(select(Study.rig, func.count()).group_by(Study.rig))
    return {name: count for name, count in counted if name}


def _check_unused(session: Session, name: str) -> None:
    """Equipment may be known only by name. To take that name would mix two rigs for good."""
    names = [*_studies_by_rig(session)]
    for row in session.scalars(select(StoredAtlas)):
        names += [row.rig_key, *atlases.content_of(row).conditions.rigs]
    if key_of(name) in map(key_of, names):
        raise Conflict(
            f"Studies or an atlas already name another rig '{name}'. "
            "Choose a different name, or add that one as a rig of its own."
        )


def _rename_in_studies(session: Session, rig: Rig) -> None:
    """The worklist and QA's charts show the new name. No report changes."""
    spellings = [name for name in _studies_by_rig(session) if rig.goes_by(name)]
    own = select(Study).where(Study.rig.in_(spellings)).options(load_only(Study.rig, Study.shares))
    before: list[Share] = []
    after: list[Share] = []
    for study in session.scalars(own.order_by(Study.id).with_for_update()):
        before += study.shares
        study.shares = [_renamed(share, study.rig or "", rig.name) for share in study.shares]
        study.rig = rig.name
        after += study.shares
    # One stand-in for them all, since a write of the totals for each would hold up the service.
    running_totals.replace(session, Study(shares=before), after)


def _renamed(share: Share, old: str, new: str) -> Share:
    by, key, series, measure, value = share
    if by == "rig":
        key = new
    elif series.startswith(f"{old}: "):
        series = new + series.removeprefix(old)
    return by, key, series, measure, value
