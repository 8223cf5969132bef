"""The hospital's own identity, from DCMTK's worklist to a PACS and a record system."""

import json
import subprocess
from io import BytesIO
from uuid import UUID

import pytest
from pydicom import dcmread, dcmwrite
from pydicom.dataset import FileMetaDataset
from pydicom.uid import ExplicitVRLittleEndian
from sqlalchemy import select

from calcarine import Results
from calcarine.outputs.dicom import render_dicom
from calcarine.outputs.hl7.message import render_hl7
from calcarine_service.hospital.person_names import parts_of, written
from calcarine_service.settings import ServiceSettings
from calcarine_service.store.tables import SeenOrder
from tests.readers.test_containers import dicom
from tests.service.delivery.test_delivery import pacs
from tests.service.delivery.test_hl7 import course
from tests.service.delivery.test_void import correct, edit, lineage
from tests.service.hospital.test_orders import newest, only
from tests.support import dcmtk
from tests.support.hl7 import record_system, validated
from tests.support.service import free_port
from tests.support.tools import program

pytestmark = pytest.mark.long

THEIRS = {
    "PatientID": "MRN2",
    "PatientName": "Sämple^Ann^Marie^Dr^Jr",
    "IssuerOfPatientID": "NORTH&SOUTH",
    "PlacerOrderNumberImagingServiceRequest": "PL|7^1",
}
IN_THREE_SCRIPTS = "Mihon^Tarou=見本^太郎=みほん^たろう"


@pytest.fixture
def settings(tmp_path, request):
    places = {f"{place}_host": "127.0.0.1" for place in ("worklist", "hl7", "pacs")}
    ports = {f"{place}_port": free_port() for place in ("worklist", "hl7", "pacs")}
    titles = {"worklist_ae_title": dcmtk.TITLE, "pacs_ae_title": "ARCHIVE"}
    file = tmp_path / "calcarine.toml"
    file.write_text(f'[hl7]\nassigning_authority = "{getattr(request, "param", "")}"')
    return ServiceSettings(data=tmp_path / "data", settings=file, **places, **ports, **titles)


@pytest.fixture
def received(settings):
    with record_system(settings.hl7_port) as received:
        yield received


@pytest.fixture
def stored(settings):
    with pacs(settings.pacs_port) as stored:
        yield stored


def typed(patient_id="mrn2", name="Ann Sämple", **more):
    patient = {"id": patient_id, "name": name, **more}
    return json.dumps({"patient": patient, "accession_number": "ACC-2"}).encode()


def in_dicom(dataset):
    (request,) = dataset.get("RequestAttributesSequence", [{}])
    placer = request.get("PlacerOrderNumberImagingServiceRequest")
    return dataset.PatientID, dataset.get("IssuerOfPatientID"), str(dataset.PatientName), placer


def in_hl7(oru):
    assert oru["ORC-2"] == oru["OBR-2"]
    return oru["PID-3"], oru["PID-3.4"], oru.names, oru["OBR-2"]


def errors_in(dataset, folder):
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
    dcmwrite(folder / "checked.dcm", dataset, enforce_file_format=True)
    said = subprocess.run([program("dciodvfy"), folder / "checked.dcm"], capture_output=True)
    assert b"EncapsulatedPDF" in said.stderr
    return [line for line in said.stderr.splitlines() if line.startswith(b"Error")]


def report_again(clinic, folder, **order):
    """The worklist, which was down, is back with the order."""
    with dcmtk.worklist(folder, clinic.store.settings.worklist_port, "--keep-char-set") as worklist:
        worklist.schedule(2, **THEIRS | order)
        clinic.qa("POST", f"studies/{clinic.studies()[0].id}/retry")
        clinic.work()


@pytest.mark.parametrize("settings", ["LAB"], indirect=True)
def test_draft_signed_report_addendum_and_notice_go_out_as_the_hospital_writes_them(
    clinic, worklist, received, stored, tmp_path
):
    worklist.schedule(2, **THEIRS)
    clinic.send("upload", 1, typed())
    study = clinic.studies()[0].id
    assert clinic.outbox()["x"]["patient"]["id"] == "MRN2"
    worklist.stop()
    edit(clinic, study, "signature", text="Normal.")
    edit(clinic, study, "addenda", text="Seen again.")
    edit(clinic, study, "void", reason="The wrong montage.")

    assert course(received) == [("MRN2", status, 0) for status in "PFCW"]
    for oru in received:
        name = ["Sämple", "Ann", "Marie", "Jr", "Dr"]
        assert in_hl7(validated(oru.content)) == ("MRN2", "NORTH&SOUTH", [name], "PL|7^1")
        assert oru["OBR-18"] == "ACC-2"
    assert [replaces for *_, replaces in lineage(stored)] == [[], [0], [1], [0, 1, 2]]
    for dataset in stored:
        assert in_dicom(dataset) == ("MRN2", "NORTH&SOUTH", "Sämple^Ann^Marie^Dr^Jr", "PL|7^1")
        assert errors_in(dataset, tmp_path) == []


