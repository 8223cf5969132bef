import time

import pytest
from pynetdicom.acse import ACSE

from calcarine_service.errors import Undelivered
from calcarine_service.hospital import modality_worklist
from tests.support.hl7 import record_system
from tests.support.reading import run
from tests.support.service import free_port


def test_doctor_tries_the_worklist_and_the_record_system(store, worklist, monkeypatch):
    settings, port = store.settings, free_port()
    for name in ("worklist_host", "worklist_port", "worklist_ae_title"):
        monkeypatch.setenv(f"CALCARINE_{name.upper()}", str(getattr(settings, name)))
    monkeypatch.setenv("CALCARINE_HL7_HOST", "127.0.0.1")
    monkeypatch.setenv("CALCARINE_HL7_PORT", str(port))
    with record_system(port):
        status, said = run("doctor", "--data", settings.data)
    assert (status, "ok     Worklist" in said, "ok     Record system" in said) == (0, True, True)
    monkeypatch.setenv("CALCARINE_WORKLIST_AE_TITLE", "MISTYPED")
    status, said = run("doctor", "--data", settings.data)
    assert status == 1
    assert "Check the two AE titles" in said
    assert "ok     Record system" not in said


def test_a_refusal_that_comes_before_we_look_for_it_is_still_a_refusal(
    settings, worklist, monkeypatch
):
    send = ACSE.send_request
    monkeypatch.setattr(ACSE, "send_request", lambda acse: (send(acse), time.sleep(0.5)))
    with pytest.raises(Undelivered, match="Check the two AE titles"):
        modality_worklist.check(settings.model_copy(update={"worklist_ae_title": "MISTYPED"}))
