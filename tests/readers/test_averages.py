"""Whatever a table of averages holds is understood, or named in a warning."""

from datetime import date
from itertools import product

import numpy as np
import openpyxl
import pytest

from calcarine import InputError, analyse, load_study
from calcarine.details.model import Details
from calcarine.readers import read_recording
from calcarine.study.stimuli.traces import find_traces
from tests.support.eeg import codes

TIMES_MS = np.arange(-50, 300, 2.0)
EYES = [
    {"traces": ["OD 1", "OD 2"], "eye": "right"},
    {"traces": ["OS 1", "OS 2"], "eye": "left"},
]


def wave(peak_ms, seed):
    """A response of about 11 µV, with a little noise."""
    parts = ((-27, 9, -3), (0, 12, 8), (38, 16, -4))
    clean = sum(
        uv * np.exp(-0.5 * ((TIMES_MS - peak_ms - at) / wide) ** 2) for at, wide, uv in parts
    )
    noise = np.convolve(np.random.default_rng(seed).normal(0, 0.6, 179), np.ones(5) / 5, "valid")
    return (clean + noise).round(3)


RIGHT = {"OD 1": wave(102, 1), "OD 2": wave(102, 2)}
LEFT = {"OS 1": wave(131, 3), "OS 2": wave(131, 4)}
BOTH = RIGHT | LEFT
RIGHT_RUNS, LEFT_RUNS = (
    dict(zip(("Run 1", "Run 2"), t.values(), strict=True)) for t in (RIGHT, LEFT)
)


def block(traces=BOTH, times=TIMES_MS, title="Time (ms)", unit=" (µV)"):
    rows = np.array([times, *traces.values()]).T
    return [[title, *(name + unit for name in traces)], *([f"{v:g}" for v in row] for row in rows)]


def beside(*blocks):
    return [[cell for own in row for cell in (*own, "")] for row in zip(*blocks, strict=True)]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def saved(tmp_path, rows, mark=",", name="a.csv"):
    lines = (row if isinstance(row, str) else mark.join(row) for row in rows)
    (tmp_path / name).write_text("\n".join(lines) + "\n", "utf-8")
    return tmp_path / name


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([row] if isinstance(row, str) else row)
    book.save(tmp_path / "a.xlsx")
    return tmp_path / "a.xlsx"


def details(**given):
    stimulus = {"kind": "pattern_reversal", "delay_ms": given.pop("delay_ms", 0)}
    return Details.model_validate({"stimulus": stimulus} | given)


def read(path, **given):
    return read_recording(path, details(**given))


def reported(path, **given):
    return analyse(load_study([path], details(**given)))


def warnings_of(results):
    return " ".join(f.message for f in results.findings if f.severity != "note")


def assert_holds_both_eyes(recording):
    """All four traces, in µV and on the stimulus's clock, each with its eye; and no warning."""
    values = recording.samples.read(range(len(recording.channels)), 0, 1000)
    in_uv = values * [[channel.to_uv] for channel in recording.channels]
    np.testing.assert_allclose(in_uv, list(BOTH.values()), atol=2e-3)
    assert [channel.eye for channel in recording.channels] == ["right", "right", "left", "left"]
    assert recording.averaged_from_ms == pytest.approx(-50)
    assert recording.channels[0].rate_hz == pytest.approx(500)
    assert (recording.conflicts, recording.unit_doubt) == ((), None)


def numbered(titles, first=0):
    return [titles, *([str(n), *row] for n, row in enumerate(block()[1:], first))]


def in_nanovolts(mark):
    rows = zip(TIMES_MS, *BOTH.values(), strict=True)
    cells = ([f"{t:g}", *(f"{v * 1000:,.0f}".replace(",", mark) for v in own)] for t, *own in rows)
    return [block(unit=" (nV)")[0], *cells]


def long_form(by_time):
    rows = [
        [f"{time:g}", *title.split(), f"{value:g}"]
        for title, trace in BOTH.items()
        for time, value in zip(TIMES_MS, trace, strict=True)
    ]
    if by_time:
        rows.sort(key=lambda row: float(row[0]))
    return [["Time (ms)", "Eye", "Run", "Amplitude (µV)"], *rows]