def test_the_same_files_again_make_no_version_for_the_spelling(clinic, worklist):
    worklist.schedule(2, **THEIRS)
    for _ in range(2):
        clinic.send("upload", 1, typed())
    assert [(s.patient_id, s.version, s.held) for s in clinic.studies()] == [("MRN2", 1, False)]


@pytest.mark.parametrize(
    ("details", "outcome", "number"),
    [
        (typed("mrn9"), "other_patient", ""),
        (typed(birth_date="1955-01-01"), "differs", "ACC-2"),
    ],
)
def test_nothing_of_the_identity_goes_out_when_a_person_keeps_another_patient(
    clinic, worklist, received, stored, details, outcome, number
):
    worklist.schedule(2, **THEIRS)
    clinic.send("upload", 1, details)
    clinic.decide(clinic.studies()[0])
    results, own_id = clinic.outbox()["x"], json.loads(details)["patient"]["id"]
    assert (results["order"]["outcome"], results["order"]["identity"]) == (outcome, None)
    assert list(map(in_hl7, received)) == [(own_id, "", [["Ann Sämple"]], number)]
    assert list(map(in_dicom, stored)) == [(own_id, None, "Ann Sämple^", None)]


def test_an_identity_beside_another_outcome_is_never_written(clinic, worklist):
    worklist.schedule(2, **THEIRS)
    clinic.send("upload", 1, typed())
    fields = newest(clinic)
    fields["order"]["outcome"] = "differs"
    results = Results(**fields)
    message = render_hl7(results, b"%PDF", clinic.store.settings.lab).content
    for content in (render_dicom(results, b"%PDF"), message):
        assert [word for word in (b"NORTH", b"Marie") if word in content] == []


def test_an_order_without_an_id_lends_its_issuer_to_no_typed_one(clinic, worklist):
    worklist.schedule(2, **THEIRS | {"PatientID": "UNKNOWN"})
    clinic.send("upload", 1, typed())
    filed = dcmread(BytesIO(render_dicom(Results(**newest(clinic)), b"%PDF")))
    assert in_dicom(filed) == ("mrn2", None, "Sämple^Ann^Marie^Dr^Jr", "PL|7^1")


@pytest.mark.parametrize("name", ["Null^Anna", "NULL", "None^Li", "Na^Young", "nan^li"])
def test_a_name_that_looks_like_no_value_goes_out(clinic, worklist, received, stored, name):
    worklist.schedule(1, PatientName=name)
    (order,) = clinic.rig("POST", "orders/search", json.loads(only(1)))["orders"]
    assert order["patient"]["name"] == name.replace("^", ", ")
    clinic.send("upload", 1, only(1))
    assert (received[0].names, stored[0].PatientName) == ([name.split("^")], name)


def test_a_surname_null_tells_one_patient_from_another(clinic, worklist):
    worklist.schedule(2, PatientID="MRN2", PatientName="Null^Anna")
    clinic.send("upload", 1, typed(name="Sample, Anna"))
    assert newest(clinic)["order"]["differs_in"] == ["name"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("UNKNOWN^UNKNOWN", []),
        ("^^^Dr", []),
        ("Sample^Ann^NULL", ["Sample, Ann"]),
        ("Sample^-", ["Sample"]),
        ("=見本^太郎", ["見本, 太郎"]),
    ],
)
def test_stand_ins_and_titles_are_not_compared(name, expected):
    assert list(map(written, parts_of(name))) == expected


@pytest.mark.parametrize(
    ("name", "character_set"),
    [
        ("Tarou Mihon", "ISO_IR 192"),
        ("見本 太郎", "ISO_IR 192"),
        ("みほん たろう", ["", "ISO 2022 IR 87"]),
    ],
)
def test_a_name_matches_in_any_of_its_scripts_and_goes_out_in_all(
    clinic, worklist, received, stored, tmp_path, name, character_set
):
    worklist.schedule(
        2, PatientID="MRN2", PatientName=IN_THREE_SCRIPTS, SpecificCharacterSet=character_set
    )
    clinic.send("upload", 1, typed(name=name))
    assert clinic.standing() == [("MRN2", False)]
    assert (stored[0].PatientName, errors_in(stored[0], tmp_path)) == (IN_THREE_SCRIPTS, [])
    assert [(*parts[:2], parts[7]) for parts in validated(received[0].content).names] == [
        ("Mihon", "Tarou", "A"),
        ("見本", "太郎", "I"),
        ("みほん", "たろう", "P"),
    ]


def test_another_name_in_the_second_script_is_still_held(clinic, worklist):
    worklist.schedule(2, PatientID="MRN2", PatientName=IN_THREE_SCRIPTS)
    clinic.send("upload", 1, typed(name="試験 花子"))
    assert clinic.standing() == [("mrn2", True)]


