"""The long tables beside a batch's summary."""

import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from calcarine import Results
from calcarine.details.manifest import read_manifest
from calcarine.outputs.tables import COLUMNS
from calcarine.simulation.samples import write_sample
from tests.support.files import small_edf
from tests.support.reading import run


@pytest.fixture
def clinic(tmp_path):
    for seed, name in enumerate("ab"):
        small_edf(tmp_path / f"{name}.edf", seed)
    return tmp_path


def batch(clinic, manifest):
    (clinic / "list.csv").write_text(manifest, encoding="utf-8")
    options = ("--out", clinic / "out", "--format", "json", "--jobs", 1)
    return run("report", "--manifest", clinic / "list.csv", *options)[1]


def table(clinic, name):
    return pd.read_csv(clinic / "out" / f"{name}.csv")


def by_study(clinic, name, column):
    return table(clinic, name).groupby("study")[column].first().to_dict()


def test_bands_have_a_row_for_each_study_electrode_and_band_with_its_group(clinic):
    batch(clinic, "file,group\na.edf,control\nb.edf,MS\n")
    bands = table(clinic, "bands").set_index(["study", "electrode", "band"])
    assert (len(bands), bands.index.is_unique) == (2 * 2 * 5, True)
    results = Results.from_json((clinic / "out/b.json").read_bytes())
    row, measured = bands.loc["b", "O2", "alpha"], results.bands.main.channels["O2"]["alpha"]
    assert (row.power_uv2, row.relative_power) == (measured.power_uv2, measured.relative)
    assert (row.group, row.low_hz, row.high_hz) == ("MS", 8, 13)
    assert (row.in_doubt, row.doubts) == (True, "little_clean_eeg")
    for name, columns in COLUMNS.items():
        assert list(table(clinic, name)) == [*columns, "group"]
    assert table(clinic, "vep").empty


def test_the_files_hold_what_to_frames_gives(tmp_path):
    recording = write_sample("doubted-peak", tmp_path)[0]
    run("report", recording, "--out", tmp_path / "out", "--format", "json")
    results = Results.from_json(next((tmp_path / "out").glob("*.json")).read_bytes())
    for name, frame in results.to_frames().items():
        expected = pd.read_csv(io.StringIO(frame.to_csv(index=False)))
        written = table(tmp_path, name)
        if name == "summary":
            written["files"] = written["files"].str.removeprefix(f"{tmp_path}/")
        pd.testing.assert_frame_equal(written, expected, check_dtype=False)
    assert list(table(tmp_path, "vep").in_doubt) == [False, True]
    assert list(table(tmp_path, "summary").loc[0, ["right_in_doubt", "left_in_doubt"]]) == [0, 1]


def test_a_changed_group_reaches_the_tables_without_a_new_analysis(clinic):
    batch(clinic, "file,group\na.edf,control\nb.edf,control\n")
    assert "1 up to date" in batch(clinic, "file,group\nb.edf,MS\n")
    assert by_study(clinic, "bands", "group") == {"a": "control", "b": "MS"}
    batch(clinic, "file,group,dose\na.edf,control,3\n")
    assert by_study(clinic, "bands", "group") == {"a": "control", "b": "MS"}
    assert list(table(clinic, "summary").dose.isna()) == [False, True]


def test_a_failed_study_keeps_its_group_and_loses_its_earlier_rows(clinic):
    batch(clinic, "file,group\na.edf,1\nb.edf,2\n")
    (clinic / "b.edf").write_text("damaged")
    batch(clinic, "file,group\na.edf,1\nb.edf,2\nlost.edf,3\n")
    assert by_study(clinic, "summary", "group") == {"a": 1, "b": 2, "lost": 3}
    assert set(table(clinic, "bands").study) == {"a"}


def test_a_recording_that_the_tables_count_twice_is_told_of(clinic):
    assert "more than once" not in batch(clinic, "file\na.edf\nb.edf\n")
    (clinic / "a.edf").rename(clinic / "moved.edf")
    assert "more than once: a and moved." in batch(clinic, "file\nmoved.edf\nb.edf\n")
    assert "more than once: a and moved." in batch(clinic, "file\nb.edf\n")