TITLES, *ROWS = block()
IN_SECONDS = block(times=TIMES_MS / 1000, title="Time", unit="")
LAYOUTS = {
    "row numbers": ["Sweep: 320 ms", *numbered(["No.", *TITLES])],
    "row numbers under a line in ms": [["Sweep (ms)", "350"], *numbered(["", *TITLES])],
    "pandas": numbered(["", *TITLES]),
    "R": numbered(TITLES, 1),
    "a row of units": [IN_SECONDS[0], ["s", *["µV"] * 4], *IN_SECONDS[1:]],
    "a line of units": ["Time unit: ms", "Unit: uV", *block(title="Time", unit="")],
    "seconds with no unit": block(times=TIMES_MS / 1000, title="Time"),
    "German seconds": block(times=TIMES_MS / 1000, title="Zeit [s]"),
    "Russian": block(title="Время, мс"),
    "microseconds": block(times=TIMES_MS * 1000, title="t (µs)"),
    "times with their unit": [["Time", *TITLES[1:]], *([f"{t} ms", *r] for t, *r in ROWS)],
    "values with their unit": [
        block(unit="")[0],
        *([t, *(f"{v} µV" for v in r)] for t, *r in ROWS),
    ],
    "times last": [[*row[1:], row[0]] for row in block()],
    "in rows": ["Operator: Sample", *turned(block())],
    "in rows, with units": turned([["Trace", *TITLES[1:]], *([f"{t}ms", *r] for t, *r in ROWS)]),
    "in rows, one below another": [*turned(block(RIGHT)), *turned(block(LEFT))],
    "below": [*block(RIGHT), "", *block(LEFT)],
    "below, times titled otherwise": [*block(RIGHT), *block(LEFT, title="x")],
    "below, under lines": ["Eye: Right", *block(RIGHT_RUNS), "Eye: Left", *block(LEFT_RUNS)],
    "below, under headings": ["Rechtes Auge", *block(RIGHT_RUNS), "Linkes Auge", *block(LEFT_RUNS)],
    "below, titled once": ["OD", *block(RIGHT_RUNS), "OS", *block(LEFT_RUNS)[1:]],
    "side by side": beside(block(RIGHT), block(LEFT)),
    "side by side, under lines": [
        ["Eye:", "Right", "", "", "Eye:", "Left"],
        *beside(block(RIGHT_RUNS), block(LEFT_RUNS)),
    ],
    "a row of eyes": [["Eye", "R", "R", "L", "L"], ["ms", *["Run 1 uV", "Run 2 uV"] * 2], *ROWS],
    "merged eyes": [["", "Right eye", "", "Left eye"], ["ms", *["1 (uV)", "2 (uV)"] * 2], *ROWS],
    "long": long_form(False),
    "long, by time": long_form(True),
    "titles on each page": [TITLES, *ROWS[:60], "Page 2", TITLES, *ROWS[60:]],
    "pre-stimulus in ms": ["Pre-stimulus: 50 ms", *block(times=TIMES_MS + 50)],
    "pre-stimulus in cells": [["Pretrigger (s)", "0.05"], *block(times=TIMES_MS + 50)],
    "pre-stimulus in samples": [*block(times=TIMES_MS + 50), "Prestim = 25 samples"],
    "pre-stimulus with no colon": ["# Stimulus onset at 50 ms", *block(times=TIMES_MS + 50)],
    "pre-stimulus with a unit in its name": ["Pre-stim time (ms): 50", *block(times=TIMES_MS + 50)],
    "pre-stimulus after its length": ["50 ms pre-stimulus", *block(times=TIMES_MS + 50)],
    "eyes above runs": [["Time (ms)", "OD", "OD", "OS", "OS"], ["", *["1 uV", "2 uV"] * 2], *ROWS],
    "two clocks": [
        ["n", "t (s)", *TITLES],
        *([r[0], f"{float(r[1]) / 1000}", *r[1:]] for r in numbered([])[1:]),
    ],
    "a window": ["Epoch: -50 to 300 ms", *block(times=TIMES_MS + 50)],
    "pre-stimulus that the times show": ["Pre-stimulus: 50 ms", "Baseline: 50 ms", *block()],
    "a lab's record": [
        "Pattern VEP export",
        "Date: 2024-03-09 09:30",
        ["Operator", "O. Sample", "Device", "Sample 3000"],
        "Sweeps: 100; Sampling rate: 500 Hz; Delay: 0 ms",
        "Stimulus: pattern reversal",
        "Eye: both",
        "Polarity: positive up",
        "Comment:",
        "Tested by: AB; Test time: 10:15:02; Avg: 100",
        "Low filter: 1 Hz",
        "Appareil : Sample",
        "-----",
        *block(),
        ["Eye", "N75", "P100"],
        ["OD", "75", "102"],
        ["OS", "104", "131"],
        "End of data",
    ],
}


