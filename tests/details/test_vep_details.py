"""Field size, viewing distance, fixation and impedances, as people write them."""

import json

import pytest

from calcarine import InputError
from calcarine.batch.task import agreed
from calcarine.details.files import parse_details
from calcarine.details.manifest import read_manifest
from calcarine.details.model import Details
from calcarine.study.choices import for_rig

FIELD, OBLONG = ({"stimulus": {"field_deg": size}} for size in (15, [15, 12]))
METRE = {"stimulus": {"distance_cm": 100}}
ONE, BELOW, TABLE = ({"impedance_kohm": value} for value in (4.7, "<5", {"Oz": 3.1, "Fz": 2.4}))
PAIR = {"impedance_kohm": {"Oz": 3, "Fz": 3}}
SPELLINGS = [
    ("field_deg", "15", FIELD),
    ("Field size", "15°", FIELD),
    ("field size deg", "15,0", FIELD),
    ("Field size (°)", "15", FIELD),
    ("fieldSize", "15º diameter", FIELD),
    ("field_size", "15 x 12 deg", OBLONG),
    ("Stimulus field (degrees)", "15°×12°", OBLONG),
    ("field", "15 by 12 degrees", OBLONG),
    ("distance_cm", "100", METRE),
    ("viewing_distance", "1 m", METRE),
    ("Viewing distance", "1,0 metres", METRE),
    ("viewing_distance_cm", "100 cm", METRE),
    ("viewing_distance_m", "1", METRE),
    ("Viewing distance [mm]", "1000", METRE),
    ("Fixation", "GOOD", {"fixation": "good"}),
    ("fixation quality", "Steady fixation.", {"fixation": "good"}),
    ("fixation", "moderate", {"fixation": "fair"}),
    ("fixation", "bad", {"fixation": "poor"}),
    ("fixation_target", "Central red dot", {"fixation": "Central red dot"}),
    ("Fixation OS", "Poor", {"fixation": "left poor"}),
    ("impedance_kohm", "4.7", ONE),
    ("Impedance", "4,7 kΩ", ONE),
    ("impedances", "4700 ohm", ONE),
    ("Impedance (Ω)", "4700", ONE),
    ("Impedance (k?)", "4.7 k?", ONE),
    ("electrode impedances", "4.7k", ONE),
    ("Impedances (kOhm)", "< 5", BELOW),
    ("impedances", "all below 5 kOhms", BELOW),
    ("impedances", "< 5 kΩ at all electrodes", BELOW),
    ("impedances", "Oz - 3.1 / Fz - 2.4", TABLE),
    ("impedance_ohm", "<5000", BELOW),
    ("impedance", ">5", {"impedance_kohm": ">5"}),
    ("impedance", "> 50 k\u2126", {"impedance_kohm": ">50"}),
    ("impedance", "2–4 kΩ", {"impedance_kohm": "2-4"}),
    ("impedance", "0", {"impedance_kohm": 0}),
    ("impedances", "Oz 3.1, Fz 2.4", TABLE),
    ("impedances", "OZ=3,1 kΩ; FZ=2,4 kΩ", TABLE),
    ("impedances", "Oz 3100 and Fz 2400 ohms", TABLE),
    ("impedances", "O1 7, others <5", {"impedance_kohm": {"O1": 7, "others": "<5"}}),
    ("impedances", "Oz-Fz 3", PAIR),
    ("impedances", "Oz and Fz 3000 ohm", PAIR),
    ("impedances", "O1/Oz/O2 <5", {"impedance_kohm": dict.fromkeys(("O1", "Oz", "O2"), "<5")}),
    ("impedances", "Oz-Fz 3, O1-Fz 3", {"impedance_kohm": {"Oz": 3, "Fz": 3, "O1": 3}}),
    ("impedances", "Oz -, Fz 3", {"impedance_kohm": {"Fz": 3}}),
    ("impedances", "Oz not measured, Fz 3", {"impedance_kohm": {"Fz": 3}}),
    ("impedances", "<5 kΩ, balanced", BELOW),
    ("field_size", "full field", {"stimulus": {"field_deg": "full field"}}),
    ("field_size", "Ganzfeld", {"stimulus": {"field_deg": "Ganzfeld"}}),
    ("field_size", "15° (full field)", FIELD),
    ("Oz impedance (kΩ)", "3.1", {"impedance_kohm": {"Oz": 3.1}}),
]


def given(text):
    return parse_details(text, "a.study.yaml").given()


def entries(tmp_path, text):
    (tmp_path / "list.csv").write_text(text, encoding="utf-8")
    return read_manifest(tmp_path / "list.csv").entries


