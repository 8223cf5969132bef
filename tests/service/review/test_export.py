"""The tables of a search."""

import io
import json
import zipfile

import pandas as pd

from calcarine import Results
from calcarine.outputs.tables import COLUMNS
from calcarine.simulation.eeg import Run, Scenario, simulate
from calcarine.simulation.files import write_signals
from calcarine_service.review import export, worklist
from tests.service.clinic import details_of


def files_of(clinic, **search):
    with zipfile.ZipFile(io.BytesIO(clinic.qa("POST", "studies/export", search))) as archive:
        return {name.removesuffix(".csv"): archive.read(name) for name in archive.namelist()}


def tables_of(clinic, **search):
    return {
        name: pd.read_csv(io.BytesIO(text)) for name, text in files_of(clinic, **search).items()
    }


def logged(clinic, **search):
    rows = clinic.qa("POST", "audit/search", {"action": "download", **search})["rows"]
    return [(row["study_id"], row["detail"]) for row in rows]


def test_every_page_of_a_search_is_exported_and_logged(clinic, monkeypatch):
    monkeypatch.setattr(worklist, "PAGE", 1)
    for seed, patient in enumerate((1, 1, 2)):
        day = f"2026-03-0{seed + 1}"
        clinic.send("upload", seed, details_of(patient, recorded_on=day), stem=f"visit{seed}")
    ids = [study.id for study in clinic.studies()]
    tables = tables_of(clinic, patient="SAMPLE-1")
    assert {name: list(t)[:-2] for name, t in tables.items()} == {
        n: [*c] for n, c in COLUMNS.items()
    }
    assert list(tables["summary"].study) == [ids[1], ids[0]]
    assert set(tables["summary"].patient_name) == {"Sample 1"}
    results = Results.model_validate(clinic.qa("GET", f"studies/{ids[0]}/results.json"))
    own = tables["bands"][tables["bands"].study == ids[0]]
    assert list(own.power_uv2) == list(results.to_frames()["bands"].power_uv2)
    assert (ids[1], "tables, version 1.0") in logged(clinic, patient="SAMPLE-1")
    assert not logged(clinic, patient="SAMPLE-2")
    assert list(tables_of(clinic)["summary"].patient_number) == [1, 2, 2]
    monkeypatch.setattr(export, "MOST_STUDIES", 2)
    assert "Narrow it" in clinic.qa("POST", "studies/export", {}, 422)["detail"]


def test_without_names_nothing_that_was_typed_or_named_goes_out(clinic, tmp_path):
    runs = (Run("Quill marker", sweeps=40),)
    eeg = simulate(Scenario(("Oz",), duration_s=1, background_uv=2, alpha_uv=1, runs=runs))
    note = type(eeg.events[0])(3, "Quill had a seizure")
    write_signals(
        [("EEG Quill", "uV", 3000, eeg.values[0])], 250, [*eeg.events, note], tmp_path / "r"
    )
    details = {
        "patient": {
            "id": "QUILL-7",
            "name": "Sample Quill",
            "birth_date": "1980-01-02",
            "sex": "F",
        },
        "recorded_on": "2026-03-04",
        "conditions": [{"marker": "Quill marker", "name": "Quill's right eye", "eye": "right"}],
    }
    (clinic.inbox.path / "quill.edf").write_bytes((tmp_path / "r").read_bytes())
    clinic.send("inbox", None, json.dumps(details).encode(), stem="quill")
    study = clinic.studies()[0].id
    clinic.physician.edit(study, "episodes/addition", start_s=4, end_s=9, label="Quill's tremor")
    (clinic.inbox.path / "quill-failed.edf").write_bytes(clinic.recording(5)[:600])
    clinic.send("inbox", 6, b"Quill: [", stem="quill-broken")

    named, unnamed = files_of(clinic), files_of(clinic, without_names=True)
    for table in ("summary", "bands", "vep", "episodes", "findings"):
        assert b"quill" in named[table].lower().replace(b"quill-7", b"")
        assert unnamed[table].count(b"\n") == named[table].count(b"\n")
    everything = b"".join(unnamed.values()).decode().lower()
    assert not [text for text in ("quill", "1980", "2026", ".edf", study[:8]) if text in everything]
    (row,) = pd.read_csv(io.BytesIO(unnamed["vep"])).itertuples()
    assert (row.eye, row.age_years, row.sex, row.derivation) == ("right", 46, "F", "channel 1")
    assert row.p100_ms == pd.read_csv(io.BytesIO(named["vep"])).p100_ms[0]
    assert (study, f"tables, version 1.1, without names, as {row.study}") in logged(clinic)


def test_a_misspelt_request_gives_no_names(clinic):
    assert "without_name" in clinic.qa("POST", "studies/export", {"without_name": 1}, 422)["detail"]


def test_of_a_held_void_or_outdated_study_only_the_status_goes_out(clinic):
    for seed in (1, 2, 3):
        clinic.send("upload", seed, details_of(seed), stem=f"visit{seed}")
    held, void, queued = (study.id for study in clinic.studies())
    clinic.send("upload", 1, details_of(4), stem="again")
    clinic.physician.edit(void, "void", reason="A mistake.")
    clinic.technician("POST", f"studies/{queued}/retry")
    tables = tables_of(clinic)
    summary = tables.pop("summary").set_index("study").dropna(axis="columns", how="all")
    assert summary.to_dict() == {
        "status": {held: "held", void: "entered in error", queued: "queued"}
    }
    assert all(table.empty for table in tables.values())


def test_a_damaged_report_fails_only_its_own_row(clinic):
    for seed in (1, 2):
        clinic.send("upload", seed, details_of(seed), stem=f"visit{seed}")
    sound, damaged = (study.id for study in clinic.studies())
    stored = (path for path in clinic.store.settings.data.rglob("*.json") if damaged in str(path))
    next(stored).unlink()
    tables = tables_of(clinic)
    assert "calcarine doctor" in tables["summary"].set_index("study").error[damaged]
    assert set(tables["bands"].study) == {sound}
