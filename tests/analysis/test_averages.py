"""Tables of averages, from the file to the verdict."""

import json

import numpy as np
import openpyxl
import pytest

from calcarine import InputError, analyse, load_study, read_atlas, render_pdf
from calcarine.assessment.revision import move_peak
from calcarine.details.model import Details
from calcarine.readers import read_recording
from tests.support import patients, vep_visits
from tests.support.averages import DETAILS, averaged, conditions, reported, write_table
from tests.support.eeg import codes
from tests.support.reading import pages_of, run


def exported(kind="delayed", runs=2, span_ms=(0, 300), seed=0):
    rng = np.random.default_rng(seed)
    case = patients.KINDS[kind](rng)
    return case, averaged(case, vep_visits.simulated_background(rng), rng, runs, span_ms)


CASE, TABLE = exported()


def peaks(results):
    return [(r.p100_ms, r.amplitude_uv) for r in results.vep.responses]


@pytest.fixture
def table(tmp_path):
    return write_table(tmp_path / "a.csv", *TABLE)


def test_two_runs_for_each_eye_are_judged_like_our_own_averages(table):
    results = reported(table)
    right, left = results.vep.responses
    assert (right.verdict, left.verdict) == ("within_limits", "outside_limits")
    assert left.p100_interval_ms[0] - 1 < CASE.peak_ms < left.p100_interval_ms[1] + 1
    assert (left.noise_from, [r.name for r in left.runs]) == ("runs", ["OS 1", "OS 2"])
    assert results.vep.interocular[0].verdict == "outside_limits"
    assert (left.trace.times_ms[0], left.trace.times_ms[-1]) == (0, 300)
    text = " ".join(pages_of(render_pdf(results)))
    assert "Averaged by the instrument" in text
    assert not any(words in text for words in ("0 of 0", "no channel is labelled"))


@pytest.mark.parametrize("title", ["Time (s)", "time_s", "Time [sec]"])
def test_times_in_seconds_give_the_same_peaks(table, tmp_path, title):
    other = write_table(tmp_path / "b.csv", TABLE[0] / 1000, TABLE[1])
    other.write_bytes(other.read_bytes().replace(b"Time (ms)", title.encode()))
    assert peaks(reported(other)) == peaks(reported(table))


def test_without_details_each_trace_is_a_response_whose_eye_its_title_gives(table):
    results = analyse(load_study([table]))
    assert [r.eye for r in results.vep.responses] == ["right", "right", "left", "left"]
    assert "stimulus_assumed" in codes(results)


def test_one_trace_is_tested_against_the_time_before_the_stimulus(tmp_path):
    table = write_table(tmp_path / "a.csv", *exported(runs=1, span_ms=(-50, 450))[1])
    left = reported(table, runs=1).vep.responses[1]
    assert (left.noise_from, left.verdict) == ("baseline", "outside_limits")


@pytest.mark.parametrize("twice", [False, True])
def test_with_no_noise_to_be_seen_nothing_is_claimed_until_a_physician_confirms(tmp_path, twice):
    times_ms, traces = exported(runs=1)[1]
    traces |= {title[:-1] + "2": trace for title, trace in traces.items() if twice}
    results = reported(write_table(tmp_path / "a.csv", times_ms, traces), runs=1 + twice)
    left = results.vep.responses[1]
    assert left.p100_ms == pytest.approx(CASE.peak_ms, abs=4)
    assert (left.p_value, left.p100_interval_ms, left.verdict) == (None, None, "not_compared")
    assert "not tested" in pages_of(render_pdf(results))[0]
    revised = move_peak(results, 1, "p100", left.p100_ms, "Clear.", "Sample", vep_visits.ATLAS)
    left = revised.vep.responses[1]
    assert (left.p100_interval_ms, left.verdict) == (None, "outside_limits")
    assert pages_of(render_pdf(revised))


@pytest.mark.parametrize("runs", [1, 2])
def test_a_blind_eye_gets_no_verdict_of_health_and_is_absent_only_if_tested(tmp_path, runs):
    table = write_table(tmp_path / "a.csv", *exported("blind_eye", runs)[1])
    left = reported(table, runs).vep.responses[1]
    assert (left.response == "absent", left.verdict == "within_limits") == (runs == 2, False)


