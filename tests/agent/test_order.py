"""`record --accession`, against a mock of the service's search for orders."""

import json
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine_agent.errors import AgentError
from calcarine_agent.push.client import Client
from calcarine_agent.record.order import with_ordered_patient
from calcarine_agent.record.visit import gather, is_same_id
from tests.support.service import free_port

PATIENT = {"id": "SAMPLE-01", "name": "Sample One", "birth_date": "1980-02-03", "sex": "F"}
ASKED = {"accession_number": "A100"}
ORDER = ASKED | {"patient": PATIENT, "referrer": None, "study_uid": "1.2.3"}
UNSAID = {"--patient": None, "--glasses": "unknown", "--lux": "unknown"}


def found(*orders, problem=None):
    return 200, {"orders": orders, "problem": problem}


class Search(BaseHTTPRequestHandler):
    def do_POST(self):
        asked = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        is_search = self.path == "/api/v1/orders/search" and asked == ASKED
        status, body = self.server.answer if is_search else (401, {})
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def mock():
    with HTTPServer(("127.0.0.1", 0), Search) as server:
        server.url, server.answer = f"http://127.0.0.1:{server.server_port}", found(ORDER)
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def looked_up(url, details=ASKED):
    with closing(Client(url, "token")) as client:
        return with_ordered_patient(details, client)


def record(agent, *flags, status):
    hardware = agent.hardware(board={"name": "synthetic", "channels": ["Oz"]})
    rest = ("--glasses", "none", "--lux", "unknown", "--seconds", 1)
    agent.run("record", agent.folder, *hardware, *rest, *flags, status=status)


def test_the_order_s_patient_is_shown_and_written_in_the_details(agent, mock):
    # The mock takes no recordings, so this one waits.
    record(agent, "--accession", "A100", "--server", mock.url, status=1)
    shown = agent.said.index("Order A100 is for Sample One, id SAMPLE-01, born 1980-02-03")
    assert shown < agent.said.index("Recording 2")
    details = Details.parse(agent.details, "the details")
    assert (details.accession_number, details.patient.given()) == ("A100", PATIENT)


def test_with_no_service_to_ask_neither_details_nor_header_name_anybody(agent):
    record(agent, "--accession-number", "A100", status=0)
    assert "Order A100 is not checked" in agent.said
    assert agent.details["accession_number"] == "A100"
    assert "patient" not in agent.details
    assert agent.recording.read_bytes()[8:88].split() == [b"X"] * 4


def test_an_order_for_another_patient_stops_before_recording(agent, mock):
    record(agent, "--accession", "A100", "--patient", "SAMPLE-02", "--server", mock.url, status=1)
    assert "not for SAMPLE-02" in agent.said
    assert not list(agent.folder.iterdir())


def test_the_details_are_checked_however_they_spell_their_fields(mock):
    details = gather({"Patient": {"MRN": "SAMPLE-02"}, "Accession no": "A100"}, UNSAID, False)
    with pytest.raises(AgentError, match="not for SAMPLE-02"):
        looked_up(mock.url, details)


def test_another_patient_gets_neither_the_former_s_fixation_nor_their_impedances():
    former = {
        "patient": {"id": "SAMPLE-01"},
        "Fixation": "poor",
        "stimulus": {"Electrode impedances": 9, "distance_cm": 100},
    }
    details = gather(former, UNSAID | {"--patient": "SAMPLE-02"}, False)
    assert details == {"patient": {"id": "SAMPLE-02"}, "stimulus": {"distance_cm": 100}}


def test_an_id_that_agrees_is_filled_up_but_a_typed_name_is_never_mixed_with_the_order_s(mock):
    assert looked_up(mock.url, ASKED | {"patient": {"id": "sample-01"}})["patient"] == PATIENT
    named = ASKED | {"patient": {"name": "Sample Two"}}
    assert looked_up(mock.url, named) == named


@pytest.mark.parametrize(
    ("answer", "said"),
    [
        (found(), "no such order"),
        (found(ORDER | {"accession_number": "A1000"}), "no such order"),
        (found(ORDER | {"patient": {}}), "names no patient"),
        (found(ORDER, ORDER | {"patient": {"id": "SAMPLE-02"}}), "no patient is taken"),
        (found(problem="The worklist is\x1bdown."), "The worklist is down."),
        ((404, {}), "older release"),
        ((405, {}), "older release"),
        ((401, {}), "does not accept this token"),
        ((422, {"detail": "Too long."}), "Too long."),
        ((503, {}), "error 503"),
        ((200, "a web page"), "does not answer as Calcarine does"),
    ],
)
def test_an_order_that_cannot_be_told_names_nobody_and_stops_nothing(mock, caplog, answer, said):
    mock.answer = answer
    assert looked_up(mock.url) == ASKED
    assert said in caplog.text


def test_a_service_that_is_down_stops_nothing(caplog):
    assert looked_up(f"http://127.0.0.1:{free_port()}") == ASKED
    assert "cannot be reached" in caplog.text


def test_a_new_order_or_patient_takes_nothing_from_the_last_order():
    last = {"accession": "A099", "study_uid": "1.2.3", "Referred by": "Dr Sample", "rig": "vep-1"}
    assert gather(last, UNSAID | {"--accession": "A100"}, False) == ASKED | {"rig": "vep-1"}
    details = gather(last | {"patient": PATIENT}, UNSAID | {"--patient": "SAMPLE-02"}, False)
    assert details == {"rig": "vep-1", "patient": {"id": "SAMPLE-02"}}


def test_a_number_is_the_same_in_either_case_as_it_is_to_the_service(mock):
    mock.answer = found(ORDER | {"accession_number": "a100"})
    assert looked_up(mock.url)["patient"] == PATIENT


@pytest.mark.parametrize("typed", ["123-4", "1234", "12_34", "12-34 ", "12.34", "12-345"])
def test_an_id_is_compared_as_the_service_compares_it(typed):
    assert is_same_id(typed, "12-34") == Person(id=typed).is_same(Person(id="12-34"))


def test_an_id_with_its_hyphen_elsewhere_is_another_patient_s(mock):
    mock.answer = found(ORDER | {"patient": {"id": "123-4"}})
    with pytest.raises(AgentError, match="not for 12-34"):
        looked_up(mock.url, ASKED | {"patient": {"id": "12-34"}})


def test_medication_and_glasses_stay_only_with_their_patient():
    own = {"Meds": "none", "glasses": {"worn": True}}
    former = {"patient": {"id": "SAMPLE-01"}} | own
    same, other = (gather(former, UNSAID | {"--patient": p}, False) for p in ("sample-01", "S-2"))
    assert same == {"patient": {"id": "sample-01"}} | own
    assert other == {"patient": {"id": "S-2"}}
