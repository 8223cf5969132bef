"""Episodes that a physician adds or changes. The recording is simulated."""

import math

import pytest

from calcarine import InputError, Results, Settings, analyse, load_study, render_pdf
from calcarine.assessment.eeg_review import add_episode, change_episode, decide_episode
from calcarine.outputs.edf.annotations import _episodes
from calcarine.outputs.hl7.message import render_hl7
from calcarine.outputs.tables.summary import row_of
from calcarine.results.base import NotAssessed
from calcarine.results.episodes import Decision
from tests.support.hl7 import Oru
from tests.support.reading import pages_of
from tests.support.visits import write_absence

YES = Decision(confirmed=True, reason="", by="Sample physician")
NO = Decision(confirmed=False, reason="Chewing", by="Sample physician")
LABEL = "LRDA <b>&|^"


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return analyse(load_study([write_absence(tmp_path_factory.mktemp("eeg") / "a.edf")]))


def told(results, code="episode"):
    return [(f.severity, f.message) for f in results.findings if f.code == code]


def test_an_added_episode_is_in_every_output_and_nothing_is_measured_of_it(found):
    results = add_episode(found, 0, 40, 45, f" {LABEL}\n", YES, None, seizure_like=True)
    first, own = Results.from_json(results.to_json()).episodes.events
    assert first == found.episodes.events[0]
    assert (own.added, own.kind, own.name, own.as_found) == (True, "added", LABEL, None)
    assert (own.frequency_hz, own.amplitude_uv, own.channels) == (None, None, [])
    said = f"{LABEL}: from 0:40 for 5 s. It looks like a seizure. The physician added it"
    severity, message = told(results)[0]
    assert (severity, message[: len(said)]) == ("critical", said)
    assert said in " ".join(pages_of(render_pdf(results))[0].split())
    line = Oru(render_hl7(results, b"", Settings(), None).content).line("EEG_EPISODES")
    assert (line.value, line.notes[1]) == ("2", f"{LABEL}, added by the physician.")
    assert list(_episodes(results, 0))[1].text == f"Calcarine: {LABEL}, added by the physician"
    assert row_of(results)["episode_kinds"] == "spike_and_wave added"

    dismissed = decide_episode(results, 1, NO, None)
    assert f"Sample physician: {LABEL}: from 0:40" in told(dismissed, "episode_dismissed")[0][1]
    assert row_of(dismissed) == row_of(found)


def test_a_changed_episode_keeps_its_measurements_and_what_was_first_found(found):
    (before,) = found.episodes.events
    once = change_episode(found, 0, 15, 35, "Absence", YES, None)
    twice = change_episode(once, 0, 16, 36, "Absence", YES, None, seizure_like=False)
    (after,) = twice.episodes.events
    assert (after.start_s, after.end_s, after.name, after.decision) == (16, 36, "Absence", YES)
    assert (after.frequency_hz, after.channels) == (before.frequency_hz, before.channels)
    assert dict(after.as_found) == {key: getattr(before, key) for key in dict(after.as_found)}
    assert [severity for severity, _ in told(once) + told(twice)] == ["critical", "warning"]
    assert "the search found and measured spike and wave from 0:2" in told(twice)[0][1]
    assert change_episode(twice, 0, 16, 36, "", YES, None).episodes.events[0].name == before.name


def test_saving_an_episode_as_it_is_only_confirms_it(found):
    (one,) = found.episodes.events
    saved = change_episode(found, 0, one.start_s, one.end_s, one.name, YES, None)
    assert saved == decide_episode(found, 0, YES, None)


@pytest.mark.parametrize(
    ("asked", "why"),
    [
        ((1, 1, 2, "a", YES), "no such recording"),
        ((0, -1, 2, "a", YES), "ends at 0:50"),
        ((0, 45, 51, "a", YES), "ends at 0:50"),
        ((0, math.nan, 2, "a", YES), "ends at 0:50"),
        ((0, 3, 2, "a", YES), "after it starts"),
        ((0, 1, 2, " \u200b", YES), "a name"),
        ((0, 1, 2, "a" * 61, YES), "60 letters"),
        ((0, 1, 2, "a", NO), "Dismiss it afterwards"),
    ],
)
def test_an_episode_that_cannot_be_is_refused(found, asked, why):
    with pytest.raises(InputError, match=why):
        add_episode(found, *asked, None)


def test_measurements_are_not_moved_to_another_time_and_no_search_is_claimed(found):
    with pytest.raises(InputError, match="must keep part of that time"):
        change_episode(found, 0, 1, 5, None, YES, None)
    unsearched = found.model_copy(update={"episodes": NotAssessed(reason="it is too slow")})
    with pytest.raises(InputError, match=r"not searched for episodes \(it is too slow\)"):
        add_episode(unsearched, 0, 1, 2, "a", YES, None)
