"""Nothing unattended gives a recording to another patient; a person can."""

import json
import zipfile
from io import BytesIO

import pytest

from tests.service.clinic import WAYS, details_of
from tests.support.service import write_edf

ONE, TWO = "SAMPLE-1", "SAMPLE-2"


def delivered_to(clinic):
    return [results["patient"]["id"] for results in clinic.outbox().values()]


def causes(clinic):
    return [[o["cause"] for o in held["offers"]] for held in clinic.qa("GET", "conflicts")]


def through_the_form(clinic, recording, number, stem="x"):
    files = [(f"{stem}.edf", clinic.recording(recording)), ("form.json", details_of(number))]
    taken = clinic.technician("POST", "folders", files=[("files", file) for file in files])
    clinic.work()
    return taken


def test_the_same_file_picked_for_someone_else_is_held_with_both_patients(clinic):
    through_the_form(clinic, 1, 1)
    taken = through_the_form(clinic, 1, 2)
    assert taken["held"] == list(taken["ids"].values())
    (held,) = clinic.physician("GET", "conflicts")
    assert (held["patient_id"], held["offers"][0]["patient"]["id"]) == (ONE, TWO)
    assert delivered_to(clinic) == [ONE]
    assert "held" in clinic.physician.edit(held["id"], "signature", 409, text="Normal.")["detail"]
    through_the_form(clinic, 2, 2)
    clinic.decide(clinic.studies()[0])
    assert clinic.standing() == [(ONE, False), (TWO, False)]
    assert sorted(delivered_to(clinic)) == [ONE, TWO]


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_details_just_ahead_of_a_reused_name_go_to_their_own_recording(clinic, way):
    clinic.send(way, 1, details_of(1))
    clinic.wait(days=1)
    clinic.send(way, None, details_of(2))
    assert (clinic.standing(), delivered_to(clinic)) == ([(ONE, True)], [ONE])
    clinic.wait(seconds=15)
    clinic.send(way, 2)
    assert clinic.standing() == [(ONE, False), (TWO, False)]
    assert sorted(delivered_to(clinic)) == [ONE, TWO]


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_details_long_ahead_could_be_a_correction_so_both_studies_are_held(clinic, way):
    clinic.send(way, 1, details_of(1))
    clinic.send(way, None, details_of(2))
    clinic.wait(minutes=20)
    clinic.send(way, 2)
    assert (clinic.standing(), delivered_to(clinic)) == ([(ONE, True), (None, True)], [ONE])
    clinic.decide(clinic.studies()[1], 0)
    assert sorted(delivered_to(clinic)) == [ONE, TWO]


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_yesterdays_details_name_nobody_until_todays_come(clinic, way):
    stale = details_of(1, glasses={"worn": False}, room_lux=5)
    clinic.send(way, 1, stale)
    clinic.wait(days=1)
    clinic.send(way, 2, None if way == "agent" else stale.replace(b" ", b"  ", 1))
    assert (causes(clinic), delivered_to(clinic)) == ([["details_reused"]], [ONE])
    today = clinic.technician("GET", f"studies/{clinic.studies()[1].id}/results.json")
    assert (today["patient"]["id"], today["details"]["room_lux"]) == (None, 5)
    assert "glasses" not in today["details"]
    clinic.send(way, None, details_of(2))
    assert (causes(clinic), sorted(delivered_to(clinic))) == ([], [ONE, TWO])


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_late_details_fill_in_a_patient_and_correct_the_rest_without_losing_it(clinic, way):
    clinic.send(way, 1)
    clinic.send(way, None, details_of(1))
    clinic.send(way, None, b"room_lux: 7")
    (results,) = clinic.outbox().values()
    assert (results["patient"]["id"], results["details"]["room_lux"]) == (ONE, 7)
    assert clinic.standing() == [(ONE, False)]


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_details_that_fill_in_long_after_are_not_sent_before_the_next_recording(clinic, way):
    clinic.send(way, 1)
    clinic.wait(days=1)
    clinic.send(way, None, details_of(2))
    clinic.wait(seconds=15)
    clinic.send(way, 2)
    clinic.wait(hours=1)
    assert (causes(clinic), delivered_to(clinic)) == (
        [["later_details"], ["either_recording"]],
        [None],
    )
    for study in clinic.studies():
        clinic.decide(study, 0)
    assert clinic.standing() == [(None, False), (TWO, False)]
    assert set(delivered_to(clinic)) == {None, TWO}


