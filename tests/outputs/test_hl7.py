"""The ORU^R01, as a second library reads it. Every recording here is simulated."""

import re
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hl7apy.exceptions import HL7apyException

from calcarine import Settings, analyse, load_study
from calcarine.assessment.eeg_review import decide_episode
from calcarine.assessment.voiding import notice_for
from calcarine.outputs.hl7.message import Filing, render_hl7
from calcarine.results.amplitudes import without_amplitudes
from calcarine.results.document import OrderCheck
from calcarine.results.episodes import Decision
from calcarine.results.review import Addendum, Review, Signature, Void
from calcarine.simulation.samples import write_sample
from tests.support import patients, vep_visits
from tests.support.eeg import simulated_results
from tests.support.hl7 import Oru, too_long, validated
from tests.support.reading import json_in, run
from tests.support.visits import write_absence

PDF = b"%PDF sample"
SIGNATURE = Signature(name="Physician, Sample", at=datetime(2025, 7, 1, 10, tzinfo=UTC))
ORDER = {"accession_number": "ACC-1", "referrer": "Referrer, Sam", "study_uid": "1.2.3"}


@cache
def patient(kind, with_atlas=True):
    rng = np.random.default_rng(1)
    case = patients.KINDS[kind](rng)
    return vep_visits.reported(case, vep_visits.simulated_background(rng), rng, with_atlas, **ORDER)


def changed(record, **fields):
    return record.model_copy(update=fields)


def message(results, filing=None, read=Oru, **settings):
    return read(render_hl7(results, PDF, Settings.model_validate(settings), filing).content)


def test_a_signed_report_names_its_patient_order_signer_and_time():
    results = changed(patient("delayed"), review=Review(impression="Late.", signature=SIGNATURE))
    names = {"sending_facility": "LAB", "assigning_authority": "HOSPITAL"}
    oru = message(results, read=validated, hl7=names, report={"time_zone": "Europe/Oslo"})
    expected = {
        "MSH-4": "LAB",
        "MSH-7": "20250701120000+0200",
        "MSH-11": "T",
        "MSH-18": "UNICODE UTF-8",
        "PID-3": "SAMPLE-1",
        "PID-3.4": "HOSPITAL",
        "ORC-2": "ACC-1",
        "OBR-2": "ACC-1",
        "OBR-16.2": "Referrer",
        "OBR-18": "ACC-1",
        "OBR-25": "F",
        "OBR-32.1.3": "Sample",
    }
    assert {place: oru[place] for place in expected} == expected
    assert (oru.line("IMPRESSION").value, oru.line("STUDY_UID").value) == ("Late.", "1.2.3")
    assert (oru.pdf, {line.status for line in oru.lines}) == (PDF, {"F"})
    assert oru.line("SUMMARY").value.startswith("SIMULATED")


@pytest.mark.parametrize(
    ("good", "bad"),
    [(b"|SAMPLE-1^^^^MR|", b"||"), (b"|EN|P", b"|EN|Q"), (b"\rORC|", b"\rZZ|"), (b"|N|", b"|Z|")],
)
def test_the_validator_refuses_what_is_wrong(good, bad):
    content = message(patient("healthy")).content
    assert good in content
    with pytest.raises((AssertionError, HL7apyException)):
        validated(content.replace(good, bad))


def test_a_late_eye_is_flagged_against_its_limit_and_the_other_is_not():
    results = patient("delayed")
    oru, (_, left) = message(results), results.vep.responses
    late = oru.line("P100_LAT_L_60")
    assert (late.kind, float(late.value), late.unit, late.flag) == ("NM", left.p100_ms, "ms", "H")
    assert late.limits == f"<{left.normal_range_ms[1]:g}"
    assert [oru.line(code).flag for code in ("P100_LAT_R_60", "P100_DIFF_60")] == ["N", "H"]
    assert oru.line("P100_AMP_R_60").unit == "uV"


@pytest.mark.parametrize(
    ("kind", "said", "flag"), [("blind_eye", "No response", "A"), ("swapped_leads", "In doubt", "")]
)
def test_an_absent_or_doubted_peak_is_words_and_never_a_number(kind, said, flag):
    oru = message(patient(kind), read=validated)
    lines = [line for line in oru.lines if line.code.endswith("_L_60")]
    assert [(o.kind, o.value[: len(said)], o.flag) for o in lines] == [("FT", said, flag)] * 3
    assert not [o for o in oru.lines if o.code.startswith("P100_DIFF") and o.kind == "NM"]


