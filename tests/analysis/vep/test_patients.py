"""What the report says of patients and of faulty rigs. `benchmarks.patients` gives the rates."""

import zlib
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from calcarine import InputError, render_pdf
from calcarine.assessment.revision import move_peak
from calcarine.simulation.eeg import Run, simulate
from calcarine.simulation.samples import SAMPLES
from tests.support.eeg import REVERSAL, codes, results_of
from tests.support.patients import KINDS, MS, RATE, Case, occipital, reversal, through
from tests.support.reading import pages_of
from tests.support.vep_visits import (
    ATLAS,
    is_cleared,
    marked,
    recorded,
    reported,
    simulated_background,
)


def report(case, noise_uv=5, seed=0, **options):
    rng = np.random.default_rng(seed)
    return reported(case, simulated_background(rng, noise_uv), rng, **options)


@cache
def patient(kind):
    case = KINDS[kind](np.random.default_rng(zlib.crc32(kind.encode())))
    return case, report(case)


def left_eye(results):
    return results.vep.responses[1]


def doubts(results):
    return [doubt.code for doubt in left_eye(results).doubts]


def plain(ms, uv):
    rng = np.random.default_rng(1)
    return occipital(rng, reversal(rng, ms, uv), 0.7, 0.7)


def on_the_occiput(wave):
    return {"Oz": wave, "O1": 0.7 * wave, "O2": 0.7 * wave}


def w(first_ms, second_ms):
    middle_ms = (first_ms + second_ms) / 2
    points = (
        (first_ms - 25, -3),
        (first_ms, 7),
        (middle_ms, 2),
        (second_ms, 7),
        (second_ms + 35, -4),
    )
    return on_the_occiput(through(*points))


DOUBTED = {
    "w_shaped": {"rival_peak"},
    "positive_negative_positive": {"too_early", "polarity"},
    "delayed_with_a_large_p50": {"rival_peak", "polarity"},
    "frontal_n100_over_a_delay": {"reference"},
    "retina_alone": {"reference"},
    "twitch_of_the_lids": {"reference"},
    "crosstalk_at_the_edges": {"time_zero"},
    "crosstalk_at_the_triggers_end": {"steep"},
    "crosstalk_as_a_pulse": {"steep", "pulse", "one_electrode"},
    "swapped_leads": {"polarity"},
    "swapped_leads_and_a_delay": {"polarity"},
    "delay_entered_too_long": {"too_early"},
    "steady_state_marked_once_a_cycle": {"repeats"},
    "runs_that_disagree": {"replicates"},
    "halves_that_disagree": {"replicates"},
}
PLAIN = [
    "healthy", "delayed", "delayed_in_both", "blind_eye", "no_n75", "two_runs", "normal_flash",
    "delayed_flash", "delayed_onset", "crossed_asymmetry", "uncrossed_asymmetry",
    "photodiode_under_hum", "photodiode_high_passed_and_late", "flash_with_a_large_p3", "shoulder",
    "slow_wave_after", "later_than_the_other_eye", "smaller_than_the_other_eye",
]  # fmt: skip


@pytest.mark.long
@pytest.mark.parametrize("kind", KINDS)
def test_no_kind_of_patient_or_rig_gets_a_wrong_answer(kind):
    assert marked(*patient(kind)) in (["right"] if kind in PLAIN else ["right", "withheld"])


@pytest.mark.parametrize("kind", DOUBTED)
def test_a_doubt_withholds_the_verdict_and_the_comparison_and_stands_on_page_1(kind):
    _, results = patient(kind)
    left, (pair,) = left_eye(results), results.vep.interocular
    assert DOUBTED[kind] & set(doubts(results))
    assert {left.verdict, left.latency_verdict, left.amplitude_verdict, pair.verdict} == {
        "not_compared"
    }
    page = pages_of(render_pdf(results))[0]
    assert left.doubts[0].seen in page
    assert left.doubts[0].advice in page
    assert {f"vep_{code}" for code in doubts(results)} <= set(codes(results))


