"""No output contradicts what the physician struck or dismissed."""

from functools import cache

import numpy as np
import pytest

from calcarine import Results, Settings, analyse, load_study, render_pdf
from calcarine.assessment.decided import as_decided
from calcarine.assessment.eeg_review import change_episode, decide_episode
from calcarine.assessment.revision import concluded_again
from calcarine.assessment.striking import strike_finding
from calcarine.outputs.hl7.message import Filing
from calcarine.recording import Event
from calcarine.results.episodes import Decision
from calcarine.results.review import Strike
from tests.support import patients, scenes, vep_visits
from tests.support.eeg import codes, results_of
from tests.support.reading import pages_of
from tests.support.samples import message_of, sample, text_of

STRIKE = Strike(reason="A sample reason.", by="Sample Physician")
REASSURING = ("Warnings None", "Nothing else was flagged", "No confound that was checked")
ECHOES = {
    "latency_outside_limits": (", late", "Outside limits", "mimic the delay", "checks are delayed"),
    "latency_difference_outside_limits": ("The eyes differ",),
    "amplitude_borderline": ("mprecise", "Borderline"),
    "uncorrected_refraction": ("ncorrected refraction", "could mimic"),
    "high_power_lens": ("trong lenses", "could mask"),
    "dim_room": ("im room", "could mimic"),
    "frontal_beta": ("prominent frontal beta", "For review", "could mimic"),
    "mostly_artifact": ("recording is free of artifacts", "mostly artifact"),
    "vep_inconclusive": ("nconclusive", "No peak can be given"),
    "vep_absent": ("o response",),
    "vep_rival_peak": ("n doubt", "P100?"),
    "vep_double_peak": ("W-shaped",),
    "vep_polarity": ("n doubt", "swapped"),
    "lateral_asymmetry": ("occiput",),
    "episode": (
        "spike and wave, generalised",
        "spike and wave, dismissed",
        "like a seizure",
        "The EEG has",
    ),
    "noted_event": ("staring",),
    "sharp_transients": ("A sharp transient",),
}
"""What else says the same as a finding."""


@cache
def study(name):
    if name == "noted-absence":
        return results_of(scenes.absence(), scenes.RATE, [Event(40, "staring")])
    if name in ("blind_eye", "crossed_asymmetry", "swapped_leads"):
        rng = np.random.default_rng(1)
        case = getattr(patients, name)(rng)
        return vep_visits.reported(case, vep_visits.simulated_background(rng), rng)
    return sample(name)


def struck(results, *chosen):
    for place, finding in enumerate(results.findings):
        if finding.code in chosen:
            results = strike_finding(results, place, STRIKE)
    return Results.from_json(results.to_json())


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [
        *("one-eyed-delay", "myope-without-glasses", "plus-lenses", "dim-room-eeg", "unusable"),
        *("doubted-peak", "noted-absence", "blind_eye", "crossed_asymmetry", "swapped_leads"),
    ],
)
def test_nothing_of_a_struck_finding_is_left_but_in_the_appendix(name):
    results = study(name)
    normal_before = [line.code for line in message_of(results).lines if line.flag == "N"]
    assert results.findings
    for code in set(codes(results)):
        decided = struck(results, code)
        pages, message = pages_of(render_pdf(decided)), message_of(decided)
        own = [finding.message for finding in results.findings if finding.code == code]
        gone = [*own, *ECHOES.get(code, ()), *REASSURING]
        if "latency_difference_outside_limits" in codes(results):
            gone = [text for text in gone if text != "Outside limits"]
        if code == "vep_double_peak":
            gone.remove("W-shaped")  # The doubt, which stands, says so too.
        for said in (pages[0], text_of(message)):
            assert [text for text in gone if text in said] == [], code
            assert "The physician struck" in said
        assert [line.code for line in message.lines if line.flag == "N"] == normal_before
        appendix = " ".join(pages).partition("Appendix: struck findings")[2]
        assert all(f"{text} Struck by {STRIKE.by}: {STRIKE.reason}" in appendix for text in own)


