"""A whole service in one process, on a clock that the test moves, with three ways in."""

import json
from contextlib import closing
from datetime import datetime, timedelta

import pyedflib
from sqlalchemy import select

from calcarine_agent.push.client import Client
from calcarine_agent.push.folder import Folder
from calcarine_agent.push.ledger import open_ledger
from calcarine_agent.push.sender import Sender
from calcarine_service.accounts.tokens import create_token
from calcarine_service.delivery import courier
from calcarine_service.jobs import states
from calcarine_service.store.tables import Lane, Study, base
from calcarine_workers.reporting import run_job
from tests.service.staff import Api
from tests.support.service import write_edf

WAYS = ("inbox", "upload", "agent")


def details_of(number, **more):
    patient = {"id": f"SAMPLE-{number}", "name": f"Sample {number}", "birth_date": "1980-01-02"}
    return json.dumps({"patient": patient, **more}).encode()


class Clinic:
    def __init__(self, store, client, inbox, home, monkeypatch):
        self.store, self.client, self.inbox, self.home = store, client, inbox, home
        self.technician, self.physician, self.qa, self.rig = (
            Api(self, role) for role in ("technician", "physician", "qa", "rig")
        )
        self._agent_token = self.token("rig", "agent")["Authorization"].removeprefix("Bearer ")
        (home / "export").mkdir()
        monkeypatch.setenv("CALCARINE_AGENT_STATE", str(home / "agent"))
        self._passed = passed = [timedelta()]

        class Later(datetime):
            @classmethod
            def now(cls, tz=None):
                return datetime.now(tz) + passed[0]

        monkeypatch.setattr(base, "datetime", Later)

    def token(self, role, name):
        with self.store.writing() as session:
            return {"Authorization": f"Bearer {create_token(session, name, role, 'test')}"}

    def recording(self, seed):
        path = self.home / "recordings" / f"{seed}.edf"
        return (path if path.exists() else write_edf(path, seed)).read_bytes()

    def exported_again(self, seed, patient_id):
        """The same samples with a patient in the header, as a `recording` for `send`."""
        self.recording(seed)
        folder, name = self.home / "recordings", f"{seed} {patient_id}"
        signals, headers, _ = pyedflib.highlevel.read_edf(str(folder / f"{seed}.edf"))
        header = {"patientcode": patient_id}
        pyedflib.highlevel.write_edf(str(folder / f"{name}.edf"), signals, headers, header)
        return name

    def send(self, way, recording=None, details=None, stem="x", work=True):
        """`recording` is a seed. An upload is refused if lone details have no recording yet."""
        files = {f"{stem}.edf": self.recording(recording)} if recording is not None else {}
        files |= {f"{stem}.study.yaml": details} if details else {}
        if way == "upload":
            parts = [("files", part) for part in files.items()]
            answer = self.client.post("/api/v1/studies", files=parts, headers=self.rig.headers)
            assert answer.status_code == 202 or "No recording was uploaded" in answer.text
        else:
            folder = self.inbox.path if way == "inbox" else self.home / "export"
            for name, content in files.items():
                (folder / name).write_bytes(content)
            self.inbox.wait() if way == "inbox" else self.push()
        if work:
            self.work()

    def push(self):
        folder = self.home / "export"
        with (
            closing(Client(str(self.client.base_url), self._agent_token)) as client,
            open_ledger(folder) as ledger,
        ):
            Sender(Folder(folder, 0), ledger, client, None).once()

    def wait(self, **time):
        self._passed[0] += timedelta(**time)
        self.deliver()

    def work(self):
        while self._has_jobs():
            run_job(self.store, Lane.USUAL, "worker")
        self.deliver()

    def _has_jobs(self):
        with self.store.reading() as session:
            return bool(states.waiting(session))

    def deliver(self):
        for channel in courier.channels(self.store.settings):
            courier.deliver_due(self.store, channel)

    def studies(self):
        with self.store.reading() as session:
            return session.scalars(select(Study).order_by(Study.created_at)).all()

    def standing(self):
        """Each study's patient id and whether it is held, oldest first."""
        return [(study.patient_id, study.held) for study in self.studies()]

    def outbox(self):
        paths = sorted(self.store.folders.outbox.glob("*.json"))
        return {path.stem: json.loads(path.read_text()) for path in paths}

    def decide(self, study, offer=None, status=None):
        """`offer` is its place among the study's offers."""
        offers = self.technician.history(study.id)["offers"]
        chosen = None if offer is None else offers[offer]["id"]
        self.technician.edit(study.id, "patient", status, offer=chosen)
        self.work()