def test_own_titles_never_take_the_place_of_ours(clinic):
    said = batch(clinic, "file,status,Band,manifest_status,race,visit\na.edf,ill,x,y,z,2\n")
    assert "'status' is 'manifest_manifest_status' in the tables" in said
    row = table(clinic, "summary").iloc[0]
    assert list(row.index[-5:]) == [
        "manifest_manifest_status", "manifest_Band", "manifest_status", "race", "visit",
    ]  # fmt: skip
    assert (row.status, list(row[-5:])) == ("reported", ["ill", "x", "y", "z", 2])


def test_a_misspelt_field_says_how_to_keep_it(clinic):
    assert "start its title with 'manifest_'" in batch(clinic, "file,drug\na.edf,x\n")
    batch(clinic, "file,manifest_drug\na.edf,x\n")
    assert by_study(clinic, "bands", "manifest_drug") == {"a": "x"}


def test_text_stays_text_and_numbers_stay_numbers(clinic):
    batch(clinic, "file;=title;change;code\na.edf;=1+1;−1,5;-2+3\nb.edf;@x;+2;+4930123456\n")
    assert by_study(clinic, "bands", "'=title") == {"a": "'=1+1", "b": "'@x"}
    assert by_study(clinic, "bands", "change") == {"a": -1.5, "b": 2}
    assert by_study(clinic, "bands", "code") == {"a": "'-2+3", "b": "'+4930123456"}


@pytest.mark.parametrize(
    ("separator", "typed", "written"),
    [
        (";", ["12,5", "1.200"], ["12.5", "1200"]),
        (";", ["12,5", "1 200", "n/a"], ["12.5", "1200", "n/a"]),
        (";", ["1,200", "3"], ["1,200", "3"]),
        (",", ["12.5", '"1,200"', "007"], ["12.5", "1200", "007"]),
        (",", ['"1,2"', "3"], ["1,2", "3"]),
    ],
)
def test_own_numbers_get_a_point_unless_they_are_ambiguous(tmp_path, separator, typed, written):
    lines = [f"file{separator}dose", *(f"a.edf{separator}{cell}" for cell in typed)]
    (tmp_path / "list.csv").write_text("\n".join(lines))
    assert [entry.own["dose"] for entry in read_manifest(tmp_path / "list.csv").entries] == written


def test_the_rows_of_one_visit_give_all_their_values(clinic):
    batch(clinic, "file,study,group,run\na.edf,v,MS,1\nb.edf,v,MS,2\n")
    row = table(clinic, "summary").iloc[0]
    assert (row.study, row.group, row.run) == ("v", "MS", "1 | 2")


def test_a_recording_with_a_tables_name_is_reported_and_never_written_over(clinic):
    averages = write_sample("table-of-averages", clinic)
    recording = averages[0].rename(clinic / "vep.csv")
    averages[1].unlink()
    before = recording.read_bytes()
    for expected in ("3 reported.", "3 up to date."):
        _, said = run("report", clinic, "--out", clinic, "--format", "json", "--jobs", 1)
        assert expected in said
        assert "that table is vep-2.csv" in said
        assert "Not part of any study" not in said
    assert recording.read_bytes() == before
    vep = pd.read_csv(clinic / "vep-2.csv")
    assert (vep.p100_ms.notna().all(), vep.sweeps_used.isna().all()) == (True, True)


def test_studies_of_an_earlier_release_come_from_their_results_or_are_named(clinic):
    batch(clinic, "file\na.edf\nb.edf\n")
    for path in (clinic / "out/.calcarine").glob("*.rows"):
        path.unlink()
    for path in (clinic / "out/.calcarine").glob("*.stamp"):
        path.write_text(
            json.dumps({k: v for k, v in json.loads(path.read_text()).items() if k != "own"})
        )
    (clinic / "out/b.json").unlink()
    small_edf(clinic / "c.edf", 2)
    assert "until they are reported again: b" in batch(clinic, "file\nc.edf\n")
    assert set(table(clinic, "bands").study) == {"a", "c"}


def test_without_pandas_a_batch_has_its_tables_and_to_frames_names_the_extra(clinic):
    script = """
import sys
sys.modules["pandas"] = None
import calcarine
from calcarine_service.cli import app
app(["report", "a.edf", "--out", "out", "--format", "json"], standalone_mode=False)
results = calcarine.Results.from_json(open("out/a.json", "rb").read())
results._repr_html_()
results.to_frames()
"""
    ran = subprocess.run([sys.executable, "-c", script], cwd=clinic, capture_output=True, text=True)
    assert ran.stderr.strip().endswith("pip install 'calcarine[pandas]'")
    assert len(table(clinic, "bands")) == 10