@pytest.mark.parametrize(
    ("layout", "form"),
    [
        *product(LAYOUTS, ["tabs", "semicolons"]),
        *product(["R", "in rows", "below, under lines", "merged eyes", "a lab's record"], ["xlsx"]),
    ],
)
def test_every_layout_gives_the_same_traces_and_no_warning(tmp_path, layout, form):
    rows = LAYOUTS[layout]
    if form == "xlsx":
        path = workbook(tmp_path, Data=rows)
    elif form == "tabs":
        path = saved(tmp_path, rows, "\t")
    else:
        rows = [r if isinstance(r, str) else [c.replace(".", ",") for c in r] for r in rows]
        path = saved(tmp_path, rows, ";")
    assert_holds_both_eyes(read(path))


@pytest.mark.parametrize("mark", [" ", "   ", "|", ","])
def test_spaces_and_bars_part_columns_too(tmp_path, mark):
    assert_holds_both_eyes(read(saved(tmp_path, block(), mark)))


@pytest.mark.parametrize("mark", [",", ".", " ", "'"])
def test_a_mark_between_thousands_is_no_decimal_mark(tmp_path, mark):
    assert_holds_both_eyes(read(saved(tmp_path, in_nanovolts(mark), "\t")))


def test_commas_between_both_cells_and_thousands_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"a comma .* between thousands"):
        read(saved(tmp_path, in_nanovolts(",")))


@pytest.mark.parametrize("layout", ["row numbers", "below, under lines", "pre-stimulus in ms"])
def test_each_eye_gets_its_own_peak(tmp_path, layout):
    conditions = EYES
    if "below" in layout:
        conditions = [own | {"traces": ["Run 1", "Run 2"]} for own in EYES]
    results = reported(saved(tmp_path, LAYOUTS[layout]), conditions=conditions)
    found = {response.eye: response.p100_ms for response in results.vep.responses}
    assert found == pytest.approx({"right": 102, "left": 131}, abs=2)
    assert not warnings_of(results)


def test_sheets_give_their_names_as_eyes_and_one_may_hold_the_header(tmp_path):
    late = TIMES_MS + 50
    about = [["Patient ID", "Pre-stimulus (ms)"], ["SAMPLE-2", "50"]]
    path = workbook(tmp_path, Info=about, OD=block(RIGHT_RUNS, late), Left=block(LEFT_RUNS, late))
    assert_holds_both_eyes(read(path))
    assert read(path).patient.id == "SAMPLE-2"


