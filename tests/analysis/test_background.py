"""The findings about the background, in any montage. The EEG is simulated unless it is named."""

import json

import numpy as np
import pytest

from calcarine import Results, analyse, render_pdf
from calcarine.analysis.signals.dsp import band_pass
from calcarine.assessment.findings.background import BACKGROUND_CODES
from calcarine.assessment.findings.focal import covers_the_scalp, find_focus, unlocalised_note
from calcarine.assessment.revision import concluded_again
from calcarine.details.model import Details
from calcarine.recording import Event
from calcarine.recording.electrodes import side_of
from calcarine.settings import BandSettings
from calcarine.simulation.eeg import Run
from calcarine.study.visit import Study
from tests.support.eeg import recording_of, results_of, simulated
from tests.support.episodes import added, during, spike_and_wave
from tests.support.montages import MONTAGES
from tests.support.public import real_eeg
from tests.support.reading import pages_of
from tests.support.theta_limit import left_out_limit

RATE = 250
OF_A_VEP = ("Fp1", "Fp2", "Fz", "O1", "Oz", "O2")
TIMES_S = np.arange(60 * RATE) / RATE


def awake(**scenario):
    return simulated(**{"alpha_uv": 18, "blinks_per_min": 0, "muscle_per_min": 0} | scenario)[0]


def noise(rms_uv, low_hz, high_hz, seed=0):
    wave = band_pass(np.random.default_rng(seed).normal(size=len(TIMES_S)), RATE, low_hz, high_hz)
    return wave * rms_uv / wave.std()


def everywhere(signals, rms_uv, low_hz, high_hz, gain=1):
    """With waves of its own on each electrode."""
    return {
        site: values + gain * noise(rms_uv, low_hz, high_hz, seed)
        for seed, (site, values) in enumerate(signals.items())
    }


def analysed(signals, eyes="closed", age_years=40, rate_hz=RATE):
    return results_of(signals, rate_hz, (), {"eyes": eyes, "patient": {"age_years": age_years}})


def found(results):
    return {f.code: f.severity for f in results.findings if f.code in BACKGROUND_CODES}


def message(results, code):
    return next(finding.message for finding in results.findings if finding.code == code)


def warnings(results):
    return [code for code, severity in found(results).items() if severity == "warning"]


@pytest.mark.parametrize("montage", MONTAGES)
def test_slow_waves_of_the_reference_are_no_slow_background(montage):
    signals = awake(alpha_hz=9.4)
    shared = noise(60, 0.5, 5)
    results = analysed(MONTAGES[montage]({site: v + shared for site, v in signals.items()}))
    alone = analysed(signals).bands.judged
    assert warnings(results) == []
    assert results.bands.posterior_rhythm_hz == pytest.approx(9.4, abs=0.3)
    assert results.bands.judged.posterior_theta_ratio == pytest.approx(
        alone.posterior_theta_ratio, rel=0.01
    )


def test_band_powers_stay_by_recorded_channel_beside_those_of_the_pairs():
    signals = {site: 0.1 * values for site, values in awake(alpha_uv=0).items()}
    bands = analysed(signals | {"O1": signals["O1"] + 20 * np.sin(20 * np.pi * TIMES_S)}).bands
    assert list(bands.main.channels) == list(signals)
    assert bands.main.channels["O1"]["alpha"].power_uv2 == pytest.approx(200, rel=0.02)
    assert bands.judged.channels["P3–O1"]["alpha"].power_uv2 == pytest.approx(200, rel=0.02)
    assert bands.judged.channels["P4–O2"]["alpha"].power_uv2 < 1


@pytest.mark.parametrize("montage", MONTAGES)
@pytest.mark.parametrize(
    ("name", "warned"),
    [("elderly/elderly_056", []), ("dementia/dementia_012", ["slow_background"])],
)
def test_real_people_get_the_same_warnings_in_any_montage(public_data, name, warned, montage):
    signals, rate_hz = real_eeg(f"clinic/{name}")
    assert warnings(analysed(MONTAGES[montage](signals), "closed", 70, rate_hz)) == warned


