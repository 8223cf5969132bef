import numpy as np
import pytest

from calcarine import Results, analyse, load_study
from calcarine.assessment.revision import concluded_again
from tests.support import episodes as made
from tests.support.eeg import codes, results_of
from tests.support.scenes import GRAVE, RATE, TIMES_S, WARNINGS, healthy


def spikes(signals, at_s, site="T7", size_uv=170):
    return made.added(signals, size_uv * made.discharges(TIMES_S, at_s, 0.08), site, 0.45)


@pytest.mark.parametrize(
    ("site", "place"), [("T7", "left temporal"), ("O2", "right occipital"), ("C4", "right central")]
)
def test_sharp_transients_have_their_own_place_and_the_clearest_is_shown(site, place):
    wave = 130 * made.discharges(TIMES_S, [8, 21, 50], 0.07) + 220 * made.discharges(
        TIMES_S, [34], 0.07
    )
    results = results_of(made.added(healthy(), wave, site, 0.38), RATE)
    found = results.artifacts.sharp_transients
    assert [t.peak_s for t in found] == pytest.approx([8, 21, 34, 50], abs=0.03)
    assert (found[2].place, found[2].rank) == (place, 1)
    # O1 lies next to O2, so the background can make a small wave there seem to be on both sides.
    assert {t.place for t in found} <= {place, "bilateral occipital" * (site == "O2")}
    assert "sharp_transients" in codes(results, "warning")
    assert (results.excerpts[0].reason, results.excerpts[0].start_s) == (
        "sharp_transient",
        pytest.approx(29, abs=1),
    )


def test_like_waves_are_counted_and_a_warning_and_a_lone_one_is_only_listed():
    several, lone = (
        results_of(spikes(healthy(), at_s, size_uv=130), RATE)
        for at_s in ([8, 21, 34, 42, 55], [21])
    )
    assert {t.alike for t in several.artifacts.sharp_transients} == {5}
    (finding,) = [f for f in several.findings if f.code == "sharp_transients"]
    assert (finding.severity, "5 times with one shape" in finding.message) == ("warning", True)
    assert "sharp_transients" in codes(lone, "note")


def test_waves_in_a_movement_are_listed_with_it_and_give_no_warning():
    at_s = [8.5, 21.5, 34.5, 50.5]
    swings = sum(900 * np.exp(-0.5 * ((TIMES_S - one_s) / 0.5) ** 2) for one_s in at_s)
    results = results_of(made.added(spikes(healthy(), at_s, size_uv=300), swings, "T7", 0.25), RATE)
    assert {t.could_be for t in results.artifacts.sharp_transients} == {"movement"}
    assert "sharp_transients" in codes(results, "note")


def test_pops_of_one_electrode_give_no_warning():
    signals = healthy()
    signals["C3"] = signals["C3"] + 300 * made.discharges(TIMES_S, [8, 21, 34, 42, 55], 0.06, 0)
    results = results_of(signals, RATE)
    assert results.artifacts.sharp_transients
    assert all(t.could_be for t in results.artifacts.sharp_transients)
    assert "sharp_transients" in codes(results, "note")


def test_a_public_childs_pops_give_no_warning(public_data):
    results = analyse(load_study([public_data / "clinic/children/child_v108.edf"]))
    assert WARNINGS & set(codes(results, *GRAVE)) == set()


def test_the_warning_of_an_earlier_release_outlives_an_edit():
    stored = results_of(spikes(healthy(), [8, 21, 34, 50]), RATE).model_dump(mode="json")
    for transient in stored["artifacts"]["sharp_transients"]:
        del transient["convincing"], transient["alike"], transient["could_be"]
    assert "sharp_transients" in codes(
        concluded_again(Results.model_validate(stored), None), "warning"
    )


@pytest.mark.parametrize(
    ("minutes", "size_uv", "at_s", "spiked", "severity"),
    [
        (1, 110, [8, 21, 34, 42, 55], [0], "warning"),
        (15, 110, [8, 21, 34, 42, 55], [0], "note"),
        (15, 110, [8, 21, 34, 42, 55], [0, 1], "warning"),
        (15, 220, [21], [0, 4, 8, 12], "warning"),
    ],
)
def test_a_long_recording_needs_more_sharp_waves_or_plainer_ones(
    minutes, size_uv, at_s, spiked, severity
):
    plain = healthy()
    sharp = spikes(plain, at_s, size_uv=size_uv)
    parts = [sharp if minute in spiked else plain for minute in range(minutes)]
    signals = {site: np.concatenate([part[site] for part in parts]) for site in plain}
    assert "sharp_transients" in codes(results_of(signals, RATE), severity)
