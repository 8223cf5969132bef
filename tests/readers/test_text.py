import re

import numpy as np
import pytest

from calcarine import InputError
from calcarine.details.model import Details
from calcarine.readers import read_recording
from calcarine.readers.text.preamble import stated_rate_hz
from tests.support.files import noise, samples_of

VALUES = noise(2, 60).round(2)
RATE = {"sampling_rate_hz": 100, "unit": "uV"}


def read(tmp_path, content, details=RATE):
    path = tmp_path / "visit.txt"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_recording(path, Details.model_validate(details))


def rows(mark=",", comma=False, form="{}", end="\n"):
    cells = [[form.format(value) for value in row] for row in VALUES.T]
    return "".join(
        mark.join(c.replace(".", "," if comma else ".") for c in row) + end for row in cells
    )


@pytest.mark.parametrize(
    "content",
    [
        "O1,O2\n" + rows(),
        "O1\tO2\r\n" + rows("\t", end="\r\n"),
        "O1;O2\r" + rows(";", comma=True, end="\r"),
        "O1 O2\n" + rows("   ", comma=True),
        '"O1","O2"\n' + rows(comma=True, form='"{}"'),
        "O1,O2,\n" + rows(end=",\n"),
        "sep=;\nExport of 9 March;\n\nO1;O2\n\n" + rows(";") + ";\nEnd of export\n",
        "O1,O2\nuV,uV\n" + rows(form="{:e}"),
        "# O1,O2\n" + rows().replace("-", "−"),
        "O1,O2\n" + re.sub(r"-([\d.]+)", r"(\1)", rows()),
        ("O1\tO2\n" + rows("\t")).encode("utf-16"),
        ("O1,O2\n" + rows()).encode("utf-8-sig"),
        ("O1 (µV),O2 (µV)\n" + rows()).encode("cp1252"),
    ],
)
def test_every_way_to_save_the_same_columns_reads_the_same(tmp_path, content):
    recording = read(tmp_path, content)
    assert [c.site for c in recording.channels] == ["O1", "O2"]
    assert np.array([samples_of(recording, 0), samples_of(recording, 1)]) == pytest.approx(VALUES)


def test_columns_without_titles_are_named_by_the_details(tmp_path):
    recording = read(tmp_path, rows("\t"), RATE | {"channels": {2: "Oz"}})
    assert [(c.kind, c.site) for c in recording.channels] == [("OTHER", None), ("EEG", "Oz")]
    assert samples_of(recording, 1) == pytest.approx(VALUES[1])


def test_one_column_with_decimal_commas_is_not_two_columns(tmp_path):
    recording = read(tmp_path, "Oz\n" + "".join(f"{v}\n".replace(".", ",") for v in VALUES[0]))
    assert samples_of(recording, 0) == pytest.approx(VALUES[0])


def timed(title, times):
    return f"{title},Oz\n" + "".join(f"{t},{v}\n" for t, v in zip(times, VALUES[0], strict=True))


