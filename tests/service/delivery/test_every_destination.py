"""A report's whole life, as a PACS, a record system and a mail server see it from a real serve."""

import email
import email.policy
import re
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from tests.service.clinic import details_of
from tests.service.delivery.test_delivery import mail_server, pacs
from tests.service.delivery.test_void import lineage
from tests.service.staff import Api
from tests.support.hl7 import record_system, validated
from tests.support.reading import pages_of
from tests.support.service import Served, free_port, write_edf

pytestmark = pytest.mark.long
SITE = "https://eeg.example.org"
IMPRESSION, ADDENDUM, REASON = "A sample impression.", "A sample addendum.", "A sample reason."


class Hospital:
    """Three receivers, and the settings that lead to them."""

    def __init__(self):
        self._pacs, self._hl7, self._mail = free_port(), free_port(), free_port()
        self.env = {
            "CALCARINE_PUBLIC_URL": SITE,
            "CALCARINE_PACS_HOST": "127.0.0.1",
            "CALCARINE_PACS_PORT": str(self._pacs),
            "CALCARINE_PACS_AE_TITLE": "ARCHIVE",
            "CALCARINE_HL7_HOST": "127.0.0.1",
            "CALCARINE_HL7_PORT": str(self._hl7),
            "CALCARINE_SMTP_URL": f"smtp://127.0.0.1:{self._mail}",
            "CALCARINE_MAIL_FROM": "eeg@example.org",
            "CALCARINE_MAIL_TO": "physician@example.org",
        }

    @contextmanager
    def listening(self):
        """Yields what each has received, in the order of its arrival."""
        with (
            pacs(self._pacs) as stored,
            record_system(self._hl7) as results,
            mail_server(self._mail) as mails,
        ):
            yield SimpleNamespace(stored=stored, results=results, mails=mails)


def reported(served, number):
    recording = write_edf(served.data.with_name(f"visit-{number}.edf"), number)
    details = details_of(number, accession_number=f"ACC-{number}")
    study = served.upload(recording, (f"visit-{number}.study.json", details))
    assert served.ended(study)["state"] == "done"
    await_deliveries(served, study)
    return study


def waiting(served, study):
    deliveries = served.get(f"{study}/history").json()["deliveries"]
    return [delivery for delivery in deliveries if delivery["state"] == "waiting"]


def await_deliveries(served, study):
    served.until(lambda: not waiting(served, study))


def pdf_in(dataset):
    return dataset.EncapsulatedDocument[: dataset.EncapsulatedDocumentLength]


def statuses(results):
    """Each valid message's patient, order, OBR-25, and every OBX-11."""
    return [
        (oru["PID-3"], oru["OBR-18"], oru["OBR-25"], {line.status for line in oru.lines})
        for oru in (validated(result.content) for result in results)
    ]


def news(mails):
    """The study that each mail links to, and its subject."""
    messages = [email.message_from_bytes(m.content, policy=email.policy.default) for m in mails]
    link = re.compile(rf"{re.escape(SITE)}/studies/(\S+)")
    return [(link.search(m.get_content())[1], m["Subject"]) for m in messages]


WAITS = "Calcarine: a report waits for review"
SIGNED = "Calcarine: a report has been signed"
WITHDRAWN = "Calcarine: a report has been withdrawn"


