from datetime import datetime

import openpyxl
import pytest

from calcarine import InputError
from calcarine.batch.plan import plan_batch
from calcarine.details.manifest import read_manifest

EXPECTED = {
    "patient": {"id": "0042", "name": "Sämple", "birth_date": "1984-03-09"},
    "glasses": {"worn": True, "right": {"sphere_d": -3.5}},
    "stimulus": {"contrast_percent": 90},
}


def entries(tmp_path, content):
    (tmp_path / "m.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_manifest(tmp_path / "m.csv").entries


@pytest.mark.parametrize(
    "content",
    [
        "file,patient.id,patient.name,patient.birth_date,glasses.worn,glasses.right.sphere_d,"
        "stimulus.contrast_percent\na.edf,0042,Sämple,1984-03-09,true,-3.5,90\n",
        "Clinic list, March;;\n\n;FILE;Patient ID;Name;DOB;Glasses worn;Sphere OD;Contrast (%)\n"
        ";;;;;;;\n;a.edf;0042;Sämple;09.03.1984;Y;-3,50 D;90\n\n;Checked\t\n".replace(
            ";Checked", ";;Checked"
        ).encode("cp1252"),
        "Recording\tid\tname\tBorn (dd/mm/yyyy)\tworn\tright sphere (D)\tcontrast\tWard\r\n"
        'a.edf\t="0042"\t Sämple \t09/03/1984\tyes\t-3,5\t90 %\t7\r\n'.encode("utf-16"),
    ],
)
def test_a_manifest_is_read_however_it_is_kept(tmp_path, content):
    (entry,) = entries(tmp_path, content)
    assert entry.file == "a.edf"
    assert entry.details.model_copy(update={"cautions": ()}).given() == EXPECTED


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet()
    sheet.append(["file", "id", "name", "dob", "glasses", "sphere R", "contrast"])
    sheet.append(["a.edf", 42, "Sämple", datetime(1984, 3, 9), True, -3.5, 0.9])
    sheet.append(["b.edf", 43, "Sample", None, None, "=1+1"])
    sheet["B2"].number_format, sheet["G2"].number_format = "0000", "0%"
    book.save(tmp_path / "m.xlsx")
    first, second = read_manifest(tmp_path / "m.xlsx").entries
    assert first.details.given() == EXPECTED
    assert "'=1+1' is not a number" in second.problem


def test_a_bad_cell_fails_its_own_row_alone(tmp_path):
    bad, good = entries(tmp_path, "file,dob\na.edf,03/04/1984\nb.edf,1984-04-03\n")
    assert bad.problem.startswith("m.csv, row 2: patient.birth_date: '03/04/1984' is ambiguous")
    assert good.problem is None


def test_a_unit_in_a_title_is_not_overlooked(tmp_path):
    assert "in ms" in entries(tmp_path, "file,Delay (s)\na.edf,0.012\n")[0].problem


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("file,glases_worn\na.edf,y\n", "'glases_worn'. Did you mean 'glasses.worn'"),
        ("id,sex\n1,F\n", "needs a column 'file'"),
        ("file,age,Age (years)\na.edf,1,2\n", "mean the same"),
        ("file,sphere od\na.edf,-3,5\n", "row 2 has more cells"),
        ("", "no row of column titles"),
        (b"PK\x03\x04 cut", "not a whole XLSX"),
    ],
)
def test_a_manifest_that_cannot_be_trusted_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        entries(tmp_path, content)


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["file", "eye", "id"], ["a.edf", "OD", "P1"], ["b.edf", "OS"], ["c.edf", "OD"]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "m.xlsx")
    found = read_manifest(tmp_path / "m.xlsx").entries
    assert [entry.details.patient.id for entry in found] == ["P1", "P1", None]


def test_dittos_repeat_the_row_above_and_patient_beside_an_id_is_the_name(tmp_path):
    content = 'file,Patient,Patient ID,age\na.edf,Sample,P1,42 y/o\nb.edf,ditto,"""",18 mo\n'
    patients = [entry.details.patient for entry in entries(tmp_path, content)]
    assert [(p.id, p.name, p.age_years) for p in patients] == [
        ("P1", "Sample", 42),
        ("P1", "Sample", 1.5),
    ]