def test_runs_that_disagree_get_no_verdict(tmp_path):
    times_ms, traces = TABLE
    late = np.interp(times_ms - 22, times_ms, traces["OD 2"])
    results = reported(write_table(tmp_path / "a.csv", times_ms, traces | {"OD 2": late}))
    assert results.vep.responses[0].verdict == "not_compared"


def test_the_unit_is_never_guessed_and_the_details_can_give_it(tmp_path, table):
    times_ms, traces = TABLE
    upside_down = {title: -1000 * trace for title, trace in traces.items()}
    bare = write_table(tmp_path / "b.csv", times_ms, upside_down, unit="")
    unknown = reported(bare, negative_up=True)
    assert (unknown.amplitude_unit, unknown.vep.responses[0].amplitude_uv) == ("arbitrary", None)
    assert reported(bare, negative_up=True, unit="uV").amplitude_unit == "arbitrary"
    assert peaks(reported(bare, negative_up=True, unit="nV")) == peaks(reported(table))
    assert reported(bare, unit="nV").vep.responses[0].verdict == "not_compared"


@pytest.mark.parametrize("form", ["semicolons", "a row of units", "xlsx", "espion"])
def test_a_table_gives_the_same_however_it_was_saved(tmp_path, table, form):
    header, *rows = [line.split(",") for line in table.read_text("utf-8").splitlines()]
    path, titles, more = tmp_path / "b.txt", list(TABLE[1]), {}
    if form == "semicolons":
        lines = [["Patient:", "SAMPLE-1"], [], header, *rows]
        path.write_text("\r\n".join(";".join(r).replace(".", ",") for r in lines), "cp1252")
    elif form == "a row of units":
        lines = [["Time", *titles], ["ms", *["uV"] * 4], *rows, ["Peak", "102"]]
        path.write_text("\n".join(map("\t".join, lines)), "utf-16")
    elif form == "xlsx":
        book, path = openpyxl.Workbook(), tmp_path / "b.xlsx"
        for row in [header, *([float(cell) for cell in row] for row in rows)]:
            book.active.append(row)
        book.save(path)
    else:
        lines = [
            ["Data Table"],
            ["Step", "Column", "Step 1", "Chan 1", "Chan 2", "Step 2", "Chan 1", "Chan 2"],
            ["", "", *["Time (ms)", "Result (uV)", "Result (uV)"] * 2],
            *(["", "", *row[:3], row[0], *row[3:]] for row in rows),
        ]
        path.write_text("\n".join(map(",".join, lines)))
        more["conditions"] = [
            own | {"traces": [f"Step {step} Chan {n}" for n in (1, 2)]}
            for step, own in enumerate(conditions(), 1)
        ]
    assert peaks(reported(path, **more)) == peaks(reported(table))


def test_a_trace_that_is_not_there_or_has_a_hole_is_named(table):
    results = reported(table, conditions=[{"traces": ["OD 1", "OD 3"], "eye": "right"}])
    assert "no trace 'OD 3'" in results.vep.responses[0].reason
    lines = table.read_text("utf-8").splitlines()
    table.write_text("\n".join(lines[:50] + lines[55:]), "utf-8")
    with pytest.raises(InputError, match="do not advance evenly"):
        read_recording(table)
    table.write_text("\n".join([*lines[:51], "100,1,,1,1", *lines[52:]]), "utf-8")
    with pytest.raises(InputError, match="'OD 2' has no number at 100 ms"):
        read_recording(table)


def test_more_than_two_seconds_is_continuous_eeg(tmp_path):
    table = write_table(tmp_path / "a.csv", np.arange(0, 2004, 2), {"Oz": np.arange(1002) % 9})
    assert read_recording(table, Details()).format == "text"


def test_an_atlas_is_built_from_controls_tables(tmp_path):
    rng = np.random.default_rng(0)
    for n in range(20):
        wave = patients.usual(rng)[:151]
        traces = {title: wave + rng.normal(0, 0.3, 151) for title in TABLE[1]}
        write_table(tmp_path / f"{n}.csv", TABLE[0], traces)
        own = {
            "patient": {"id": f"SAMPLE-{n}", "age_years": 20 + 2 * n},
            "conditions": conditions(),
        }
        (tmp_path / f"{n}.study.json").write_text(json.dumps(DETAILS | own))
    code, printed = run("atlas", "build", tmp_path, "--out", tmp_path / "atlas.json")
    assert (code, read_atlas(tmp_path / "atlas.json").people) == (0, 20), printed