def with_left(results, **fields):
    right, left = results.vep.responses
    return changed(results, vep=changed(results.vep, responses=[right, changed(left, **fields)]))


def test_borderline_and_inconclusive_are_not_normal():
    line = message(with_left(patient("healthy"), latency_verdict="borderline")).line(
        "P100_LAT_L_60"
    )
    assert (line.flag, "crosses" in line.notes[0]) == ("A", True)
    line = message(with_left(patient("healthy"), response="inconclusive")).line("P100_LAT_L_60")
    assert (line.value, line.flag) == ("Inconclusive", "")


def test_with_no_atlas_or_a_simulated_one_a_patients_number_says_it_was_not_compared():
    as_if_real = changed(patient("healthy"), simulated=False)
    assert message(as_if_real)["MSH-11"] == "P"
    for results in (patient("healthy", with_atlas=False), as_if_real):
        lines = [line for line in message(results).lines if line.code.startswith("P100")]
        assert {(o.limits or o.value, o.flag) for o in lines} == {("Not compared", "")}


def test_an_unknown_unit_gives_no_microvolts():
    results = without_amplitudes(changed(patient("healthy"), amplitude_unit="arbitrary"))
    oru = message(results)
    assert (b"uV" in oru.content, oru.line("P100_AMP_R_60").value) == (False, "Not measured")


def test_a_slow_rhythm_is_low_and_a_spoilt_one_is_withheld():
    results = simulated_results(duration_s=40, eyes_closed_s=(0, 40), alpha_hz=6.5)
    line = message(results, read=validated).line("EEG_RHYTHM")
    assert (float(line.value), line.limits, line.flag) == (pytest.approx(6.5, abs=0.3), ">8", "L")
    spoilt = changed(results, artifacts=changed(results.artifacts, usable_fraction=0.1))
    assert [line.code for line in message(spoilt).lines if line.kind == "NM"] == ["EEG_USABLE"]


def test_a_dismissed_episode_is_not_one_and_the_warning_that_was_sent_is_deleted(tmp_path):
    found = analyse(load_study([write_absence(tmp_path / "a.edf")]))
    line = message(found).line("EEG_EPISODES")
    assert (line.value, line.flag, line.notes) == ("1", "A", ["Spike and wave."])
    dismissed = decide_episode(found, 0, Decision(confirmed=False, reason="Tap.", by="A"), None)
    oru = message(dismissed, Filing("a study", earlier=[found]), validated)
    assert (oru.line("EEG_EPISODES").value, oru.line("EEG_EPISODES").flag) == ("0", "")
    assert b"Hz: from 0:2" in message(found).content
    assert b"Hz: from 0:2" not in oru.content
    assert ("CRITICAL", "") in [(o.code, o.value) for o in oru.lines if o.status == "D"]


@pytest.mark.parametrize(
    "typed",
    [
        "a|b^c~d\\e&f",
        "\\F\\ \\.br\\ \\X0D\\ \\H\\ \\",
        "Åsa 李 µ 😀",
        '""',
        "x\x1c\rOBX|9\x0by\r\nz",
    ],
)
def test_users_text_stays_text(typed):
    results = patient("healthy")
    results = changed(
        results,
        patient=changed(results.patient, id=typed, name=typed),
        details=results.details | {"accession_number": typed, "indication": typed},
        review=Review(impression=typed, signature=changed(SIGNATURE, name=typed)),
    )
    oru = message(results, read=validated)
    places = ("PID-3", "PID-5", "OBR-18", "OBR-31.2", "OBR-32.1.2")
    assert {oru[place] for place in places} == {" ".join(typed.split())}
    assert oru.line("IMPRESSION").value.splitlines() == typed.splitlines()
    assert b'|""' not in oru.content


@pytest.mark.parametrize("letter", ["x", "&", "見"])
def test_the_longest_names_and_indication_are_cut_to_their_fields(letter):
    results, name = patient("healthy"), f"{letter * 149}, {letter * 149}"
    results = changed(
        results,
        patient=changed(results.patient, name=name),
        details=results.details | {"referrer": name, "indication": letter * 300},
        review=Review(impression="Normal.", signature=changed(SIGNATURE, name=name)),
    )
    oru = message(results)
    assert too_long(oru) == []
    for place in ("PID-5.1", "PID-5.2", "ORC-12.2", "OBR-16.3", "OBR-31.2", "OBR-32.1.3"):
        assert oru[place].startswith(letter * 30)
    assert oru.line("INDICATION").value == letter * 300


