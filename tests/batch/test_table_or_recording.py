"""A table of controls is told from a recording by its titles, whatever its cells hold."""

import pytest

from calcarine import InputError, Settings
from calcarine.batch.controls import is_table, read_controls
from tests.service.controls import study_files

TITLES = "subject,age,eye,check size,Latency (ms),amplitude,rig"


def read(tmp_path, first="1,30,R,60,100,9,VEP 1", skip=0):
    lines = [TITLES, first, *(f"{n},30,R,60,10{n},9,VEP 1" for n in range(2, 9))]
    path = tmp_path / "c.csv"
    path.write_text("\n".join(line.split(",", skip)[-1] for line in lines))
    return read_controls([path], Settings())


@pytest.mark.parametrize("error", ["#DIV/0!", "#WERT!", "#NAME?", "#¡DIV/0!", "Err:502", "###"])
def test_a_formulas_error_costs_only_its_own_value(tmp_path, error):
    controls = read(tmp_path, f"1,30,R,60,{error},9,VEP 1")
    assert controls.remarks == [f"Left out: c.csv, row 2 has '{error}' for its P100."]
    assert len(controls.rows) == 7
    first = read(tmp_path, f"1,30,R,60,100,{error},VEP 1").rows[0]
    assert (first.p100_ms, first.amplitude_uv, first.rig) == (100, None, "VEP 1")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"skip": 1}, "c.csv needs a column for subject."),
        ({"first": "1,30,R,60,late,9,1"}, "c.csv, row 2: Latency (ms): 'late' is not a number"),
        ({"first": "1,,R,60,100,9,1"}, "c.csv, row 2: age: the cell is empty"),
    ],
)
def test_a_fault_is_named_in_the_tables_own_words(tmp_path, table, message):
    with pytest.raises(InputError) as refusal:
        read(tmp_path, **table)
    assert str(refusal.value) == message


def test_averages_with_a_list_of_their_peaks_and_plain_samples_stay_recordings(tmp_path):
    (_, averages), _ = study_files(tmp_path, 1)
    (tmp_path / "a.csv").write_bytes(b"Eye,P100\nOD,101\n\n" + averages)
    (tmp_path / "b.csv").write_text("Oz,Fz,stimulus\n" + "1.5,2.5,0\n" * 50)
    assert not any(is_table(tmp_path / name) for name in ("a.csv", "b.csv"))
