"""The message: whose it is, which order it answers, how it stands, and its lines."""

import hashlib
from base64 import b32encode, b64encode
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, tzinfo
from itertools import count, takewhile
from typing import Any

import numpy as np

from calcarine.assessment.decided import as_decided
from calcarine.outputs.hl7 import lengths
from calcarine.outputs.hl7.eeg import eeg_observations
from calcarine.outputs.hl7.lengths import fitted, whole
from calcarine.outputs.hl7.narrative import narrative, stamp_of, standing
from calcarine.outputs.hl7.observation import Observation
from calcarine.outputs.hl7.protocols import protocol_observations
from calcarine.outputs.hl7.segments import Lines, Repeated, Segment, Value, encode, timestamp
from calcarine.outputs.people import SEX_CODES, family_and_given
from calcarine.outputs.wording import Wording
from calcarine.results.document import Results
from calcarine.results.hospital import NameParts
from calcarine.settings import Hl7Settings, Settings

_LOCAL = "L"
_US = "CALCARINE"
_LONGEST_ID = 20
"""Of a control id in version 2.5.1. The filler number is as long."""
_NO_TIME = datetime(1970, 1, 1, tzinfo=UTC)
_SCRIPT_CODES = {"alphabetic": "A", "ideographic": "I", "phonetic": "P"}
"""HL7's table 0465."""

Fields = dict[int, Value]
Key = tuple[str, int]
"""A line's code, and its number among those with that code: what a receiver knows it by."""


@dataclass(frozen=True)
class Filing:
    """What a sender knows of a report beyond its results."""

    study: str
    """The same for all of one patient's reports of one study, and for no others."""
    report: str = ""
    """Tells the report from the study's others."""
    made_at: datetime | None = None
    earlier: Sequence[Results] = ()
    """What has been sent under `study`, oldest first."""
    has_old_ids: bool = False
    """Release 0.2.0 sent something under `study`. Its order's numbers stay as they were then."""


@dataclass(frozen=True)
class Message:
    control_id: str
    content: bytes


def render_hl7(
    results: Results, pdf: bytes, settings: Settings, filing: Filing | None = None
) -> Message:
    """The same arguments give the same bytes."""
    follows_final = _follows_final(results, filing)
    filing, zone = filing or _by_itself(results), settings.report.zone
    control_id = _id(filing.study, filing.report, hashlib.sha256(pdf).hexdigest())
    made_at = filing.made_at or _signed_at(results)
    status = _status(results, follows_final)
    header = _header(settings.hl7) | {
        7: timestamp(made_at or _recorded_at(results) or _NO_TIME, zone),
        10: control_id,
        11: "T" if results.simulated else "P",
    }
    order = _order(results, zone) | _order_numbers(results, filing, settings.hl7)
    order[22] = timestamp(made_at, zone) if made_at else None
    order[25] = status
    if results.void:
        # OBR-25 has no code for a result that is wrong; each of its lines says so.
        order[25] = "C" if follows_final else "P"
    segments: list[Segment] = [
        *_patient(results, settings.hl7),
        ("ORC", {1: "RE", 2: order[2], 3: order[3], 12: order[16]}),
        ("OBR", order),
        *_body(results, pdf, settings, status, filing.earlier),
    ]
    return Message(control_id, encode(header, segments))


def _id(*parts: str) -> str:
    return b32encode(hashlib.sha256(repr(parts).encode()).digest()).decode()[:_LONGEST_ID]


def _by_itself(results: Results) -> Filing:
    patient, inputs = results.patient, sorted(sha256 for _, sha256 in results.provenance.inputs)
    return Filing(_id(results.filed_id or patient.name or "", *inputs), _id(results.to_json()))


def _is_signed(results: Results) -> bool:
    return bool(results.review and results.review.signature)


def _follows_final(results: Results, filing: Filing | None) -> bool:
    """Whether the receiver has a final result, which is the only kind that can be corrected.

    Nobody knows what went before a file, so an addendum or a notice is taken to follow one.
    """
    if filing is None:
        return bool(results.void or (results.review and results.review.addenda))
    return any(map(_is_signed, filing.earlier))


def _status(results: Results, follows_final: bool) -> str:
    """As OBX-11 has it: wrong, preliminary, corrected or final."""
    if results.void:
        return "W"
    if not _is_signed(results):
        return "P"
    if follows_final:
        return "C"
    return "F"


def _signed_at(results: Results) -> datetime | None:
    review = results.review
    last = results.void or (review.addenda[-1] if review and review.addenda else review)
    return last.signature.at if last and last.signature else None


def _recorded_at(results: Results) -> datetime | None:
    day = results.recorded_on
    return results.started or (datetime.combine(day, time()) if day else None)


def _header(names: Hl7Settings) -> Fields:
    return {
        3: names.sending_application or _US,
        4: names.sending_facility,
        5: names.receiving_application,
        6: names.receiving_facility,
        9: ("ORU", "R01", "ORU_R01"),
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }


def _day(day: date | None) -> str:
    return day.isoformat().replace("-", "") if day else ""


def _in_parts(names: list[NameParts]) -> Repeated:
    """Once for each script. HL7 has the suffix before the prefix, and DICOM after it."""
    needs_codes = any(name.script != "alphabetic" for name in names)
    values: list[Value] = []
    for name in names:
        value: tuple[str, ...] = (name.family, name.given, name.middle, name.suffix, name.prefix)
        if needs_codes:
            value += ("", "", _SCRIPT_CODES[name.script])
        values.append(fitted(value, lengths.NAME))
    return Repeated(tuple(values))


