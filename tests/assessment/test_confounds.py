from functools import cache

import numpy as np
import pytest

from calcarine import Settings, render_pdf
from calcarine.assessment.conclusion import conclude
from calcarine.assessment.confounds.catalogue import CATALOGUE
from calcarine.details.model import Details
from calcarine.simulation.controls import RIG, simulated_atlas
from calcarine.simulation.eeg import Run
from tests.support.eeg import codes, results_of, simulated, simulated_results
from tests.support.reading import pages_of

ATLAS = simulated_atlas()
PATIENT = {"patient": {"age_years": 40, "sex": "F"}, "simulated": True}
REVERSAL = {"kind": "pattern_reversal", "delay_ms": 0}


@cache
def measured(right_ms, left_ms, checks, delay_ms):
    runs = (Run(f"R{checks}", right_ms, sweeps=60), Run(f"L{checks}", left_ms, sweeps=60))
    details = PATIENT | {"stimulus": REVERSAL | {"delay_ms": delay_ms}}
    return simulated_results(details, sites=("Oz",), background_uv=3, alpha_uv=1, runs=runs)


def vep(right_ms=100, left_ms=100, checks=60, delay_ms=0, atlas=ATLAS, settings=None, **given):
    """The same measurements, concluded under other details."""
    results = measured(right_ms, left_ms, checks, delay_ms)
    details = Details.model_validate(given).over(Details.model_validate(results.details))
    setting = {
        "glasses_worn": details.glasses.worn,
        "luminance_cd_m2": details.stimulus.luminance_cd_m2,
    }
    responses = [response.model_copy(update=setting) for response in results.vep.responses]
    changed = {
        "details": details.given(),
        "vep": results.vep.model_copy(update={"responses": responses}),
    }
    return conclude(
        results.model_copy(update=changed), [], Settings.model_validate(settings or {}), atlas
    )


def resting(drowsy=False, sites=("Fz", "O1"), beta_uv=0, **details):
    halves = [
        simulated(
            n,
            sites=sites,
            duration_s=30,
            alpha_hz=hz,
            alpha_uv=uv,
            frontal_beta_uv=beta_uv,
            blinks_per_min=0,
        )[0]
        for n, (hz, uv) in enumerate(((10, 18), (5.5, 9) if drowsy else (10, 18)))
    ]
    return results_of(
        {site: np.concatenate([half[site] for half in halves]) for site in sites}, 250, (), details
    )


def lenses(right_d, left_d=None, **more):
    powers = {
        "right": {"sphere_d": right_d},
        "left": {"sphere_d": right_d if left_d is None else left_d},
    }
    return {"prescribed": True, "worn": True, "current": True, **powers} | more


def confound(results, code):
    return next(found for found in results.confounds if found.code == code)


# For each code: a study in which it is flagged, one in which it is clear, and one that cannot say.
CASES = {
    "uncorrected_refraction": (
        lambda: vep(glasses={"prescribed": True, "worn": False}),
        lambda: vep(glasses={"prescribed": False}),
        lambda: vep(glasses={"worn": False}),
    ),
    "wrong_prescription": (
        lambda: vep(glasses={"worn": True, "current": False}),
        lambda: vep(glasses={"worn": False, "current": False}),
        lambda: vep(glasses={"worn": True}),
    ),
    "high_power_lens": (
        lambda: vep(glasses={"worn": True, "left": {"sphere_d": -2.5, "cylinder_d": -1.5}}),
        lambda: vep(glasses=lenses(3)),
        lambda: vep(glasses={"worn": True, "right": {"sphere_d": 1}}),
    ),
    "tinted_lens": (
        lambda: vep(glasses=lenses(-1, tint_percent=25)),
        lambda: vep(glasses=lenses(-1, tint_percent=10)),
        lambda: vep(glasses=lenses(-1)),
    ),
    "screen_luminance": (
        lambda: vep(stimulus={"luminance_cd_m2": 20}),
        lambda: vep(stimulus={"luminance_cd_m2": 55}),
        vep,
    ),
    "screen_contrast": (
        lambda: vep(stimulus={"contrast_percent": 70}, atlas=None),
        lambda: vep(stimulus={"contrast_percent": 85}),
        vep,
    ),
    "pupil": (
        lambda: vep(pupil_mm={"right": 3, "left": 4.5}),
        lambda: vep(pupil_mm={"right": 4, "left": 4.5}),
        lambda: vep(pupil_mm={"right": 4}),
    ),
    "poor_fixation": (lambda: vep(fixation="Poor"), lambda: vep(fixation="steady"), vep),
    "electrode_impedance": (lambda: vep(impedance="8 k"), lambda: vep(impedance="<5"), vep),
    "dim_room": (
        lambda: resting(room_lux=5, eyes="open"),
        lambda: vep(room_lux=5, eyes="open"),
        lambda: resting(room_lux=5),
    ),
    "bright_room": (lambda: resting(room_lux=2000), lambda: resting(room_lux=300), resting),
    "drowsiness": (lambda: resting(drowsy=True), resting, lambda: resting(sites=("Fz",))),
    "uncalibrated_delay": (
        lambda: vep(delay_ms=None),
        lambda: vep(delay_ms=None, rig=RIG),
        resting,
    ),
    "atlas_mismatch": (
        lambda: vep(rig=RIG, stimulus={"display": "CRT"}),
        lambda: vep(rig=RIG, stimulus={"display": "LCD"}),
        lambda: vep(rig=RIG),
    ),
}


