"""Two patients' lives in the real service, one erasure, and a search of every byte."""

import hashlib
import io
import zipfile
from contextlib import ExitStack

import psycopg
import pytest
from sqlalchemy import select

from calcarine.simulation.controls import RIG
from calcarine_service.store.tables import SampleKey
from tests.service.controls import study_files
from tests.service.erasure import (
    KIM,
    OF_ZOE,
    ZOE,
    details,
    erase,
    files_in,
    is_sound,
    options_of,
    samples_of,
    traces,
)
from tests.service.staff import Api
from tests.support import dcmtk, servers
from tests.support.reading import pages_of, run
from tests.support.service import Served, all_rows, free_port, write_edf

pytestmark = pytest.mark.long


@pytest.fixture(params=["sqlite", "postgresql"])
def urls(request):
    with ExitStack() as stack:
        if request.param == "sqlite":
            yield {}
        else:
            database, broker = map(stack.enter_context, (servers.postgresql(), servers.redis()))
            yield {"database_url": database.url, "broker_url": broker.url}


class Life:
    def __init__(self, served, home):
        self.served, self.home = served, home
        self.physician, self.qa = Api(served, "physician"), Api(served, "qa")
        self.samples = []

    def recording(self, seed, is_zoes=True):
        path = self.home / f"{seed}.edf"
        if not path.exists():
            write_edf(path, seed)
        content = path.read_bytes()
        if is_zoes:
            self.samples.append(samples_of(content))
        return content

    def visit(self, stem, recording, text, ending="edf"):
        study = self.served.upload((f"{stem}.{ending}", recording), (f"{stem}.study.json", text))
        self.served.ended(study)
        return study

    def correct(self, study, patient):
        history = self.physician.history(study)
        body = {"edits": history["edits"], "details": {"patient": patient}}
        self.physician("PUT", f"studies/{study}/details", body)
        self.served.ended(study, history["version"] + 1)

    def of_zoe(self):
        """Signed, void, zipped, failed, first misfiled as Kim's, and a healthy control."""
        ordered = details(ZOE, accession_number="ACC-1", indication="Zoë Erasample faints")
        signed = self.visit("Erasample_Zoe", self.recording(1), ordered)
        self.physician.edit(signed, "impression", text="Mrs Erasample is well.")
        self.physician.edit(signed, "signature", text="Mrs Erasample is well.")
        self.physician.edit(signed, "addenda", text="SAMPLE-ZQ71 was told.")
        self.physician("GET", f"studies/{signed}/eeg")
        void = self.visit("second", self.recording(2), details(ZOE | {"id": "sample_zq71"}))
        self.physician.edit(void, "void", reason="Erasample moved.")
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("Erasample.edf", self.recording(3))
        self.visit("packed", packed.getvalue(), details(ZOE), "zip")
        self.visit("ZQ71-broken", b"Erasample, not a recording", details(ZOE))
        self.correct(self.visit("misfiled", self.recording(4), details(KIM)), ZOE)
        for number, patient in enumerate([ZOE | {"age_years": None}, *[{}] * 5]):
            files = study_files(self.home, number + 1, patient=patient, recorded_on="2001-09-03")
            control = self.served.upload(*files)
            self.served.ended(control)
            self.qa.edit(control, "control")
        self.qa("POST", "atlases/from-studies", {"name": "Lab", "rig": RIG})

    def of_kim(self):
        """One study that never met Zoë, and two that did."""
        own = self.visit("kim", self.recording(11, False), details(KIM, accession_number="ACC-2"))
        self.physician.edit(own, "signature", text="Mrs Keptsample is well.")
        corrected = self.visit("Erasample-2", self.recording(12, False), details(ZOE))
        self.physician.edit(corrected, "impression", text="Mrs Erasample slept.")
        self.correct(corrected, KIM)
        offered = self.visit("offered", self.recording(13, False), details(KIM))
        self.served.upload(("offered.study.json", details(ZOE)))
        self.physician.edit(offered, "patient", offer=None)
        self.physician.edit(offered, "signature", text="Like her aunt, Zoë Erasample.")
        return own, corrected, offered

    def leave_things_lying(self):
        unfinished = self.recording(5)
        url = f"/api/v1/uploads/{hashlib.sha256(unfinished).hexdigest()}?offset=0"
        self.served.client.put(url, content=unfinished[:4000], headers=self.served.technician)
        (self.served.inbox / "Erasample Zoe").mkdir()
        (self.served.inbox / "Erasample Zoe/next.study.json").write_bytes(details(ZOE))
        (self.served.inbox / "copy.edf.part").write_bytes(self.recording(1)[:6000])


