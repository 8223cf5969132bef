"""What would make an atlas call a delayed patient normal. All controls are simulated."""

import pytest

from calcarine.assessment.atlas.build import build_atlas
from calcarine.assessment.atlas.measured import controls_of
from calcarine.assessment.atlas.verify import verify_atlas
from calcarine.simulation.controls import simulated_controls
from calcarine.simulation.eeg import Run
from tests.support.eeg import results_of, simulated

NEW = simulated_controls(60, seed=2)


def later(controls, ms, **more):
    return [c.model_copy(update={"p100_ms": c.p100_ms + ms, **more}) for c in controls]


def failures(built, new):
    checks = verify_atlas(build_atlas(built, "Sample").atlas, new)
    return [check.message for check in checks if not check.passed]


@pytest.mark.parametrize("new", [NEW, later(NEW[:2], 60) + NEW[2:]], ids=["sound", "outlier"])
def test_limits_that_one_outlier_made_far_too_wide_fail(new):
    built = simulated_controls(8, seed=1)
    assert failures(built, new) == []
    found = failures(later(built[:1], 45) + built[1:], new)
    assert [message.split(":")[0] for message in found] == ["latency", "latency difference"]
    assert all("too wide, and would call abnormal results normal" in message for message in found)


@pytest.mark.parametrize("calibrated", ["before", "since"])
def test_controls_are_verified_on_the_atlas_own_time_zero(calibrated):
    light, marker = {"time_zero": "light", "delay_ms": 20}, {"time_zero": "marker"}
    old, new = (light, marker) if calibrated == "before" else (marker, light)
    built = later(simulated_controls(30), 20 * (old is marker), **old)
    assert failures(built, later(NEW, 20 * (new is marker), **new)) == []
    assert failures(built, later(NEW, 20 * (old is marker), **new))


def test_a_control_tested_first_without_their_glasses_counts_with_them():
    runs = (Run("1", 118, sweeps=60), Run("2", 100, sweeps=60))
    signals, eeg = simulated(sites=("Oz",), background_uv=3, alpha_uv=1, runs=runs)
    eye = {"eye": "right", "check_arcmin": 60}
    details = {
        "patient": {"age_years": 40},
        "stimulus": {"kind": "pattern_reversal", "delay_ms": 0},
        "conditions": [eye | {"marker": m, "glasses_worn": m == "2"} for m in "12"],
    }
    controls, (reason,) = controls_of(results_of(signals, 250, eeg.events, details), "Sample")
    assert [control.p100_ms for control in controls] == [pytest.approx(100, abs=3)]
    assert "without the glasses" in reason
