"""Rigs, and the details that hold for everything recorded on each."""

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from calcarine import InputError
from calcarine.details.model import OF_THE_SITTING, Details
from calcarine.fileio.text import key_of, tidy
from calcarine_service.errors import NotFound
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.roles import Role
from calcarine_service.store.tables import Arrival, Came, Rig, Token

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


def rig_named(session: Session, name: str) -> Rig:
    """The rig, added if it is new."""
    if not key_of(name):
        raise InputError("A rig needs a name.")
    rig = session.get(Rig, key_of(name)) or Rig(key=key_of(name), name=tidy(name), defaults={})
    session.add(rig)
    return rig


def save_defaults(session: Session, name: str, defaults: Details, takes_inbox: bool) -> None:
    given = {field: value for field, value in defaults.given().items() if field != "rig"}
    if own := of_one_visit(defaults):
        raise InputError(f"'{own[0]}' belongs to one visit, and cannot be a rig's default.")
    if takes_inbox:
        session.execute(update(Rig).values(takes_inbox=False))
    rig = rig_named(session, name)
    rig.defaults, rig.takes_inbox = given, takes_inbox


def amended(defaults: Details, chosen: Details) -> Details:
    """Channels are replaced as a whole: a name from a former layout would fail every study."""
    return chosen.over(defaults.model_copy(update={"channels": {}} if chosen.channels else {}))


def amend_defaults(session: Session, name: str, chosen: Details) -> None:
    rig = rig_named(session, name)
    defaults = amended(Details.model_validate(rig.defaults), chosen)
    save_defaults(session, name, defaults, bool(rig.takes_inbox))


def clear_default(session: Session, name: str, field: str) -> None:
    rig = session.get(Rig, key_of(name), with_for_update=True)
    if rig is None:
        raise NotFound("There is no such rig.")
    rig.defaults = {own: value for own, value in rig.defaults.items() if own != field}


def defaults_for(session: Session, arrival: Arrival, named: str | None) -> Details:
    """Of the rig that the details name, else of the one that the recording came from."""
    name = named or _source_of(session, arrival)
    rig = session.get(Rig, key_of(name)) if name else None
    return Details.model_validate({**rig.defaults, "rig": rig.name} if rig else {"rig": name})


def _source_of(session: Session, arrival: Arrival) -> str | None:
    """Earlier arrivals count: a person's correction must not change the rig."""
    so_far = select(Arrival).where(Arrival.study_id == arrival.study_id, Arrival.id <= arrival.id)
    arrivals = session.scalars(so_far.order_by(Arrival.id)).all()
    for each in reversed(arrivals):
        if name := _named_by(session, each.folder, each.token_id):
            return name
    return _taking_inbox(session, arrivals[0].folder)


def details_come(
    session: Session,
    settings: ServiceSettings,
    folder: str | None,
    token_id: int | None,
    named: str | None = None,
) -> Came | None:
    """The order that the lab has stated for files from here: their rig's, else the service's."""
    for name in (_named_by(session, folder, token_id), named, _taking_inbox(session, folder)):
        if rig := session.get(Rig, key_of(name or "")):
            if rig.details_come:
                return rig.details_come
            break
    return Came(settings.details_come) if settings.details_come else None


def _named_by(session: Session, folder: str | None, token_id: int | None) -> str | None:
    """The rig whose token or sub-folder of the inbox this is."""
    token = session.get(Token, token_id) if token_id else None
    if token and token.role == Role.RIG:
        return token.name
    rig = session.get(Rig, key_of((folder or "").partition("/")[0]))
    return rig.name if rig else None


def _taking_inbox(session: Session, folder: str | None) -> str | None:
    if folder is None:
        return None
    return session.scalar(select(Rig.name).where(Rig.takes_inbox))
