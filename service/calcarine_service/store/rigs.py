"""Rigs, and the details that hold for everything recorded on each."""

from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.details.model import OF_THE_SITTING, Details
from calcarine.fileio.text import key_of, tidy
from calcarine_service.errors import Conflict, NotFound
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Arrival, Came, Rig, Token, now

NEW = 0
"""The count of changes of a rig that has not been added."""

OF_ONE_VISIT = (
    "patient",
    "recordings",
    "recorded_on",
    "accession_number",
    "study_uid",
    "referrer",
    "glasses",
    "acuity",
    "pupil_mm",
    *OF_THE_SITTING,
)


def of_one_visit(details: Details) -> list[str]:
    """The fields of these details that cannot hold for another patient."""
    given = set(details.given())
    if any(condition.fixation for condition in details.conditions):
        given.add("fixation")
    return [field for field in OF_ONE_VISIT if field in given]


def every_rig(session: Session) -> list[Rig]:
    """In the order of their names, with those that were removed."""
    return list(session.scalars(select(Rig).order_by(Rig.key)))


def in_use(session: Session) -> list[Rig]:
    """The rigs that can be chosen, in the order of their names."""
    return [rig for rig in every_rig(session) if not rig.removed_at]


def find(session: Session, name: str | None) -> Rig | None:
    """The rig that has or had this name, even if it was removed."""
    if not name:
        return None
    return next((rig for rig in every_rig(session) if rig.goes_by(name)), None)


def present_name(session: Session, name: str | None) -> str | None:
    """What the rig is called now. A name that is no rig's stays as it is."""
    if rig := find(session, name):
        return rig.name
    return name


def names_of(session: Session, name: str | None) -> list[str]:
    """All that the rig is or was called; nothing, if the name is no rig's."""
    if rig := find(session, name):
        return rig.names
    return []


def serving(session: Session, name: str | None, came_at: datetime) -> Rig | None:
    """The rig of this name, unless it had been removed when the study came."""
    rig = find(session, name)
    if rig and rig.removed_at and rig.removed_at <= came_at:
        return None
    return rig


def check_name(name: str) -> None:
    """Refuse a name by which no rig could be found."""
    if not key_of(name):
        raise InputError("A rig needs a name, with a letter or a digit in it.")


def check_free(session: Session, name: str) -> None:
    """Refuse a name that a rig has or had."""
    rig = find(session, name)
    if rig is None:
        return
    if rig.removed_at:
        raise Conflict(f"{_was_removed(rig)} Or choose another name.")
    if rig.key == key_of(name):
        raise Conflict(f"There is already a rig named '{rig.name}'. Choose another name.")
    raise Conflict(
        f"'{tidy(name)}' is a former name of the rig '{rig.name}', and files may still give it. "
        "Choose another name."
    )


def check_unchanged(session: Session, name: str, edits: int | None) -> None:
    """Refuse a change by someone who saw another count of changes. None asks for no check."""
    lock(session)
    if edits == NEW:
        check_free(session, name)
    elif edits is not None and (rig := existing(session, name)).edits != edits:
        raise Conflict(
            f"The rig '{rig.name}' has been changed since this page was opened, "
            "so nothing was saved."
        )


def existing(session: Session, name: str) -> Rig:
    """The rig, which must be there and not removed."""
    rig = find(session, name)
    if rig is None:
        raise NotFound("There is no such rig.")
    if rig.removed_at:
        raise Conflict(_was_removed(rig))
    return rig


def _was_removed(rig: Rig) -> str:
    return f"The rig '{rig.name}' was removed. It can be restored under Rigs."


def lock(session: Session) -> None:
    """Lock every rig, since a name and the inbox can each be only one rig's."""
    rows = select(Rig).order_by(Rig.key).with_for_update()
    session.scalars(rows.execution_options(populate_existing=True)).all()


