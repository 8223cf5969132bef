"""The audit log's search, and the trends."""

import csv
import json

from tests.service.controls import study_files
from tests.service.quality.test_controls import send


def rows_of(content):
    return csv.DictReader(content.decode("utf-8-sig").splitlines())


def test_an_id_is_found_only_whole_and_a_name_by_its_start(clinic):
    names = {"P-1": "Sample Aalto", "P-10": "Sample Berg", "P1-2": None, "AB": None, "ABC": None}
    for seed, (id, name) in enumerate(names.items()):
        details = json.dumps({"patient": {"id": id, "name": name}}).encode()
        clinic.send("upload", seed, details, stem=f"x{seed}", work=False)

    def found(typed):
        rows = clinic.qa("POST", "audit/search", {"patient": typed})["rows"]
        return {row["patient"].split(",")[0] for row in rows}

    for typed in ("P-1", " p-1 ", "aal", "Aalto, Sam", "P-1 aal"):
        assert found(typed) == {"P-1"}, typed
    assert (found("ab"), found("sam")) == ({"AB"}, {"P-1", "P-10"})
    assert [found(typed) for typed in ("1", "P", "P1", "P-10 aal", "?")] == [set()] * 5


def test_a_row_shows_whose_the_study_was_then_and_whose_it_is_now(clinic):
    clinic.send("upload", 1, b"patient: {id: P-1}")
    study = clinic.studies()[0].id
    body = {"edits": clinic.qa.history(study)["edits"], "details": {"patient": {"id": "P-10"}}}
    clinic.technician("PUT", f"studies/{study}/details", body)
    rows = rows_of(clinic.qa("POST", "audit/export", {"patient": "P-1", "study_id": study[:8]}))
    patients = {row["action"]: (row["patient"], row["patient_now"]) for row in rows}
    assert (patients["arrived"], patients["patient_changed"]) == (("P-1", "P-10"), ("P-10", ""))
    assert rows.fieldnames[:6] == ["id", "at", "actor", "action", "study_id", "detail"]


def test_a_rig_and_a_technician_have_one_line_however_they_were_typed(clinic):
    for number, (rig, who) in enumerate([("vep 1", "ann"), ("VEP 1", "Ann"), ("VEP 1", "Ann")]):
        send(clinic, study_files(clinic.home, number, 100 + 3 * number, rig=rig, technician=who))
    rows = list(rows_of(clinic.qa("GET", "trends.csv")))
    counts = [(row["key"], row["studies"]) for row in rows if row["by"] in ("rig", "technician")]
    assert counts == [("VEP 1", "3"), ("Ann", "3")]
    (peak,) = [row for row in rows if row["by"] == "p100"]
    assert (peak["rig"], peak["stimulus"], peak["eyes"]) == ("VEP 1", "pattern reversal, 60′", "6")
    assert 102 < float(peak["mean_p100_ms"]) < 104
    clinic.technician("POST", "rigs", {"name": "Vep-1"})
    assert list(clinic.qa("GET", "trends")["p100"]) == ["Vep-1: pattern reversal, 60′"]