def test_columns_that_only_resemble_an_orders_do_not_stop_a_manifest(tmp_path):
    titles = "file,Referrer,Referred by,Referred on,Study UID"
    (tmp_path / "m.csv").write_text(f"{titles}\na.edf,Sample,Clinic,2024-01-02,S-001\n")
    manifest = read_manifest(tmp_path / "m.csv")
    (entry,) = manifest.entries
    assert (entry.problem, entry.details.given()) == (None, {"referrer": "Sample"})
    assert manifest.unused_columns == ["Referred by", "Referred on", "Study UID"]


def test_another_accession_number_does_not_inherit_a_study_uid(tmp_path):
    (tmp_path / "m.csv").write_text("file,accession,study uid\na.edf,ACC-1,1.2.3\nb.edf,ACC-2,\n")
    first, second = (entry.details for entry in read_manifest(tmp_path / "m.csv").entries)
    assert (first.study_uid, second.over(first).study_uid) == ("1.2.3", None)


def manifest_of(tmp_path, *lines):
    (tmp_path / "m.csv").write_text("\n".join(lines), "utf-8")
    return read_manifest(tmp_path / "m.csv")


@pytest.mark.parametrize("file", ["", "-", "(name)"])
def test_a_row_of_units_is_no_study_and_its_units_hold(tmp_path, file):
    units = f"{file},[months],mm/dd/yyyy,D,yes/no,checked"
    manifest = manifest_of(
        tmp_path, "file,age,dob,sphere OD,worn,notes", units, "a.edf,18,03/04/2020,-1,y"
    )
    (entry,) = manifest.entries
    patient = entry.details.patient
    assert (patient.age_years, str(patient.birth_date)) == (1.5, "2020-03-04")
    assert manifest.remarks == ["m.csv, row 2 gives units, and is no study."]


@pytest.mark.parametrize(
    "rows",
    [["Total,2,80,"], [",Summe:,80,-2"], ["2 files,,,"], [",,40,-1"], ["Mean,,40,-1", "Max,,41,0"]],
)
def test_rows_of_totals_are_passed_over_with_a_word(tmp_path, rows):
    studies = ["Max,1,39,-1", "total.edf,2,41,-1"]
    manifest = manifest_of(tmp_path, "file,id,age,sphere OD", *studies, *rows)
    assert [(e.file, e.problem) for e in manifest.entries] == [("Max", None), ("total.edf", None)]
    assert ["a row of totals" in remark for remark in manifest.remarks] == [True] * len(rows)


def test_a_patients_row_without_a_file_still_fails(tmp_path):
    (entry,) = manifest_of(tmp_path, "file,id,age,sphere OD", ",42,40,-1").entries
    assert entry.problem == "m.csv, row 2 names no file."


def test_a_second_sheet_is_named_in_the_batchs_remarks(tmp_path):
    book = openpyxl.Workbook()
    for sheet, file in ((book.active, "a.edf"), (book.create_sheet("April"), "b.edf")):
        sheet.append(["file", "id"])
        sheet.append([file, "P1"])
    book.save(tmp_path / "m.xlsx")
    (remark,) = plan_batch([], manifest=tmp_path / "m.xlsx").remarks
    assert "Only the sheet 'Sheet' of m.xlsx is read, and not 'April'" in remark


@pytest.mark.parametrize(
    ("others", "born"),
    [
        (["b.edf,25/03/1990,"], "1984-04-03"),
        (["b.edf,3-25-1990,"], "1984-03-04"),
        (["b.edf,,25/03/2024 09:30"], "1984-04-03"),
        (["b.edf,25/03/1990,", "c.edf,03/25/1990,"], None),
        (["b.edf,25/03/1990,03/25/2024"], None),
        (["b.edf,25.03.1990,2024-03-25", "c.edf,05/05/1990,"], None),
    ],
)
def test_slashed_dates_take_the_one_order_that_their_table_shows(tmp_path, others, born):
    first, *rest = manifest_of(
        tmp_path, "file,dob,recorded on", "a.edf,03/04/1984,", *others
    ).entries
    assert first.details.given().get("patient", {}).get("birth_date") == born
    assert ("is ambiguous" in (first.problem or "")) == (born is None)
    assert [entry.problem for entry in rest] == [None] * len(rest)
