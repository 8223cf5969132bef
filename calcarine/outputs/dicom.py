"""The report as a DICOM Encapsulated PDF."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from io import BytesIO

from pydicom import Dataset, dcmwrite
from pydicom.dataset import FileMetaDataset
from pydicom.uid import UID, EncapsulatedPDFStorage, ExplicitVRLittleEndian

from calcarine.assessment.decided import as_decided
from calcarine.details.person import Person
from calcarine.outputs.people import SEX_CODES, family_and_given
from calcarine.results.document import DicomSource, OrderCheck, Results
from calcarine.results.hospital import SCRIPTS, NameParts
from calcarine.results.review import Signature
from calcarine.results.vep import Vep

_LONGEST_NAME_BYTES = 64
"""DICOM allows 64 characters in each script, but dciodvfy counts bytes, over all the scripts."""


@dataclass(frozen=True)
class Uids:
    """Where an archive files one report."""

    study: str
    series: str
    instance: str


def _uid(*parts: str) -> UID:
    """Derived from what it names, so that the same report is the same object to an archive."""
    digest = hashlib.sha256("\n".join(("calcarine", *parts)).encode()).digest()
    return UID(f"2.25.{int.from_bytes(digest[:16])}")


def _text(value: str | None, longest: int) -> str:
    """A backslash would split a DICOM value in two."""
    return (value or "").replace("\\", "/").encode()[:longest].decode(errors="ignore")


def _whole(identifier: str | None, longest: int) -> str:
    """One that DICOM cannot hold is left out: cut short, it could be another's."""
    if identifier and identifier == _text(identifier, longest):
        return identifier
    return ""


def _accession(number: str | None) -> str:
    return _whole(number, 16)


def _person(name: str | None) -> str:
    """Both ^ and = would split a DICOM name."""
    parts = family_and_given(name and name.replace("^", " ").replace("=", " "))
    return _text("^".join(parts), _LONGEST_NAME_BYTES) if name else ""


def _in_parts(names: list[NameParts]) -> str:
    """The hospital's name. One that is too long loses its last scripts, then its last parts."""
    groups = dict.fromkeys(SCRIPTS, "")
    for name in names:
        parts = (name.family, name.given, name.middle, name.prefix, name.suffix)
        groups[name.script] = "^".join(parts).rstrip("^")
    text = "=".join(groups.values()).rstrip("=")
    while len(text.encode()) > _LONGEST_NAME_BYTES:
        if "=" in text.lstrip("="):
            text = text.rpartition("=")[0].rstrip("=")
        elif text.count("^") > 1:
            text = text.rpartition("^")[0].rstrip("^")
        else:
            break
    return _text(text, _LONGEST_NAME_BYTES)


def _of_the_hospital(results: Results) -> dict[str, str]:
    """What a matched order says of its patient. It outranks what was typed or recorded."""
    identity = results.hospital_identity
    said = {
        "PatientName": _in_parts(identity.names),
        "IssuerOfPatientID": _whole(identity.issuer, 64),
    }
    return {keyword: value for keyword, value in said.items() if value}


def _sources(results: Results) -> list[DicomSource]:
    """The DICOM recordings whose headers name nobody else. Of others, nothing is repeated."""
    patient = Person.of(results.patient)
    born = f"{patient.birth_date:%Y%m%d}" if patient.birth_date else ""
    return [
        source
        for source in (recording.dicom for recording in results.recordings)
        if source
        and not (born and source.birth_date not in ("", born))
        and not patient.differences(
            Person(
                source.patient_id.strip(),
                source.patient_name.split("=")[0].replace("^", " "),
                sex=source.sex if source.sex in ("F", "M") else None,
            )
        )
    ]


def _is_misfiled(source: DicomSource, check: OrderCheck | None) -> bool:
    """Whether the recording was made under an order that is not the report's."""
    if check is None or not source.accession_number:
        return False
    is_checked_one = source.accession_number.strip().casefold() == check.accession_number.casefold()
    return check.is_left_out or not is_checked_one


def _inputs(results: Results) -> list[str]:
    return sorted(sha256 for _, sha256 in results.provenance.inputs)


def _study(results: Results) -> dict[str, str]:
    """Whose it is and where it is filed: with its DICOM recording, or in a study of its own."""
    patient, inputs = results.patient, _inputs(results)
    sources, started, patient_id = _sources(results), results.started, results.filed_id or ""
    accession = _accession(results.details.get("accession_number"))
    sources = [source for source in sources if not _is_misfiled(source, results.order)]
    inherited = sources[0].accession_number if sources else ""
    own = {
        "StudyInstanceUID": results.details.get("study_uid") or _uid("study", patient_id, *inputs),
        "PatientName": _person(patient.name),
        "PatientID": _text(patient_id, 64),
        "PatientBirthDate": f"{patient.birth_date:%Y%m%d}" if patient.birth_date else "",
        "PatientSex": SEX_CODES.get(patient.sex or "", ""),
        "StudyDate": f"{results.recorded_on:%Y%m%d}" if results.recorded_on else "",
        "StudyTime": f"{started:%H%M%S}" if started else "",
        "StudyID": inputs[0][:16] if inputs else "",
        "AccessionNumber": accession or _accession(inherited),
        "ReferringPhysicianName": _person(results.details.get("referrer")),
    }
    source = next((s for s in sources if s.patient_id == patient_id), None)
    if source is None:
        return own | _of_the_hospital(results)
    filed = own | {
        "StudyInstanceUID": source.study_uid,
        "PatientName": source.patient_name or own["PatientName"],
        "AccessionNumber": _accession(source.accession_number) or accession,
        **{key: value for key, value in source.of_study.items() if value or key in own},
    }
    referrer = filed["ReferringPhysicianName"] or own["ReferringPhysicianName"]
    return filed | {"ReferringPhysicianName": referrer} | _of_the_hospital(results)


