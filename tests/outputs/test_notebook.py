"""Results as pandas tables, as Evoked objects and in a notebook's cell."""

from html.parser import HTMLParser
from types import SimpleNamespace

import mne
import numpy as np
import pytest

from calcarine import InputError
from calcarine.outputs.tables import COLUMNS, LONG_TABLES, StudyRows
from calcarine.outputs.tables.unnamed import without_names
from calcarine.results.amplitudes import without_amplitudes
from calcarine.results.review import Strike
from tests.support.eeg import results_of, simulated, simulated_results
from tests.support.samples import sample


def uncalibrated(results):
    return without_amplitudes(results).model_copy(update={"amplitude_unit": "arbitrary"})


def test_a_doubted_peak_is_marked_wherever_it_counts():
    results = sample("doubted-peak")
    frames, (right, left) = results.to_frames(), results.vep.responses
    vep = frames["vep"]
    assert list(vep.p100_ms) == [right.p100_ms, left.p100_ms]
    assert (vep.p100_low_ms[0], vep.p100_high_ms[0]) == right.p100_interval_ms
    assert (list(vep.eye), list(vep.in_doubt)) == (["right", "left"], [False, True])
    assert (vep.doubts.isna()[0], vep.doubts[1]) == (True, left.doubts[0].code)
    assert list(frames["interocular"].in_doubt) == [True]


def test_columns_and_their_types_are_the_same_with_no_rows():
    some, other = sample("doubted-peak").to_frames(), sample("spike-and-wave").to_frames()
    assert (some["episodes"].empty, other["vep"].empty) == (True, True)
    for name, columns in COLUMNS.items():
        assert list(some[name]) == list(columns)
        assert some[name].dtypes.equals(other[name].dtypes)


@pytest.mark.parametrize(
    ("name", "table", "filled"),
    [
        ("spike-and-wave", "episodes", ["start_s", "frequency_hz", "seizure_like", "electrodes"]),
        ("spike-and-wave", "blinks", ["onset_s", "duration_s", "amplitude_uv"]),
        ("doubted-peak", "findings", ["finding", "severity", "message"]),
        ("photic-driving", "photic", ["frequency_hz", "driving", "snr", "electrode"]),
        ("blink-reflex", "reflex", ["trial_number", "sensor", "trial_outcome"]),
        pytest.param("colours", "colour", ["change_low_db", "differs"], marks=pytest.mark.long),
    ],
)
def test_each_table_is_filled_and_leaves_out_nothing_that_its_rows_give(name, table, filled):
    frame = sample(name).to_frames()[table]
    assert len(frame)
    assert frame[filled].notna().all(axis=None)
    given = {column for row in LONG_TABLES[table].rows_of(sample(name)) for column in row}
    assert given <= set(frame)


def test_each_state_of_the_eyes_has_its_bands():
    frames = sample("spike-and-wave").to_frames()
    alpha = frames["bands_by_eyes"].query("electrode == 'O1' and band == 'alpha'")
    by_eyes = dict(zip(alpha.eyes, alpha.power_uv2, strict=True))
    assert by_eyes["closed"] > 2 * by_eyes["open"]
    assert set(frames["bands"].eyes) == {"closed"}


def test_what_was_not_measured_is_empty_and_says_why():
    results = simulated_results(
        sites=("O1", "O2", "Fz"), dead_sites=("O2",), rate_hz=80, mains_uv=0
    )
    bands = results.to_frames()["bands"].set_index(["electrode", "band"])
    assert bands.not_assessed["O2", "alpha"] == "flat"
    assert bands.not_assessed["O1", "gamma"] == "band_not_recorded"
    assert bands.power_uv2.isna().equals(bands.not_assessed.notna())
    assert list(bands.in_doubt.isna()) == list(bands.power_uv2.isna())
    bands = uncalibrated(results).to_frames()["bands"].set_index(["electrode", "band"])
    assert bands.power_uv2.isna().all()
    assert bands.relative_power["O1", "alpha"] > 0
    assert bands.not_assessed["O1", "alpha"] == "unit_unknown"