@pytest.mark.parametrize(
    ("kind", "names", "peak_ms"),
    [
        ("healthy", ["N75", "P100", "N135"], None),
        ("normal_flash", ["N1", "P1", "N2", "P2", "N3", "P3"], 120),
        ("normal_onset", ["C1", "C2", "C3"], 80),
    ],
)
def test_the_components_are_named_in_their_order(kind, names, peak_ms):
    case, results = patient(kind)
    found = {component.name: component for component in left_eye(results).components}
    assert list(found) == names
    assert found[results.vep.peak_name].ms == left_eye(results).p100_ms
    assert left_eye(results).p100_ms == pytest.approx(peak_ms or case.peak_ms, abs=3)


def test_the_atlas_never_moves_a_peak():
    case = Case(w(98, 132), "unclear")
    judged, alone = (left_eye(report(case, with_atlas=given)) for given in (True, False))
    assert (judged.p100_ms, judged.rivals) == (alone.p100_ms, alone.rivals)


def test_a_rival_that_leaves_the_verdict_alone_is_marked_and_no_doubt():
    results = report(Case(w(135, 168), "abnormal", right=plain(100, 10)))
    left = left_eye(results)
    assert (left.verdict, left.doubts, len(left.rivals)) == ("outside_limits", [], 1)
    assert left.p100_interval_ms[0] < 138 < 165 < left.p100_interval_ms[1]
    assert "vep_double_peak" in codes(results, "note")


def test_the_same_eye_with_other_checks_says_which_top_is_marked_and_the_doubt_stays():
    for other_ms in (98, 132):
        rng = np.random.default_rng(0)
        case = Case(w(98, 132), "unclear", right=plain(other_ms, 10))
        sizes = [{"marker": m, "eye": "left", "check_arcmin": c} for m, c in (("R", 15), ("L", 60))]
        results = reported(case, simulated_background(rng, 5), rng, conditions=sizes)
        assert left_eye(results).p100_ms == pytest.approx(other_ms, abs=3)
        assert doubts(results) == ["rival_peak"]


def test_a_too_early_peak_is_doubted_with_no_atlas_too():
    assert doubts(report(Case(plain(72, 10), "unclear"), with_atlas=False)) == ["too_early"]


def test_confirming_the_marker_ends_the_doubt_and_keeps_its_record():
    _, results = patient("delay_entered_too_long")
    before = left_eye(results)
    results = move_peak(results, 1, "p100", before.p100_ms, "A sample reason", "Sample", ATLAS)
    left = left_eye(results)
    assert (left.doubts, left.verdict, left.amplitude_uv) == (
        [],
        "within_limits",
        before.amplitude_uv,
    )
    assert left.moves[0].doubts_ended == before.doubts
    assert results.vep.responses[0].doubts
    assert results.vep.interocular[0].verdict == "not_compared"
    page = pages_of(render_pdf(results))[0]
    assert "was confirmed by Sample. It had been in doubt, because the peak" in page


def test_moving_a_trough_ends_no_doubt():
    _, results = patient("swapped_leads")
    to_ms = left_eye(results).p100_ms + 20
    moved = move_peak(results, 1, "n135", to_ms, "why", "Sample", ATLAS)
    assert "polarity" in doubts(results) == doubts(moved)


@pytest.mark.parametrize(("to_ms", "verdict"), [(100, "within_limits"), (164, "outside_limits")])
def test_choosing_either_top_gives_its_own_verdict_and_troughs(to_ms, verdict):
    wave = through((72, -3), (100, 6), (132, -3), (164, 7), (210, -3))
    results = report(Case(on_the_occiput(wave), "normal", right=plain(100, 9)))
    assert doubts(results)
    left = left_eye(move_peak(results, 1, "p100", to_ms, "why", "Sample", ATLAS))
    assert (left.verdict, left.doubts) == (verdict, [])
    assert left.n75_ms == pytest.approx(72 if to_ms == 100 else 132, abs=8)
    assert np.ptp(left.p100_interval_ms) < 20


@pytest.mark.parametrize("kind", ["runs_that_disagree", "halves_that_disagree"])
def test_a_peak_that_steps_alike_in_both_eyes_is_not_blamed_on_the_clock(kind):
    assert doubts(patient(kind)[1])[0] == "replicates"


