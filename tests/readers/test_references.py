"""A reference that a file states is never subtracted a second time."""

import json

import numpy as np
import pytest

from calcarine import analyse, load_study
from calcarine.details.model import Details
from calcarine.readers import read_recording
from calcarine.readers.labels import reference_named
from calcarine.study.discovery import group_files
from tests.support.eeg import REVERSAL, codes
from tests.support.files import edf_bytes
from tests.support.reversals import LENGTH_S, ONSETS_S, RATE_HZ, background, evoked, is_right

OZ_FZ, FZ_A1 = evoked() + background(2), background(3) - evoked() / 2
TRIGGER = np.isin(np.arange(len(OZ_FZ)) // 2, np.rint(ONSETS_S * RATE_HZ) // 2)


def visit(folder, signals=None, column=None, shared=None):
    path = folder / "sub-1_eeg.edf"
    signals = signals or {"Oz": OZ_FZ, "Fz": FZ_A1}
    rounded = {label: np.rint(values) for label, values in signals.items()}
    path.write_bytes(edf_bytes(rounded | {"TRIG": TRIGGER}, LENGTH_S))
    if column:
        rows = [("name", "reference"), *zip(signals, column, strict=True), ("TRIG", "n/a")]
        (folder / "sub-1_channels.tsv").write_text("\n".join(map("\t".join, rows)))
    if shared:
        (folder / "sub-1_eeg.json").write_text(json.dumps({"EEGReference": shared}))
    return path


def references(path, **details):
    recording = read_recording(path, Details.model_validate(details))
    return [channel.reference for channel in recording.channels[:-1]], recording.conflicts


@pytest.mark.parametrize(
    ("stated", "warns"),
    [
        ({"column": ["Fz", "A1"]}, False),
        ({"column": ["n/a", "nose"], "shared": "placed on Fz"}, False),
        ({"signals": {"Oz": OZ_FZ, "Cz": FZ_A1}, "shared": "Fz"}, False),
        ({"shared": "Fz"}, True),
    ],
    ids=["column", "column and sidecar", "sidecar", "a signal at the reference"],
)
def test_a_reference_that_bids_states_is_not_subtracted_again(tmp_path, stated, warns):
    results = analyse(load_study([visit(tmp_path, **stated)], Details.model_validate(REVERSAL)))
    (response,) = results.vep.responses
    assert (response.derivation, is_right(response)) == ("Oz–Fz", True)
    assert ("details_conflict" in codes(results)) == warns
    grouping = group_files(tmp_path.iterdir())
    assert (len(grouping.studies), grouping.strays) == (1, [])


def test_a_reference_in_full_width_letters_is_read(tmp_path):
    path = visit(tmp_path, {"Oz": OZ_FZ, "O1": FZ_A1}, shared="Ｆｚ")
    assert references(path) == (["Fz", "Fz"], ())


def test_a_flat_channel_at_the_reference_is_no_conflict(tmp_path):
    signals = {"Oz": OZ_FZ, "O1": FZ_A1, "Fz": 0 * OZ_FZ}
    assert references(visit(tmp_path, signals, shared="Fz")) == (["Fz", "Fz", None], ())


def test_channels_that_sum_to_zero_are_against_their_average_whatever_is_stated(tmp_path):
    signals = {"Oz": 9 * OZ_FZ, "O1": 9 * FZ_A1, "Fz": -9 * (OZ_FZ + FZ_A1)}
    assert references(visit(tmp_path, signals, shared="Fz")) == (["average"] * 3, ())


def test_a_label_holds_against_the_table_with_a_warning(tmp_path):
    path = visit(tmp_path, {"Oz-Cz": OZ_FZ, "Fz-A1": FZ_A1}, ["Fz", "bipolar"], "Pz")
    found, (conflict,) = references(path)
    assert found == ["Cz", "A1"]
    assert "'Oz-Cz' as Fz, not Cz" in conflict


def test_references_that_differ_and_are_not_understood_are_warned_of(tmp_path):
    assert "'forehead' and 'chin'" in references(visit(tmp_path, column=["forehead", "chin"]))[1][0]


def test_a_numbered_channel_keeps_its_reference_when_the_details_give_its_electrode(tmp_path):
    path = visit(tmp_path, {"Ch1": OZ_FZ, "Ch2": FZ_A1}, ["Fz", "A1"])
    assert references(path, channels={"Ch1": "Oz", "Ch2": "Fz"}) == (["Fz", "A1"], ())


@pytest.mark.parametrize("content", ["{", "[]"])
def test_a_broken_sidecar_is_named_and_the_recording_is_still_read(tmp_path, content):
    (tmp_path / "sub-1_eeg.json").write_text(content)
    assert "sub-1_eeg.json is no JSON object" in references(visit(tmp_path))[1][0]


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("FZ", "Fz"),
        ("single electrode placed on FCz", "FCz"),
        ("A1+A2", "ears"),
        ("M1 M2", "ears"),
        ("average of left and right mastoids", "ears"),
        ("left mastoid", "M1"),
        ("right earlobe (A2)", "A2"),
        ("common average", "average"),
        ("between Cz and CPz", None),
        ("Cz online, then average", None),
        ("CMS/DRL", None),
        ("common", None),
    ],
)
def test_a_reference_is_understood_only_where_it_is_plain(text, reference):
    assert reference_named(text) == reference
