"""A study from an MNE Raw, and the forms that `load_study` takes."""

from datetime import date, timedelta

import mne
import numpy as np
import pytest

from calcarine import InputError, analyse, load_study, study_from_mne
from calcarine.details.model import Details
from calcarine.recording import Kind
from calcarine.simulation.eeg import Run, Scenario, simulate
from calcarine.simulation.files import write_edf
from tests.support.files import edf_bytes, noise, small_edf

SITES = ("Oz", "O1", "O2", "Fz", "Cz", "M1", "M2")
VEP = {"stimulus": {"kind": "pattern_reversal", "delay_ms": 0}}


@pytest.fixture(autouse=True)
def quietly():
    with mne.use_log_level("ERROR"):
        yield


@pytest.fixture(scope="module")
def eeg():
    runs = (Run("R60", 104, sweeps=60),)
    return simulate(Scenario(SITES, duration_s=1, background_uv=3, alpha_uv=1, runs=runs))


@pytest.fixture
def path(eeg, tmp_path):
    write_edf(eeg, tmp_path / "visit.edf")
    return tmp_path / "visit.edf"


@pytest.fixture
def raw(eeg):
    raw = mne.io.RawArray(eeg.values * 1e-6, mne.create_info(list(SITES), 250, "eeg"), 1234)
    return raw.set_annotations(mne.Annotations([e.onset_s for e in eeg.events], 0, "R60"))


def response_in(raw, details=VEP):
    (response,) = analyse(study_from_mne(raw, details)).vep.responses
    return response


def test_a_raw_gives_what_its_file_gives_and_is_left_as_it_was(path):
    raw = mne.io.read_raw_edf(path)
    theirs, ours = analyse(study_from_mne(raw, VEP)), analyse(load_study(path, VEP))
    assert not raw.preload
    assert (theirs.simulated, theirs.findings, theirs.blinks) == (True, ours.findings, ours.blinks)
    assert theirs.recordings[0].model_copy(update={"format": "EDF+C"}) == ours.recordings[0]
    for column in ("p100_ms", "amplitude_uv", "sweeps_used"):
        expected = list(ours.to_frames()["vep"][column])
        assert list(theirs.to_frames()["vep"][column]) == pytest.approx(expected, abs=0.011)


def test_the_hash_follows_the_raw_and_a_study_does_not(raw):
    def hash_of(raw):
        return study_from_mne(raw, {}).recordings[0].hashes[0][1]

    before, study, seen = raw.get_data(), study_from_mne(raw, {}), [hash_of(raw)]
    assert np.array_equal(raw.get_data(), before)
    assert hash_of(raw.copy()) == seen[0]
    seen.append(hash_of(raw.apply_function(lambda values: 2 * values)))
    raw.annotations.append(20, 1, "BAD")
    seen.append(hash_of(raw))
    raw.info["bads"] = ["O1"]
    assert len({*seen, hash_of(raw)}) == 4
    assert study.recordings[0].samples.read([0], 0, 99)[0] == pytest.approx(before[0, :99] * 1e6)


@pytest.mark.parametrize("is_dated", [True, False])
def test_a_cropped_raw_keeps_its_markers_in_place(path, raw, eeg, is_dated):
    if is_dated:
        raw = mne.io.read_raw_edf(path)
    study = study_from_mne(raw.crop(10), VEP)
    (recording,) = study.recordings
    expected = [e.onset_s - 10 for e in eeg.events if e.onset_s >= 10]
    assert [e.onset_s for e in recording.events] == pytest.approx(expected, abs=1e-4)
    assert analyse(study).vep.responses[0].p100_ms == pytest.approx(104, abs=3)
    whole = load_study(path).recordings[0]
    assert recording.started == (whole.started + timedelta(seconds=10) if is_dated else None)


def test_a_stim_channel_gives_the_markers(raw, eeg):
    line = np.zeros((1, raw.n_times))
    for event in eeg.events:
        line[0, round(event.onset_s * 250) :][:3] = 7
    stim = mne.io.RawArray(line, mne.create_info(["line"], 250, "stim"), 1234)
    raw.set_annotations(None).add_channels([stim])
    response = response_in(raw, VEP | {"conditions": [{"marker": 7, "eye": "left"}]})
    assert (response.eye, response.sweeps_total) == ("left", 60)
    assert response.p100_ms == pytest.approx(104, abs=4)


def test_a_line_of_codes_that_mne_takes_for_volts_keeps_its_codes(tmp_path):
    line = np.tile([0] * 95 + [3] * 5, 24)
    content = edf_bytes({"O1": noise(1, 2400)[0], "Marker": line}, records=12)
    (tmp_path / "a.edf").write_bytes(content.replace(b"uV      uV      ", b"uV" + b" " * 14))
    ours = load_study(tmp_path / "a.edf").recordings[0].events
    assert {event.text for event in ours} == {"3"}
    assert study_from_mne(mne.io.read_raw_edf(tmp_path / "a.edf")).recordings[0].events == ours


