"""What people do with studies, through the API of the real service."""

import csv
import io
import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from calcarine.recording import Event
from calcarine.simulation.controls import simulated_atlas
from calcarine.simulation.eeg import Run, Scenario, simulate
from calcarine.simulation.files import write_edf as write_simulated
from calcarine_service.review import worklist
from tests.analysis.test_averages import TABLE
from tests.service.staff import Api
from tests.support import averages, vep_visits
from tests.support.episodes import spike_and_wave
from tests.support.reading import pages_of
from tests.support.service import write_edf

_seeds = itertools.count(7000)
DETAILS = {
    "patient": {"age_years": 40, "sex": "F"},
    "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
}


@pytest.fixture(scope="module")
def staff(served):
    people = [Api(served, role) for role in ("technician", "physician", "qa")]
    atlas = people[2](
        "POST", "atlases?rig=desk", files={"files": ("a.json", simulated_atlas().to_json())}
    )
    people[2]("POST", f"atlases/{atlas['id']}/activation")
    return people


@pytest.fixture
def vep(served, tmp_path):
    def upload(p100_ms=100, **details):
        runs = (Run("R60", 100, sweeps=40), Run("L60", p100_ms, sweeps=40))
        eeg = simulate(
            Scenario(("Oz",), duration_s=1, background_uv=2, alpha_uv=1, runs=runs),
            seed := next(_seeds),
        )
        write_simulated(eeg, path := tmp_path / f"vep-{seed}.edf")
        study = served.upload(
            path, (f"vep-{seed}.study.json", json.dumps(DETAILS | {"rig": "desk"} | details))
        )
        assert served.ended(study)["state"] == "done"
        return study

    return upload


def test_a_moved_marker_keeps_the_automatic_value_and_the_verdict_follows(staff, vep):
    _, physician, _ = staff
    study = vep(112)
    assert physician.history(study)["verdict"] == "outside_limits"
    physician.edit(study, "peaks", 422, response=1, to_ms=103, reason=" ")
    physician.edit(study, "peaks", 422, response=1, to_ms=300, reason="past N135")
    for to_ms in (105, 103):
        physician.edit(study, "peaks", response=1, to_ms=to_ms, reason="earlier shoulder")
    left = physician("GET", f"studies/{study}/results.json")["vep"]["responses"][1]
    assert (left["p100_ms"], left["latency_verdict"]) == (103, "within_limits")
    assert left["moves"][-1]["automatic_ms"] == pytest.approx(112, abs=1.5)
    first_page = pages_of(physician("GET", f"studies/{study}/report.pdf"))[0]
    assert "set to 103.0 ms by Sample physician" in first_page
    assert "earlier shoulder" in first_page


def test_a_signed_report_never_changes_and_a_correction_is_an_addendum(served, staff, vep):
    technician, physician, _ = staff
    study = vep()
    physician.edit(study, "signature", 422)
    physician.edit(study, "addenda", 409, text="Too early.")
    physician.edit(study, "signature", text="Normal.")
    signed = physician("GET", f"studies/{study}/report.pdf")
    assert "Preliminary" not in pages_of(signed)[0]
    physician.edit(study, "impression", 409, text="Other.")
    physician.edit(study, "peaks", 409, response=0, to_ms=101, reason="x")
    technician(
        "PUT", f"studies/{study}/details", {"edits": technician.history(study)["edits"]}, 409
    )
    technician("POST", f"studies/{study}/retry", status=409)
    name = physician.history(study)["name"]
    served.upload((f"{name}.study.yaml", "room_lux: 7"))
    assert physician.history(study)["unapplied_details"] == "room_lux: 7"
    served.until(lambda: (served.outbox / f"{name}.pdf").read_bytes() == signed)
    physician.edit(study, "addenda", text="The room was dim.")
    assert physician("GET", f"studies/{study}/report.pdf?version=1&revision=1") == signed
    amended = " ".join(pages_of(physician("GET", f"studies/{study}/report.pdf")))
    assert all(text in amended for text in ("Normal.", "The room was dim."))


def test_two_people_editing_at_once_cannot_overwrite_each_other(served, staff, vep):
    study, headers = vep(), served.token("physician")
    edits = staff[1].history(study)["edits"]

    def write(text):
        return served.client.post(
            f"/api/v1/studies/{study}/impression",
            json={"edits": edits, "text": text},
            headers=headers,
        )

    with ThreadPoolExecutor(3) as pool:
        statuses = dict(zip("abc", (r.status_code for r in pool.map(write, "abc")), strict=True))
    assert sorted(statuses.values()) == [200, 409, 409]
    assert statuses[staff[1]("GET", f"studies/{study}/results.json")["review"]["impression"]] == 200