@pytest.mark.parametrize(
    ("rows", "named"),
    [
        (["Scale: 0.1 µV/bit", *block()], "'Scale: 0.1 µV/bit'"),
        (["Left eye patched", *block()], "'Left eye patched'"),
        (["Occluded eye: left", *block()], "'Occluded eye: left'"),
        (["Stimulus delay: 20 ms", *block()], "'Stimulus delay: 20 ms'"),
        (["Trigger latency 20 ms", *block()], "Trigger latency 20 ms"),
        (["Baseline: 50 ms", *block(times=TIMES_MS + 50)], "'Baseline: 50 ms'"),
        (["Pre-stimulus: 50", *block(times=TIMES_MS + 50)], "'Pre-stimulus: 50'"),
        (["Pre-stimulus: 20 ms", *block()], "pre-stimulus time of 20 ms, but"),
        (["Polarity: negative up", *block()], "'Polarity: negative up'"),
        (["Stimulus: flash", *block()], "'Stimulus: flash'"),
        (["DOB: 03/04/1984", *block()], "'DOB: 03/04/1984'"),
        (["Eye: Left", *block()], "'Eye: Left' says left"),
        (["Eye: R", "Eye: L", *block(RIGHT_RUNS)], "the eyes right and left"),
        (["Comment: traces inverted", *block()], "traces inverted"),
        (["Note: wrong patient", *block()], "wrong patient"),
        (["Remark: left patched", *block()], "left patched"),
        (["Comment: screen lags 20 ms", *block()], "lags 20 ms"),
        ([*block(), "The eyes were swapped"], "'The eyes were swapped'"),
        ([*block(), "Comment: peak may be of the other eye"], "peak may be of the other eye"),
        ([*block(RIGHT), *block(LEFT)[1:]], "another table below"),
        ([*block(RIGHT), *block(LEFT, TIMES_MS + 90, "Sample")], "another table below"),
        (["Sweep: 350 ms (50 ms pre-stimulus)", *block(times=TIMES_MS + 50)], "50 ms pre-stimulus"),
        (["Start: 20 ms", *block(times=TIMES_MS + 50)], "'Start: 20 ms'"),
        (["Sweeps: 100 (left eye)", *block(RIGHT)], "(left eye)"),
        ([*block(), ["Max", "8", "8", "7", "7"]], "the line 'Max 8 8 7 7'"),
        (["VEP of SAMPLE-2", *block()], "'VEP of SAMPLE-2'"),
        (["Sampling rate: 500 Hz", *block(times=np.arange(175))], "'Sampling rate: 500 Hz'"),
        ([[*row, f"a{n}"] for n, row in enumerate(block())], "the column 'a0'"),
    ],
)
def test_what_is_not_understood_is_named_in_a_warning(tmp_path, rows, named):
    assert named in " ".join(read(saved(tmp_path, rows)).conflicts)


@pytest.mark.parametrize(
    "line",
    ["Comment: good fixation", "Bemerkung: gute Mitarbeit", "Diagnosis: left optic neuritis"],
)
def test_an_ordinary_remark_is_kept_and_is_no_warning(tmp_path, line):
    recording = read(saved(tmp_path, [line, *block()]))
    assert not recording.conflicts
    assert line in " ".join(recording.repairs)


def test_what_is_not_used_gets_advice_of_its_own(tmp_path):
    results = reported(saved(tmp_path, ["Scale: 10", *block()]), conditions=EYES)
    (finding,) = [f for f in results.findings if f.code == "details_conflict"]
    assert "time zero" in finding.advice


def test_a_column_that_says_one_thing_is_named_and_changes_no_title(tmp_path):
    recording = read(saved(tmp_path, [[*TITLES, "Status"], *([*row, "redo"] for row in ROWS)]))
    assert [channel.label for channel in recording.channels] == list(BOTH)
    assert "'Status: redo'" in recording.conflicts[0]


def test_a_table_or_sheet_of_which_nothing_is_reported_is_named(tmp_path):
    below = saved(tmp_path, LAYOUTS["below"])
    assert "another table below" in warnings_of(reported(below, conditions=EYES[:1]))
    book = workbook(tmp_path, One=block(RIGHT), Two=block(LEFT), Notes=["Repeat on Monday"])
    (warning,) = read(book, conditions=EYES[:1]).conflicts
    assert "the sheet 'Two'" in warning
    assert "'Repeat on Monday' on the sheet 'Notes'" in warning


@pytest.mark.parametrize(
    "line",
    [
        "Eye: Left",
        "Auge;links",
        "VEP OS",
        "P100, left eye",
        "Eye: L;P100: 131",
        "Test: left eye, 60'",
    ],
)
@pytest.mark.parametrize("traces", [[1, 2], []])
def test_a_line_that_names_the_other_eye_stops_the_peak(tmp_path, line, traces):
    path = saved(tmp_path, [line, *block(LEFT_RUNS)], ";")
    results = reported(path, conditions=[{"traces": traces, "eye": "right"}])
    assert {response.p100_ms for response in results.vep.responses} == {None}
    assert "left in the line" in warnings_of(results)


def test_a_line_and_titles_that_name_different_eyes_are_refused(tmp_path):
    with pytest.raises(InputError, match="'Eye: Left' says left"):
        read(saved(tmp_path, ["Eye: Left", *block(RIGHT)]))