def uids_of(results: Results, pdf_sha256: str, copy: str = "") -> Uids:
    """The series and the instance derive from the study's UID, so no two studies share one.

    `copy` tells the report from an earlier one that has the very same PDF.
    """
    study = _study(results)["StudyInstanceUID"]
    series = _uid("series", study, results.filed_id or "", *_inputs(results))
    return Uids(study, series, _uid("instance", series, pdf_sha256, copy))


def old_uids_of(results: Results, pdf_sha256: str) -> Uids:
    """Those that releases 0.1.0 and 0.2.0 gave, under which an archive may hold the report."""
    series = _uid("series", results.filed_id or "", *_inputs(results))
    return Uids(_study(results)["StudyInstanceUID"], series, _uid("instance", pdf_sha256))


def _request(results: Results) -> dict[str, str]:
    """This kind of object defines no place for the placer's number, so it extends the request."""
    said = {
        "ReasonForTheRequestedProcedure": _text(results.details.get("indication"), 64),
        "PlacerOrderNumberImagingServiceRequest": _whole(
            results.hospital_identity.placer_number, 64
        ),
    }
    return {keyword: value for keyword, value in said.items() if value}


def _stage(results: Results) -> tuple[str, Signature | None]:
    """How far the report has come, and the signature that brought it there."""
    review = results.review
    if results.void:
        return "ENTERED IN ERROR", results.void.signature
    if review and review.addenda:
        return f"signed, addendum {len(review.addenda)}", review.addenda[-1].signature
    return ("signed", review.signature) if review and review.signature else ("draft", None)


def _title(results: Results, stage: str) -> str:
    """With the signed class, for which this kind of object has no attribute.

    An addendum may overturn the class, so the title then leaves it out.
    """
    kind = "EEG"
    if results.void:
        kind = "Withdrawn"
    elif isinstance(results.vep, Vep):
        kind = "VEP"
    title = "SIMULATED " * results.simulated + f"{kind} report ({stage})"
    review = results.review
    if review and review.signature and review.classification and not review.addenda:
        title += f": {review.classification.replace('_', ' ')}"
    return title


def _item(**fields: object) -> Dataset:
    item = Dataset()
    for keyword, value in fields.items():
        setattr(item, keyword, value)
    return item


def _predecessor(uids: Uids) -> Dataset:
    instance = _item(
        ReferencedSOPClassUID=EncapsulatedPDFStorage,
        ReferencedSOPInstanceUID=uids.instance,
    )
    series = _item(SeriesInstanceUID=uids.series, ReferencedSOPSequence=[instance])
    return _item(StudyInstanceUID=uids.study, ReferencedSeriesSequence=[series])


def render_dicom(
    results: Results,
    pdf: bytes,
    replaces: Sequence[Uids] = (),
    number: int = 1,
    zone: tzinfo | None = None,
    uids: Uids | None = None,
) -> bytes:
    """The report as a file's bytes. `number` is its place among the reports of its study.

    A sender that knows what the archive already holds gives the `uids`.
    """
    uids = uids or uids_of(results, hashlib.sha256(pdf).hexdigest())
    results = as_decided(results)
    started, (stage, signature) = results.started, _stage(results)
    dataset = _item(
        SpecificCharacterSet="ISO_IR 192",
        SOPClassUID=EncapsulatedPDFStorage,
        SOPInstanceUID=uids.instance,
        SeriesInstanceUID=uids.series,
        **_study(results),
        Modality="DOC",
        SeriesNumber=900,
        SeriesDescription="Calcarine reports",
        InstanceNumber=number,
        ConversionType="WSD",
        Manufacturer="Calcarine",
        SoftwareVersions=results.provenance.version,
        ContentDate=f"{signature.at.astimezone(zone):%Y%m%d}" if signature else "",
        ContentTime=f"{signature.at.astimezone(zone):%H%M%S}" if signature else "",
        AcquisitionDateTime=f"{started:%Y%m%d%H%M%S}" if started else "",
        BurnedInAnnotation="YES",
        DocumentTitle=_title(results, stage),
        ConceptNameCodeSequence=[],
        VerificationFlag="VERIFIED" if signature else "UNVERIFIED",
        MIMETypeOfEncapsulatedDocument="application/pdf",
        EncapsulatedDocument=pdf + b"\0" * (len(pdf) % 2),
        EncapsulatedDocumentLength=len(pdf),
    )
    if sources := _sources(results):
        dataset.SourceInstanceSequence = [
            _item(ReferencedSOPClassUID=s.class_uid, ReferencedSOPInstanceUID=s.instance_uid)
            for s in sources
        ]
    if request := _request(results):
        dataset.RequestAttributesSequence = [_item(**request)]
    if replaces:
        dataset.PredecessorDocumentsSequence = [_predecessor(earlier) for earlier in replaces]
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    output = BytesIO()
    dcmwrite(output, dataset, enforce_file_format=True)
    return output.getvalue()
