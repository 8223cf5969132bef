"""What happens when the record system says no."""

import json

import pytest

from calcarine_service.delivery import courier
from calcarine_service.settings import ServiceSettings
from tests.service.clinic import details_of
from tests.service.delivery.test_hl7 import course, first_study
from tests.service.delivery.test_void import edit
from tests.support.hl7 import acknowledgement, record_system
from tests.support.service import free_port

WORDS = "<b>Sampleton</b> is unknown"


@pytest.fixture
def settings(tmp_path):
    hl7 = {"hl7_host": "127.0.0.1", "hl7_port": free_port(), "hl7_timeout_s": 300}
    return ServiceSettings(data=tmp_path / "data", **hl7)


def refusing(settings, code):
    return record_system(
        settings.hl7_port, lambda oru: [acknowledgement(oru["MSH-10"], code, WORDS)]
    )


def failed(clinic):
    return clinic.technician("GET", "deliveries/failed")["deliveries"]


def send_again(clinic):
    clinic.technician("POST", f"deliveries/{failed(clinic)[0]['id']}/retry")
    clinic.deliver()


@pytest.mark.parametrize("code", ["AE", "CR"])
def test_a_fault_in_the_message_waits_for_a_person_who_sends_it_again(
    clinic, settings, code, caplog
):
    with refusing(settings, code) as refused:
        study = first_study(clinic)
        clinic.wait(hours=1)
    (line,) = failed(clinic)
    assert (len(refused), line["needs_person"], line["answer"]) == (1, True, WORDS)
    page = clinic.technician.page("/queue")
    assert all(text in page for text in ("needs a person", "&lt;b&gt;Sampleton", "Send again"))
    assert "needs a person" in clinic.physician.page(f"/studies/{study}")
    assert "needs a person" in caplog.text
    assert "Sampleton" not in caplog.text
    with record_system(settings.hl7_port) as received:
        send_again(clinic)
    assert ([oru.content for oru in received], failed(clinic)) == ([refused[0].content], [])


@pytest.mark.parametrize("code", ["AR", "CE"])
def test_a_refusal_that_may_pass_is_tried_for_a_while_and_then_needs_a_person(
    clinic, settings, code, monkeypatch
):
    monkeypatch.setattr(courier, "_MOST_REFUSALS", 3)
    first_study(clinic)
    for _ in range(3):  # Attempts that found nobody there are no refusals.
        clinic.wait(minutes=5)
    with refusing(settings, code) as refused:
        for _ in range(5):
            clinic.wait(minutes=5)
        assert (len(refused), failed(clinic)[0]["needs_person"]) == (3, True)
        send_again(clinic)
    assert (len(refused), failed(clinic)[0]["needs_person"]) == (4, False)


def test_a_refused_draft_holds_back_neither_its_signed_report_nor_another_study(clinic, settings):
    with refusing(settings, "AE"):
        study = first_study(clinic)
    with record_system(settings.hl7_port) as received:
        clinic.send("inbox", 2, details_of(2), stem="y")
        edit(clinic, study, "signature", text="Normal.")
    assert (course(received), failed(clinic)) == ([("SAMPLE-2", "P", 0), ("SAMPLE-1", "F", 1)], [])
    assert not any(line["needs_person"] for line in clinic.physician.history(study)["deliveries"])


def test_a_refused_notice_says_what_waits_for_it_and_goes_first(clinic, settings):
    with record_system(settings.hl7_port):
        study = first_study(clinic)
    with refusing(settings, "AE"):
        edit(clinic, study, "void", reason="The wrong montage.")
    with record_system(settings.hl7_port) as received:
        edit(clinic, study, "anew", details=json.loads(details_of(1)))
        clinic.wait(hours=1)
        assert (received, failed(clinic)[0]["holds_back"]) == ([], 1)
        assert "wait for it: 1" in clinic.technician.page("/queue")
        send_again(clinic)
    assert course(received) == [("SAMPLE-1", "W", 0), ("SAMPLE-1", "P", 0)]


def test_no_second_courier_sends_a_message_while_its_answer_is_still_in_time(clinic, settings):
    def late(oru):
        if len(received) == 1:
            clinic.wait(seconds=settings.hl7_timeout_s)
        return [acknowledgement(oru["MSH-10"])]

    with record_system(settings.hl7_port, late) as received:
        first_study(clinic)
    assert len(received) == 1
