"""A rig that exports every visit under one name, with its details always first or always last.

CALCARINE_TEST_DAYS sets how many random days are played for each order and way in.
"""

import os
import random
import time

import pytest

from tests.service.clinic import WAYS, details_of
from tests.service.identity.test_orders_of_arrival import story, visits_delivered

pytestmark = pytest.mark.usefixtures("no_analysis")
STATED = [{"details_come": "before"}, {"details_come": "after"}]
MISHAPS = (
    "no details", "no recording", "details twice", "recording twice", "exported again",
    "exported for another",
)  # fmt: skip


def visit(clinic, way, order, number, gap_s, mishap=None):
    """The patient's number is also the recording's seed."""
    recording, details = (number, None), (None, details_of(number))
    steps = [details, recording] if order == "before" else [recording, details]
    if mishap == "no details":
        steps.remove(details)
    elif mishap == "no recording":
        steps.remove(recording)
    elif mishap in ("details twice", "recording twice"):
        steps.append(details if mishap == "details twice" else recording)
    elif mishap == "exported again":
        steps.append((clinic.exported_again(number, f"SAMPLE-{number}"), None))
    elif mishap == "exported for another":
        steps.append((clinic.exported_again(number, "SAMPLE-99"), None))
    for step in steps:
        clinic.send(way, *step)
        clinic.wait(seconds=gap_s)


def wrongly_delivered(clinic):
    return [
        (number, patient)
        for _, number, patient in visits_delivered(clinic)
        if patient not in (None, f"SAMPLE-{number}")
    ]


@pytest.mark.long
@pytest.mark.parametrize("gap_s", [2, 600])
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("settings", STATED, indirect=True, ids=["before", "after"])
def test_with_the_order_stated_only_the_forgotten_visit_lacks_a_name(clinic, settings, way, gap_s):
    clinic.send(way, 1, details_of(1))
    for number in (2, 3, 4, 5):
        clinic.wait(seconds=gap_s)
        visit(clinic, way, settings.details_come, number, gap_s, "no details" * (number == 3))
    named = [(f"SAMPLE-{number}", False) for number in (1, 2, 4, 5)]
    # The agent's folder still holds the last visit's details, and so sends them again.
    assert clinic.standing() == [*named[:2], (None, way == "agent"), *named[2:]]
    assert {(n, p) for _, n, p in visits_delivered(clinic) if p} == {
        (number, f"SAMPLE-{number}") for number in (1, 2, 4, 5)
    }


@pytest.mark.long
@pytest.mark.parametrize(
    ("forgotten", "gap_s", "pause_s"), [(2, 2, 2), (3, 20, 1800), (2, 600, 600), (3, 900, 20)]
)
@pytest.mark.parametrize("way", WAYS)
def test_without_it_no_visit_goes_out_under_the_next_patient(
    clinic, way, forgotten, gap_s, pause_s
):
    for number in range(1, 6):
        if number == 1 and way == "upload":
            clinic.send(way, 1, details_of(1))
            clinic.wait(seconds=gap_s + pause_s)
            continue
        if number != forgotten:
            clinic.send(way, None, details_of(number))
        clinic.wait(seconds=gap_s)
        clinic.send(way, number)
        clinic.wait(seconds=pause_s)
    clinic.wait(hours=1)
    assert wrongly_delivered(clinic) == [], story(clinic.store)


@pytest.mark.parametrize("way", ["inbox", "agent"])
@pytest.mark.parametrize("settings", STATED[1:], indirect=True)
def test_a_rigs_own_order_goes_before_the_services(clinic, way):
    rig = {"name": "agent", "takes_inbox": True}
    clinic.technician("POST", "rigs", rig | {"details_come": "before"})
    clinic.technician("POST", "rigs", rig)
    assert [line["details_come"] for line in clinic.technician("GET", "rigs")] == ["before"]
    for number in (1, 2):
        visit(clinic, way, "before", number, 600)
    assert clinic.standing() == [("SAMPLE-1", False), ("SAMPLE-2", False)]
    clinic.technician("POST", "rigs", rig | {"details_come": ""})
    assert [line["details_come"] for line in clinic.technician("GET", "rigs")] == [None]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("settings", STATED[:1], indirect=True)
def test_where_details_come_first_a_failed_study_can_still_be_mended(clinic, way):
    clinic.send(way, 1, details_of(1, room_lux="dazzling"))
    clinic.send(way, None, details_of(1, room_lux=5))
    assert [results["details"]["room_lux"] for results in clinic.outbox().values()] == [5]


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("settings", STATED[:1], indirect=True)
def test_what_may_correct_the_last_visit_does_not_name_the_next(clinic, way):
    clinic.send(way, 1, details_of(1))
    clinic.send(way, None, details_of(1, notes="Corrected."))
    clinic.send(way, 2)
    assert clinic.standing() == [("SAMPLE-1", False), (None, True)]


