"""The site as a hospital runs it: on PostgreSQL and Redis, behind Caddy, with passwords."""

import hashlib
import json
import re
import ssl
import tarfile
from contextlib import ExitStack
from pathlib import Path

import httpx
import pyedflib
import pytest

from tests.service.operation import test_proxy
from tests.service.staff import Api
from tests.support import servers
from tests.support.reading import pages_of, run
from tests.support.service import PASSWORD, Served, write_edf

pytestmark = pytest.mark.long
RELEASED = Path(__file__).parents[2] / "released/0.2.0.tar.xz"
proxy = test_proxy.proxy


@pytest.fixture(scope="module", params=["restored", "new"])
def served(request, tmp_path_factory):
    """In place of the usual one, so it is what the proxy stands in front of."""
    home = tmp_path_factory.mktemp("deployed")
    data = home / "deployed"
    with servers.postgresql() as database, servers.redis() as broker:
        where = ("--data", data, "--database-url", database.url)
        if request.param == "restored":
            with tarfile.open(RELEASED) as archive:
                archive.extractall(home / "released", filter="data")
            status, said = run("restore", home / "released/backup", *where)
            assert status == 0, said
        with Served(data, database.url, broker.url) as service:
            yield service
        status, said = run("doctor", *where)
        assert status == 0, said
        assert not service.store.folders.sqlite.exists()


def csrf_in(page):
    return re.search(r'name="csrf" (?:value|content)="(.+?)"', page)[1]


class Person(Api):
    """Someone who signs in at the form, and so has a cookie and no token."""

    def __init__(self, client, login):
        self._client, self.login, self.headers = client, login, {}
        form = {"login": login, "password": PASSWORD, "csrf": csrf_in(self.page("/sign-in"))}
        self.headers = {"X-CSRF-Token": csrf_in(client.post("/sign-in", data=form).text)}

    def page(self, path):
        response = self._client.get(path).raise_for_status()
        assert response.url.path == path
        return response.text

    def upload(self, recording, patient=None):
        files = {recording.name: recording.read_bytes()}
        if patient:
            files[f"{recording.stem}.study.json"] = json.dumps({"patient": patient}).encode()
        return self("POST", "studies", files=[("files", file) for file in files.items()])["id"]

    def search(self, **search):
        return [line["id"] for line in self("POST", "studies/search", search)["studies"]]

    def offers(self, study):
        held = [line for line in self("GET", "conflicts") if line["id"] == study]
        return [offer for line in held for offer in line["offers"]]

    def actions(self, **search):
        rows = self("POST", "audit/search", search)["rows"]
        return {row["action"]: row for row in rows}


@pytest.fixture
def window(proxy):
    """Opens a client with its own cookies, which reaches the service only through the proxy."""
    trust = ssl.create_default_context(cafile=proxy.root)
    options = {"verify": trust, "trust_env": False, "follow_redirects": True, "timeout": 60}
    with ExitStack() as stack:
        yield lambda: stack.enter_context(httpx.Client(base_url=proxy.url, **options))


@pytest.fixture
def staff(served, window):
    return [Person(window(), served.user(role)) for role in ("technician", "physician", "qa")]


def sent_for(served, stem):
    """The id of the patient whose report is in the outbox under this name."""
    try:
        return json.loads((served.outbox / f"{stem}.json").read_text())["patient"]["id"]
    except FileNotFoundError:
        return None


def exported_for(patient_id, recording, path):
    signals, headers, _ = pyedflib.highlevel.read_edf(str(recording))
    pyedflib.highlevel.write_edf(str(path), signals, headers, {"patientcode": patient_id})
    return path


@pytest.mark.parametrize("served", ["restored"], indirect=True)
def test_a_released_backup_opens_and_its_signed_report_can_be_added_to(staff):
    technician, physician, qa = staff
    (study,) = physician.search(patient="sample-01", state="signed")
    assert len(physician.search(state="failed")) == 1
    page = physician.page(f"/studies/{study}")
    assert all(text in page for text in ("SAMPLE-01", "A sample impression.", "retest"))
    (signed,) = [r for r in physician.history(study)["reports"] if r["change"] == "signed"]
    pdf = physician("GET", f"studies/{study}/report.pdf")
    assert hashlib.sha256(pdf).hexdigest() == signed["pdf_sha256"]
    assert "Simulated atlas" in qa.page("/atlases")
    assert [rig["defaults"] for rig in technician("GET", "rigs")] == [{"room_lux": 60}]

    physician.edit(study, "addenda", text="After the move.")
    text = " ".join(pages_of(physician("GET", f"studies/{study}/report.pdf")))
    assert all(words in text for words in ("121.0 ms", "A sample page.", "After the move."))
    actions = qa.actions(patient="sample-01")
    assert physician.login not in actions["signed"]["actor"]
    assert physician.login in actions["addendum"]["actor"]


def test_signing_in_leads_back_to_the_page_asked_for_and_stays_on_tls(served, proxy, window):
    client = window()
    asked = client.get("/queue")
    assert str(asked.url).startswith(f"{proxy.url}/sign-in")
    form = {"login": served.user("physician"), "csrf": csrf_in(asked.text), **asked.url.params}
    assert client.post("/sign-in", data=form | {"password": "another"}).status_code == 401
    assert client.get("/api/v1/queue").status_code == 401

    inside = client.post("/sign-in", data=form | {"password": PASSWORD})
    assert (inside.status_code, inside.url) == (200, f"{proxy.url}/queue")
    assert {cookie.secure for cookie in client.cookies.jar} == {True}
    assets = re.findall(r'(?:src|href)="([^"]*/static/[^"]+)"', inside.text)
    assert {client.get(asset).status_code for asset in assets} == {200}

    client.post("/sign-out", data={"csrf": csrf_in(inside.text)})
    assert client.get("/api/v1/queue").status_code == 401


