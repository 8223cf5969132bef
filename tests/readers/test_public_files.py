import json
import shutil
from functools import cache

import numpy as np
import pytest

from calcarine import InputError, analyse, load_study, render_pdf
from calcarine.details.model import Details
from calcarine.readers import is_short, read_recording
from tests.support.eeg import codes
from tests.support.files import samples_of, small_edf
from tests.support.reading import pages_of

HYPNOGRAM = "edf_plus_c/SC4001EC-Hypnogram.edf"


@cache
def results_of(path):
    return analyse(load_study([path]))


@pytest.mark.long
@pytest.mark.parametrize(
    "folder",
    [
        "edf/",
        "edf_plus_c",
        "edf_plus_d",
        "bdf",
        "nihon",
        "brainvision",
        "eeglab",
        "persyst",
        "openbci",
    ],
)
def test_files_of_other_projects_read_as_expected_and_report(public_data, folder):
    everything = json.loads((public_data / "formats/expected.json").read_text())
    chosen = {name: expected for name, expected in everything.items() if name.startswith(folder)}
    chosen.pop(HYPNOGRAM, None)
    assert chosen
    for name, expected in chosen.items():
        study = load_study([public_data / "formats" / name])
        (recording,) = study.recordings
        channels = recording.channels
        assert recording.format == expected["format"]
        assert [c.label for c in channels] == expected["labels"]
        assert [c.rate_hz for c in channels] == pytest.approx(expected["rates_hz"])
        assert recording.duration_s == pytest.approx(expected["duration_s"])
        assert [list(gap) for gap in recording.gaps] == expected.get("gaps_start_length_s", [])
        if "units" in expected:
            assert [c.unit for c in channels] == expected["units"]
        if "stim_channel" not in name:
            assert len(recording.events) == expected["n_annotations"]
        if "annotations" in expected:
            assert [[e.onset_s, e.text] for e in recording.events] == expected["annotations"]
        for index, first in enumerate(expected.get("first_samples", [])):
            assert samples_of(recording, index, 3) == pytest.approx(first, abs=1e-3)
        assert pages_of(render_pdf(analyse(study)))


def test_nihon_kohden_agrees_with_its_edf_twin(public_data):
    native = read_recording(public_data / "formats/nihon_kohden/MB0400FU.EEG")
    twin = read_recording(public_data / "formats/edf_plus_d/MB0400FU.EDF")
    assert [c.site for c in native.channels] == [c.site for c in twin.channels]
    assert samples_of(native, 3) == pytest.approx(samples_of(twin, 3), abs=0.02)


def test_a_sub_second_start_is_taken_off_the_events(public_data):
    recording = read_recording(public_data / "formats/edf_plus_c/subsecond_starttime.edf")
    assert recording.events[0].onset_s * 512 == pytest.approx(999, abs=1e-3)


def test_a_hypnogram_is_refused_alone_and_joins_its_recording(public_data, tmp_path):
    path = shutil.copy(public_data / "formats" / HYPNOGRAM, tmp_path)
    with pytest.raises(InputError, match="holds only annotations"):
        load_study([path])
    fixed = (public_data / "formats" / HYPNOGRAM).read_bytes()[:184]
    recording = small_edf(tmp_path / "SC4001E0-PSG.edf")
    recording.write_bytes(fixed + recording.read_bytes()[184:])
    expected = json.loads((public_data / "formats/expected.json").read_text())[HYPNOGRAM]
    assert len(read_recording(recording).events) == expected["n_annotations"]


def test_a_recording_without_scalp_eeg_gets_results_that_say_so(public_data):
    results = results_of(public_data / "formats/edf/test_uneven_samp.edf")
    assert "no usable scalp EEG" in results.bands.reason
    assert codes(results, "critical") == ["no_usable_eeg"]


REPAIRED = ["latin1_annotation", "latin1_name", "record_count_minus_one", "extra_bytes"]
REPAIRED += ["decimal_comma", "time_with_colons"]
RESPELT = ["unit_spellings", "unit_millivolt", "decorated_labels", "bdf_named_edf"]


