"""A correction goes only to a record system that has a final result to correct."""

import json

import pytest

from calcarine_service.settings import ServiceSettings
from tests.service.clinic import details_of
from tests.service.delivery.test_hl7 import first_study
from tests.service.delivery.test_void import edit
from tests.support.hl7 import acknowledgement, record_system
from tests.support.service import free_port

pytestmark = pytest.mark.long

STEPS = {
    "sign": ("signature", {"text": "Normal."}),
    "add": ("addenda", {"text": "Seen again."}),
    "void": ("void", {"reason": "The wrong montage."}),
    "anew": ("anew", {"details": json.loads(details_of(1))}),
}


@pytest.fixture
def settings(tmp_path):
    return ServiceSettings(data=tmp_path / "data", hl7_host="127.0.0.1", hl7_port=free_port())


@pytest.mark.parametrize(
    ("steps", "accepted"),
    [
        ("sign add add", "P F C C"),
        ("void anew sign", "P P/W P F"),
        ("sign void anew sign", "P F C/W P C"),
        ("sign:down add add", "P F C"),
        ("sign:AE add", "P F"),
        ("sign:AR add:AR add", "P F"),
        ("sign:AE void anew sign", "P P/W P F"),
        ("sign:silent add", "P F C"),
        ("sign:silent add:down add", "P F C"),
        # The final may be there, and then only a correction takes it back.
        ("sign:silent void", "P C/W"),
    ],
)
def test_the_statuses_follow_what_the_receiver_has_accepted(clinic, settings, steps, accepted):
    """After a step's colon stands how the receiver fails at that time."""
    seen, failure = [], ""

    def answer(oru):
        if failure == "silent":
            return []
        if not failure:
            seen.append("/".join(dict.fromkeys([oru["OBR-25"], oru.lines[0].status])))
        return [acknowledgement(oru["MSH-10"], failure or "AA")]

    with record_system(settings.hl7_port, answer):
        study = first_study(clinic)
    for step in steps.split():
        name, _, failure = step.partition(":")
        part, body = STEPS[name]
        if failure == "down":
            edit(clinic, study, part, **body)
            continue
        with record_system(settings.hl7_port, answer):
            edit(clinic, study, part, **body)
            clinic.wait(minutes=5)
    assert " ".join(seen) == accepted
