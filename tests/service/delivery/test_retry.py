"""Failed deliveries in the queue, and retrying them."""

import pytest

from calcarine_service.delivery import courier
from calcarine_service.hospital import pacs as sender
from tests.service.clinic import details_of
from tests.service.delivery.test_delivery import pacs
from tests.support.service import free_port


@pytest.fixture
def settings(settings):
    archive = {"pacs_host": "127.0.0.1", "pacs_port": free_port(), "pacs_ae_title": "ARCHIVE"}
    return settings.model_copy(update=archive)


@pytest.fixture
def failed(clinic):
    """A delivery whose next turn is minutes away."""
    clinic.send("upload", 1, details_of(1))
    for _ in range(7):
        clinic.wait(minutes=6)
    (delivery,) = clinic.technician("GET", "deliveries/failed")["deliveries"]
    return delivery


def retry(clinic, delivery, status=None):
    return clinic.technician("POST", f"deliveries/{delivery['id']}/retry", status=status)


def test_a_failed_delivery_heads_the_queue_and_goes_at_once_when_retried(clinic, settings, failed):
    page = clinic.technician.page("/queue")
    assert page.index("The PACS does not answer") < page.index("Retry now") < page.index("Arrived")
    with pacs(settings.pacs_port) as stored:
        clinic.deliver()
        assert stored == []
        retry(clinic, failed)
        clinic.deliver()
        assert "has been delivered" in retry(clinic, failed, 409)["detail"]
    assert len(stored) == 1
    assert "Not delivered" not in clinic.technician.page("/queue")
    (row,) = clinic.qa("GET", "audit?action=delivery_retried")["rows"]
    assert (row["study_id"], row["detail"]) == (failed["study"]["id"], "pacs, version 1.0")


def test_a_retry_starts_no_attempt_beside_one_under_way(clinic, settings, failed, monkeypatch):
    send, answers = sender.send, []

    def send_slowly(*arguments):
        monkeypatch.setattr(sender, "send", send)
        answers.append(retry(clinic, failed, 409)["detail"])
        courier.deliver_due(clinic.store, "pacs")
        send(*arguments)

    monkeypatch.setattr(sender, "send", send_slowly)
    with pacs(settings.pacs_port) as stored:
        clinic.wait(minutes=6)
    assert (answers, len(stored)) == (["An attempt is under way."], 1)


def test_a_retry_releases_nothing_that_waits_for_a_decision_or_an_id(clinic, settings, failed):
    clinic.send("upload", 1, details_of(2))
    clinic.send("upload", 2, stem="nameless")
    with pacs(settings.pacs_port) as stored:
        assert "decision" in retry(clinic, failed, 409)["detail"]
        refusals = [retry(clinic, {"id": failed["id"] + n}, 409)["detail"] for n in (1, 2)]
        clinic.wait(minutes=6)
    assert "It waits for a patient id." in refusals
    assert stored == []
    page = clinic.technician.page("/queue")
    assert "The PACS does not answer" in page
    assert "Retry now" not in page