@pytest.mark.parametrize(
    ("name", "fitted"),
    [
        (f"Mihon^Tarou=見本^太郎={'み' * 9}^たろう{'う' * 3}", "Mihon^Tarou=見本^太郎"),
        ("Образцова^Александра^Константиновна", "Образцова^Александра"),
        (f"={'見' * 30}", f"={'見' * 21}"),
    ],
)
def test_a_name_too_long_for_dicom_loses_whole_scripts_and_parts_first(
    clinic, worklist, received, stored, tmp_path, name, fitted
):
    worklist.schedule(1, PatientName=name)
    clinic.send("upload", 1, only(1))
    assert (stored[0].PatientName, errors_in(stored[0], tmp_path)) == (fitted, [])
    assert name.replace("=", "^").split("^")[-1] in received[0].names[-1]


def test_the_order_outranks_the_name_in_a_dicom_recording(clinic, worklist, stored, tmp_path):
    worklist.schedule(2, **THEIRS | {"PatientID": "0042", "PatientBirthDate": "19840309"})
    recording = dcmread(dicom(tmp_path / "x.dcm"))
    recording.AccessionNumber, recording.StudyInstanceUID = "ACC-2", "2.25.7"
    recording.save_as(tmp_path / "x.dcm")
    files = [("files", ("x.dcm", (tmp_path / "x.dcm").read_bytes()))]
    clinic.technician("POST", "studies", files=files)
    clinic.work()
    assert in_dicom(stored[0]) == ("0042", "NORTH&SOUTH", "Sämple^Ann^Marie^Dr^Jr", "PL|7^1")
    assert stored[0].StudyInstanceUID == recording.StudyInstanceUID


def test_a_draft_under_the_typed_spelling_is_taken_back_under_that_spelling(
    clinic, received, stored, tmp_path
):
    clinic.send("upload", 1, typed())
    report_again(clinic, tmp_path / "orders")
    edit(clinic, clinic.studies()[0].id, "signature", text="Normal.")
    assert course(received) == [
        ("mrn2", "P", 0),
        ("mrn2", "W", 0),
        ("MRN2", "P", 1),
        ("MRN2", "F", 1),
    ]
    assert in_hl7(received[1]) == in_hl7(received[0])
    assert "no longer applies" in received[1].line("REPORT_STATUS").value
    assert [replaces for *_, replaces in lineage(stored)] == [[], [0], [], [2]]
    assert in_dicom(stored[1]) == in_dicom(stored[0])
    clinic.wait(minutes=10)
    assert {name: r["patient"]["id"] for name, r in clinic.outbox().items()} == {"x": "MRN2"}


def test_a_spelling_that_a_person_mends_leaves_no_draft_under_the_old(clinic, received):
    clinic.send("upload", 1, typed())
    correct(clinic, clinic.studies()[0].id, typed("MRN2"))
    assert course(received) == [("mrn2", "P", 0), ("mrn2", "W", 0), ("MRN2", "P", 1)]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ("", [("", "P", 0), ("NORTH", "P", 0)]),
        ("NORTH", [("NORTH", "P", 0), ("NORTH", "P", 0)]),
        ("LAB", [("LAB", "P", 0), ("LAB", "W", 0), ("NORTH", "P", 1)]),
    ],
    indirect=["settings"],
)
def test_an_issuer_completes_a_draft_unless_that_named_another(
    clinic, received, tmp_path, expected
):
    clinic.send("upload", 1, typed("MRN2"))
    report_again(clinic, tmp_path / "orders", IssuerOfPatientID="NORTH")
    told = zip(received, course(received), strict=True)
    assert [(oru["PID-3.4"], status, filler) for oru, (_, status, filler) in told] == expected


def test_each_place_gets_its_notice_under_the_identity_that_it_was_told(
    clinic, settings, stored, tmp_path
):
    with record_system(settings.hl7_port) as before:
        clinic.send("upload", 1, typed("MRN2"))
    report_again(clinic, tmp_path / "orders")
    edit(clinic, clinic.studies()[0].id, "void", reason="The wrong montage.")
    with record_system(settings.hl7_port) as after:
        clinic.wait(minutes=10)
    assert course(before + after) == [("MRN2", "P", 0), ("MRN2", "W", 0)]
    assert in_hl7(after[0]) == in_hl7(before[0])
    assert in_dicom(stored[2]) == in_dicom(stored[1]) != in_dicom(stored[0])


def test_an_order_that_was_kept_without_its_parts_still_gives_its_spelling(
    clinic, worklist, received
):
    worklist.schedule(2, **THEIRS)
    clinic.technician("POST", "orders/search", {})
    worklist.stop()
    with clinic.store.writing() as session:
        for row in session.scalars(select(SeenOrder)):
            new = ("issuer", "names", "placer_number")
            row.steps = [{k: v for k, v in step.items() if k not in new} for step in row.steps]
    clinic.send("upload", 1, typed())
    assert in_hl7(received[0]) == ("MRN2", "", [["Sämple", "Ann Marie"]], "ACC-2")


def test_the_filler_number_is_the_one_that_earlier_releases_gave(
    clinic, worklist, received, monkeypatch
):
    monkeypatch.setattr("calcarine_service.intake.accept.uuid.uuid4", lambda: UUID(int=1))
    worklist.schedule(1)
    clinic.send("upload", 1, only(1))
    assert received[0]["OBR-3"] == "YSAS4JDVG46AYCXBJVGQ"