def test_a_recording_without_a_background_still_has_its_electrodes():
    bands = results_of({"O1": np.zeros(2000), "O2": np.zeros(2000)}, 100).to_frames()["bands"]
    assert (len(bands), set(bands.not_assessed)) == (10, {"flat"})


def test_what_the_physician_struck_is_in_no_table():
    results, strike = sample("spike-and-wave"), Strike(reason="Chewing", by="Sample")
    findings = [f.model_copy(update={"struck": strike}) for f in results.findings]
    frames = results.model_copy(update={"findings": findings}).to_frames()
    assert (len(frames["episodes"]), len(frames["findings"])) == (0, 0)
    assert frames["summary"].episodes[0] == 0


def test_without_names_a_label_that_is_no_electrode_is_numbered():
    signals, eeg = simulated(sites=("O1", "O2"), duration_s=20)
    signals["EEG Quill"] = signals.pop("O2")
    rows = without_names(StudyRows.of(results_of(signals, eeg.scenario.rate_hz), "s"))
    assert {row[0] for row in rows.long["bands"]} == {"O1", "channel 1"}


def test_an_evoked_has_the_trace_in_volts_and_can_be_saved(tmp_path):
    results = sample("doubted-peak")
    evokeds, response = results.to_evokeds(), results.vep.responses[0]
    mne.write_evokeds(tmp_path / "x-ave.fif", evokeds, verbose="error")
    right, left = mne.read_evokeds(tmp_path / "x-ave.fif", verbose="error")
    assert right.ch_names == ["Oz-Fz", "O1-Fz", "O2-Fz"]
    assert (evokeds[0].comment, right.nave) == (response.name, response.sweeps_used)
    assert right.times * 1000 == pytest.approx(response.trace.times_ms, abs=1e-3)
    assert right.data[0] * 1e6 == pytest.approx(response.trace.average, abs=1e-4)
    peak_s = right.pick(["Oz-Fz"]).get_peak(mode="pos")[1]
    assert peak_s * 1000 == pytest.approx(response.p100_ms, abs=2)
    assert left.comment.endswith("(in doubt)")
    assert "In doubt, because" in evokeds[1].info["description"]


def test_no_evoked_is_made_up():
    assert sample("spike-and-wave").to_evokeds() == []
    with pytest.raises(InputError, match="unit is in doubt"):
        uncalibrated(sample("doubted-peak")).to_evokeds()


class Shown(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_a_cell_shows_every_finding_and_the_doubt_beside_its_number():
    results = sample("doubted-peak")
    text, (right, left) = Shown(results._repr_html_()).text, results.vep.responses
    assert all(finding.message in text for finding in results.findings)
    assert f"{left.p100_ms} in doubt" in text
    assert f"{right.p100_ms} in doubt" not in text
    assert "(simulated)" in text


def test_a_console_gets_the_summary_and_findings_and_not_every_number():
    results, lines = sample("doubted-peak"), []
    results._repr_pretty_(SimpleNamespace(text=lines.append), False)
    assert f"warning: {results.findings[0].message}" in lines[0]
    assert len(lines[0]) < 2000


def test_a_cell_keeps_text_as_text():
    typed, results = "<img src=x> & <script>", sample("doubted-peak")
    vep = results.vep.model_copy(
        update={"responses": [r.model_copy(update={"name": typed}) for r in results.vep.responses]}
    )
    changes = {
        "patient": results.patient.model_copy(update={"name": typed}),
        "findings": [f.model_copy(update={"message": typed}) for f in results.findings],
        "vep": vep,
    }
    shown = Shown(results.model_copy(update=changes)._repr_html_())
    assert not shown.tags & {"img", "script"}
    assert shown.text.count(typed) >= 3 + len(results.findings)
