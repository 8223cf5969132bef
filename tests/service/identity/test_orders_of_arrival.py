"""Random days at a rig that uses its file names again. Nobody looks at the worklist.

CALCARINE_TEST_DAYS sets how many are played for each way in. `benchmarks.soak` plays more.
"""

import hashlib
import os
import random
from dataclasses import dataclass

import pytest
from sqlalchemy import select

from calcarine_service.store import reports
from calcarine_service.store.tables import AuditRow, Delivery, OriginalFile, Report
from tests.service.clinic import WAYS, details_of

pytestmark = pytest.mark.usefixtures("no_analysis")
VISITS, MINUTE = 8, 60
DETAILS_AFTER_S = {
    "together": 0, "just ahead": -15, "long ahead": -10 * MINUTE, "just late": 20,
    "long late": 8 * MINUTE, "after the next": None, "never": None,
}  # fmt: skip


@dataclass
class Event:
    at_s: float
    stem: str
    recording: int | None = None
    details: bytes | None = None


def a_day(rng):
    """The events in order; each visit's patient; and the visits that nothing could tell apart."""
    events, patients, untold, last, at_s = [], {}, set(), {}, 0
    for visit in range(VISITS):
        at_s += rng.choice([30, 45, 1000]) * MINUTE
        stem, timing = rng.choice("xxy"), rng.choice(["together", *DETAILS_AFTER_S])
        patients[visit] = rng.randrange(5)
        details = details_of(patients[visit], **rng.choice([{}, {"room_lux": visit}]))
        if timing == "together":
            events.append(Event(at_s, stem, visit, details))
        else:
            events.append(Event(at_s, stem, visit))
        if timing == "after the next":
            events.append(Event(at_s + 50 * MINUTE, stem, None, details))
        elif DETAILS_AFTER_S[timing]:
            events.append(Event(at_s + DETAILS_AFTER_S[timing], stem, None, details))
        if timing == "long ahead" and stem in last:
            untold.add(last[stem])  # Until this recording comes, they are its late details.
        if timing == "together" and rng.random() < 0.4:
            events.append(Event(at_s + 4 * MINUTE, stem, visit, rng.choice([details, None])))
        if timing == "together" and rng.random() < 0.3:
            corrected = details_of(patients[visit], notes=f"Corrected {visit}")
            events.append(Event(at_s + 6 * MINUTE, stem, None, corrected))
        if timing == "together" and rng.random() < 0.3:  # The same file, picked for someone else.
            wrong = rng.choice([stem, f"z{visit}"])
            events.append(Event(at_s + 12 * MINUTE, wrong, visit, details_of(10 + visit)))
        last[stem] = visit
    return sorted(events, key=lambda event: event.at_s), patients, untold


def visits_delivered(clinic):
    """Of each report that went out: its study, its recording's seed, and its patient's id."""
    seeds = {
        hashlib.sha256(path.read_bytes()).hexdigest(): int(path.stem.partition(" ")[0])
        for path in (clinic.home / "recordings").iterdir()
    }
    with clinic.store.reading() as session:
        for sent in session.scalars(select(Delivery).filter_by(state="delivered")).all():
            report = session.get_one(Report, (sent.study_id, sent.version, sent.revision))
            results = reports.results_of(clinic.store.folders, report)
            yield sent.study_id, seeds[results.provenance.inputs[0][1]], results.patient.id


def story(store):
    with store.reading() as session:
        rows = session.scalars(select(AuditRow).where(AuditRow.study_id.is_not(None)))
        return "\n".join(f"{r.at[8:19]} {r.study_id[:4]} {r.action} {r.detail}" for r in rows)


@pytest.mark.long
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("seed", range(int(os.environ.get("CALCARINE_TEST_DAYS", "2"))))
def test_no_recording_is_lost_or_delivered_as_another_patients(clinic, way, seed):
    rng = random.Random(f"{way} {seed}")
    events, patients, untold = a_day(rng)
    at_s = 0
    for event in events:
        if event.at_s - at_s > MINUTE:
            clinic.work()
        clinic.wait(seconds=event.at_s - at_s)
        at_s = event.at_s
        if rng.random() < 0.2:
            clinic.inbox.restart()
        clinic.send(way, event.recording, event.details, event.stem, work=rng.random() < 0.6)
    clinic.work()
    clinic.wait(hours=1)

    visits = {hashlib.sha256(clinic.recording(visit)).hexdigest(): visit for visit in patients}
    held, reported = {study.id for study in clinic.studies() if study.held}, set()
    for study_id, visit, patient in visits_delivered(clinic):
        reported.add(study_id)
        if patient not in (None, f"SAMPLE-{patients[visit]}"):
            assert (visit in untold, study_id in held) == (True, True), story(clinic.store)
    assert reported | held == {study.id for study in clinic.studies()}
    assert len(clinic.studies()) == VISITS
    with clinic.store.reading() as session:
        assert visits.keys() <= {*session.scalars(select(OriginalFile.sha256))}