def test_details_that_fill_in_long_after_are_sent_once_no_recording_has_followed(clinic):
    clinic.send("inbox", 1)
    clinic.wait(days=1)
    clinic.send("inbox", None, details_of(1))
    clinic.wait(seconds=121)
    assert delivered_to(clinic) == [ONE]


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_a_rig_that_keeps_its_order_is_never_held(clinic, way):
    for number, timing in enumerate(["together", "late", "ahead", "together", "late"]):
        clinic.wait(minutes=30)
        sendings = {
            "together": [(number, details_of(number))],
            "late": [(number, None), (None, details_of(number))],
            "ahead": [(None, details_of(number)), (number, None)],
        }
        for recording, details in sendings[timing]:
            clinic.send(way, recording, details)
    assert clinic.standing() == [(f"SAMPLE-{number}", False) for number in range(5)]


@pytest.mark.parametrize(
    ("other", "is_held"),
    [
        ({"id": "sample-1", "name": "1, SAMPLE", "sex": "F"}, False),
        ({"id": ONE, "name": "Someone Else"}, True),
        ({"id": ONE, "birth_date": "1990-01-02"}, True),
        ({"id": "SAMPLE1"}, True),
    ],
)
def test_one_patient_is_an_id_whose_name_and_birth_date_agree(clinic, other, is_held):
    clinic.send("inbox", 1, details_of(1))
    clinic.send("inbox", None, json.dumps({"patient": other}).encode())
    assert clinic.studies()[0].held == is_held


def test_half_of_a_group_that_is_another_patients_holds_it(clinic):
    for right, number in ((1, 1), (3, 2)):
        details = details_of(number, recordings=["od.edf", "os.edf"])
        files = [("od.edf", clinic.recording(right)), ("os.edf", clinic.recording(2))]
        parts = [("files", file) for file in (*files, ("visit.study.json", details))]
        clinic.rig("POST", "studies", files=parts)
    clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([["recording_reused"]], [ONE])


def test_the_whole_of_a_copy_that_was_cut_short_is_no_new_visit(clinic):
    whole = write_edf(clinic.home / "long.edf", 1, seconds=60).read_bytes()
    for length in (-1000, None):
        files = [("x.edf", whole[:length]), ("x.study.json", details_of(1))]
        clinic.rig("POST", "studies", files=[("files", file) for file in files])
    assert clinic.standing() == [(ONE, False)] * 2


@pytest.mark.parametrize(("offer", "patient"), [(None, TWO), (0, ONE)])
def test_a_header_that_names_someone_else_holds_the_study(clinic, offer, patient):
    clinic.send("inbox", clinic.exported_again(1, ONE), details_of(2))
    assert (causes(clinic), delivered_to(clinic)) == ([["header"]], [])
    clinic.decide(clinic.studies()[0], offer)
    clinic.technician("POST", f"studies/{clinic.studies()[0].id}/retry")
    clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([], [patient])


@pytest.mark.parametrize("settings", [{"trust_headers": False}], indirect=True)
def test_a_lab_whose_headers_hold_pseudonyms_is_only_warned(clinic):
    clinic.send("inbox", clinic.exported_again(1, ONE), details_of(2))
    assert (causes(clinic), delivered_to(clinic)) == ([], [TWO])
    assert "patient_mismatch" in clinic.studies()[0].warnings


def test_details_inside_a_zip_that_name_someone_else_hold_the_study(clinic):
    with zipfile.ZipFile(content := BytesIO(), "w") as archive:
        archive.writestr("x.edf", clinic.recording(1))
        archive.writestr("x.study.json", details_of(1))
    files = [("x.zip", content.getvalue()), ("form.json", details_of(2))]
    clinic.technician("POST", "folders", files=[("files", file) for file in files])
    clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([["header"]], [])


def test_a_failed_study_keeps_its_patient_and_can_be_found_and_dismissed(clinic):
    clinic.send("inbox", 1, details_of(1, room_lux="dazzling"))
    clinic.send("inbox", None, b"patient: [")

    def found(**search):
        lines = clinic.technician("POST", "studies/search", search)["studies"]
        return [(line["birth_date"], line["state"], line["dismissed"]) for line in lines]

    assert found(patient="sample-1") == found() == [("1980-01-02", "failed", False)]
    clinic.technician.edit(clinic.studies()[0].id, "dismissal")
    assert (found(), found(patient="sample-1")) == ([], [("1980-01-02", "failed", True)])
    assert clinic.technician("GET", "queue") == list(clinic.store.folders.rejected.iterdir()) == []
    clinic.send("inbox", None, details_of(2))
    assert clinic.standing() == [(ONE, True)]


