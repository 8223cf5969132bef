from datetime import date

import pytest

from calcarine import InputError, analyse, load_study
from calcarine.details import values
from calcarine.details.files import parse_details, read_details
from calcarine.details.model import Details
from tests.support.eeg import codes
from tests.support.files import small_edf


def parsed(text):
    return parse_details(text, "a.study.yaml")


@pytest.mark.parametrize(
    "typed",
    [
        "1984-03-09",
        "1984/3/9",
        "19840309",
        "9.3.1984",
        "09-MAR-1984",
        "March 9, 1984",
        "9th of March 1984",
        "1984-03-09T00:00:00",
    ],
)
def test_the_usual_spellings_of_a_date(typed):
    assert values.day(typed) == date(1984, 3, 9)


@pytest.mark.parametrize("typed", ["25/03/1984", "3/25/1984", "25-03-1984"])
def test_a_date_that_can_be_read_only_one_way(typed):
    assert values.day(typed) == date(1984, 3, 25)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Patient: {ID: 0042, Sex: female}", {"patient": {"id": "0042", "sex": "F"}}),
        ("glasses: {Worn: Y, current: no}", {"glasses": {"worn": True, "current": False}}),
        ("glasses: {OD: {sphere_d: -3,50 D}}", {"glasses": {"right": {"sphere_d": -3.5}}}),
        ("glasses:\n\tOS:\n\t\tSphere: −1.25", {"glasses": {"left": {"sphere_d": -1.25}}}),
        ("Room Lux: 1 200 lx\nmains-hz: 50Hz", {"room_lux": 1200, "mains_hz": 50}),
        ("stimulus: {kind: Pattern Reversal}", {"stimulus": {"kind": "pattern_reversal"}}),
        (
            "conditions: [{marker: 010, eye: OS}]",
            {"conditions": [{"marker": "010", "eye": "left"}]},
        ),
        ("conditions: {check size: 1°}", {"conditions": [{"check_arcmin": 60}]}),
        ('{\t"unit": "µV", "rig": null, "eyes": "n/a"}', {"unit": "uV"}),
        ("# nothing yet", {}),
    ],
)
def test_details_are_read_as_people_type_them(text, expected):
    assert parsed(text).given() == expected


@pytest.mark.parametrize("typed", ["6/9", "20/30", "0,667", "6/9-2", "logMAR 0.176"])
def test_acuities_in_any_notation_agree(typed):
    assert values.logmar(typed) == pytest.approx(0.176, abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("patient: {birth_date: 03/04/1984}", "birth_date.*ambiguous.*1984-04-03 or 1984-03-04"),
        ("patient: {birth_date: 9.3.84}", "four-digit year"),
        ("patient: {birth_date: 1984-02-30}", "not a possible date"),
        ("glases: {worn: yes}", "'glases'. Did you mean 'glasses'"),
        ("stimulus: {kind: patern reversal}", "Did you mean 'pattern_reversal'"),
        ("stimulus: {delay_ms: 0.012 s}", "delay_ms.*a number in ms"),
        ("stimulus: {contrast_percent: 0.9}", "ambiguous: write 90"),
        ("sampling_rate_hz: 1,000", "ambiguous: write 1000 or 1.000"),
        ("room_lux: -5", "outside the possible range"),
        ("room_lux: 1e999", "outside the possible range"),
        ("rig: a\nRig: b", "'rig' is given twice"),
        ("rig: [a", "line 1 is not valid YAML"),
        ("[" * 5000, "nested too deeply"),
        ("just words", "expected fields"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named_with_its_fix(text, message):
    with pytest.raises(InputError, match=f"a.study.yaml.*{message}"):
        parsed(text)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Sämple Müller", "utf-8-sig"),
        ("Sämple Müller", "utf-16"),
        ("Sämple Müller", "utf-16-le"),
        ("Sämple Müller", "cp1252"),
        ("Образец Пациента", "cp1251"),
    ],
)
def test_any_encoding_gives_the_same_name(tmp_path, name, encoding):
    (tmp_path / "a").write_bytes(f"patient:\r\n  name: {name}\r\n".encode(encoding))
    details = read_details(tmp_path / "a")
    assert details.patient.name == name
    assert bool(details.cautions) == encoding.startswith("cp")


@pytest.mark.parametrize(
    ("patient", "mismatch"),
    [
        ({"id": "p 1", "name": "Sample, Ann"}, False),
        ({"age_years": 40}, False),
        ({"id": "P-2"}, True),
        ({"name": "Bea Sample"}, True),
        ({"birth_date": "1984-09-03"}, True),
        ({"age_years": 14}, True),
    ],
)
def test_details_win_over_the_header_and_a_disagreement_is_a_warning(tmp_path, patient, mismatch):
    path = small_edf(tmp_path / "a.edf", patient="P-1 F 09-MAR-1984 Ann_Sample")
    results = analyse(load_study([path], Details.model_validate({"patient": patient})))
    assert ("patient_mismatch" in codes(results, "critical")) == mismatch
    assert results.patient.model_dump(mode="json", include=set(patient)) == patient


def test_another_patients_header_adds_nothing_to_the_details(tmp_path):
    path = small_edf(tmp_path / "a.edf", patient="P-1 F 09-MAR-1984 Ann_Sample")
    patient = load_study([path], Details.model_validate({"patient": {"id": "P-2"}})).patient
    assert (patient.name, patient.birth_date) == (None, None)


def test_one_stray_byte_does_not_garble_a_utf8_file(tmp_path):
    (tmp_path / "a").write_bytes("rig: Süd Höhe Ä\ntechnician: ".encode() + b"Ren\xe9")
    details = read_details(tmp_path / "a")
    assert (details.rig, details.technician) == ("Süd Höhe Ä", "René")


def test_an_escaped_character_is_read_whole_and_half_of_one_is_refused(tmp_path):
    (path := tmp_path / "a.study.yaml").write_text(r'patient: {name: "\ud842\udfb7"}')
    assert read_details(path).patient.name == "𠮷"
    path.write_text(r'patient: {name: "A\ud83d"}')
    with pytest.raises(InputError, match="half of a character"):
        read_details(path)
