import numpy as np
import pytest

from calcarine import InputError, Settings
from calcarine.details.files import parse_details
from calcarine.details.model import Details
from calcarine.recording import Event
from calcarine.study.phases import STATES, find_courses
from calcarine.study.stimuli.notes import tells_of_an_event
from calcarine.study.visit import Study
from tests.support.eeg import recording_of

LENGTH_S = 900
HV, AFTER = "hyperventilation", "after_hyperventilation"


def course_of(*notes, details=None, words=None, files=("test.edf",)):
    events = [Event(*note) for note in notes]
    signals = {"O1": np.sin(np.arange(LENGTH_S * 32))}
    recordings = tuple(recording_of(signals, 32, events, file=file) for file in files)
    study = Study(recordings, Details.model_validate(details or {}))
    return find_courses(study, Settings.model_validate({"phases": words or {}}).phases)[-1]


def phases(*notes, **options):
    return [(p.kind, p.start_s, p.end_s) for p in course_of(*notes, **options).phases]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("HV start", "HV end"),
        ("HV", "Post HV"),
        ("HV start, no distress", "HV stopped - pt unable to continue"),
        ("HV", "P-HV 0"),
        ("HV Begin", "HV off"),
        ("HVT", "POST HVT 00:00"),
        ("Comment/HV_on", "Comment/HV_Off"),
        ("HyperventilationStart", "HVEnd"),
        ("Start overbreathing", "Overbreathing stopped after 2 min"),
        ("hyperventilation 1", "recuperation"),
        ("Hyperventilation Beginn", "Nach HV"),
        ("Début HPN", "Fin de l'hyperpnée"),
        ("Inicio hiperventilación", "post-hiperventilación"),
        ("Iperventilazione", "Fine iperpnea"),
        ("Гипервентиляция", "После ГВ"),
        ("过度换气开始", "过度换气结束"),
        ("ＨＶ　開始", "過呼吸終了"),
    ],
)
def test_hyperventilation_is_found_in_its_usual_spellings(start, end):
    assert phases((100, start), (250, end)) == [(HV, 100, 250), (AFTER, 250, 370)]


@pytest.mark.parametrize(
    ("kind", "notes"),
    [
        ("eyes_closed", "Eyes Closed|EC|E/C|Augen zu|Yeux fermés|Ojos cerrados|ЗГ|闭眼|eyesClosed"),
        ("eyes_open", "eyes_open|E.O.|Stimulus/EO|Augen auf|Occhi aperti|глаза открыты|睁眼|開眼"),
        ("drowsy", "Drowsy|Pt dozing off|Sleep stage 1|schläfrig|Somnolencia|дремота|思睡"),
        ("sleep", "Light sleep|Pt fell into sleep|Sleep spindles|Comment/Sleep"),
        (
            "sleep",
            "Asleep|Sleep stage N2|Stage II|Patient schläft|Sommeil|Sueño|сон|入睡",
        ),
    ],
)
def test_a_state_holds_from_its_note(kind, notes):
    for note in notes.split("|"):
        assert phases((100, note)) == [(kind, 100, LENGTH_S)], note


@pytest.mark.parametrize(
    "note",
    [
        "No HV (asthma)", "HV not done", "HV contraindicated", "keine Hyperventilation", "Pre-HV",
        "Photic refused", "not drowsy", "Sleep deprived", "trying to sleep", "RHV",
        "Calibration", "recovery", "Notch filter 50 Hz", "10 Hz", "Flash VEP, right eye", "S  1",
        "Photo taken of the cap", "Eyes open and closed", "Sleep aid given",
        "poor sleep last night",
        "Go to sleep", "Melatonin for sleep", "Montage: Sleep", "Schlaf-EEG", "Mom asleep",
        "arm fell asleep", "Patient bewegt sich dort", "eyelid flickering", "hot flash",
        "Patient sees flashing lights", "Dr Eli in room", "HV in 1 min", "Will do HV", "HV N/A",
        "HV cancelled", "Photic withheld", "Had a seizure during HV in 2019",
    ],
)  # fmt: skip
def test_a_note_that_marks_no_phase_gives_none(note):
    assert phases((100, note)) == []


def test_a_labs_own_words_are_known():
    words = {"hyperventilation": "pust", "end": ["nok"], "drowsy": ["døsig?"], "awake": ["oppe"]}
    notes = (50, "Pust"), (110, "pust nok"), (400, "DØSIG?"), (450, "oppe")
    assert phases(*notes, words=words) == [(HV, 50, 110), (AFTER, 110, 230), ("drowsy", 400, 450)]
    assert phases(*notes[:2]) == []


def test_hyperventilation_with_no_end_has_its_customary_length_and_says_so():
    first, after = course_of((100, "HV"), (160, "HV 1:00"), (220, "HV 2:00")).phases
    assert (first.start_s, first.end_s, first.end_assumed) == (100, 280, True)
    assert (after.kind, after.start_s) == (AFTER, 280)


def test_a_remark_after_hyperventilation_does_not_begin_another():
    notes = (100, "HV", 120), (230, "Good HV effort"), (290, "Post HV end")
    assert phases(*notes) == [(HV, 100, 220), (AFTER, 220, 290)]


def test_the_minute_after_hyperventilation_is_no_rest_whatever_is_noted_in_it():
    course = course_of((100, "HV", 100), (210, "Eyes open"))
    assert course.phases[-1].start_s == 210
    assert course.not_resting_s == [(100, 260)]