def test_bad_spans_and_bad_channels_are_left_out(raw, eeg):
    raw.annotations.append(raw.first_time + eeg.events[10].onset_s, 5, "BAD_talking")
    raw.info["bads"] = ["Oz"]
    response = response_in(raw)
    assert 10 <= sum(r.reason == "marked as bad" for r in response.rejections) <= 12
    assert response.derivation == "(O1+O2)/2–Fz"


def test_a_channels_type_wins_over_its_name(raw):
    raw.set_channel_types({"O1": "eog", "O2": "ecg", "Cz": "misc"}, on_unit_change="ignore")
    kinds = {c.label: c.kind for c in study_from_mne(raw, {}).recordings[0].channels}
    assert [kinds[s] for s in SITES[:5]] == [Kind.EEG, Kind.EOG, Kind.ECG, Kind.EEG, Kind.OTHER]


@pytest.mark.parametrize(
    ("applied", "named"), [("average", "average"), (["Fz"], "Fz"), (["M1", "M2"], "ears")]
)
def test_a_reference_that_mne_applied_is_known_and_is_no_dead_electrode(raw, applied, named):
    before = response_in(raw)
    results = analyse(study_from_mne(raw.set_eeg_reference(applied), VEP))
    assert results.bands.reference == f"as recorded ({named})"
    assert not results.artifacts.bad_channels
    (after,) = results.vep.responses
    assert after.derivation == "Oz–Fz"
    assert after.amplitude_uv == pytest.approx(before.amplitude_uv, rel=0.1)


def test_a_reference_in_the_details_is_used(raw):
    raw.set_eeg_reference(["Fz"]).pick(["Oz"])
    assert response_in(raw, VEP | {"channels": {"Oz": "Oz-Fz"}}).derivation == "Oz–Fz"


@pytest.mark.parametrize(("times", "unit"), [(1, "V"), (1, "uV"), (1e6, "uV"), (1e3, "mV")])
def test_a_unit_in_the_details_is_never_applied_twice(raw, times, unit):
    expected = response_in(raw).amplitude_uv
    raw.apply_function(lambda values: values * times)
    assert response_in(raw, VEP | {"unit": unit}).amplitude_uv == pytest.approx(expected, abs=0.02)


def test_microvolts_that_pass_for_volts_give_no_amplitude(raw):
    results = analyse(study_from_mne(raw.apply_function(lambda values: values * 1e6), VEP))
    assert results.amplitude_unit == "arbitrary"


def test_details_come_as_a_dict_or_an_object_and_are_checked_against_the_raws_patient(raw):
    given = {"patient": {"id": 42, "birth_date": date(1980, 1, 2)}, "glasses": {"worn": True}}
    details = study_from_mne(raw, given).details
    assert (details.patient.id, details.glasses.worn) == ("42", True)
    raw.info["subject_info"] = {"his_id": "SAMPLE-2"}
    assert list(study_from_mne(raw, Details.parse(given, "")).identity_conflicts())


def test_gaps_that_mne_closed_are_told_of(tmp_path):
    stamps = [f"+{at_s}\x14\x14\0".encode() for at_s in (0, 1, 60, 61)]
    raw = mne.io.read_raw_edf(small_edf(tmp_path / "a.edf", annotations=stamps, mode="EDF+D"))
    assert any("gaps, which MNE closes" in f.message for f in analyse(study_from_mne(raw)).findings)


@pytest.mark.parametrize(
    ("change", "details", "cause"),
    [
        (lambda raw: "visit.edf", {}, "must be an MNE Raw, not str"),
        (lambda raw: mne.make_fixed_length_epochs(raw), {}, "not Epochs"),
        (lambda raw: raw.apply_hilbert(), {}, "complex numbers"),
        (lambda raw: raw, {"pateint": {}}, "unknown field 'pateint'"),
        (lambda raw: raw, {"channels": {"X9": "EOG"}}, "the channel 'X9'"),
        (lambda raw: raw, {"recordings": ["left.edf"]}, "left.edf under 'recordings'"),
    ],
)
def test_bad_input_names_its_cause(raw, change, details, cause):
    with pytest.raises(InputError, match=cause):
        study_from_mne(change(raw), details)


def test_load_study_takes_one_path_or_several(path):
    path.with_name("visit.study.yaml").write_text("patient: {id: SAMPLE-1}")
    for given in (path, str(path), [path], (str(path),)):
        study = load_study(given)
        assert ([r.file for r in study.recordings], study.patient.id) == (["visit.edf"], "SAMPLE-1")