@pytest.mark.parametrize(
    "lines",
    [
        ["Patient ID: SAMPLE-2"],
        ["Patient,SAMPLE-2"],
        ["Patient SAMPLE-2"],
        ["Patient: Ann Sample (SAMPLE-2)"],
        ["Date: 2024-03-09  MRN: SAMPLE-2  Eye: OD"],
        ["Subject,Eye", "SAMPLE-2,OD"],
    ],
)
def test_a_patient_in_the_table_is_checked_against_the_details(tmp_path, lines):
    path = saved(tmp_path, [*lines, *block(RIGHT)])
    other = load_study([path], details(patient={"id": "SAMPLE-1"}))
    assert "SAMPLE-2" in next(other.identity_conflicts())
    same = load_study([path], details(patient={"id": "SAMPLE-2"}))
    assert (list(same.identity_conflicts()), same.recordings[0].conflicts) == ([], ())


def test_a_name_and_birth_date_are_read_and_an_operators_name_is_not(tmp_path):
    lines = ["Operator name: Bob", "Name: Sample, Ann", "DOB: 19/03/1984", "Sex: female"]
    path = saved(tmp_path, [*lines, *block()])
    patient = read(path).patient
    assert (patient.name, patient.birth_date, patient.sex) == (
        "Sample, Ann",
        date(1984, 3, 19),
        "F",
    )
    assert "patient_mismatch" in codes(reported(path, patient={"name": "Bea Other"}))


def test_a_table_of_two_patients_is_refused(tmp_path):
    rows = ["ID: SAMPLE-1", *block(RIGHT), "ID: SAMPLE-2", *block(LEFT)]
    with pytest.raises(InputError, match=r"more than one patient \(SAMPLE-1 and SAMPLE-2\)"):
        read(saved(tmp_path, rows))


@pytest.mark.parametrize(("delay_ms", "first_ms", "warned"), [(8, -50, 0), (50, 0, 0), (58, 0, 1)])
def test_a_delay_that_allows_for_the_pre_stimulus_time_counts_it_once(
    tmp_path, delay_ms, first_ms, warned
):
    recording = read(saved(tmp_path, LAYOUTS["pre-stimulus in ms"]), delay_ms=delay_ms)
    assert (recording.averaged_from_ms, len(recording.conflicts)) == (first_ms, warned)


@pytest.mark.parametrize(
    ("titles", "eye", "check"),
    [
        (("Left occipital", "Right occipital"), "right", None),
        (("links okzipital", "rechts okzipital"), "right", None),
        (("Left hemisphere", "Left field"), "right", None),
        (("Left O1", "Right O2"), "right", None),
        (("OD 01", "OD 02"), "right", None),
        (("OD 14", "OD 15"), "right", None),
        (("OD 100", "R 12"), "right", None),
        (("R60", "OD 60"), "right", 60),
        (("OS left occipital 15'", "Left eye, right lead, 15'"), "left", 15),
    ],
)
def test_a_title_gives_only_the_eye_and_checks_that_it_names(tmp_path, titles, eye, check):
    traces = dict(zip(titles, RIGHT.values(), strict=True))
    recording = read(saved(tmp_path, block(traces), ";", "right.csv"))
    found = [own.train.condition for own in find_traces([recording], details())]
    assert [(own.eye, own.check_arcmin) for own in found] == [(eye, check)] * 2
    assert ("Its name says the right eye" in " ".join(recording.conflicts)) == (eye == "left")


def test_lines_give_the_checks_the_lead_and_the_filters(tmp_path):
    path = saved(tmp_path, ["Check size: 1°", "Montage: Oz-Fz", "Filter: 1-30 Hz", *block()])
    first = read(path).channels[0]
    assert (first.check_arcmin, first.site, first.reference) == (60, "Oz", "Fz")
    assert (first.highpass_hz, first.lowpass_hz) == (1, 30)
    (warning,) = read(path, conditions=[EYES[0] | {"check_arcmin": 15}]).conflicts
    assert "check size as 60′, and the details as 15′" in warning


SPREAD = 4 + wave(60, 5) / 10