@pytest.mark.parametrize(
    "content",
    [
        "O1,O2\n" + rows(),
        "Samples: 60\nO1,O2\n" + rows(),
        timed("time", np.arange(60) * 4),
        timed("time_s", np.arange(60) // 4 * 0.016),
    ],
    ids=["nothing", "a count", "time with no unit", "time that jitters"],
)
def test_a_rate_is_never_guessed(tmp_path, content):
    with pytest.raises(InputError, match="Add 'sampling_rate_hz'"):
        read(tmp_path, content, {})


@pytest.mark.parametrize(
    "content",
    [
        "# Sample rate = 250 Hz\nO1,O2\n" + rows(),
        "LabVIEW Measurement\t\nDelta_X\t0,004\t0,004\n***End_of_Header***\nO1\tO2\n" + rows("\t"),
        timed("Time (ms)", np.arange(60) * 4),
    ],
)
def test_a_rate_that_the_file_states_is_used(tmp_path, content):
    assert read(tmp_path, content, {}).channels[0].rate_hz == 250


def test_a_jump_in_the_time_column_is_a_gap(tmp_path):
    times = np.arange(60) / 100 + 5 * (np.arange(60) >= 30)
    assert read(tmp_path, timed("time_s", times)).gaps == [pytest.approx((0.3, 5))]


def test_a_time_column_that_belies_the_details_is_pointed_out(tmp_path):
    assert "about 250 Hz" in read(tmp_path, timed("time_s", np.arange(60) / 250)).conflicts[0]


def test_a_missing_unit_is_doubted(tmp_path):
    assert read(tmp_path, "O1,O2\n" + rows(), {"sampling_rate_hz": 100}).unit_doubt


def test_a_spoilt_first_row_is_a_missing_sample_and_the_titles_stand(tmp_path):
    content = "O1,O2,ECG\n[uV],[uV],[kg]\n#DIV/0!,1.5,2.5\n" + rows(end=",1\n")
    recording = read(tmp_path, content, {"sampling_rate_hz": 100})
    assert [(c.site, c.unit) for c in recording.channels[:2]] == [("O1", "uV"), ("O2", "uV")]
    assert samples_of(recording, 0)[1:] == pytest.approx(VALUES[0])


def test_an_unreadable_line_keeps_its_place_in_time(tmp_path):
    lines = rows().splitlines(keepends=True)
    lines[20] = "oops,oops\n"
    recording = read(tmp_path, "O1,O2\n" + "".join(lines) + "12.")
    assert np.isnan(samples_of(recording, 0)).nonzero()[0].tolist() == [20]
    assert samples_of(recording, 0)[21:] == pytest.approx(VALUES[0, 21:])
    assert "line 22" in recording.repairs[0]


def test_markers_may_be_words_or_sparse_codes(tmp_path):
    marks = {10: "R60", 30: "L60", 40: "7"}
    content = "Oz,Marker\n" + "".join(f"{v},{marks.get(n, '')}\n" for n, v in enumerate(VALUES[0]))
    events = read(tmp_path, content).events
    assert {round(event.onset_s * 100): event.text for event in events} == marks


def openbci(head, counters, tail=""):
    lines = [
        f"{n}, " + ", ".join(map(str, row)) + f", 0, 0, 0{tail}"
        for n, row in zip(counters, noise(len(counters), 8), strict=True)
    ]
    return "\n".join(["%OpenBCI Raw EEG Data", *head, *lines, ""])


V5_TITLES = ", ".join(
    ["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "X", "Y", "Z", "Timestamp"]
)


@pytest.mark.parametrize(
    ("head", "tail"),
    [
        (["%", "%Sample Rate = 250.0 Hz", "%First Column = SampleIndex"], ""),
        (["%Number of channels = 8", "%Sample Rate = 250.0 Hz"], ", 12:00:53.329, 1557936053329"),
        (
            ["%Number of channels = 8", "%Sample Rate = 250 Hz", "%Board = Cyton", V5_TITLES],
            ", 1.5e9",
        ),
    ],
)
def test_openbci_samples_are_timed_by_their_counter(tmp_path, head, tail):
    counters = [n % 256 for n in range(600) if not 254 <= n < 259]
    recording = read(tmp_path, openbci(head, counters, tail), {})
    assert [c.kind for c in recording.channels] == ["EEG"] * 8
    assert recording.gaps == [pytest.approx((254 / 250, 5 / 250))]


def test_a_daisy_boards_counter_steps_by_two_without_loss(tmp_path):
    head = ["%Number of channels = 8", "%Sample Rate = 125 Hz"]
    assert read(tmp_path, openbci(head, [n % 256 for n in range(1, 900, 2)]), {}).gaps == []


def test_openbci_with_decimal_commas_keeps_its_columns(tmp_path):
    content = openbci(["%Number of channels = 8", "%Sample Rate = 250.0 Hz"], range(60))
    recording = read(tmp_path, content.replace(".", ","), {})
    assert samples_of(recording, 7) == pytest.approx(noise(60, 8)[:, 7])


@pytest.mark.parametrize(
    ("line", "rate_hz"),
    [
        ("Sample: 12", None),
        ("SamplingInterval=4000", None),
        ("Sample_count: 4000", None),
        ("Sampling: 4 ms", None),
        ("Sample rate: 1,000 Hz", 1000),
        ("Sample rate: 2.5e2", 250),
        ("Sampling frequency (kHz): 2", 2000),
        ("Sampling rate 256 Hz", 256),
        ("Time:512Hz,Epoch,O1", 512),
        ("title:a, sampling rate:eeg_128;mot_32, samples:9", 128),
        ("Delta_X\t0.003906\t0.003906", 256),
        ("Delta_X\t0.000977", 1024),
        ("Delta_X\t0.003000", 1 / 0.003),
    ],
)
def test_only_a_rate_is_taken_for_the_rate(line, rate_hz):
    assert stated_rate_hz(line) == rate_hz


def test_labview_gives_units_and_may_repeat_its_heading(tmp_path):
    heading = (
        "\t\nChannels\t2\t\t\nSamples\t30\t30\t\nDate\t2024/03/09\t2024/03/09\t\n"
        "Y_Unit_Label\tVolts\tVolts\t\nX0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.004000\t0.004000\t\n"
        "***End_of_Header***\t\t\t\nX_Value\tO1\tO2\tComment\n"
    )
    lines = [f"{n / 250}\t{a / 1e6}\t{b / 1e6}\n" for n, (a, b) in enumerate(VALUES.T)]
    content = "".join(["LabVIEW Measurement\t\n", heading, *lines[:30], heading, *lines[30:]])
    recording = read(tmp_path, content, {})
    assert samples_of(recording, 1) * recording.channels[1].to_uv == pytest.approx(VALUES[1])
    assert (recording.duration_s, recording.repairs, recording.conflicts) == (0.24, (), ())


def test_emotiv_names_its_columns_in_its_first_line(tmp_path):
    head = "title:a, recorded:09.03.24 09.00.00, sampling:128, labels:O1 O2 , chan:2\n"
    channels = read(tmp_path, head + rows(), {}).channels
    assert [(c.site, c.rate_hz) for c in channels] == [("O1", 128), ("O2", 128)]


def test_times_with_no_unit_still_show_a_gap_or_a_wrong_rate(tmp_path):
    times = 1.7e9 + np.arange(60) / 100 + 5 * (np.arange(60) >= 30)
    assert read(tmp_path, timed("timestamp", times)).gaps == [pytest.approx((0.3, 5))]
    assert "does not fit" in read(tmp_path, timed("time", np.arange(60) / 250)).conflicts[0]
    assert read(tmp_path, timed("time", np.arange(60) * 10)).conflicts == ()


def test_a_row_a_second_is_not_taken_for_the_stated_rate_without_a_word(tmp_path):
    stamps = [f"2024-03-09 09:00:{n:02}.125" for n in range(60)]
    assert "span 59 s" in read(tmp_path, timed("TimeStamp", stamps)).conflicts[0]


def test_empty_rows_among_the_samples_are_pointed_out(tmp_path):
    lines = rows().splitlines(keepends=True)
    recording = read(tmp_path, "".join(["O1,O2\n", *lines[:9], ",\n" * 3, *lines[9:], ",\n"]))
    assert samples_of(recording, 0) == pytest.approx(VALUES[0])
    assert recording.repairs[0].startswith("3 rows of empty cells")


def test_muse_monitor_markers_lie_between_the_samples(tmp_path):
    lines = rows(end=",\n").splitlines(keepends=True)
    lines[20:20] = [",,/muse/elements/blink\n", ",,/Marker/2\n"]
    recording = read(tmp_path, "RAW_TP9,RAW_TP10,Elements\n" + "".join(lines))
    assert [(e.onset_s, e.text) for e in recording.events] == [(0.2, "2")]
    assert samples_of(recording, 1) == pytest.approx(VALUES[1])


def test_two_columns_of_counts_under_a_heading_are_not_one_with_decimal_commas(tmp_path):
    content = "My export\n" + "".join(f"{500 + n},{100 + n}\n" for n in range(200))
    assert samples_of(read(tmp_path, content), 1).tolist() == list(range(100, 300))


def test_an_electrode_whose_cells_are_no_numbers_is_named(tmp_path):
    recording = read(tmp_path, "O1,O2,Oz\n" + rows(end=",off\n"))
    assert recording.repairs == ("'Oz' was left out: its cells are not numbers.",)


@pytest.mark.parametrize(
    ("titles", "row"),
    [
        ("Time,O1,O2", "{ms} ms,{a},{b}"),
        ("Zeit [sek],O1,O2", "{s},{a},{b}"),
        ("Temps,O1,O2\nmsec,µV,µV", "{ms},{a},{b}"),
        ("seconds,uV,uV\nTime,O1,O2", "{s},{a},{b}"),
        ("t,Time (ms),O1,O2", "{n},{ms},{a},{b}"),
        ('"Time (s)","O1","O2"', '"{n}",{s},{a},{b}'),
    ],
)
def test_times_give_the_rate_however_they_are_titled_or_numbered(tmp_path, titles, row):
    lines = [
        row.format(n=n + 1, ms=n * 50, s=n / 20, a=a, b=b) for n, (a, b) in enumerate(VALUES.T)
    ]
    recording = read(tmp_path, "\n".join([titles, *lines, ""]), {})
    index = [channel.site for channel in recording.channels].index("O1")
    assert (recording.channels[index].rate_hz, recording.conflicts) == (20, ())
    assert samples_of(recording, index) == pytest.approx(VALUES[0])


@pytest.mark.parametrize("mark", [",", "."])
def test_a_mark_between_thousands_is_not_taken_for_a_decimal_mark(tmp_path, mark):
    counts = (VALUES * 900 / VALUES.std()).round()
    lines = "".join(f"{a:,.0f}\t{b:,.0f}\n".replace(",", mark) for a, b in counts.T)
    assert samples_of(read(tmp_path, "O1\tO2\n" + lines), 0) == pytest.approx(counts[0])