@pytest.mark.parametrize(("name", "value", "expected"), SPELLINGS)
def test_a_spelling_means_the_same_wherever_it_stands(name, value, expected, tmp_path):
    assert given(f"{name}: {value}\n") == expected
    assert given(f"stimulus:\n  {name}: {value}\n") == expected
    assert given(json.dumps({name: value})) == expected
    assert entries(tmp_path, f'file,{name}\na.edf,"{value}"\n')[0].details.given() == expected
    assert Details.model_validate(expected).given() == expected


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("impedances: {Oz: 3,1, Fz: 2,4}", TABLE),
        ("impedance_ohm: {oz: 3100, fz: 2400, Cz: }", TABLE),
        ("impedances:\n  - Oz: 3.1\n  - Fz: 2.4 k", TABLE),
        ("impedances: {Oz-Fz: 3}", PAIR),
        ("impedances: Not measured", {}),
        ("impedances: {Oz: not measured}", {}),
        ("impedance_oz: 3.1\nimpedance_fz: 2.4", TABLE),
        ("impedances:\n  Oz: >5\n  Gnd: 2\n", {"impedance_kohm": {"Oz": ">5", "ground": 2}}),
        ("impedances: {Oz: >20, Ref: 2}", {"impedance_kohm": {"Oz": ">20", "reference": 2}}),
        ("impedances: {Oz: , Fz: }\nfixation:\nstimulus: {field_deg: }", {}),
        ("field_size: {Height: 12, width: 15°}", OBLONG),
        ("field_size: [15, 12]", OBLONG),
        ("fixation: {OD: Good, OS: bad}", {"fixation": "right good, left poor"}),
        ("fixation: poor\nfixation target: red dot", {"fixation": "poor, red dot"}),
        ("conditions: [{fixation: Bad}]", {"conditions": [{"fixation": "poor"}]}),
        ("notes: >2\n  A block\n  of text.", {"notes": "A block of text."}),
    ],
)
def test_groups_and_lists_are_read(text, expected):
    assert given(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("field_size: large", "write it like 15 or 15 x 12"),
        ("field_size: 30 x 20 cm", "in degrees"),
        ("field_size: 15 x 12 x 3", "in degrees"),
        ("field_size: 15\nstimulus: {field_deg: 20}", "given twice"),
        ("viewing_distance: 1", "write 1 m or 100 cm"),
        ("viewing_distance: 100 m", "outside the possible range"),
        ("viewing_distance: far", "not a number"),
        ("fixation: 3", "good, fair or poor"),
        ("impedance: low", "write it like 3.5, <5"),
        ("impedance: -3", "not an impedance"),
        ("impedance: 4700", "if it is in ohms"),
        ("impedance: 4.700 ohm", "write it in kΩ"),
        ("impedance: 4,700 ohm", "ambiguous"),
        ("impedance: [3, 4]", "not an impedance"),
        ("impedance: {Ozz: 3}", "Did you mean 'Oz'"),
        ("impedance: Oz 3, Oz 4", "given twice"),
        ("impedance: Oz-Fz 3, O1-Fz 4", "given twice"),
        ("impedance: <5, not balanced", "not an impedance"),
        ("impedance: Oz 3, Xy 4", "not an impedance"),
        ("impedance: 3 Oz, 4 Fz", "start with an electrode"),
    ],
)
def test_nonsense_is_refused_with_the_fix(text, message):
    with pytest.raises(InputError, match=message):
        given(text)


def test_the_rows_of_one_study_may_differ_in_fixation(tmp_path):
    rows = entries(
        tmp_path,
        "file,eye,fixation,Impedance Oz,Impedance Fz\nr.edf,R,good,3.1,2.4\nl.edf,L,poor,3.1,2.4\n",
    )
    details = agreed([(row.source, row.details) for row in rows])
    assert {c.eye: c.fixation for c in details.conditions} == {"right": "good", "left": "poor"}
    assert details.given() | TABLE == details.given()


def test_a_column_that_an_earlier_release_passed_over_fails_no_study(tmp_path):
    (row,) = entries(tmp_path, "file,Impedance,Field,Distance,Instance\na.edf,OK,left,1 m,7\n")
    assert (row.problem, row.details.stimulus.distance_cm) == (None, 100)
    first, second = row.details.cautions
    assert "row 2" in first
    assert "'OK' is not an impedance" in first
    assert "'left' is not a field's size" in second


def test_a_manifest_s_impedances_that_were_not_measured_are_not_given(tmp_path):
    (row,) = entries(tmp_path, "file,Impedance\na.edf,not measured\n")
    assert (row.problem, row.details.given()) == (None, {})


def test_a_table_and_one_value_replace_or_contradict_each_other():
    table, one = Details.model_validate(TABLE), Details.model_validate(ONE)
    assert (table.over(one), one.over(table)) == (table, one)
    with pytest.raises(InputError, match="disagree about impedance_kohm"):
        agreed([("a", table), ("b", one)])


def test_fixation_and_impedances_reach_neither_a_rig_nor_another_patient():
    conditions = [{"marker": eye, "eye": eye, "fixation": "poor"} for eye in "RL"]
    first = Details.model_validate(
        {"patient": {"id": "1"}, "fixation": "poor", "conditions": conditions} | ONE | METRE
    )
    second = Details.model_validate({"patient": {"id": "2"}}).over(first)
    assert second.stimulus.distance_cm == 100
    for details in (second, for_rig(first)):
        assert (details.fixation, details.impedance_kohm) == (None, None)
        assert [c.fixation for c in details.conditions] == [None, None]
