"""Tables as the real LibreOffice saved them, in English and in German."""

from datetime import date

import numpy as np
import pytest

from calcarine import InputError, Settings
from calcarine.batch.controls import read_controls
from calcarine.details.manifest import read_manifest
from calcarine.readers.averages.layout import contents_of
from calcarine.readers.formats import format_of, is_zip
from tests.fileio.libreoffice.make import HERE, SAVED_AS, TIMES_MS, TRACE_UV

every_format = pytest.mark.parametrize("ending", SAVED_AS)


@every_format
def test_controls_are_read_past_a_formulas_error_and_other_sheets_are_named(ending):
    controls = read_controls([HERE / f"controls.{ending}"], Settings())
    expected = [
        (f"{n:04}", 30 + n, eye, ms + n, 10.25, "VEP 1")
        for n in (1, 2, 3)
        for eye, ms in (("right", 99.5), ("left", 100.25))
    ][1:]
    remarks = " ".join(controls.remarks)
    assert "row 2 has '#DIV/0!' for its P100" in remarks
    if not ending.endswith("csv"):
        assert "is read, and not 'Autumn' and 'Notes'" in remarks
    found = [
        (c.subject, c.age_years, c.eye, c.p100_ms, c.amplitude_uv, c.rig) for c in controls.rows
    ]
    assert found == expected


@every_format
def test_a_manifest_keeps_its_zeros_dates_truth_values_and_percentages(ending):
    (entry,) = read_manifest(HERE / f"manifest.{ending}").entries
    patient, glasses = entry.details.patient, entry.details.glasses
    assert (entry.file, entry.problem) == ("a.edf", None)
    assert (patient.id, patient.name) == ("0042", "Sämple, One")
    assert patient.birth_date == date(1984, 3, 19)
    assert (glasses.worn, glasses.right.sphere_d) == (True, -3.5)
    assert entry.details.stimulus.contrast_percent == 90


@every_format
def test_averages_are_a_recording_with_the_values_that_were_saved(ending):
    path = HERE / f"averages.{ending}"
    assert (format_of(path).name, is_zip(path)) == ("averages", False)
    traces = contents_of(path).traces
    assert [trace.titles for trace in traces] == [["OD (µV)"], ["OS (µV)"]]
    np.testing.assert_allclose([traces[0].times_ms, traces[0].values], [TIMES_MS, TRACE_UV])


def test_a_spreadsheet_that_is_cut_off_is_refused_with_the_cause(tmp_path):
    (tmp_path / "cut.ods").write_bytes((HERE / "controls.ods").read_bytes()[:5000])
    with pytest.raises(InputError, match="not a whole XLSX or ODS workbook"):
        read_controls([tmp_path / "cut.ods"], Settings())