@pytest.mark.parametrize(
    ("eyes", "age_years", "slow"),
    [("closed", 70, True), ("open", 70, False), ("closed", 10, False)],
)
def test_much_theta_is_slow_in_an_adult_with_closed_eyes(eyes, age_years, slow):
    results = analysed(everywhere(awake(alpha_uv=0), 1, 3, 8), eyes, age_years)
    assert 0.7 < results.bands.judged.posterior_theta_ratio < 1.2
    assert ("slow_background" in found(results)) == slow


def test_theta_beside_a_brisk_rhythm_is_no_slowing(public_data):
    signals, rate_hz = real_eeg("healthy/Subject10_1")
    results = analysed(signals, "closed", 20, rate_hz)
    assert results.bands.judged.posterior_theta_ratio > 0.7
    assert found(results) == {}


@pytest.mark.parametrize(("age_years", "slow"), [(40, True), (9, True), (4, False)])
def test_large_delta_everywhere_is_slow_from_school_age(age_years, slow):
    results = analysed(everywhere(awake(), 30, 1.5, 4), "open", age_years)
    assert warnings(results) == ["slow_background"] * slow


def test_a_slow_rhythm_that_cancels_in_the_pairs_is_a_note():
    shared = 100 * np.sin(4 * np.pi * TIMES_S)
    results = analysed({site: values + shared for site, values in awake().items()})
    assert found(results) == {"slow_background": "note"}


@pytest.mark.parametrize(("beta_uv", "severity"), [(0, "warning"), (6, "note")])
def test_no_rhythm_is_only_a_note_where_fast_activity_prevails(beta_uv, severity):
    results = analysed(everywhere(awake(alpha_uv=0), beta_uv, 16, 28))
    assert found(results)["no_posterior_rhythm"] == severity


@pytest.mark.parametrize(("left_hz", "warned"), [(9.8, []), (9.2, ["asymmetry"])])
def test_the_sides_may_differ_by_one_hertz(left_hz, warned):
    left, right = awake(alpha_hz=left_hz), awake(alpha_hz=10.5)
    results = analysed({s: (left if side_of(s) == "left" else right)[s] for s in left})
    sides = results.bands.symmetry
    assert (sides.left_hz, sides.right_hz) == pytest.approx((left_hz, 10.5), abs=0.25)
    assert warnings(results) == warned


@pytest.mark.parametrize("montage", MONTAGES)
@pytest.mark.parametrize(("spread", "severity"), [(0.5, "warning"), (0.05, "note")])
def test_focal_slowing_is_a_warning_only_if_it_has_a_field(spread, severity, montage):
    results = analysed(MONTAGES[montage](added(awake(), noise(20, 1.5, 5), "T8", spread)))
    assert found(results) == {"focal_slowing": severity}
    seen = message(results, "focal_slowing")
    assert "on the right" in seen
    assert ("The electrode T8 alone" in seen) == (severity == "note")


@pytest.mark.parametrize("montage", MONTAGES)
def test_the_10_20_system_covers_the_scalp_in_any_montage(montage):
    assert covers_the_scalp(analysed(MONTAGES[montage](awake())).bands)


def slow_on_the_right(signals):
    wave = noise(20, 1.5, 5, seed=9)
    return signals | {site: signals[site] + wave for site in ("Fp2", "O2")}


def test_a_vep_s_six_electrodes_cannot_localise_slowing():
    bands = analysed(slow_on_the_right(awake(sites=OF_A_VEP))).bands
    assert not covers_the_scalp(bands)
    note = unlocalised_note(find_focus(bands))
    assert note.severity == "note"
    assert "cannot localise" in note.message
    assert "right" not in note.message


@pytest.mark.parametrize(
    ("is_vep", "is_whole", "severity"),
    [(True, False, "note"), (True, True, "warning"), (False, False, "warning")],
)
def test_focal_slowing_is_only_a_note_in_a_vep_of_few_electrodes(is_vep, is_whole, severity):
    scenario = {"runs": (Run("R60", 100, sweeps=60),) * is_vep, "blinks_per_min": 0}
    if not is_whole:
        scenario["sites"] = OF_A_VEP
    signals, eeg = simulated(**scenario)
    for site in signals.keys() & {"Fp2", "O2", "T8", "P8"}:
        signals[site] = signals[site] + np.resize(
            noise(30, 1.5, 5, ord(site[0])), len(signals[site])
        )
    details = {"stimulus": {"kind": "pattern_reversal"}} if is_vep else {}
    results = results_of(signals, eeg.scenario.rate_hz, eeg.events, details)
    assert (results.vep.status == "assessed") == is_vep
    assert found(results)["focal_slowing"] == severity