def test_no_byte_of_the_patient_is_left_and_the_other_patient_keeps_everything(tmp_path, urls):
    data, port = tmp_path / "data", free_port()
    hospital = {
        "CALCARINE_WORKLIST_HOST": "127.0.0.1",
        "CALCARINE_WORKLIST_PORT": str(port),
        "CALCARINE_WORKLIST_AE_TITLE": dcmtk.TITLE,
        # Nothing listens here, so every delivery to the record system still waits.
        "CALCARINE_HL7_HOST": "127.0.0.1",
        "CALCARINE_HL7_PORT": str(free_port()),
    }
    with (
        dcmtk.worklist(tmp_path / "orders", port, "--keep-char-set") as worklist,
        Served(data, **urls, **hospital) as served,
    ):
        for number, patient in enumerate([ZOE, KIM], 1):
            worklist.schedule(
                number,
                PatientID=patient["id"],
                PatientName="^".join(reversed(patient["name"].split())),
                PatientBirthDate=patient["birth_date"].replace("-", ""),
            )
        life, store = Life(served, tmp_path), served.store
        life.of_zoe()
        own, corrected, offered = life.of_kim()
        life.leave_things_lying()
        assert "Stop every part" in erase(store)[1]
    assert run("archive", "--to", tmp_path / "old", "--older-than", 0, *options_of(store))[0] == 0
    before, files = all_rows(store), files_in(data)
    held_in = {name.split("/")[0] for name in traces(data, samples=life.samples)}
    assert held_in == {"inbox", "outbox", "rejected", "store"}
    assert any(name.endswith(".pdf") for name in traces(store.folders.reports))
    zoes = {row.id for row in before["studies"] if "zq71" in row.patient_key}
    with store.reading() as session:
        keys = session.scalars(select(SampleKey.key).where(SampleKey.study_id.in_(zoes))).all()
    assert (len(zoes), bool(keys)) == (6, True)

    code, output = erase(store, reason="Zoë Erasample (MRNSAMPLE-ZQ71) asked, on form 7.")

    assert code == 0, output
    for folder in (data, tmp_path / "old"):
        assert traces(folder, [*OF_ZOE, "ACC-1", *keys], life.samples) == []
    after = all_rows(store)
    assert not any(word.lower() in str(after).lower() for word in OF_ZOE)
    assert {row.id for row in after["studies"]} == {row.id for row in before["studies"]} - zoes
    for table, rows in before.items():
        assert {str(row) for row in rows if own in row} <= set(map(str, after[table]))
    kept = [path for path in files if own in str(path) or path.match("outbox/kim.*")]
    assert len(kept) == 6
    assert all(path.read_bytes() == files[path] for path in kept)
    assert is_sound(store)
    if urls:
        with psycopg.connect(urls["database_url"]) as other, pytest.raises(psycopg.Error):
            other.execute("UPDATE audit_log SET detail = ''")

    with Served(data, **urls) as served:
        physician, qa = Api(served, "physician"), Api(served, "qa")
        for study, seed in ((own, 11), (corrected, 12), (offered, 13)):
            assert KIM["name"] in physician.page(f"/studies/{study}")
            assert KIM["id"] in pages_of(physician("GET", f"studies/{study}/report.pdf"))[0]
            physician("GET", f"studies/{study}/eeg")
            bundle = physician("GET", f"studies/{study}/originals.zip")
            assert life.recording(seed, False) in bundle
        physician.edit(offered, "addenda", text="Seen again.")
        Life(served, tmp_path).correct(corrected, KIM | {"sex": "F"})
        assert physician.history(corrected)["state"] == "done"
        told = qa("POST", "audit/search", {"action": "erased"})["rows"]
        assert {row["study_id"] for row in told} == zoes
        assert told[0]["actor"].startswith("console")
        assert told[0]["detail"].endswith("asked, on form 7.")
        assert qa("GET", "atlases/1/controls")[0]["people"] == 6
        qa("POST", "atlases/1/verification/studies", status=422)
    assert traces(data, samples=life.samples) == []
