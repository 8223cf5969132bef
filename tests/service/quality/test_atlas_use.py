"""What activating, retiring and verifying an atlas change, against what is said of it."""

from calcarine.simulation.controls import RIG
from tests.service.controls import study_files, table
from tests.service.quality.test_controls import send, with_table


def build(clinic, name, rig="", content=None):
    content = content or table(40, rig="")
    return with_table(clinic, f"from-table?name={name}&rig={rig}", content)["id"]


def activate(clinic, atlas):
    """What the preview said."""
    preview = clinic.qa("GET", f"atlases/{atlas}/impact")
    clinic.qa("POST", f"atlases/{atlas}/activation")
    return preview


def results(clinic, study):
    return clinic.qa("GET", f"studies/{study}/results.json")


def test_the_rig_on_the_form_lets_its_uncalibrated_studies_be_compared(clinic):
    atlas = build(clinic, "Own", "VEP 1")
    assert clinic.qa("GET", f"atlases/{atlas}")["conditions"]["rigs"] == ["VEP 1"]
    activate(clinic, atlas)
    uncalibrated = {"rig": "vep 1", "stimulus": {"kind": "pattern_reversal"}}
    study = send(clinic, study_files(clinic.home, 1, 135, **uncalibrated))
    assert clinic.qa.history(study)["verdict"] == "outside_limits"


def test_the_preview_names_the_rigs_the_displaced_atlas_and_the_lost_stimuli(clinic):
    def said(*arguments):
        return " ".join(activate(clinic, build(clinic, *arguments))["effects"])

    real = table(40, simulated="no", rig="")
    assert said("Lab", "", real) == "It will judge new reports from every rig."
    own = said("Own", "VEP 1", real)
    assert "new reports from the rig VEP 1. So far “Lab”" in own
    small = said("Small", "", real.replace(b",60.0,1", b",15.0,1").replace(b",60.0,9", b",15.0,9"))
    assert "from every rig except VEP 1. It takes the place of “Lab”" in small
    assert "It has no limits for pattern reversal, 60′." in small
    assert "nothing, because the real atlas “Own”" in said("Toy", "VEP 1")


def test_each_previewed_change_comes_true_and_a_retired_atlas_judges_nothing_new(clinic):
    waiting, queued, elsewhere = (
        send(clinic, study_files(clinic.home, n, 135, rig=rig))
        for n, rig in enumerate((RIG, RIG, "other"))
    )
    clinic.qa("POST", f"studies/{queued}/retry")
    atlas = build(clinic, "Own", RIG)
    preview = {study["id"]: study for study in activate(clinic, atlas)["studies"]}
    assert {id: s["state"] for id, s in preview.items()} == {waiting: "done", queued: "queued"}
    clinic.work()
    verdicts = [clinic.qa.history(study)["verdict"] for study in (waiting, queued, elsewhere)]
    assert verdicts == ["not_compared", "outside_limits", "not_compared"]
    judged = {r["name"]: r["verdict"] for r in results(clinic, queued)["vep"]["responses"]}
    assert judged.items() <= {c["result"]: c["then"] for c in preview[queued]["changes"]}.items()

    clinic.qa("POST", f"atlases/{atlas}/retirement")
    clinic.qa("POST", f"studies/{waiting}/retry")
    clinic.work()
    assert results(clinic, waiting)["atlas"] is None
    clinic.physician.edit(queued, "peaks", response=0, to_ms=136, reason="The centre.")
    clinic.physician.edit(queued, "signature", text="Late.")
    assert results(clinic, queued)["atlas"]["name"] == "Own"
    assert len(clinic.qa("GET", "audit?action=atlas_retired")["rows"]) == 1


def test_too_few_controls_for_a_stimulus_leave_its_standing_as_it_was(clinic):
    def both(people_at_60, people_at_15, seed, late=b""):
        rows = [row.split(b",") for row in table(people_at_15, seed).splitlines()[1:]]
        for row in rows:
            row[0], row[4], row[5] = b"small " + row[0], b"15", late or row[5]
        return table(people_at_60, seed) + b"\n".join(map(b",".join, rows))

    def standing_after(content, status=None):
        with_table(clinic, f"{atlas}/verification/table", content, status)
        return clinic.qa.page(f"/atlases/{atlas}").split('class="standing"')[1].split("</p>")[0]

    atlas = build(clinic, "Lab", RIG, both(40, 40, 0))
    assert "not verified here" in standing_after(both(5, 5, 1), 422)
    assert "verified in part" in standing_after(both(30, 5, 1))
    assert ">verified<" in standing_after(both(5, 30, 1))
    assert ">verified<" in standing_after(both(30, 5, 1))
    assert "failed" in standing_after(both(30, 30, 1, late=b"140"))
    assert "failed" in standing_after(both(30, 5, 1))