def test_correcting_details_makes_a_new_version_and_keeps_the_old(served, staff, vep):
    technician = staff[0]
    study = vep(room_lux=10)
    correction = {
        "edits": technician.history(study)["edits"],
        "details": {"room_lux": "2 000", "eyes": ""},
        "more": "rig: desk",
    }
    assert (
        "Did you mean"
        in technician("PUT", f"studies/{study}/details", correction | {"more": "rigg: a"}, 422)[
            "detail"
        ]
    )
    technician("PUT", f"studies/{study}/details", correction)
    technician("PUT", f"studies/{study}/details", correction, 409)
    served.ended(study, version=2)
    lux = [
        technician("GET", f"studies/{study}/results.json?version={n}")["details"]["room_lux"]
        for n in (1, 2)
    ]
    assert lux == [10, 2000]


def test_a_rigs_defaults_serve_its_token_its_inbox_folder_and_the_form(served, staff, tmp_path):
    technician = staff[0]
    technician("POST", "rigs", {"name": "Room 7", "details": {"patient": {"id": "x"}}}, 422)
    technician("POST", "rigs", {"name": "Room 7", "details": {"room_lux": 77, "eyes": "open"}})
    by_token = served.upload(
        write_edf(tmp_path / "t.edf", 701), headers=served.token("rig", "room-7")
    )
    write_edf(tmp_path / "in-room-7.edf", 702).rename(
        _made(served.inbox / "Room 7") / "in-room-7.edf"
    )
    files = [write_edf(tmp_path / f"{n}.edf", n) for n in (703, 704)]
    parts = [(p.name, p.read_bytes()) for p in files] + [
        ("703.study.yaml", "room_lux: 5\neyes: open"),
        ("note.docx", "x"),
    ]
    form = ("form.json", json.dumps({"rig": "Room 7", "eyes": "closed"}))
    taken = technician("POST", "folders", files=[("files", part) for part in [*parts, form]])
    assert taken["ignored"] == ["note.docx"]
    served.delivered("in-room-7")
    found = [json.loads((served.outbox / "in-room-7.json").read_text())["details"]]
    for study in (by_token, *taken["ids"].values()):
        served.ended(study)
        found.append(technician("GET", f"studies/{study}/results.json")["details"])
    assert [(d["rig"].lower(), d["room_lux"], d["eyes"]) for d in found] == [
        ("room 7", 77, "open"), ("room 7", 77, "open"),
        ("room 7", 5, "closed"), ("room 7", 77, "closed"),
    ]  # fmt: skip
    one_patient = ("form.json", '{"patient": {"id": "P"}}')
    technician(
        "POST", "folders", status=422, files=[("files", part) for part in [*parts, one_patient]]
    )


def _made(folder):
    folder.mkdir(exist_ok=True)
    return folder


def test_the_worklist_is_searched_and_paged_and_shows_a_patients_trend(
    served, staff, vep, monkeypatch
):
    physician = staff[1]
    patient = {"id": "W-0042", "name": "Zoë Sämpleton", "age_years": 40, "sex": "F"}
    early, late = (
        vep(ms, patient=patient, recorded_on=day)
        for ms, day in ((100, "2019-05-01"), (125, "2020-05-01"))
    )

    def found(**search):
        return [
            line["id"]
            for line in physician("POST", "studies/search", {"patient": "sample zoe"} | search)[
                "studies"
            ]
        ]

    assert (
        found()
        == found(patient="w0042")
        == found(patient="0042")
        == found(state="done")
        == [late, early]
    )
    assert (
        found(verdict="outside_limits")
        == found(warning="latency_outside_limits")
        == found(since="2020-05-01")
        == [late]
    )
    assert found(until="2019-05-01") == [early]
    assert found(patient="%") == found(state="signed") == []
    left = [p["ms"] for p in physician.history(late)["trend"] if p["eye"] == "left"]
    assert len(left) == 2
    assert left[0] == pytest.approx(100, abs=5)
    assert "latencies over time" in physician.page(f"/studies/{late}")
    monkeypatch.setattr(worklist, "PAGE", 1)
    with served.store.reading() as session:
        first = worklist.find(session, worklist.Search(patient="zoe"))
        second = worklist.find(session, worklist.Search(patient="zoe", after=first.next))
    assert ([line.id for line in first.studies + second.studies], second.next) == (
        [late, early],
        None,
    )