def test_a_few_seconds_of_slow_waves_make_no_focus():
    wave = noise(40, 1.5, 5) * during(TIMES_S, 20, 24)
    assert found(analysed(added(awake(), wave, "T8"))) == {}


@pytest.mark.parametrize("montage", MONTAGES)
@pytest.mark.parametrize(("hz", "warned"), [(10, []), (6.5, ["slow_background"])])
def test_without_occipital_electrodes_the_rhythm_is_read_further_forward(hz, warned, montage):
    signals = {s: v for s, v in awake(alpha_hz=hz).items() if s not in ("O1", "O2")}
    results = analysed(MONTAGES[montage](signals))
    assert results.bands.posterior_rhythm_hz == pytest.approx(hz, abs=0.3)
    assert warnings(results) == warned


def test_a_few_electrodes_are_judged_as_recorded():
    results = analysed(awake(alpha_hz=6.5, sites=("Fp1", "Fp2", "O1", "O2")))
    assert (results.bands.bipolar_states, warnings(results)) == ([], ["slow_background"])


def test_frequent_blinks_leave_the_back_of_the_head_to_be_judged():
    results = analysed(awake(alpha_hz=6.5, blinks_per_min=45), "unknown")
    assert results.bands.judged.clean_s > 50
    assert warnings(results) == ["slow_background"]


def test_results_without_the_pairs_are_concluded_on_their_channels():
    stored = json.loads(analysed(added(awake(alpha_hz=6.5), noise(30, 1.5, 4), "T7")).to_json())
    for name in ("bipolar_states", "usual_powers", "typical_pages"):
        del stored["bands"][name]
    del stored["bands"]["states"][0]["posterior_theta_ratio"]
    results = concluded_again(Results.from_json(json.dumps(stored)), None)
    assert warnings(results) == ["slow_background", "focal_slowing"]
    assert "focal, left temporal: T7" in message(results, "focal_slowing")
    assert "on the channels as recorded" in " ".join(pages_of(render_pdf(results)))


def test_the_typical_page_is_like_most_of_the_recording_and_not_merely_clean():
    signals = awake()
    unusual = during(TIMES_S, 18, 42)
    (page,) = analysed(everywhere(signals, 8, 4, 7, unusual)).excerpts
    assert (page.reason, page.typical) == ("cleanest", True)
    assert page.start_s <= 8 or page.start_s >= 42
    (page,) = analysed(everywhere(signals, 8, 4, 7, 1 - during(TIMES_S, 0, 24))).excerpts
    assert page.start_s >= 24


def test_the_typical_page_has_the_eyes_closed():
    events = [Event(0, "Eyes Open"), Event(44, "Eyes Closed")]
    (page,) = results_of(awake(), RATE, events).excerpts
    assert page.start_s >= 44


def test_page_one_shows_the_typical_background_beside_the_most_remarkable_page():
    results = analysed(added(awake(), 300 * spike_and_wave(TIMES_S, 20, 30), "Fz", 0.9))
    first, *later = pages_of(render_pdf(results))
    assert "Left: An episode" in first
    assert "Right: part of a typical page of the background" in first
    assert "A typical page of the background" in " ".join(later)


def test_a_study_whose_recordings_do_not_all_give_the_pairs_is_judged_as_recorded():
    signals = awake(alpha_hz=6.5)
    few = {site: signals[site] for site in ("O1", "O2")}
    recordings = (recording_of(signals, RATE), recording_of(few, RATE, file="second.edf"))
    results = analyse(Study(recordings, Details()))
    assert (results.bands.bipolar_states, warnings(results)) == ([], ["slow_background"])


@pytest.mark.parametrize("seconds", [1, 3, 9, 10, 12])
def test_a_short_recording_has_one_page(seconds):
    results = analysed({site: values[: seconds * RATE] for site, values in awake().items()})
    assert [(page.reason, page.typical) for page in results.excerpts] == [
        ("cleanest", seconds >= 10)
    ]
    assert render_pdf(results)


@pytest.mark.long
def test_the_limit_for_theta_is_the_fitted_one(public_data):
    assert left_out_limit() == pytest.approx(BandSettings().theta_ratio, abs=0.03)