def test_the_eyes_keep_their_state_beneath_another_phase():
    notes = (0, "Eyes closed"), (100, "Photic on"), (150, "Photic off, eyes open")
    assert phases(*notes) == [
        ("eyes_closed", 0, 100),
        ("photic", 100, 150),
        ("eyes_open", 150, 900),
    ]
    states = course_of(*notes).eyes_at(np.array([120, 160]))
    assert [STATES[state] for state in states] == ["closed", "open"]


def test_sleep_lasts_until_the_patient_wakes():
    notes = (100, "drowsy"), (160, "asleep"), (300, "Woken from sleep"), (400, "drowsy", 30)
    assert phases(*notes) == [("drowsy", 100, 160), ("sleep", 160, 300), ("drowsy", 400, 430)]


def test_no_longer_ends_a_state():
    assert phases((100, "Drowsy"), (160, "No longer drowsy")) == [("drowsy", 100, 160)]


def test_a_note_alone_cannot_hide_a_long_stretch_as_calibration():
    assert phases((0, "CAL start"), (15, "CAL end")) == [("calibration", 0, 15)]
    assert phases((0, "Calibration", 600)) == []


def flashes(text, rates_hz, start_s=100):
    return [
        (start_s + 20 * place + count / hz, text.format(hz=hz))
        for place, hz in enumerate(rates_hz)
        for count in range(10 * hz)
    ]


@pytest.mark.parametrize(
    "notes",
    [
        [(100 + 20 * n, f"Photic {hz} Hz", 10) for n, hz in enumerate((2, 8, 18))],
        [(100 + 20 * n, f"IPS {hz}Hz") for n, hz in enumerate((2, 8, 18))],
        [(100 + 20 * n, f"ФС {hz} Гц") for n, hz in enumerate((2, 8, 18))],
        [(100 + 20 * n, f"{hz} Hz") for n, hz in enumerate((2, 8, 18))],
        [(99.9, "Photic"), *((100 + 20 * n, f"{hz} Hz") for n, hz in enumerate((2, 8, 18)))],
        [(100 + 20 * n, f"Stim {hz} Hz") for n, hz in enumerate((2, 8, 18))],
        flashes("Stimulus/Flash on", (2, 8, 18)),
        flashes("Flash", (2, 8, 18)),
        flashes("Photic {hz} Hz", (2, 8, 18)),
        flashes("1", (2, 8, 18)),
    ],
)
def test_trains_of_flashes_make_one_phase_and_keep_their_rates(notes):
    course = course_of(*notes)
    ((kind, *times_s),) = phases(*notes)
    assert (kind, times_s) == ("photic", pytest.approx([100, 150], abs=0.2))
    found = [(p.start_s, p.duration_s, p.frequency_hz) for p in course.flashes]
    assert np.array(sorted(found)) == pytest.approx(
        np.array([(100, 10, 2), (120, 10, 8), (140, 10, 18)])
    )


def test_a_veps_own_flashes_are_no_photic_stimulation():
    slow = flashes("Flash", (1, 1, 1, 1, 1))
    assert phases(*slow) == phases(*slow, details={"stimulus": {"kind": "flash"}}) == []


def test_flashes_are_found_in_a_study_of_another_stimulus():
    details = {"stimulus": {"kind": "pattern_reversal"}}
    assert phases((100, "Photic 9 Hz", 8), details=details) == [("photic", 100, 108)]


def test_stated_phases_are_laid_over_the_notes():
    text = "eyes: closed\nphases:\n- {kind: rest, from: 100, to: 400}\n"
    text += "- {kind: HV, start: '8:20', end: 9 min}"
    details = parse_details(text, "visit.study.yaml").given()
    assert phases((100, "HV"), details=details) == [
        ("eyes_closed", 0, 500), (HV, 500, 540), (AFTER, 540, 660), ("eyes_closed", 660, 900),
    ]  # fmt: skip
    assert course_of((100, "HV"), details=details).not_resting_s == [(500, 660)]


@pytest.mark.parametrize(
    ("phase", "files", "cause"),
    [
        ({"start_s": 1000, "end_s": 1100}, ["a.edf"], "a.edf ends at 15:00"),
        ({"start_s": 10, "end_s": 20}, ["a.edf", "b.edf"], "must name one of a.edf and b.edf"),
        ({"start_s": 10, "end_s": 20, "file": "c.edf"}, ["a.edf"], "must name one of a.edf"),
    ],
)
def test_a_stated_phase_with_no_place_is_refused(phase, files, cause):
    with pytest.raises(InputError, match=cause):
        course_of(details={"phases": [{"kind": "sleep"} | phase]}, files=files)


def test_phases_never_overlap_whatever_is_noted():
    texts = "HV|HV end|Post HV|Photic|Photic 5 Hz|Photic off|drowsy|asleep|awake|EO|EC|cal|cal end"
    rng = np.random.default_rng(0)
    for _ in range(150):
        times_s = np.sort(rng.integers(-5, LENGTH_S + 50, 12)).tolist()
        notes = [
            (s, str(rng.choice(texts.split("|"))), int(rng.choice([0, 0, 40]))) for s in times_s
        ]
        edges_s = np.ravel([times for _, *times in phases(*notes)])
        assert (np.diff([0, *edges_s, LENGTH_S]) >= 0).all(), notes


@pytest.mark.parametrize(
    ("note", "clinical"),
    [("癫痫发作", True), ("No response to photic", False), ("HV: no response to name", True)],
)
def test_a_note_of_absent_driving_is_no_clinical_event(note, clinical):
    assert tells_of_an_event(note) is clinical
