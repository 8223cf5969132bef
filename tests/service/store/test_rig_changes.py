"""A renamed or removed rig goes on serving what went by its name."""

from calcarine.assessment.atlas.build import build_atlas
from calcarine.simulation.controls import simulated_controls
from calcarine_service.store import atlases
from tests.service.controls import study_files
from tests.support.service import write_edf


def results(clinic, study):
    clinic.work()
    return clinic.technician("GET", f"studies/{study}/results.json")


def upload(clinic, files, headers=None):
    parts = [("files", part) for part in files]
    answer = clinic.client.post(
        "/api/v1/studies", files=parts, headers=headers or clinic.technician.headers
    )
    return answer.json()["id"]


def test_a_renamed_rig_keeps_its_token_its_folder_its_details_and_its_trend(clinic):
    api = clinic.technician
    api("POST", "rigs", {"name": "Old", "details": {"room_lux": 7}, "details_come": "after"})
    clinic.send("upload", 1, b"rig: old", "first")
    api("POST", "rigs/renaming", {"name": "Old", "new_name": "New"})
    api("POST", "rigs/renaming", {"name": "Old", "new_name": "Stale", "edits": 1}, 409)
    api("POST", "rigs", {"name": "old", "edits": 0}, 409)
    clinic.send("upload", 2, b"rig: old", "second")
    upload(clinic, [("third.edf", clinic.recording(3))], clinic.token("rig", "Old"))
    write_edf(clinic.inbox.path / "Old" / "fourth.edf", 4)
    clinic.inbox.wait()
    lux = [results(clinic, study.id)["details"]["room_lux"] for study in clinic.studies()]
    assert lux == [7] * 4
    assert [study.rig for study in clinic.studies()] == ["New"] * 4
    assert [(r["key"], r["studies"]) for r in clinic.qa("GET", "trends")["rig"]] == [("New", 4)]
    assert [(rig["name"], rig["details_come"]) for rig in api("GET", "rigs")] == [("New", "after")]

    clinic.send("upload", 5, b"rig: Other", "fifth")
    api("POST", "rigs/renaming", {"name": "New", "new_name": "other"}, 409)


def test_a_renamed_rig_is_still_judged_by_its_own_uncalibrated_atlas(clinic, tmp_path):
    built = build_atlas(simulated_controls(40, 0), "Sample atlas", 0.01).atlas
    own = {"rigs": ["Old"], "time_zero": "marker", "delay_ms": None}
    atlas = built.model_copy(update={"conditions": built.conditions.model_copy(update=own)})
    with clinic.store.writing() as session:
        atlases.activate(session, atlases.keep(session, atlas), "test")
    clinic.technician("POST", "rigs", {"name": "Old"})
    clinic.technician("POST", "rigs/renaming", {"name": "Old", "new_name": "New"})
    for number, rig in enumerate(("Old", "New")):
        study = upload(clinic, study_files(tmp_path, number, 140, rig=rig, simulated=True))
        found = results(clinic, study)
        assert (found["atlas"]["version"], found["atlas"]["rigs"]) == (atlas.version, [rig])
        assert {r["latency_verdict"] for r in found["vep"]["responses"]} == {"outside_limits"}


def test_a_removed_rig_serves_only_the_studies_that_came_before(clinic):
    api = clinic.technician
    api("POST", "rigs", {"name": "Old", "details": {"room_lux": 7}, "takes_inbox": True})
    clinic.send("inbox", 1, stem="first")
    uses = api("POST", "rigs/removal", {"name": "Old"})
    assert (uses["studies"], uses["takes_inbox"]) == (1, True)
    api("POST", "rigs", {"name": "Next", "details": {"room_lux": 70}, "takes_inbox": True})
    clinic.send("inbox", 2, stem="second")
    clinic.send("inbox", 3, b"rig: Old", "third")
    api("POST", f"studies/{clinic.studies()[0].id}/retry")
    found = [results(clinic, study.id)["details"] for study in clinic.studies()]
    assert clinic.studies()[0].version == 2
    assert [(d["rig"], d.get("room_lux")) for d in found] == [
        ("Old", 7),
        ("Next", 70),
        ("Old", None),
    ]