@pytest.mark.parametrize("name", ["one-eyed-delay", "unusable", "noted-absence", "blind_eye"])
def test_with_every_finding_struck_nothing_is_flagged_as_abnormal(name):
    results = study(name)
    decided = struck(results, *codes(results))
    assert {line.flag for line in message_of(decided).lines} <= {"", "N"}
    first = pages_of(render_pdf(decided))[0]
    assert not any(text in first for text in ("▲", "●", *REASSURING))
    view = as_decided(decided)
    assert (view.findings, len(view.struck_findings)) == ([], len(results.findings))
    assert as_decided(view) is view
    assert as_decided(results) is results


def test_a_struck_verdict_leaves_its_measurement_and_the_other_verdicts():
    results = sample("one-eyed-delay")
    decided, ms = struck(results, "latency_outside_limits"), results.vep.responses[1].p100_ms
    message = message_of(decided, Filing("study", earlier=[results]))
    line = message.line("P100_LAT_L_60")
    assert (float(line.value), line.flag, line.limits) == (ms, "", "Not compared")
    assert (message.line("P100_RES_L_60").flag, message.line("P100_DIFF_60").flag) == ("", "H")
    assert [line.status for line in message.lines if line.code == "CRITICAL"] == ["P", "D"]
    first = pages_of(render_pdf(decided))[0]
    assert f"latency {ms} ms" in first
    assert first.count("Struck by physician") == 1


def test_a_strike_dismisses_every_episode_of_its_finding_and_no_other():
    results = study("noted-absence")
    (found,) = results.episodes.events
    events = [found.model_copy(update={"start_s": 5.0 * n, "end_s": 5.0 * n + 3}) for n in range(7)]
    events.append(events[0].model_copy(update={"place": "left temporal"}))
    episodes = results.episodes.model_copy(update={"events": events})
    results = concluded_again(results.model_copy(update={"episodes": episodes}), None)
    place = next(n for n, finding in enumerate(results.findings) if "3 more" in finding.message)
    view = as_decided(strike_finding(results, place, STRIKE))
    assert [event.dismissed for event in view.episodes.events] == [True] * 7 + [False]


def test_striking_the_simulated_atlas_leaves_its_stamp_and_sends_no_limits():
    real = sample("one-eyed-delay").model_copy(update={"simulated": False})
    results = concluded_again(real, vep_visits.ATLAS)
    decided = struck(results, "simulated_atlas")
    assert as_decided(decided).has_struck("simulated_atlas")
    assert all("SIMULATED ATLAS" in page for page in pages_of(render_pdf(decided)))
    message = message_of(decided)
    assert "SIMULATED ATLAS" in message.line("REPORT_STATUS").value
    assert message.line("P100_LAT_R_60").flag == ""


def test_a_labs_own_summary_is_given_the_view(tmp_path):
    (tmp_path / "summary.j2").write_text("Left: {{ r.vep.responses[1].verdict }}.")
    settings = Settings.model_validate({"report": {"templates": tmp_path}})
    decided = struck(sample("one-eyed-delay"), "latency_outside_limits")
    first = pages_of(render_pdf(decided, settings))[0]
    assert "Left: not_compared." in first
    assert "The physician struck one finding" in first


@pytest.mark.parametrize("name", ["GRDA1", "GRDA2"])
def test_nothing_rests_on_episodes_that_filled_the_recording_and_are_dismissed(public_data, name):
    results = analyse(load_study([public_data / "hospital" / f"{name}.edf"]))
    assert "slow_background" in codes(results)
    dismissed, decision = results, Decision(confirmed=False, reason="Sweat.", by=STRIKE.by)
    for place in range(len(results.episodes.events)):
        dismissed = decide_episode(dismissed, place, decision, None)
    assert codes(dismissed, "critical", "warning") == []
    for decided in (dismissed, struck(results, "episode")):
        message = message_of(decided)
        assert {line.flag for line in message.lines} == {""}
        for said in (" ".join(pages_of(render_pdf(decided))), text_of(message)):
            assert "The background has no verdict" in said
            assert not any(text in said for text in ("fill", "slow background", *REASSURING))


def test_nor_does_anything_rest_on_the_part_that_was_cut_off_an_episode(public_data):
    results = analyse(load_study([public_data / "hospital/GRDA1.edf"]))
    decision = Decision(confirmed=True, reason="", by=STRIKE.by)
    said = " ".join(pages_of(render_pdf(change_episode(results, 0, 2, 6, None, decision, None))))
    assert "The background has no verdict" in said
    assert not any(text in said for text in ("fill", "The physician dismissed it"))