@pytest.mark.parametrize("code", CATALOGUE)
def test_each_confound_is_flagged_clear_or_not_assessed(code):
    studies = [make() for make in CASES[code]]
    flagged, clear, unknown = (confound(results, code) for results in studies)
    assert (flagged.status, clear.status, unknown.status) == ("flagged", "clear", "not_assessed")
    assert all([flagged.seen, flagged.effect, flagged.evidence, flagged.advice])
    assert unknown.seen.startswith("Not given") == bool(unknown.missing)
    assert "_" not in unknown.seen
    assert [code in codes(results) for results in studies] == [True, False, False]


BARE = {"worn": False}
MIMIC, MASK, NOT = "could_mimic", "could_mask", "does_not_account_for"


@pytest.mark.parametrize(
    ("code", "results", "relations", "reason"),
    [
        (
            "uncorrected_refraction",
            lambda: vep(125, 125, 15, glasses=lenses(-1.5, **BARE)),
            {MIMIC},
            None,
        ),
        (
            "uncorrected_refraction",
            lambda: vep(125, 125, glasses=lenses(-5, **BARE)),
            {MIMIC},
            None,
        ),
        (
            "uncorrected_refraction",
            lambda: vep(125, 125, glasses=lenses(-1, **BARE)),
            {NOT},
            "spares large",
        ),
        (
            "uncorrected_refraction",
            lambda: vep(100, 125, glasses=lenses(-5, **BARE)),
            {NOT},
            "both eyes",
        ),
        (
            "uncorrected_refraction",
            lambda: vep(100, 125, glasses=lenses(0, -5, **BARE)),
            {MIMIC},
            None,
        ),
        (
            "uncorrected_refraction",
            lambda: vep(100, 125, glasses=lenses(-5, 0, **BARE)),
            {NOT},
            "other way",
        ),
        ("uncorrected_refraction", lambda: vep(glasses=lenses(-5, **BARE)), set(), None),
        ("high_power_lens", lambda: vep(105, 105, glasses=lenses(5)), {MASK}, None),
        ("high_power_lens", lambda: vep(90, 90, glasses=lenses(5)), set(), None),
        ("high_power_lens", lambda: vep(125, 125, glasses=lenses(5)), {NOT}, "other way"),
        ("high_power_lens", lambda: vep(125, 125, glasses=lenses(-8)), {NOT}, "too small"),
        ("screen_luminance", lambda: vep(116, 116, stimulus={"luminance_cd_m2": 5}), {MIMIC}, None),
        (
            "screen_luminance",
            lambda: vep(125, 125, stimulus={"luminance_cd_m2": 30}),
            {NOT},
            "too small",
        ),
        (
            "screen_luminance",
            lambda: vep(105, 105, stimulus={"luminance_cd_m2": 180}),
            {MASK},
            None,
        ),
        ("pupil", lambda: vep(96, 106, pupil_mm={"right": 6, "left": 3}), {MIMIC}, None),
        ("dim_room", lambda: resting(beta_uv=12, room_lux=5, eyes="open"), {MIMIC}, None),
        ("dim_room", lambda: resting(room_lux=5, eyes="open"), set(), None),
    ],
)
def test_a_flag_is_tied_to_what_it_touches_and_is_a_note_if_that_is_nothing(
    code, results, relations, reason
):
    results = results()
    ties = confound(results, code).ties
    assert {tie.relation for tie in ties} == relations
    assert all(reason in tie.reason if reason else tie.reason is None for tie in ties)
    assert code in codes(results, "warning" if relations else "note")