@pytest.mark.parametrize("name", ["rat_1", "rat_2"])
def test_an_espion_table_is_read_as_it_stands(public_data, name):
    path = public_data / f"vendors/espion/{name}.csv"
    recording = read_recording(path)
    stored = np.loadtxt(path, delimiter=",", skiprows=3, usecols=range(7, 12)).T
    assert recording.samples.read(range(5), 0, 4000) == pytest.approx(stored)
    assert (recording.averaged_from_ms, recording.channels[0].to_uv) == (-10, 1e-3)
    assert recording.conflicts == ()
    results = analyse(load_study([path]))
    assert {(r.noise_from, r.verdict) for r in results.vep.responses} == {
        ("nothing", "not_compared")
    }


@pytest.mark.parametrize("title", ["OS avg", "OS 3"])
def test_the_instruments_mean_of_the_runs_is_no_further_run(tmp_path, table, title):
    mean = (TABLE[1]["OS 1"] + TABLE[1]["OS 2"]) / 2
    path = write_table(tmp_path / "b.csv", TABLE[0], TABLE[1] | {title: mean})
    right, left = conditions()
    results = reported(path, conditions=[right, left | {"traces": f"OS 1; OS 2; {title}"}])
    assert results.vep.responses == reported(table).vep.responses


@pytest.mark.parametrize("traces", [["OS 1", "OS 2"], ["OD 1", "OS 1"]])
def test_a_title_that_names_the_other_eye_is_not_reported_as_this_one(table, traces):
    (response,) = reported(table, conditions=[{"traces": traces, "eye": "right"}]).vep.responses
    assert (response.p100_ms, "different eyes" in response.reason) == (None, True)


def test_every_sheet_of_a_workbook_is_read(tmp_path, table):
    book = openpyxl.Workbook()
    for eye, sheet in (("OD", book.active), ("OS", book.create_sheet())):
        titles = [f"{eye} 1", f"{eye} 2"]
        sheet.append(["ms", *(f"{title} (uV)" for title in titles)])
        for row in np.array([TABLE[0], *map(TABLE[1].get, titles)]).round(4).T.tolist():
            sheet.append(row)
    book.save(tmp_path / "b.xlsx")
    assert peaks(reported(tmp_path / "b.xlsx")) == peaks(reported(table))


def test_zeros_that_pad_a_trace_rule_no_response_out(tmp_path):
    times_ms, traces = exported("blind_eye")[1]
    padded = {title: trace * (times_ms < 170) for title, trace in traces.items()}
    left = reported(write_table(tmp_path / "a.csv", times_ms, padded)).vep.responses[1]
    assert left.response == "inconclusive"


@pytest.mark.parametrize(
    ("added", "doubts"), [(50 * (TABLE[0] < 3), ["time_zero"]), (TABLE[0] / 25, [])]
)
def test_a_spike_at_the_stimulus_or_a_drift_does_not_move_the_peak(tmp_path, added, doubts):
    path = write_table(tmp_path / "b.csv", TABLE[0], {k: v + added for k, v in TABLE[1].items()})
    left = reported(path).vep.responses[1]
    assert left.p100_ms == pytest.approx(CASE.peak_ms, abs=4)
    assert [doubt.code for doubt in left.doubts] == doubts


def test_a_trace_from_fz_to_oz_is_turned_over(tmp_path, table):
    path = write_table(tmp_path / "b.csv", TABLE[0], {k: -v for k, v in TABLE[1].items()})
    assert peaks(reported(path, channels=dict.fromkeys(TABLE[1], "Fz-Oz"))) == peaks(
        reported(table)
    )


def test_rounded_times_and_remarks_in_ms_around_the_table_are_no_obstacle(tmp_path):
    times_ms = np.arange(512) * 300 / 512
    traces = {title: np.interp(times_ms, TABLE[0], trace) for title, trace in TABLE[1].items()}
    path = write_table(tmp_path / "a.csv", times_ms.round(), traces)
    text = path.read_text("utf-8")
    path.write_text(f"High cut: 20 Hz\nSweep,300 ms\n{text}Peak,uV\n102,5\n135,-4\n", "utf-8")
    results = reported(path)
    assert results.vep.responses[1].p100_ms == pytest.approx(CASE.peak_ms, abs=4)
    assert "vep_filters" in codes(results)