@pytest.mark.parametrize(
    ("title", "values"),
    [
        *((title, SPREAD) for title in ("OD SD", "SEM", "OD_se", "Variance", "OD Stabw", "N")),
        ("OD upper", RIGHT["OD 1"] + SPREAD),
        ("OD 95% CI low", RIGHT["OD 1"] - SPREAD),
        ("OD +/-", wave(60, 5) / 10),
    ],
)
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_spread_or_a_bound_is_no_response(tmp_path, title, values, is_listed):
    given = details(conditions=[{"traces": [1, 2]}] * is_listed)
    recording = read_recording(saved(tmp_path, block({"OD": RIGHT["OD 1"], title: values})), given)
    assert [own.runs for own in find_traces([recording], given)] == [[(0, 0)]]
    assert (recording.conflicts, title in recording.repairs[0]) == ((), True)


def test_a_spread_in_an_unknown_language_is_named_and_an_upper_field_is_a_response(tmp_path):
    traces = {"OD": RIGHT["OD 1"], "OD hajonta": SPREAD, "OD upper": RIGHT["OD 2"]}
    results = reported(saved(tmp_path, block(traces)))
    assert [response.response for response in results.vep.responses] == ["present"] * 2
    assert "'OD hajonta' is never negative" in warnings_of(results)


def test_a_lead_from_fz_and_negative_up_turn_a_trace_over_once(tmp_path):
    path = saved(tmp_path, block({title: -trace for title, trace in RIGHT.items()}))
    channels = dict.fromkeys(RIGHT, "Fz-Oz")
    results = reported(path, conditions=EYES[:1], channels=channels, negative_up=True)
    assert results.vep.responses[0].p100_ms == pytest.approx(102, abs=2)


BESA = {
    "mul": [
        "TimePoints= 175 Channels= 2 BeginSweep[ms]= -50.00 SamplingInterval[ms]= 2.000 "
        "Bins/uV= 10.000 SegmentName=Left eye",
        "Oz O1",
        *(row[1:] for row in block({title: 10 * trace for title, trace in LEFT.items()})[1:]),
    ],
    "avr": [
        "Npts= 175   TSB= -50.000 DI= 2.000000 SB= 1.000 SC= 200.0 Nchan= 2 SegmentName= OS",
        "Oz O1",
        *turned(block(LEFT)[1:])[1:],
    ],
}


@pytest.mark.parametrize("ending", BESA)
def test_a_besa_average_is_read_by_its_first_line(tmp_path, ending):
    recording = read(saved(tmp_path, BESA[ending], " ", f"a.{ending}"))
    assert [(c.site, c.eye, c.to_uv) for c in recording.channels] == [
        ("Oz", "left", 1),
        ("O1", "left", 1),
    ]
    assert (recording.averaged_from_ms, recording.conflicts) == (-50, ())
    np.testing.assert_allclose(
        recording.samples.read([0, 1], 0, 175), list(LEFT.values()), atol=1e-6
    )
    with pytest.raises(InputError, match=r"BESA average .* cut short"):
        read(saved(tmp_path, BESA[ending][:-1], " ", f"b.{ending}"))


def test_every_trace_of_a_wide_workbook_is_read_up_to_the_limit(tmp_path):
    def wide(count):
        traces = {f"Trace {n}": RIGHT["OD 1"][::8] for n in range(count)}
        return workbook(tmp_path, Data=block(traces, TIMES_MS[::8]))

    assert len(read(wide(512)).channels) == 512
    with pytest.raises(InputError, match="513 traces, and the limit is 512"):
        read(wide(513))


@pytest.mark.parametrize("rate", [{}, {"sampling_rate_hz": 500}])
def test_averages_whose_times_have_no_unit_are_told_what_they_need(tmp_path, rate):
    with pytest.raises(InputError, match="column of times that is titled with their unit"):
        read(saved(tmp_path, block(title="Time")), conditions=EYES, **rate)


def test_a_workbook_whose_times_have_no_unit_is_told_to_give_one(tmp_path):
    path = workbook(tmp_path, Data=[["Latency", *TITLES[1:]], *ROWS])
    with pytest.raises(InputError, match="titled with their unit"):
        read(path)