def test_no_confound_changes_a_number_or_softens_a_verdict():
    plain = vep(125, 125, glasses=BARE)
    blurred = vep(125, 125, glasses=lenses(-6, **BARE), pupil_mm={"right": 2, "left": 2})
    assert blurred.vep == plain.vep
    assert [f for f in blurred.findings if f.severity == "critical"] == plain.findings


def test_mild_correct_glasses_are_never_flagged():
    results = vep(
        125, 125, glasses=lenses(-2.75, tint_percent=0), acuity={"right": "6/6", "left": "6/7.5"}
    )
    assert [c.code for c in results.confounds if c.status == "flagged"] == []


def test_thresholds_are_the_labs():
    strict = {"confounds": {"high_power_d": 2}}
    assert (
        confound(vep(glasses=lenses(-2.75), settings=strict), "high_power_lens").status == "flagged"
    )


@pytest.mark.parametrize(
    ("field", "first", "second"), [("glasses_worn", True, False), ("luminance_cd_m2", 50, 10)]
)
def test_the_same_eye_under_two_conditions_is_shown_side_by_side(field, first, second):
    conditions = [{"marker": m, "eye": "right", field: v} for m, v in (("b", second), ("a", first))]
    runs = (Run("a", 100, 10, 60), Run("b", 112, 7, 60))
    results = simulated_results(
        {"stimulus": REVERSAL, "conditions": conditions},
        sites=("Oz",),
        background_uv=3,
        alpha_uv=1,
        runs=runs,
    )
    (contrast,) = results.vep.contrasts
    assert contrast.latency_interval_ms[0] < 12 < contrast.latency_interval_ms[1]
    assert contrast.ratio_interval[0] < 0.7 < contrast.ratio_interval[1]
    assert f"changes by +{contrast.latency_difference_ms}" in " ".join(
        pages_of(render_pdf(results))
    )


def test_a_stimulus_that_the_atlas_lacks_casts_no_doubt_on_those_that_it_has():
    runs = (Run("R60", 105, sweeps=60), Run("R30", 105, sweeps=60))
    details = PATIENT | {"stimulus": REVERSAL}
    results = simulated_results(details, sites=("Oz",), background_uv=3, alpha_uv=1, runs=runs)
    mismatch = confound(conclude(results, [], Settings(), ATLAS), "atlas_mismatch")
    assert (mismatch.status, mismatch.ties) == ("flagged", [])


def test_a_missing_detail_is_named_in_words_and_as_a_field():
    unknown = confound(vep(), "screen_luminance")
    assert unknown.seen == "Not given: the screen's luminance."
    assert unknown.missing == ["stimulus.luminance_cd_m2"]


def test_page_one_keeps_the_impression_however_many_conditions_there_are():
    runs = tuple(Run(f"{e}{c}", 120, sweeps=30) for c in (60, 15, 30, 120) for e in "RL")
    details = PATIENT | {"stimulus": REVERSAL}
    results = simulated_results(details, sites=("Oz",), background_uv=2, alpha_uv=1, runs=runs)
    assert "Impression" in pages_of(render_pdf(conclude(results, [], Settings(), ATLAS)))[0]


@pytest.mark.parametrize("known", ["right", "left"])
def test_one_known_lens_cannot_clear_a_delay_in_one_eye(known):
    results = vep(left_ms=128, glasses={"worn": False, known: {"sphere_d": -4.5}})
    assert {tie.relation for tie in confound(results, "uncorrected_refraction").ties} == {
        "could_mimic"
    }
