"""The worklist in the order of priority."""

import pytest
from sqlalchemy import update

from calcarine.simulation.samples import write_sample
from calcarine_service.review import worklist
from calcarine_service.store.catch_up import catch_up
from calcarine_service.store.tables import Study
from tests.service.controls import study_files
from tests.support.service import all_rows


def upload(clinic, files):
    parts = [("files", file) for file in files]
    study = clinic.technician("POST", "studies", files=parts)["id"]
    clinic.work()
    return study


def by_priority(clinic, **search):
    found, after = [], None
    while True:
        page = clinic.qa("POST", "studies/search", {"order": "priority", "after": after, **search})
        found += [line["id"] for line in page["studies"]]
        if not (after := page["next"]):
            return found


@pytest.mark.long
def test_the_order_follows_each_decision_across_pages_and_an_upgrade(clinic, tmp_path, monkeypatch):
    monkeypatch.setattr(worklist, "PAGE", 2)
    signed, void, first, urgent, last = (upload(clinic, study_files(tmp_path, n)) for n in range(5))
    critical, seizure = (
        upload(clinic, [(path.name, path.read_bytes()) for path in write_sample(name, tmp_path)])
        for name in ("unusable", "spike-and-wave")
    )
    clinic.technician("POST", f"studies/{urgent}/urgent", {})
    clinic.physician.edit(signed, "signature", text="A sample.")
    clinic.physician.edit(void, "void", reason="A sample.")
    clinic.physician.edit(last, "impression", text="A draft.")
    unsigned = [seizure, urgent, critical, first, last]
    assert by_priority(clinic) == [*unsigned, void, signed]
    assert by_priority(clinic, state="done") == unsigned
    assert by_priority(clinic, warning="episode") == [seizure]

    now = all_rows(clinic.store)["studies"]
    with clinic.store.writing() as session:
        for row in now:
            peaks = [{key: peak[key] for key in ("stimulus", "eye", "ms")} for peak in row.peaks]
            unknown = dict.fromkeys(("urgent", "has_draft", "day_known"), False)
            as_released = update(Study).values(priority="", concern=None, peaks=peaks, **unknown)
            session.execute(as_released.filter_by(id=row.id))
    catch_up(clinic.store)
    assert all_rows(clinic.store)["studies"] == now

    episodes = clinic.qa("GET", f"studies/{seizure}/results.json")["episodes"]["events"]
    for place in range(len(episodes)):
        clinic.physician.edit(seizure, "episodes", episode=place, confirmed=False, reason="Sample")
    assert by_priority(clinic)[:2] == [urgent, critical]
    details = clinic.qa.history(void)["details"]
    clinic.physician.edit(void, "anew", more=details)
    assert by_priority(clinic)[-1] == signed
    assert by_priority(clinic).index(void) < by_priority(clinic).index(last)