@pytest.mark.parametrize("name", [*REPAIRED, *RESPELT, "anonymised_date"])
def test_a_troubled_copy_gives_the_results_of_the_clean_one(public_data, name):
    clean, troubled = (results_of(public_data / f"troubled/{n}.edf") for n in ("clean", name))
    assert troubled.bands.eyes == clean.bands.eyes == "closed"
    assert troubled.bands.posterior_rhythm_hz == clean.bands.posterior_rhythm_hz
    for region, bands in clean.bands.regions.items():
        for band, power in bands.items():
            got = troubled.bands.regions[region][band].power_uv2
            assert got == pytest.approx(power.power_uv2, rel=2e-3)
    assert troubled.blinks.rate_per_min == clean.blinks.rate_per_min
    assert codes(troubled) == codes(clean)
    assert troubled.recordings[0].repairs or name not in REPAIRED


def test_no_age_comes_from_an_anonymised_date(public_data):
    details = Details.model_validate({"patient": {"birth_date": "1970-01-01"}})
    study = load_study([public_data / "troubled/anonymised_date.edf"], details)
    assert study.recorded_on is None
    assert study.patient.age_years is None
    assert load_study([public_data / "troubled/clean.edf"], details).patient.age_years == 54


def test_a_dummy_channel_is_left_out_and_named(public_data):
    clean, dummy = (
        results_of(public_data / f"troubled/{n}.edf") for n in ("clean", "dummy_channel")
    )
    assert dummy.artifacts.bad_channels == ["Fp2"]
    # Blinks are read from Fp1 alone, so other seconds are left out of the spectrum.
    assert dummy.bands.posterior_rhythm_hz == pytest.approx(
        clean.bands.posterior_rhythm_hz, abs=0.1
    )


def test_no_amplitude_is_stated_until_the_details_give_the_unit(public_data):
    path = public_data / "troubled/unit_blank.edf"
    blank, clean = results_of(path), results_of(public_data / "troubled/clean.edf")
    assert blank.bands.regions["occipital"]["alpha"].power_uv2 is None
    assert "unit_unknown" in codes(blank, "warning")
    assert "µV" not in pages_of(render_pdf(blank))[0]
    assert analyse(load_study([path], Details(unit="uV"))).bands == clean.bands


def test_a_gap_stays_a_gap(public_data):
    recording = read_recording(public_data / "troubled/gap_60s.edf")
    assert recording.gaps == [(10, 60)]
    assert [e.onset_s for e in recording.events if e.text == "Mark"] == [75.5]


@pytest.mark.parametrize(("name", "missing"), [("last_record_cut", "1 s"), ("half_copied", "12 s")])
def test_page_1_says_how_much_of_a_cut_file_is_missing(public_data, name, missing):
    path = public_data / f"troubled/{name}.edf"
    assert is_short(path)
    assert f"{missing} of 20 s is missing" in pages_of(render_pdf(results_of(path)))[0]


@pytest.mark.parametrize(("name", "cause"), [("empty", "empty"), ("not_a_recording", "not a rec")])
def test_what_is_no_recording_is_refused_with_the_cause(public_data, name, cause):
    with pytest.raises(InputError, match=f"{name}.edf cannot be read: it is {cause}"):
        read_recording(public_data / f"troubled/{name}.edf")


@pytest.mark.parametrize(
    ("folder", "header", "companion"),
    [
        ("brainvision", "test.vhdr", "test.eeg"),
        ("brainvision", "test.vhdr", "test.vmrk"),
        ("eeglab", "test_raw_chanloc.set", "test_raw_chanloc.fdt"),
        ("persyst", "*.lay", "sub-pt1_ses-02_task-monitor_acq-ecog_run-01_clip2.dat"),
    ],
)
def test_a_missing_companion_is_named(public_data, tmp_path, folder, header, companion):
    for path in (public_data / "formats" / folder).iterdir():
        if path.name != companion:
            (tmp_path / path.name).symlink_to(path)
    with pytest.raises(InputError, match=f"{companion} is missing"):
        read_recording(next(tmp_path.glob(header)))


def test_renamed_vendor_files_are_known_by_content(public_data, tmp_path):
    source = public_data / "formats/brainvision"
    for old, new in (("vhdr", "txt"), ("eeg", "EEG"), ("vmrk", "vmrk")):
        shutil.copyfile(source / f"test.{old}", tmp_path / f"visit.{new}")
    renamed, original = read_recording(tmp_path / "visit.txt"), read_recording(source / "test.vhdr")
    assert renamed.events == original.events
    assert np.array_equal(samples_of(renamed, 2), samples_of(original, 2))