def test_a_study_is_uploaded_found_corrected_signed_and_audited(served, staff, tmp_path):
    technician, physician, qa = staff
    patient = {"id": "SAMPLE-11", "name": "Zoë Sämple", "birth_date": "1980-01-02"}
    study = technician.upload(write_edf(tmp_path / "routine.edf", 11), patient)
    other = technician.upload(write_edf(tmp_path / "other.edf", 12), {"id": "SAMPLE-12"})
    assert [served.ended(each)["state"] for each in (study, other)] == ["done", "done"]
    for words in ("sample-11", "ZOË", "sämp zo"):
        assert physician.search(patient=words) == [study]
    assert f"/studies/{study}" in physician.page("/worklist")

    details = {"patient": patient, "medication": "Sample drug"}
    edits = technician.history(study)["edits"]
    technician("PUT", f"studies/{study}/details", {"edits": edits, "details": details})
    assert served.ended(study, version=2)["state"] == "done"
    physician("POST", f"studies/{study}/signature", {"edits": edits, "text": "Stale."}, 409)

    physician.edit(study, "impression", text="A sample draft.", classification="normal")
    assert "A sample draft." in physician.page(f"/studies/{study}")
    assert study not in physician.search(state="signed")
    technician.edit(study, "signature", 403)
    physician.edit(study, "signature")
    assert physician.search(patient="zoë", state="signed") == [study]
    pdf = physician("GET", f"studies/{study}/report.pdf")
    text = " ".join(pages_of(pdf))
    for words in ("Zoë Sämple", "Sample drug", "A sample draft.", "Sample physician"):
        assert words in text
    served.until(lambda: (served.outbox / "routine.pdf").read_bytes() == pdf)

    actions = qa.actions(patient="sample-11")
    assert {row["study_id"] for row in actions.values()} == {study}
    assert technician.login in actions["details_corrected"]["actor"]
    assert physician.login in actions["signed"]["actor"]
    page = qa.page("/audit")
    assert all(words in page for words in (study, physician.login, "Sample drug"))


def assert_held(staff, study, cause):
    """Returns the offer."""
    technician, physician, _ = staff
    (offer,) = technician.offers(study)
    assert offer["cause"] == cause
    for path in ("/worklist", f"/studies/{study}"):
        assert "Conflict on" in technician.page(path)
    physician.edit(study, "signature", 409, text="Too early.", classification="normal")
    return offer


def assert_released(served, staff, study, stem, patient_id):
    technician, physician, _ = staff
    served.until(lambda: sent_for(served, stem) == patient_id)
    assert technician.offers(study) == []
    physician.edit(study, "signature", text="A sample impression.", classification="normal")
    assert physician.search(patient=patient_id, state="signed") == [study]


def test_a_recording_sent_again_for_another_patient_is_held_and_given_to_them(
    served, staff, tmp_path
):
    technician, _, qa = staff
    recording = write_edf(tmp_path / "twice.edf", 21)
    study = technician.upload(recording, {"id": "SAMPLE-21"})
    served.delivered("twice")
    assert technician.upload(recording, {"id": "SAMPLE-22"}) == study
    offer = assert_held(staff, study, "other_patient")
    assert (offer["patient"]["id"], sent_for(served, "twice")) == ("SAMPLE-22", "SAMPLE-21")

    technician.edit(study, "patient", offer=offer["id"])
    assert_released(served, staff, study, "twice", "SAMPLE-22")
    assert technician.search(patient="SAMPLE-21") == []
    assert technician.login in qa.actions(patient="SAMPLE-21")["patient_changed"]["actor"]


def test_a_known_id_with_another_name_is_held_until_the_id_is_corrected(served, staff, tmp_path):
    technician = staff[0]
    ann = {"id": "SAMPLE-31", "name": "Ann Sample", "birth_date": "1950-01-02"}
    bob = {"id": "SAMPLE-31", "name": "Bob Example", "birth_date": "1990-03-04"}
    first = technician.upload(write_edf(tmp_path / "ann.edf", 31), ann)
    served.ended(first)
    study = technician.upload(write_edf(tmp_path / "bob.edf", 32), bob)
    served.ended(study)
    assert assert_held(staff, study, "id_reused")["other_study"]["id"] == first
    assert sent_for(served, "bob") is None

    details = {"patient": bob | {"id": "SAMPLE-32"}}
    edits = technician.history(study)["edits"]
    technician("PUT", f"studies/{study}/details", {"edits": edits, "details": details})
    assert_released(served, staff, study, "bob", "SAMPLE-32")
    assert technician.search(patient="SAMPLE-31") == [first]


def test_samples_exported_again_under_another_header_are_held_until_the_patient_is_kept(
    served, staff, tmp_path
):
    technician = staff[0]
    samples = write_edf(tmp_path / "samples.edf", 41)
    first = technician.upload(exported_for("SAMPLE-41", samples, tmp_path / "first.edf"))
    served.ended(first)
    study = technician.upload(exported_for("SAMPLE-42", samples, tmp_path / "second.edf"))
    served.ended(study)
    assert assert_held(staff, study, "recording_reused")["other_study"]["id"] == first
    assert sent_for(served, "second") is None

    technician.edit(study, "patient")
    assert_released(served, staff, study, "second", "SAMPLE-42")
    assert technician.search(patient="SAMPLE-41") == [first]