def test_real_runs_are_the_replicates_and_else_the_halves():
    runs, halves = (left_eye(patient(kind)[1]) for kind in ("runs_that_disagree", "healthy"))
    assert (runs.trace.replicates_are, halves.trace.replicates_are) == ("runs", "halves")
    assert runs.runs[0].p100_ms < 106 < 117 < runs.runs[1].p100_ms


@pytest.mark.parametrize(
    ("kind", "words"), [("crossed_asymmetry", "crosses"), ("uncrossed_asymmetry", "same for both")]
)
def test_an_asymmetry_is_said_to_cross_or_not(kind, words):
    (finding,) = [f for f in patient(kind)[1].findings if f.code == "lateral_asymmetry"]
    assert (finding.severity, words in finding.message) == ("warning", True)


def test_sides_that_cancel_at_the_midline_are_an_asymmetry_and_no_absent_response():
    wave = plain(102, 9)["Oz"]
    results = report(Case({"O1": wave, "O2": -wave}, "lopsided"))
    assert (left_eye(results).response, left_eye(results).lateral.weaker) == (
        "inconclusive",
        "right",
    )


def test_a_reference_beside_oz_is_not_taken_for_a_frontal_source():
    rng = np.random.default_rng(0)
    signals, events, details = recorded(patient("healthy")[0], simulated_background(rng), rng)
    beside = 0.8 * signals["Oz"] + 0.2 * signals["O1"]
    signals = {
        site: values - beside + rng.normal(0, 2, len(beside)) for site, values in signals.items()
    }
    assert doubts(results_of(signals, RATE, events, details)) == []


@pytest.mark.parametrize("wave", ["twitch", "N100"])
def test_the_frontal_pole_shows_the_source_where_fz_is_the_recorded_reference(wave):
    rng = np.random.default_rng(0)
    case = (
        patient("twitch_of_the_lids")[0]
        if wave == "twitch"
        else Case({"Fz": -plain(103, 8)["Oz"]}, "blind")
    )
    signals, events, details = recorded(case, simulated_background(rng), rng)
    pairs = {f"{site}-Fz": signals[site] - signals["Fz"] for site in ("Oz", "Fp1")}
    assert doubts(results_of(pairs, RATE, events, details)) == ["reference"]


def test_absent_is_abnormal_only_if_a_normal_response_would_have_been_seen():
    _, blind = patient("blind_eye")
    assert (left_eye(blind).response, left_eye(blind).verdict) == ("absent", "outside_limits")
    assert f"{left_eye(blind).absent_below_uv:.1f} µV or more" in pages_of(render_pdf(blind))[0]
    rng = np.random.default_rng(0)
    for right, verdict in (({}, "borderline"), (plain(100, 20), "outside_limits")):
        signals, events, details = recorded(
            Case({}, "blind", right=right), simulated_background(rng, 24), rng
        )
        lenient = {"vep": {"smallest_response_uv": 12}}
        left = left_eye(results_of(signals, RATE, events, details, lenient, atlas=ATLAS))
        assert (left.response, left.verdict) == ("absent", verdict)
        assert left.absent_below_uv > left.amplitude_limit_uv


def test_a_value_that_is_much_noisier_than_the_controls_is_warned_of_as_imprecise():
    results = report(Case(plain(100, 6), "normal"), noise_uv=16)
    imprecise = [r for r in results.vep.responses if r.amplitude_imprecise]
    assert {r.amplitude_verdict for r in imprecise} == {"borderline"}
    page = pages_of(render_pdf(results))[0]
    assert "of imprecise amplitude" in page
    assert "much noisier than the controls'" in page
    assert "amplitude_borderline" in codes(results, "warning")


def test_a_healthy_study_in_ordinary_noise_is_cleared_though_an_interval_crosses_its_limit():
    results = report(Case(plain(102, 8), "normal"), noise_uv=10)
    (pair,) = results.vep.interocular
    assert max(pair.ratio_interval[1], 1 / pair.ratio_interval[0]) > pair.ratio_limit
    assert is_cleared(results)