def test_three_people_who_share_an_id_are_not_one_patient(clinic):
    for seed, born in enumerate(["1950-01-01", "1990-01-01", None, "1990-01-01"]):
        details = json.dumps({"patient": {"id": ONE, "birth_date": born}}).encode()
        clinic.send("inbox", seed, details, stem=str(seed))

    def listed(place):
        found = clinic.physician("GET", f"studies/{clinic.studies()[place].id}/patient")
        return [sorted(line["name"] for line in found[part]) for part in ("studies", "others")]

    assert listed(3) == [["1", "2", "3"], ["0"]]
    assert listed(2) == [["2"], ["0", "1", "3"]]


@pytest.mark.parametrize("ending", ["signature", "void", None])
def test_details_that_made_no_version_as_they_were_still_count_as_used(clinic, ending):
    clinic.send("agent", 1, details_of(1))
    if ending:
        body = {"text": "Normal."} if ending == "signature" else {"reason": "A mistake."}
        clinic.physician.edit(clinic.studies()[0].id, ending, **body)
    clinic.send("agent", None, b"patient: {id: SAMPLE-1}")
    clinic.wait(days=1)
    clinic.send("agent", 2)
    assert clinic.standing()[1] == (None, True)


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    "ahead",
    [
        [details_of(2), details_of(3)],
        [details_of(1).replace(b"1980", b"1981")],
        [details_of(1, accession_number="NEW")],
    ],
    ids=["two patients", "a corrected birth date", "the same patient's next order"],
)
def test_details_just_ahead_that_need_not_be_its_own_hold_both_studies(clinic, way, ahead):
    clinic.send(way, 1, details_of(1))
    before = clinic.outbox()
    for details in ahead:
        clinic.wait(minutes=30)
        clinic.send(way, None, details)
    clinic.wait(seconds=30)
    clinic.send(way, 2)
    clinic.wait(hours=1)
    assert (clinic.standing(), clinic.outbox()) == ([(ONE, True), (None, True)], before)


def test_details_that_a_signed_study_could_not_take_are_offered_to_the_next(clinic):
    clinic.send("inbox", 1)
    clinic.physician.edit(clinic.studies()[0].id, "signature", text="Normal.")
    clinic.wait(hours=1)
    clinic.send("inbox", None, details_of(2))
    clinic.send("inbox", 2)
    clinic.decide(clinic.studies()[1], 0)
    assert clinic.standing() == [(None, False), (TWO, False)]


def test_mending_a_failed_study_does_not_overrule_its_header(clinic):
    clinic.send("inbox", clinic.exported_again(1, ONE), details_of(2, room_lux="dim"))
    (study,) = clinic.studies()
    body = {"edits": study.edits, "details": json.loads(details_of(2))}
    clinic.technician("PUT", f"studies/{study.id}/details", body)
    clinic.work()
    assert (causes(clinic), delivered_to(clinic)) == ([["header"]], [])


@pytest.mark.usefixtures("no_analysis")
@pytest.mark.parametrize("way", WAYS)
def test_one_recording_without_details_does_not_hold_the_prompt_visits_after_it(clinic, way):
    clinic.send(way, 0)
    for number in (1, 2):
        clinic.wait(minutes=30)
        clinic.send(way, number)
        clinic.wait(seconds=10)
        clinic.send(way, None, details_of(number))
    assert clinic.standing() == [(None, False), (ONE, False), (TWO, False)]


def test_a_group_that_is_overwritten_file_by_file_is_reported_once_it_is_whole(clinic):
    group = {"recordings": ["od.edf", "os.edf"]}
    for number in (1, 2):
        clinic.wait(hours=1)
        (clinic.home / "export/v.study.yaml").write_bytes(details_of(number, **group))
        for place, name in enumerate(group["recordings"]):
            if number > 1:
                clinic.push()
            (clinic.home / "export" / name).write_bytes(clinic.recording(2 * number + place))
        clinic.push()
    assert clinic.standing() == [(ONE, False), (None, True), (TWO, False)]
