"""What a VEP's report makes of the stated field, distance, fixation and impedances."""

import pytest

from calcarine import render_pdf
from calcarine.outputs.wording import Wording
from calcarine.simulation.eeg import Run
from tests.assessment.test_confounds import PATIENT, REVERSAL, confound, resting, vep
from tests.support.eeg import codes, simulated_results
from tests.support.reading import pages_of

BOTH = ["right", "left"]


@pytest.mark.parametrize(
    ("said", "status", "eyes"),
    [
        ("poor", "flagged", BOTH),
        ("Red dot, lost at times", "flagged", BOTH),
        ("not very steady", "flagged", BOTH),
        ("could not fixate", "flagged", BOTH),
        ("looked away to the left", "flagged", BOTH),
        ("right good, left poor", "flagged", ["left"]),
        ("poor with OD but good with OS", "flagged", ["right"]),
        ("OD good OS poor", "flagged", ["left"]),
        ("R good / L poor", "flagged", ["left"]),
        ("good OD poor OS", "flagged", ["left"]),
        ("right good left poor", "flagged", ["left"]),
        ("poor (left eye)", "flagged", ["left"]),
        ("Good in right eye, left could not see the cross", "flagged", ["left"]),
        ("ok but closed eyes in left run", "flagged", ["left"]),
        ("Eyes closed", "flagged", BOTH),
        ("drowsy", "flagged", BOTH),
        ("fell asleep", "flagged", BOTH),
        ("R/L poor", "flagged", BOTH),
        ("right and left poor", "flagged", BOTH),
        ("lost right at the end", "flagged", BOTH),
        ("good (10 losses)", "flagged", BOTH),
        ("losses: 0.5 a minute", "flagged", BOTH),
        ("not steady and drowsy", "flagged", BOTH),
        ("fair", "clear", []),
        ("Fixation losses: 0", "clear", []),
        ("good (0 losses)", "clear", []),
        ("fixation losses 0/10", "clear", []),
        ("OD good OS fair", "clear", []),
        ("good in both eyes", "clear", []),
        ("very good, central red dot", "clear", []),
        ("good?", "not_assessed", []),
        ("good at first", "not_assessed", []),
        ("good, nystagmus", "not_assessed", []),
        ("right good", "not_assessed", []),
        ("right good, steady", "not_assessed", []),
        ("right good, left difficult", "not_assessed", []),
        ("good, left eye closed", "not_assessed", []),
        ("not drowsy", "not_assessed", []),
        ("no problems with good fixation", "not_assessed", []),
        ("good, never lost", "clear", []),
        ("central red dot", "not_assessed", []),
        ("monitored by camera", "not_assessed", []),
        ("not monitored", "not_assessed", []),
    ],
)
def test_fixation_is_flagged_for_the_eye_of_which_it_is_called_poor(said, status, eyes):
    found = confound(vep(fixation=said), "poor_fixation")
    assert (found.status, found.eyes) == (status, eyes)


@pytest.mark.parametrize("marker", ["L60", "R60"])
def test_poor_fixation_warns_beside_a_late_eye_and_changes_no_verdict(marker):
    results = vep(100, 125, fixation="good", conditions=[{"marker": marker, "fixation": "poor"}])
    (finding,) = [f for f in results.findings if f.code == "poor_fixation"]
    assert ("could mimic the delay (left eye" in finding.message) == (marker == "L60")
    assert results.vep == vep(100, 125).vep


def test_poor_fixation_warns_where_no_atlas_judges_the_eye():
    results = vep(100, 125, atlas=None, fixation="left poor")
    (finding,) = [f for f in results.findings if f.code == "poor_fixation"]
    assert finding.severity == "warning"
    assert "could mimic a late or small response (left eye, 60′)." in finding.message


def test_runs_that_differ_in_fixation_are_still_one_condition():
    conditions = [
        {"marker": marker, "eye": "right", "fixation": said}
        for marker, said in (("A", "good"), ("B", "poor"))
    ]
    details = PATIENT | {"stimulus": REVERSAL, "conditions": conditions}
    runs = (Run("A", 100, sweeps=30), Run("B", 100, sweeps=30))
    results = simulated_results(details, sites=("Oz",), background_uv=3, runs=runs)
    assert [response.sweeps_total for response in results.vep.responses] == [60]
    assert confound(results, "poor_fixation").eyes == ["right"]


@pytest.mark.parametrize(
    ("said", "status", "seen"),
    [
        ("5", "clear", "5 kΩ"),
        (">5", "flagged", ">5 kΩ"),
        ("2-8", "flagged", "2-8 kΩ"),
        ("<10", "not_assessed", "may be above 5 kΩ"),
        ("Oz 7, ref 6", "flagged", "7 kΩ at Oz and 6 kΩ at the reference"),
        ("active 9, ref 2", "flagged", "9 kΩ at the active electrode"),
        ("Oz 2, others 9", "flagged", "9 kΩ at the reference"),
        ("Oz 4.8, ref 0.9", "flagged", "differ by at most 3 kΩ"),
        ("Oz <5, ref 0.9", "clear", "<5 kΩ at Oz"),
        ("Oz 3, ref 2, T4 40, ground 20", "clear", "3 kΩ at Oz and 2 kΩ at the reference."),
        ("Oz 3", "not_assessed", "for the reference"),
    ],
)
def test_only_the_measured_electrodes_impedances_are_judged(said, status, seen):
    found = confound(vep(impedances=said), "electrode_impedance")
    assert found.status == status
    assert seen in found.seen


def test_a_lab_sets_its_own_highest_impedance():
    results = vep(impedances=8, settings={"confounds": {"impedance_kohm": 10}})
    assert confound(results, "electrode_impedance").status == "clear"


def test_the_report_prints_them_as_text():
    results = vep(
        field_size="15 x 12",
        viewing_distance="1 m",
        fixation="<b>Red</b> dot ¶ & camera",
        impedances={"Oz": 3.1, "Ref": "<5"},
        conditions=[{"eye": "left", "check_arcmin": 60, "fixation": "fair"}],
    )
    text = " ".join(" ".join(pages_of(render_pdf(results))).split())
    assert "field 15° × 12°; viewing distance 100 cm" in text
    assert "Fixation: <b>Red</b> dot ¶ & camera; fair (left eye, 60′)." in text
    assert "Impedances: Oz 3.1 kΩ; reference <5 kΩ." in text.replace("\u2126", "Ω")
    assert "Not given: field" not in text


@pytest.mark.parametrize("said", ["full field", "Ganzfeld"])
def test_a_field_without_a_size_is_printed_as_said(said):
    printed = " ".join(Wording(vep(field_size=said)).paragraphs("conditions"))
    assert f"; {said}" in " ".join(printed.split())


def test_without_them_one_line_says_so_and_nothing_warns():
    results = vep()
    line = "Not given: field size, viewing distance, fixation and electrode impedances."
    assert line in Wording(results).paragraphs("conditions")
    assert not {"poor_fixation", "electrode_impedance"} & set(codes(results))
    summary = " ".join(Wording(results).paragraphs("summary"))
    assert "fixation" not in summary
    assert "impedance" not in summary
    assert Wording(resting(impedances=4)).paragraphs("conditions") == ["Impedances: 4 kΩ."]