@pytest.mark.parametrize("settings", STATED[1:], indirect=True)
def test_where_details_come_last_those_that_lay_waiting_name_nobody(clinic):
    visit(clinic, "inbox", "after", 1, 60, "no recording")
    clinic.send("inbox", 2)
    assert clinic.standing() == [(None, True)]
    clinic.send("inbox", None, details_of(2))
    assert clinic.standing() == [("SAMPLE-2", False)]


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.environ.get("CALCARINE_TEST_DAYS", "1"))))
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize(
    ("settings", "order"),
    [(STATED[0], "before"), (STATED[1], "after"), ({}, "before"), ({}, "after")],
    indirect=["settings"],
)
def test_with_any_file_missing_repeated_or_exported_again_nothing_is_sent_wrongly(
    clinic, way, order, seed
):
    """The day starts well, and no two visits in a row go wrong: that can leave no trace."""
    rng = random.Random(f"{way} {order} {seed}")
    clinic.send(way, 0, details_of(0))
    mishap, recorded = "first", {0}
    for number in range(1, 8):
        clinic.wait(minutes=rng.choice([6, 30, 1000]))
        mishap = None if mishap else rng.choice(MISHAPS)
        if rng.random() < 0.2:
            clinic.inbox.restart()
        visit(clinic, way, order, number, rng.choice([5, 40, 400, 1200]), mishap)
        if mishap != "no recording":
            recorded.add(number)
    clinic.wait(hours=1)

    assert wrongly_delivered(clinic) == [], story(clinic.store)
    held = {study.id for study in clinic.studies() if study.held}
    delivered = {study_id for study_id, *_ in visits_delivered(clinic)}
    assert held | delivered == {study.id for study in clinic.studies()}
    assert len(clinic.studies()) >= len(recorded)


def saved(folder, files):
    """Each file's content, and how many minutes ago it was saved."""
    folder.mkdir(exist_ok=True)
    for name, (content, minutes) in files.items():
        (folder / name).write_bytes(content)
        os.utime(folder / name, (time.time() - 60 * minutes,) * 2)


@pytest.mark.parametrize("way", ["inbox", "agent"])
@pytest.mark.parametrize("settings", STATED, indirect=True)
@pytest.mark.parametrize("in_order", [True, False])
def test_after_an_outage_the_files_own_times_show_a_neighbours_details(
    clinic, settings, way, in_order
):
    minutes = 40 if (settings.details_come == "before") == in_order else 0
    files = {"x.edf": (clinic.recording(1), 20), "x.study.json": (details_of(1), minutes)}
    saved(clinic.inbox.path if way == "inbox" else clinic.home / "export", files)
    clinic.send(way)
    assert clinic.standing() == [("SAMPLE-1", False) if in_order else (None, True)]


@pytest.mark.parametrize("settings", [{}, STATED[1]], indirect=True)
def test_an_agents_sub_folders_are_different_names(clinic):
    for number in (1, 2, 1):
        folder = clinic.home / "export" / str(len(clinic.studies()))
        for name, content in (
            ("x.edf", clinic.recording(int(folder.name))),
            ("x.study.json", details_of(number)),
        ):
            saved(folder, {name: (content, 0)})
            clinic.send("agent")
            clinic.wait(minutes=3)
    assert clinic.standing() == [(f"SAMPLE-{number}", False) for number in (1, 2, 1)]


@pytest.mark.parametrize("way", WAYS)
def test_a_nameless_file_of_one_patients_facts_does_not_pass_to_another(clinic, way):
    clinic.send(way, clinic.exported_again(1, "SAMPLE-1"), b"medication: Drug A")
    clinic.wait(minutes=30)
    clinic.send(way, None, b"medication: Drug B")
    clinic.send(way, clinic.exported_again(2, "SAMPLE-2"))
    clinic.wait(minutes=30)
    clinic.send(way, clinic.exported_again(3, "SAMPLE-3"), b"medication: Drug B")
    assert [held for _, held in clinic.standing()] == [True] * 3
    assert [results["details"]["medication"] for results in clinic.outbox().values()] == ["Drug A"]


def test_another_orders_number_just_ahead_of_the_next_recording_holds_both(clinic):
    for step in ((1, b"accession: A1"), (None, b"accession: A2"), (2, None)):
        clinic.send("inbox", *step, work=False)
        clinic.wait(seconds=30)
    assert clinic.standing() == [(None, True)] * 2
