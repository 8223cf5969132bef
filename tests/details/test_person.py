from datetime import date

import pytest

from calcarine import load_study
from calcarine.details.files import parse_details
from calcarine.details.manifest import read_manifest
from calcarine.details.model import OF_THE_PATIENT, Details
from calcarine.details.person import Person
from tests.support.files import small_edf

ANN = {"id": "12-34", "name": "Ann Müller", "birth_date": "1984-03-09"}
OF_ANN = {
    "medication": "none",
    "notes": "tired",
    "glasses": {"worn": True},
    "acuity": {"right": "6/6"},
    "pupil_mm": {"left": 4},
}


def details(patient, **more):
    return Details.parse({"patient": patient, **more}, "The form")


def study(tmp_path, patient, *headers):
    paths = [small_edf(tmp_path / f"{n}.edf", n, patient=text) for n, text in enumerate(headers)]
    return load_study(paths, details(patient))


def test_an_id_alone_and_a_name_alone_are_not_taken_for_one_person():
    assert not Person(id="1").may_be(Person(name="Ann Sample"))
    assert Person(id="1").may_be(Person(sex="F"))


@pytest.mark.parametrize(
    ("first", "second", "is_same"),
    [
        ("mrn2", "MRN2", True),
        ("AB_12", "AB 12", True),
        ("12-34", "123-4", False),
        ("12_34", "12534", False),
        ("P1", "P-1", False),
        ("0042", "42", False),
    ],
)
def test_in_an_id_the_place_of_a_sign_matters_and_case_does_not(first, second, is_same):
    assert Person(id=first).is_same(Person(id=second)) == is_same


@pytest.mark.parametrize(
    "text",
    [
        *("Anonymous", "anon", "UNKNOWN^UNKNOWN", "X X", "No_Name", "Patient", "Anonymized"),
        *("de-identified", "N.N.", "None", "NULL", "NA", "???", "0", "000000", "00-00"),
    ],
)
def test_a_placeholder_names_nobody(text):
    nobody, ann = Person(text, text), Person.from_plain(ANN)
    assert not nobody.is_named
    assert not nobody.differences(ann)
    assert not nobody.is_same(nobody)
    assert nobody.over(ann) == ann


@pytest.mark.parametrize(
    "text", ["Sample One", "SAMPLE-1", "Test Patient 3", "anon-12", "Anon Sample", "Nan", "Na Na"]
)
def test_a_name_that_only_resembles_a_placeholder_is_somebody_s(text):
    assert Person(text, text).plain() == {"id": text, "name": text}


@pytest.mark.parametrize("name", ["Null", "Null, Anna", "Anna None", "Nan", "Na"])
def test_null_is_a_name_wherever_it_is_written(tmp_path, name):
    (tmp_path / "m.csv").write_text(f'file,name,rig\na.edf,"{name}",Null\n')
    read = [
        parse_details(f"patient:\n  name: {name}\nrig: Null", "a.yaml"),
        parse_details(f'{{"patient": {{"name": "{name}"}}}}', "a.json"),
        read_manifest(tmp_path / "m.csv").entries[0].details,
        details({"name": name}).over(Details()),
    ]
    assert [each.given() for each in read] == [{"patient": {"name": name}}] * 4
    header = f"P1 F X {name.replace(' ', '_')}"
    assert study(tmp_path, {}, header).patient.name == name


@pytest.mark.parametrize("text", ['{"patient": {"name": null}}', "patient: {name: null}"])
def test_a_real_null_is_blank(text):
    assert parse_details(text, "a").patient.name is None


@pytest.mark.parametrize(
    ("above", "beneath"),
    [
        ({"id": "123-4"}, ANN),
        ({"name": "Baby of Ann Müller"}, ANN),
        ({"name": "Bea Sample", "birth_date": "1990-01-02"}, ANN | {"name": None}),
    ],
)
def test_nothing_is_taken_from_the_details_of_another_patient(above, beneath):
    merged = details(above).over(details(beneath, rig="vep-1", **OF_ANN))
    assert set(OF_ANN) == set(OF_THE_PATIENT)
    assert set(merged.given()) == {"patient", "rig", "cautions"}
    assert merged.patient.given() == above


@pytest.mark.parametrize(
    ("above", "kept"),
    [
        ({"name": "MUELLER, Ann B"}, True),
        ({"id": "12-34", "birth_date": "1984-09-03"}, True),
        ({"birth_date": "1984-09-03"}, True),
        ({"id": "0", "name": "Anonymous"}, False),
    ],
)
def test_a_spelling_a_corrected_birth_date_or_a_placeholder_drops_nothing(above, kept):
    merged = details(above).over(details(ANN, **OF_ANN))
    assert merged == details(ANN | above if kept else ANN, **OF_ANN)


@pytest.mark.parametrize(
    ("header", "differences"),
    [
        ("12-34 F 09-MAR-1984 M_ller_Ann", []),
        ("12_34 F X Anonymous", []),
        ("123-4 F X Ann_Mueller", ["id"]),
        ("12-34 X X Baby_of_Ann_Mueller", ["name"]),
        ("12-34", []),
        ("Mueller, Ann (12-34) routine", []),
        ("ID:12-34", []),
        ("Ann Mueller", []),
        ("123-4", ["id"]),
        ("123-4 Ann Mueller", ["id"]),
        ("Bea Sample", ["id"]),
        ("Baby of Ann Mueller", ["name"]),
    ],
)
def test_a_header_is_compared_as_any_other_description_is(tmp_path, header, differences):
    visit = study(tmp_path, ANN, header)
    (person,) = visit.in_headers()
    assert person.differences(Person.from_plain(ANN)) == differences
    assert len(list(visit.identity_conflicts())) == len(differences)


def test_free_text_that_alone_names_the_patient_is_kept_whole(tmp_path):
    visit = study(tmp_path, {}, "P1 Ann Sample")
    assert visit.in_headers() == [Person(id=visit.patient.id)] == [Person(id="P1 Ann Sample")]


def test_a_header_that_says_nothing_gives_no_person(tmp_path):
    visit = study(tmp_path, ANN, "X X X X", "Anonymous", "000 X X No_Name", "X F X X")
    assert visit.in_headers() == [Person(sex="F")]


def test_a_placeholder_in_the_details_gives_way_to_the_header(tmp_path):
    typed = {"id": "0", "name": "Anonymous"}
    patient = study(tmp_path, typed, "P1 F 09-MAR-1984 Ann_Sample").patient
    assert (patient.id, patient.name, patient.birth_date) == ("P1", "Ann Sample", date(1984, 3, 9))
    assert study(tmp_path, typed, "X X X X").patient.name == "Anonymous"