def _patient_name(results: Results) -> Value | Repeated:
    """The hospital's, or else the one that was typed, or else the code for "unspecified"."""
    if names := results.hospital_identity.names:
        return _in_parts(names)
    if any(typed := family_and_given(results.patient.name)):
        return fitted(typed, lengths.NAME)
    return ("", "", "", "", "", "", "U")


def _patient(results: Results, names: Hl7Settings) -> Iterator[Segment]:
    """PID needs an id. With a name alone, a receiver might file it under a namesake."""
    if results.filed_id:
        authority = results.hospital_identity.issuer or names.assigning_authority
        fields: dict[int, Value | Repeated] = {
            1: "1",
            3: (results.filed_id, "", "", authority, "MR"),
            5: _patient_name(results),
            7: _day(results.patient.birth_date),
            8: SEX_CODES.get(results.patient.sex or ""),
        }
        yield "PID", fields


def _ordered(results: Results) -> dict[str, Any]:
    """The details, unless the order that they name is someone else's."""
    return {} if results.order and results.order.is_left_out else results.details


def _order(results: Results, zone: tzinfo | None) -> Fields:
    details, started, day = _ordered(results), results.started, results.recorded_on
    fields: Fields = {
        1: "1",
        # One code for every protocol: later details can change it, and the result must still match.
        4: ("NEUROPHYS", "EEG or evoked response report", _LOCAL),
        7: timestamp(started, zone) if started else _day(day),
        16: fitted(("", *family_and_given(details.get("referrer"))), lengths.NAME),
        24: "EN",
        31: fitted(("", details.get("indication", "")), lengths.NAME),
    }
    signed = results.void or results.review
    if signed and signed.signature:
        signer = ("", *family_and_given(signed.signature.name))
        fields[32] = fitted((signer,), lengths.INTERPRETER)
    return fields


def _order_numbers(results: Results, filing: Filing, names: Hl7Settings) -> Fields:
    """The placer's, ours and the accession number. A receiver finds the result again by these."""
    placer, accession = results.hospital_identity.placer_number, results.accession_number
    filler = _id(filing.study)
    if filing.has_old_ids:
        return {
            2: placer or accession,
            3: (filler, names.sending_application or _US),
            18: accession,
        }
    return {
        2: whole(placer, lengths.ORDER_NUMBER) or whole(accession, lengths.ORDER_NUMBER),
        3: filler,
        18: whole(accession, lengths.PLACER_FIELD),
    }


def _words(results: Results, settings: Settings) -> Wording:
    return Wording(results, settings.report.templates, settings.report.zone)


def _observations(results: Results, words: Wording) -> Iterator[Observation]:
    yield standing(results, words)
    for code, name in (("indication", "Indication"), ("study_uid", "Study Instance UID")):
        if text := _ordered(results).get(code):
            yield Observation(code.upper(), name, text)
    if not results.void:
        yield from narrative(results, words)
        yield from protocol_observations(results)
        yield from eeg_observations(results)


def _keyed(results: Results, settings: Settings) -> dict[Key, Observation]:
    """The lines of the results as the physician has decided them."""
    results = as_decided(results)
    seen: Counter[str] = Counter()
    keyed = {}
    for line in _observations(results, _words(results, settings)):
        seen[line.code] += 1
        keyed[line.code, seen[line.code]] = line
    return keyed


def _body(
    results: Results, pdf: bytes, settings: Settings, status: str, earlier: Sequence[Results]
) -> Iterator[Segment]:
    if stamp := stamp_of(results, _words(results, settings)):
        yield "NTE", {1: "1", 3: Lines(stamp)}
    lines, numbers = _keyed(results, settings), map(str, count(1))
    for key, line in lines.items():
        yield "OBX", {1: next(numbers), 11: status} | _identity(key, line.name) | _value(line)
        for number, note in enumerate(line.notes, 1):
            yield "NTE", {1: str(number), 3: Lines(note)}
    # A receiver that updates line by line would keep what is no longer said.
    not_withdrawn = takewhile(lambda each: not each.void, reversed(earlier))
    sent = {key: line for each in not_withdrawn for key, line in _keyed(each, settings).items()}
    for key, line in sent.items():
        if key not in lines:
            gone: Fields = {1: next(numbers), 2: _value(line)[2], 11: "W" if results.void else "D"}
            yield "OBX", gone | _identity(key, line.name)
    document: Fields = {2: "ED", 5: ("", "AP", "PDF", "Base64", b64encode(pdf).decode())}
    yield "OBX", {1: next(numbers), 11: status} | _identity(("REPORT_PDF", 1), "Report") | document


def _identity(key: Key, name: str) -> Fields:
    return {3: fitted((key[0], name, _LOCAL), lengths.NAME), 4: str(key[1])}


def _value(line: Observation) -> Fields:
    if isinstance(line.value, str):
        return {2: "FT", 5: Lines(line.value), 8: line.flag}
    number = np.format_float_positional(float(line.value), trim="-")
    return {2: "NM", 5: number, 6: (line.unit, line.unit, "UCUM"), 7: line.limits, 8: line.flag}