def rig_named(session: Session, name: str) -> Rig:
    """The rig, added if it is new."""
    check_name(name)
    rig = find(session, name)
    if rig is None:
        rig = Rig(key=key_of(name), name=tidy(name), defaults={})
        session.add(rig)
        session.flush()
    return rig


def save_defaults(session: Session, name: str, defaults: Details, takes_inbox: bool) -> None:
    """Add the rig, or replace its defaults. One that was removed is in use again."""
    given = {field: value for field, value in defaults.given().items() if field != "rig"}
    if own := of_one_visit(defaults):
        words = own[0].replace("_", " ")
        raise InputError(f"'{words}' belongs to one visit, and cannot be a rig's default.")
    rig = rig_named(session, name)
    for other in in_use(session):
        if takes_inbox and other.takes_inbox and other is not rig:
            other.takes_inbox, other.edits = False, other.edits + 1
    rig.defaults, rig.takes_inbox, rig.removed_at = given, takes_inbox, None
    rig.edits += 1


def amended(defaults: Details, chosen: Details) -> Details:
    """Channels are replaced as a whole: a name from a former layout would fail every study."""
    return chosen.over(defaults.model_copy(update={"channels": {}} if chosen.channels else {}))


def amend_defaults(session: Session, name: str, chosen: Details) -> None:
    """Lay a study's choices over the rig's defaults. The rig is added if it is new."""
    lock(session)
    rig = rig_named(session, name)
    if rig.removed_at:
        raise Conflict(_was_removed(rig))
    defaults = amended(Details.model_validate(rig.defaults), chosen)
    save_defaults(session, name, defaults, rig.takes_inbox)


def clear_default(rig: Rig, field: str) -> None:
    """Take one field out of the rig's defaults."""
    rig.defaults = {own: value for own, value in rig.defaults.items() if own != field}
    rig.edits += 1


def defaults_for(session: Session, arrival: Arrival, named: str | None) -> Details:
    """Of the rig that the details name, else of the one that the recording came from."""
    so_far = select(Arrival).where(Arrival.study_id == arrival.study_id, Arrival.id <= arrival.id)
    arrivals = list(session.scalars(so_far.order_by(Arrival.id)))
    name = named or _source_of(session, arrivals)
    if rig := serving(session, name, arrivals[0].created_at):
        return Details.model_validate({**rig.defaults, "rig": rig.name})
    return Details.model_validate({"rig": name})


def _source_of(session: Session, arrivals: list[Arrival]) -> str | None:
    """Earlier arrivals count: a person's correction must not change the rig."""
    for each in reversed(arrivals):
        if name := _named_by(session, each.folder, each.token_id):
            return name
    return _taking_inbox(session, arrivals[0].folder, arrivals[0].created_at)


def details_come(
    session: Session,
    settings: ServiceSettings,
    folder: str | None,
    token_id: int | None,
    named: str | None = None,
) -> Came | None:
    """The order that the lab has stated for files from here: their rig's, else the service's."""
    of_the_inbox = _taking_inbox(session, folder, now())
    for name in (_named_by(session, folder, token_id), named, of_the_inbox):
        if rig := find(session, name):
            if rig.details_come:
                return rig.details_come
            break
    return Came(settings.details_come) if settings.details_come else None


def _named_by(session: Session, folder: str | None, token_id: int | None) -> str | None:
    """The rig whose token or sub-folder of the inbox this is."""
    token = session.get(Token, token_id) if token_id else None
    if token and token.role == Role.RIG:
        return token.name
    rig = find(session, (folder or "").partition("/")[0])
    return rig.name if rig else None


def _taking_inbox(session: Session, folder: str | None, came_at: datetime) -> str | None:
    """A removed rig keeps what came while the inbox was its own."""
    if folder is None:
        return None
    takers = select(Rig.name).where(
        Rig.takes_inbox, Rig.removed_at.is_(None) | (Rig.removed_at > came_at)
    )
    return session.scalar(takers.order_by(Rig.removed_at.nulls_last()).limit(1))
