"""Delivery over MLLP, to a receiver on loopback."""

import json
import time
from itertools import repeat

import pytest

from calcarine_service.delivery import courier
from calcarine_service.errors import Refused, Unanswered, Undelivered
from calcarine_service.hospital import hl7
from calcarine_service.settings import ServiceSettings
from tests.service.clinic import details_of
from tests.service.delivery.test_void import correct, edit
from tests.support.hl7 import END, START, acknowledgement, record_system, validated
from tests.support.service import free_port

MESSAGE = b"MSH|^~\\&|||||||ORU^R01|ID-1\r"
ACCEPTED = acknowledgement("ID-1")


@pytest.fixture
def settings(tmp_path):
    return ServiceSettings(data=tmp_path / "data", hl7_host="127.0.0.1", hl7_port=free_port())


@pytest.fixture
def received(settings):
    with record_system(settings.hl7_port) as received:
        yield received


def slowly(pieces, pause_s):
    for piece in pieces:
        time.sleep(pause_s)
        yield piece


@pytest.mark.parametrize(
    "pieces",
    [
        [ACCEPTED],
        [acknowledgement("ID-1", "CA")],
        [ACCEPTED[:20], ACCEPTED[20:-1], ACCEPTED[-1:]],
        [ACCEPTED.replace(b"\rMSA", b"\r\nMSA").replace(b"RECORDS", b"R\xc9CORDS")],
    ],
)
def test_an_acceptance_of_this_message_is_a_delivery(settings, pieces):
    with record_system(settings.hl7_port, lambda _: slowly(pieces, 0.01)) as received:
        hl7.send(settings, MESSAGE, "ID-1")
    assert [oru.content for oru in received] == [MESSAGE]


@pytest.mark.parametrize("code", ["AE", "AR", "CE", "CR"])
@pytest.mark.parametrize("named", ["ID-1", ""])
def test_a_refusal_gives_its_code_and_keeps_the_receivers_words_apart(settings, code, named):
    with (
        record_system(settings.hl7_port, lambda _: [acknowledgement(named, code, "Sampleton?")]),
        pytest.raises(Refused, match=code) as raised,
    ):
        hl7.send(settings, MESSAGE, "ID-1")
    assert (raised.value.words, "Sampleton" in str(raised.value)) == ("Sampleton?", False)


@pytest.mark.parametrize(
    ("rest", "words"),
    [
        (b"", None),
        (b"|No \\T\\ no\\.br\\again\0", "No & no again"),
        (b"|Unbekannt: M\xfcller", "Unbekannt: M\xfcller"),
        (b"\rERR|PID^1^3^204&Unknown key", "PID 1 3 204 Unknown key"),
        (b"|Who?\rERR||PID^1^3|204^Unknown key|E||||Who?", "Who?; PID 1 3; 204 Unknown key"),
        (b"|" + b"x" * 5000, "x" * 999 + "…"),
    ],
    ids=["none", "escapes", "latin-1", "old ERR", "ERR", "long"],
)
def test_the_receivers_words_are_one_plain_line_from_msa_and_err(settings, rest, words):
    answer = acknowledgement("ID-1", "AE").replace(b"ID-1|", b"ID-1" + rest)
    with record_system(settings.hl7_port, lambda _: [answer]), pytest.raises(Refused) as raised:
        hl7.send(settings, MESSAGE, "ID-1")
    assert raised.value.words == words


@pytest.mark.parametrize(
    ("pieces", "said"),
    [
        ([acknowledgement("ID-10")], "does not name"),
        ([acknowledgement("ID-10", "AE")], "does not name"),
        ([acknowledgement("")], "does not name"),
        ([acknowledgement("ID-1", "Sampleton")], "no known"),
        ([START + MESSAGE + END], "no HL7"),
        ([ACCEPTED[:-2] + b"MSA|AE|ID-1\r" + END], "no HL7"),
        *(([START + junk + END], "no HL7") for junk in (b"", b"\xff\0", b"MSH", b"MSH|^^^^|\rMSA")),
        ([ACCEPTED[:-2]], "broke off"),
        ([], "broke off"),
        (repeat(b"x" * 65536), "does not end"),
        (slowly([ACCEPTED], 0.7), "in time"),
        (slowly(repeat(b"x"), 0.02), "in time"),
    ],
)
def test_any_other_answer_is_none_and_the_message_may_have_arrived(settings, pieces, said):
    if said == "in time":
        settings = settings.model_copy(update={"hl7_timeout_s": 0.2})
    with record_system(settings.hl7_port, lambda _: pieces), pytest.raises(Unanswered, match=said):
        hl7.send(settings, MESSAGE, "ID-1")


def test_the_check_connects_and_sends_nothing(settings):
    with record_system(settings.hl7_port) as received:
        hl7.check(settings)
    assert received == []
    with pytest.raises(Undelivered, match="does not answer"):
        hl7.check(settings)


def course(received):
    """Each message's patient, status, and which filler number it has, counted from 0."""
    fillers = list(dict.fromkeys(oru["OBR-3"] for oru in received))
    return [(oru["PID-3"], oru.lines[0].status, fillers.index(oru["OBR-3"])) for oru in received]


