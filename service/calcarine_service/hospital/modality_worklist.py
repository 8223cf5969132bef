"""Asking a DICOM Modality Worklist."""

import re
from collections.abc import Generator
from contextlib import closing, suppress
from datetime import date, datetime, time
from typing import Any, cast

from pydicom import Dataset, config
from pydicom.multival import MultiValue
from pydicom.uid import UID
from pydicom.valuerep import DA, TM
from pynetdicom import _config
from pynetdicom.status import code_to_category

from calcarine.details import values
from calcarine.fileio.text import tidy
from calcarine.results.hospital import NameParts
from calcarine_service.errors import Undelivered
from calcarine_service.hospital.dicom_peer import Peer
from calcarine_service.hospital.orders import Order
from calcarine_service.hospital.person_names import parts_of, written
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.names import printable

MOST_ORDERS = 1000
_FIND = UID("1.2.840.10008.5.1.4.31")
_OF_THE_ORDER = (
    "AccessionNumber", "PatientID", "PatientName", "PatientBirthDate", "PatientSex",
    "StudyInstanceUID", "ReferringPhysicianName", "RequestingPhysician",
    "RequestedProcedureDescription", "ReasonForTheRequestedProcedure",
    "IssuerOfPatientID", "PlacerOrderNumberImagingServiceRequest",
)  # fmt: skip
_OF_THE_STEP = (
    "Modality", "ScheduledStationAETitle", "ScheduledProcedureStepStartDate",
    "ScheduledProcedureStepStartTime", "ScheduledProcedureStepDescription",
)  # fmt: skip
_UNREADABLE = "The worklist's answer cannot be read."
_TOO_MANY = (
    f"The worklist has over {MOST_ORDERS} such orders. Set worklist_modality or worklist_station."
)
_LONGEST = 300
"""What a study's details can hold."""
_SEXES = {"F": "F", "M": "M", "O": "X"}

_Replies = Generator[tuple[Dataset, Dataset | None], None, None]

# Else patients' names would be in the log.
_config.LOG_REQUEST_IDENTIFIERS = _config.LOG_RESPONSE_IDENTIFIERS = False


def find(settings: ServiceSettings, wanted: date | str) -> list[Order]:
    """A day's orders for this lab, or those of an accession number on any day and station."""
    if isinstance(wanted, str):
        # In a query, * and ? would match other orders.
        is_plain = len(wanted) <= 16 and not re.search(r"[*?\\]|[^ -~]", wanted)
        return _find(settings, {"AccessionNumber": wanted}, {}) if wanted and is_plain else []
    step = {
        "ScheduledProcedureStepStartDate": f"{wanted:%Y%m%d}",
        "Modality": settings.worklist_modality,
        "ScheduledStationAETitle": settings.worklist_station,
    }
    return _find(settings, {}, step)


def check(settings: ServiceSettings) -> None:
    """A real query, since a worklist may answer an echo and still refuse one."""
    find(settings, date.today())


def _find(settings: ServiceSettings, order: dict[str, Any], step: dict[str, Any]) -> list[Order]:
    query = _dataset(dict.fromkeys(_OF_THE_ORDER) | order)
    query.ScheduledProcedureStepSequence = [_dataset(dict.fromkeys(_OF_THE_STEP) | step)]
    host, title = str(settings.worklist_host), settings.worklist_ae_title
    port, timeout_s = settings.worklist_port, settings.worklist_timeout_s
    items = _ask(Peer("worklist", host, port, title, settings.ae_title, timeout_s), query)
    # pydicom decodes a value only when it is asked for, and has no one error for a bad one.
    with suppress(Exception):
        return list(map(_order, items))
    raise Undelivered(_UNREADABLE)


def _ask(peer: Peer, query: Dataset) -> list[Dataset]:
    """Every match, or an error: a part of the list would pass for the whole."""
    items: list[Dataset] = []
    with peer.associated(_FIND) as association:
        replies = cast(_Replies, association.send_c_find(query, _FIND))
        # While it gives a reply that it cannot decode, pynetdicom holds a lock that an abort needs.
        with closing(replies):
            for status, item in replies:
                if "Status" not in status or code_to_category(status.Status) != "Pending":
                    peer.check(status)
                elif item is None:
                    raise Undelivered(_UNREADABLE)
                elif len(items) == MOST_ORDERS:
                    raise Undelivered(_TOO_MANY)
                else:
                    items.append(item)
    return items


def _dataset(fields: dict[str, Any]) -> Dataset:
    dataset = Dataset()
    for keyword, value in fields.items():
        setattr(dataset, keyword, value)
    return dataset


def _order(item: Dataset) -> Order:
    step = next(iter(item.get("ScheduledProcedureStepSequence") or ()), Dataset())
    is_declared = bool(item.get("SpecificCharacterSet"))

    def text(source: Dataset, *keywords: str) -> str | None:
        texts = (_text(source.get(keyword), is_declared) for keyword in keywords)
        return next((each for each in texts if not values.is_blank(each)), None)

    names = parts_of(_text(item.get("PatientName"), is_declared))
    born, uid = _birthday(text(item, "PatientBirthDate")), text(item, "StudyInstanceUID")
    patient = {
        "id": text(item, "PatientID"),
        "name": _first(names),
        "birth_date": born and born.isoformat(),
        "sex": _SEXES.get(text(item, "PatientSex") or ""),
    }
    physicians = (text(item, k) for k in ("ReferringPhysicianName", "RequestingPhysician"))
    referrers = (_first(parts_of(name)) for name in physicians if name)
    day = _day(text(step, "ScheduledProcedureStepStartDate"))
    return Order(
        accession_number=text(item, "AccessionNumber"),
        patient={name: value for name, value in patient.items() if value},
        referrer=next(filter(None, referrers), None),
        indication=text(item, "ReasonForTheRequestedProcedure"),
        study_uid=uid if uid and UID(uid, config.IGNORE).is_valid and "." in uid else None,
        procedure=text(step, "ScheduledProcedureStepDescription")
        or text(item, "RequestedProcedureDescription"),
        scheduled_at=day
        and datetime.combine(day, _time(text(step, "ScheduledProcedureStepStartTime"))),
        issuer=text(item, "IssuerOfPatientID"),
        names=names,
        placer_number=text(item, "PlacerOrderNumberImagingServiceRequest"),
    )


def _text(value: object, is_declared: bool) -> str:
    """Some worklists send UTF-8 and declare no character set, which is then read as Latin-1."""
    text = "/".join(map(str, value)) if isinstance(value, MultiValue) else str(value or "")
    if not is_declared:
        with suppress(UnicodeError):
            text = text.encode("latin-1").decode()
    return printable(tidy(text))[:_LONGEST]


def _first(names: list[NameParts]) -> str | None:
    """As "Family, Given", in the first of its scripts."""
    if not names:
        return None
    return written(names[0])[:_LONGEST]


def _birthday(text: str | None) -> date | None:
    """Some systems write a day such as 1858-11-17 or 9999-12-31 for one that is unknown."""
    with suppress(ValueError):
        if (day := values.day(str(_day(text)))).year <= date.today().year + 1:
            return day
    return None


def _day(text: str | None) -> date | None:
    with suppress(ValueError):
        if text and (day := DA(text)):
            return date(day.year, day.month, day.day)
    return None


def _time(text: str | None) -> time:
    with suppress(ValueError):
        if text and (at := TM(text.replace(":", ""))):
            return time(at.hour, at.minute)
    return time()