def test_a_signature_an_addendum_and_a_void_arrive_everywhere_under_their_own_patient(tmp_path):
    hospital = Hospital()
    with hospital.listening() as got, Served(tmp_path / "data", **hospital.env) as served:
        physician = Api(served, "physician")
        one, two = reported(served, 1), reported(served, 2)
        on_site = []
        for study, part, body in (
            (one, "signature", {"text": IMPRESSION, "classification": "normal"}),
            (one, "addenda", {"text": ADDENDUM}),
            (two, "signature", {"text": "Of the other sample.", "classification": "abnormal"}),
            (one, "void", {"reason": REASON}),
        ):
            physician.edit(study, part, **body)
            await_deliveries(served, study)
            on_site.append(physician("GET", f"studies/{study}/report.pdf"))

    assert lineage(got.stored) == [
        ("SAMPLE-1", "EEG report (draft)", []),
        ("SAMPLE-2", "EEG report (draft)", []),
        ("SAMPLE-1", "EEG report (signed): normal", [0]),
        ("SAMPLE-1", "EEG report (signed, addendum 1)", [2]),
        ("SAMPLE-2", "EEG report (signed): abnormal", [1]),
        ("SAMPLE-1", "Withdrawn report (ENTERED IN ERROR)", [0, 2, 3]),
    ]
    assert [d.VerificationFlag for d in got.stored[:5]] == ["UNVERIFIED"] * 2 + ["VERIFIED"] * 3
    filed = {(d.PatientID, d.AccessionNumber, d.StudyInstanceUID) for d in got.stored}
    assert sorted(each[:2] for each in filed) == [("SAMPLE-1", "ACC-1"), ("SAMPLE-2", "ACC-2")]
    assert len({uid for *_, uid in filed}) == 2

    assert statuses(got.results) == [
        ("SAMPLE-1", "ACC-1", "P", {"P"}),
        ("SAMPLE-2", "ACC-2", "P", {"P"}),
        ("SAMPLE-1", "ACC-1", "F", {"F"}),
        ("SAMPLE-1", "ACC-1", "C", {"C"}),
        ("SAMPLE-2", "ACC-2", "F", {"F"}),
        ("SAMPLE-1", "ACC-1", "C", {"W"}),
    ]
    assert IMPRESSION in got.results[2].line("IMPRESSION").value
    assert ADDENDUM in got.results[3].line("ADDENDUM").value

    assert news(got.mails) == [
        (one, WAITS),
        (two, WAITS),
        (one, SIGNED),
        (one, SIGNED),
        (two, SIGNED),
        (one, WITHDRAWN),
    ]
    assert not any(b"SAMPLE" in mail.content.upper() for mail in got.mails)

    assert [pdf_in(d) for d in got.stored[2:]] == [oru.pdf for oru in got.results[2:]] == on_site
    texts = [" ".join(pages_of(pdf)) for pdf in on_site]
    sought = ("SAMPLE-1", "SAMPLE-2", IMPRESSION, ADDENDUM, REASON)
    assert [[words for words in sought if words in text] for text in texts] == [
        ["SAMPLE-1", IMPRESSION],
        ["SAMPLE-1", IMPRESSION, ADDENDUM],
        ["SAMPLE-2"],
        ["SAMPLE-1", REASON],
    ]


def test_after_an_outage_and_a_restart_the_void_arrives_and_nothing_that_it_took_back(tmp_path):
    hospital = Hospital()
    with Served(tmp_path / "data", **hospital.env) as served:
        physician = Api(served, "physician")
        with hospital.listening() as before:
            study = reported(served, 1)
            physician.edit(study, "signature", text=IMPRESSION, classification="normal")
            await_deliveries(served, study)
        for part, body in (("addenda", {"text": ADDENDUM}), ("void", {"reason": REASON})):
            physician.edit(study, part, **body)
            served.until(lambda: sum(bool(d["error"]) for d in waiting(served, study)) == 3)
    with hospital.listening() as after, Served(tmp_path / "data", **hospital.env) as served:
        await_deliveries(served, study)

    assert lineage(before.stored + after.stored) == [
        ("SAMPLE-1", "EEG report (draft)", []),
        ("SAMPLE-1", "EEG report (signed): normal", [0]),
        ("SAMPLE-1", "Withdrawn report (ENTERED IN ERROR)", [0, 1]),
    ]
    assert statuses(after.results) == [("SAMPLE-1", "ACC-1", "C", {"W"})]
    assert after.results[0]["OBR-3"] == before.results[-1]["OBR-3"]
    assert news(after.mails) == [(study, WITHDRAWN)]