def test_no_amplitude_is_stated_in_components_or_rivals_where_the_unit_is_in_doubt():
    rng = np.random.default_rng(0)
    signals, events, details = recorded(patient("w_shaped")[0], simulated_background(rng), rng)
    results = results_of({site: 1e-6 * x for site, x in signals.items()}, RATE, events, details)
    assert results.amplitude_unit == "arbitrary"
    assert {c.uv for c in left_eye(results).components} == {None}
    assert {rival.amplitude_uv for rival in left_eye(results).rivals} == {None}
    assert "µV" not in pages_of(render_pdf(results))[0].partition("Responses")[2]


def test_page_1_has_what_a_neurophysiologist_expects_and_the_rest_no_noise():
    facts = {
        "indication": "Blurred <vision>",
        "medication": "None taken",
        "acuity": {"left": "6/18"},
    }
    glasses = {"worn": True, "right": {"sphere_d": -1.5}}
    results = report(replace(patient("healthy")[0], runs=2), glasses=glasses, **facts)
    first, *rest = pages_of(render_pdf(results))
    expected = [
        "Blurred <vision>",
        "None taken",
        "left 6/18",
        "glasses worn: R −1.50 D",
        "N75",
        "N135",
    ]
    expected += [
        "P100 in the runs",
        "sweeps used",
        "O1–Fz solid",
        "want of details: old prescription",
    ]
    assert [text for text in expected if text not in first] == []
    assert not any(
        text in " ".join(rest) for text in ("Rejected: clipping", "Band power", "Spectrogram")
    )


def test_a_smooth_bump_on_oz_alone_is_no_response_of_the_brain():
    assert doubts(report(Case({"Oz": plain(102, 10)["Oz"]}, "blind"))) == ["one_electrode"]


@pytest.mark.parametrize(("left", "right_ms"), [(w(82, 109), 109), (w(124, 155), 124)])
def test_a_rival_that_is_too_early_or_changes_the_comparison_of_the_eyes_is_a_doubt(left, right_ms):
    assert doubts(report(Case(left, "unclear", right=plain(right_ms, 10)))) in (
        ["rival_peak"],
        ["too_early"],
    )


def test_ripple_from_the_screen_is_no_steep_edge():
    sites = plain(135, 6)
    rippled = sites | {"Oz": sites["Oz"] + 1.5 * np.sin(2 * np.pi * 0.075 * MS) * (MS < 480)}
    assert left_eye(report(Case(rippled, "abnormal"))).verdict == "outside_limits"


def test_a_marker_cannot_be_put_in_a_trough_and_a_far_move_finds_its_own_trough():
    _, swapped = patient("swapped_leads")
    left = left_eye(swapped)
    trough_ms = left.trace.times_ms[int(np.argmin(left.trace.average))]
    for marker, to_ms in (("n135", 400), ("n75", 20)):
        swapped = move_peak(swapped, 1, marker, to_ms, "why", "Sample", ATLAS)
    with pytest.raises(InputError, match="leads were swapped"):
        move_peak(swapped, 1, "p100", trough_ms, "why", "Sample", ATLAS)
    wave = through((72, -3), (100, 7), (140, -3), (200, 3), (270, -1))
    results = move_peak(
        report(Case(on_the_occiput(wave), "normal")), 1, "n135", 270, "why", "Sample", ATLAS
    )
    moved = left_eye(move_peak(results, 1, "p100", 200, "why", "Sample", ATLAS))
    assert (moved.n75_ms, moved.amplitude_uv) == (
        pytest.approx(140, abs=10),
        pytest.approx(6, abs=2),
    )


def test_each_of_five_runs_is_its_own_replicate():
    left = left_eye(report(replace(patient("healthy")[0], runs=5)))
    assert [run.name for run in left.runs] == [f"run {n}" for n in range(1, 6)]


def test_the_interval_spans_a_flat_top_whose_notch_is_too_shallow_for_a_rival():
    runs = (Run("R60", 100, 11.5), Run("L60", 98, 11, width=0.9, second_peak_ms=126))
    eeg = simulate(replace(SAMPLES["doubted-peak"].scenario, runs=runs), 1012)
    signals = dict(zip(eeg.scenario.sites, eeg.values, strict=True))
    response = results_of(signals, eeg.scenario.rate_hz, eeg.events, REVERSAL).vep.responses[1]
    low, high = response.p100_interval_ms
    assert (response.rivals, low < 100, high > 120) == ([], True, True)