@pytest.mark.parametrize(
    ("number", "places"),
    [("A" * 22, 3), ("A" * 23, 1), ("A" * 20 + "&", 1), ("A" * 60, 1), ("A" * 61, 0)],
)
def test_an_orders_number_goes_whole_or_not_at_all(number, places):
    results = changed(patient("healthy"), details={"accession_number": number})
    oru = message(results, read=validated)
    assert [oru["OBR-18"], oru["OBR-2"], oru["ORC-2"]] == [number] * places + [""] * (3 - places)
    as_before = message(results, Filing("s", has_old_ids=True))
    assert [as_before["OBR-18"], as_before["OBR-2"], as_before["ORC-2"]] == [number] * 3


def test_a_notice_marks_every_line_that_was_sent_as_wrong_and_holds_no_result():
    sent = patient("delayed")
    notice = notice_for(sent, Void(reason="Wrong file.", signature=SIGNATURE))
    oru, before = message(notice, Filing("s", earlier=[sent]), validated), message(sent)
    assert {(o.code, o.number, o.status) for o in oru.lines} == {
        (o.code, o.number, "W") for o in before.lines
    }
    assert {o.code for o in oru.lines if o.value} == {"REPORT_STATUS", "STUDY_UID"}
    assert "ENTERED IN ERROR" in oru.line("REPORT_STATUS").value
    assert (oru["OBR-18"], message(notice)["OBR-3"]) == ("ACC-1", before["OBR-3"])


def test_versions_share_a_filler_number_and_patients_do_not():
    draft, review = patient("healthy"), Review(impression="Normal.", signature=SIGNATURE)
    added = changed(review, addenda=[Addendum(text="Seen again.", signature=SIGNATURE)])
    other = changed(draft, patient=changed(draft.patient, id="SAMPLE-2"))
    sent = [message(changed(draft, review=r)) for r in (None, review, added)] + [message(other)]
    assert [oru["OBR-25"] for oru in sent] == list("PFCP")
    assert [oru["OBR-3"] == sent[0]["OBR-3"] for oru in sent] == [True, True, True, False]
    assert len({oru["MSH-10"] for oru in sent}) == 4
    assert sent[2].line("ADDENDUM").value.startswith("Seen again.\nSigned by Physician")


def test_nothing_of_another_patients_order_is_repeated():
    check = OrderCheck(accession_number="ACC-1", outcome="other_patient")
    segments = message(changed(patient("healthy"), order=check)).content
    assert not re.search(rb"ACC-1|Referrer|1\.2\.3", segments)


def test_with_no_id_there_is_no_patient_to_file_it_under():
    results = patient("healthy")
    nobody = changed(results, patient=changed(results.patient, id=None, name="Sample"))
    oru = message(nobody, read=validated)
    assert b"\rPID|" not in oru.content
    assert "No patient id" in oru.line("REPORT_STATUS").value


@pytest.mark.long
def test_a_batch_writes_every_protocol_with_documented_codes_and_the_same_bytes(tmp_path):
    samples = {
        "myope-without-glasses": "P100_LAT_L_15",
        "photic-driving": "PHOTIC_AMP_15",
        "conditioning": "REFLEX_CR_IR",
        "colours": "COLOUR_CHANGE",
    }
    for name in samples:
        write_sample(name, tmp_path / "in")
    (tmp_path / "lab.toml").write_text('hl7.sending_facility = "LAB"\ncolour.ensemble = 2')
    options = ("--format", "hl7,pdf,json", "--settings", tmp_path / "lab.toml")
    assert run("report", tmp_path / "in", "--out", tmp_path / "out", *options)[0] == 0
    manual = (Path(__file__).parents[2] / "docs/guides/hospital.md").read_text(encoding="utf-8")
    codes = re.findall(r"`(\S+)`", manual[manual.index("| Code |") :])
    documented = [re.sub("<.*?>", "[^_]+", code) for code in codes]
    for name, code in samples.items():
        path = tmp_path / "out" / f"{name}.hl7"
        oru = validated(path.read_bytes())
        assert (oru["MSH-4"], oru.pdf) == ("LAB", path.with_suffix(".pdf").read_bytes())
        assert code in [line.code for line in oru.lines if line.kind == "NM"]
        assert [o.code for o in oru.lines if not re.fullmatch("|".join(documented), o.code)] == []
        assert "hl7" not in json_in(path.with_suffix(".json"))["provenance"]["settings"]
    run("report", tmp_path / "in/conditioning.edf", "--out", tmp_path / "again", *options)
    first, second = (tmp_path / out / "conditioning.hl7" for out in ("out", "again"))
    assert first.read_bytes() == second.read_bytes()