def first_study(clinic, details=None):
    clinic.send("inbox", 1, details or details_of(1))
    return clinic.studies()[0].id


def test_a_study_goes_from_preliminary_to_entered_in_error_and_is_then_corrected(clinic, received):
    study = first_study(clinic, details_of(1, accession_number="ACC-1"))
    edit(clinic, study, "impression", text="A draft.")
    edit(clinic, study, "signature", text="Normal.")
    assert received[-1].pdf == clinic.physician("GET", f"studies/{study}/report.pdf")
    edit(clinic, study, "addenda", text="Seen again.")
    edit(clinic, study, "void", reason="The wrong montage.")
    edit(clinic, study, "anew", details=json.loads(details_of(1, accession_number="ACC-1")))
    edit(clinic, study, "signature", text="Still normal.")
    assert course(received) == [("SAMPLE-1", status, 0) for status in "PFCWPC"]
    assert {oru["OBR-18"] for oru in received} == {"ACC-1"}
    assert len({oru["MSH-10"] for oru in received}) == len(received)
    assert validated(received[3].content).line("ADDENDUM").status == "W"
    assert "Record system:" in clinic.physician.page(f"/studies/{study}")


def test_another_patient_or_study_gets_another_filler_number(clinic, received):
    study = first_study(clinic)
    other = {"patient": {"id": "SAMPLE-1", "name": "Someone Else", "birth_date": "1955-01-01"}}
    correct(clinic, study, json.dumps(other))
    correct(clinic, study, details_of(2))
    edit(clinic, study, "signature", text="Normal.")
    clinic.send("inbox", 2, details_of(2), stem="y")
    assert course(received) == [
        *(("SAMPLE-1", status, filler) for filler in (0, 1) for status in "PW"),
        ("SAMPLE-2", "P", 2),
        ("SAMPLE-2", "F", 2),
        ("SAMPLE-2", "P", 3),
    ]


def test_it_waits_for_an_id(clinic, received):
    clinic.send("inbox", 1)
    study = clinic.studies()[0].id
    edit(clinic, study, "signature", text="Normal.")
    assert received == []
    edit(clinic, study, "addenda", text="", patient_id="SAMPLE-1")
    assert course(received) == [("SAMPLE-1", "F", 0)]


def test_a_refused_draft_has_the_filler_number_of_the_version_that_replaces_it(clinic, settings):
    with record_system(
        settings.hl7_port, lambda o: [acknowledgement(o["MSH-10"], "AE")]
    ) as refused:
        study = first_study(clinic)
    with record_system(settings.hl7_port) as received:
        correct(clinic, study, details_of(1, room_lux=5))
        clinic.wait(minutes=10)
    assert course(refused + received) == [("SAMPLE-1", "P", 0)] * 2


def test_it_waits_while_the_study_is_held(clinic, settings):
    first_study(clinic)
    clinic.send("inbox", 1, details_of(2))
    (study,) = clinic.studies()
    with record_system(settings.hl7_port) as received:
        clinic.wait(minutes=10)
        assert (study.held, received) == (True, [])
        clinic.decide(study)
        clinic.wait(minutes=10)
    assert course(received) == [("SAMPLE-1", "P", 0)]


def test_a_retry_is_the_same_message_and_a_notice_follows_what_may_have_arrived(clinic, settings):
    with record_system(settings.hl7_port, lambda _: []) as unanswered:
        study = first_study(clinic)
        clinic.wait(minutes=1)
    assert [oru.content for oru in unanswered] == [unanswered[0].content] * 2
    page = clinic.technician.page("/queue")
    assert all(text in page for text in ("Record system", "broke off"))
    with record_system(settings.hl7_port) as received:
        edit(clinic, study, "void", reason="Wrong patient.")
        clinic.wait(minutes=10)
    assert course(unanswered + received)[2:] == [("SAMPLE-1", "W", 0)]


def test_a_new_report_waits_behind_a_notice_that_has_not_got_there(clinic, settings):
    with record_system(settings.hl7_port):
        study = first_study(clinic)
    edit(clinic, study, "void", reason="The wrong montage.")
    for _ in range(7):  # until the notice's next attempt is minutes away
        clinic.wait(minutes=5)
    with record_system(settings.hl7_port) as received:
        edit(clinic, study, "anew", details=json.loads(details_of(1)))
        assert received == []
        assert "nor is an earlier notice" in clinic.physician.page(f"/studies/{study}")
        clinic.wait(minutes=10)
    assert course(received) == [("SAMPLE-1", "W", 0), ("SAMPLE-1", "P", 0)]


def test_a_second_courier_does_not_send_the_final_while_the_draft_is_on_its_way(clinic, settings):
    landed = []

    def answer(oru):
        if oru["OBR-25"] == "P":
            clinic.physician.edit(clinic.studies()[0].id, "signature", text="Normal.")
            courier.deliver_due(clinic.store, "hl7")
        landed.append(oru["OBR-25"])
        return [acknowledgement(oru["MSH-10"])]

    with record_system(settings.hl7_port, answer):
        first_study(clinic)
    assert landed == ["P", "F"]