def test_qa_decides_flags_and_the_charts_and_exports_follow(served, staff, vep):
    technician, _, qa = staff
    who = {
        "rig": "=1+1",
        "technician": "<b>O'Neil & Co",
        "patient": {"id": "=1+1", "name": "<b>O'Neil & Co"},
    }
    flagged = vep(**who, room_lux=5000, glasses={"prescribed": True, "worn": False})
    vep(**who)
    ids = {
        flag["code"]: flag["id"]
        for flag in qa("GET", "flags")["flags"]
        if flag["study_id"] == flagged
    }
    qa(
        "POST",
        "flags/decisions",
        {"ids": list(ids.values()), "decision": "retest", "comment": "=cmd"},
    )
    qa("POST", "flags/decisions", {"ids": [ids["bright_room"]], "decision": "dismissed"}, 409)
    qa(
        "POST",
        "flags/decisions",
        {"ids": [ids["bright_room"]], "decision": "dismissed", "seen_as": "retest"},
    )
    technician("POST", f"studies/{flagged}/retry")
    served.ended(flagged, version=2)
    trends = qa("GET", "trends")
    rig = next(rates for rates in trends["rig"] if rates["key"] == "=1+1")
    assert (rig["studies"], rig["confounded"], rig["lacking_details"], rig["dismissed_flags"]) == (
        2,
        0.5,
        1,
        0.5,
    )
    (month,) = trends["p100"]["=1+1: pattern reversal, 60′"]
    assert (month["eyes"], month["mean_ms"]) == (4, pytest.approx(100, abs=1))
    for export in ("flags.csv", "trends.csv"):
        cells = {
            cell for row in csv.reader(io.StringIO(qa("GET", export).decode())) for cell in row
        }
        assert {"'=1+1", "<b>O'Neil & Co"} <= cells
        assert not any(cell.startswith("=") for cell in cells)
    for path in ("/worklist", f"/studies/{flagged}", "/flags?status=retest", "/trends"):
        assert "&lt;b&gt;O&#39;Neil &amp; Co" in (page := qa.page(path))
        assert "<b>" not in page
    actions = {row["action"] for row in qa("GET", f"audit?study_id={flagged}")["rows"]}
    assert actions == {"arrived", "flag_retest", "flag_dismissed", "retry", "view"}
    assert "Neil" not in served.log.read_text()


def test_an_atlas_lists_the_unsigned_studies_that_it_would_change(staff, vep):
    _, physician, qa = staff
    unsigned, signed, elsewhere = (vep(125, rig=rig) for rig in ("new rig", "new rig", "other rig"))
    physician.edit(signed, "signature", text="Late.")
    atlas = qa(
        "POST", "atlases?rig=new rig", files={"files": ("a.json", simulated_atlas().to_json())}
    )
    (study,) = qa("GET", f"atlases/{atlas['id']}/impact")["studies"]
    assert study["id"] == unsigned != elsewhere
    assert {"result": "left eye, 60′", "now": "not_compared", "then": "outside_limits"} in study[
        "changes"
    ]
    qa("POST", "atlases", status=422, files={"files": ("a.json", "{}")})


def test_an_episode_is_on_the_page_and_in_the_worklists_filter(served, staff, tmp_path):
    eeg = simulate(Scenario(duration_s=40), next(_seeds))
    wave = 250 * spike_and_wave(np.arange(eeg.values.shape[1]) / 250, 20, 26)
    eeg.values += np.outer(eeg.field_of("Fz", 0.9), wave)
    eeg.events.append(Event(21, "<i>stares"))
    write_simulated(eeg, tmp_path / "absence.edf")
    study, physician = served.upload(tmp_path / "absence.edf"), staff[1]
    served.ended(study)
    found = physician("POST", "studies/search", {"warning": "episode"})["studies"]
    assert [line["id"] for line in found] == [study]
    page = physician.page(f"/studies/{study}")
    assert all(text in page for text in (">spike and wave</td>", "<td>&lt;i&gt;stares</td>"))


def test_a_technicians_table_of_two_runs_for_each_eye_gives_a_signed_report(clinic, tmp_path):
    atlas = clinic.qa("POST", "atlases", files={"files": ("a.json", vep_visits.ATLAS.to_json())})
    clinic.qa("POST", f"atlases/{atlas['id']}/activation")
    table = averages.write_table(tmp_path / "visit.csv", *TABLE)
    details = json.dumps(averages.DETAILS | {"conditions": averages.conditions()})
    files = [("visit.csv", table.read_bytes()), ("visit.study.json", details)]
    study = clinic.technician("POST", "studies", files=[("files", file) for file in files])["id"]
    clinic.work()
    assert "Averaged by the instrument" in clinic.physician.page(f"/studies/{study}")
    clinic.physician.edit(study, "peaks", response=0, to_ms=103, reason="The centre.")
    clinic.physician.edit(study, "signature", text="Delayed on the left.")
    clinic.deliver()
    results = clinic.outbox()["visit"]
    assert [r["verdict"] for r in results["vep"]["responses"]] == [
        "within_limits",
        "outside_limits",
    ]
    assert results["review"]["signature"]
