"""The summary: a row for each study."""

from calcarine.assessment.decided import as_decided
from calcarine.assessment.findings.background import why_no_rhythm
from calcarine.fileio.spreadsheet import Value
from calcarine.outputs.marks import episodes_of
from calcarine.outputs.tables.columns import Holds, all_of
from calcarine.outputs.tables.responses import doubt_codes
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts, Bands, Blinks
from calcarine.results.episodes import KINDS, Episodes
from calcarine.results.vep import Vep

# Scripts may go by a column's place, so a new one comes last.
COLUMNS = {
    "study": Holds.WORDS,
    "files": Holds.PRIVATE,
    "status": Holds.WORDS,
    **all_of(Holds.PRIVATE, "error patient_id patient_name"),
    "age_years": Holds.NUMBER,
    "sex": Holds.WORDS,
    "recorded_on": Holds.PRIVATE,
    "simulated": Holds.WORDS,
    **all_of(Holds.NUMBER, "duration_s usable_fraction posterior_rhythm_hz blinks_per_min"),
    "right_p100_ms": Holds.NUMBER,
    "right_verdict": Holds.WORDS,
    "left_p100_ms": Holds.NUMBER,
    "left_verdict": Holds.WORDS,
    "responses": Holds.PRIVATE,
    **all_of(Holds.WORDS, "warnings confounds"),
    **all_of(Holds.COUNT, "episodes episodes_s"),
    "episode_kinds": Holds.WORDS,
    "birth_date": Holds.PRIVATE,
    **all_of(Holds.FLAG, "right_in_doubt left_in_doubt posterior_rhythm_in_doubt"),
}


def row_of(results: Results) -> dict[str, Value]:
    """All but the columns that say which study it is, and how it fared."""
    results = as_decided(results)
    patient = results.patient
    row: dict[str, Value] = {
        "patient_id": patient.id,
        "patient_name": patient.name,
        "birth_date": str(patient.birth_date or ""),
        "age_years": patient.age_years,
        "sex": patient.sex,
        "recorded_on": str(results.recorded_on or ""),
        "simulated": "yes" if results.simulated else "no",
        "duration_s": round(sum(recording.duration_s for recording in results.recordings), 3),
        "warnings": " ".join(
            dict.fromkeys(f.code for f in results.findings if f.severity != "note")
        ),
        "confounds": " ".join(c.code for c in results.confounds if c.status == "flagged"),
    }
    if isinstance(results.artifacts, Artifacts):
        row["usable_fraction"] = results.artifacts.usable_fraction
    if isinstance(results.bands, Bands):
        row["posterior_rhythm_hz"] = results.bands.posterior_rhythm_hz
        if results.bands.posterior_rhythm_hz is not None:
            row["posterior_rhythm_in_doubt"] = bool(why_no_rhythm(results, results.bands))
    if isinstance(results.blinks, Blinks):
        row["blinks_per_min"] = results.blinks.rate_per_min
    if isinstance(results.episodes, Episodes):
        events = [listed.episode for listed in episodes_of(results) if listed.stands]
        row["episodes"] = len(events)
        row["episodes_s"] = round(sum(event.end_s - event.start_s for event in events))
        row["episode_kinds"] = " ".join(
            kind for kind in (*KINDS, "added") if any(e.kind == kind for e in events)
        )
    if isinstance(results.vep, Vep):
        responses = results.vep.responses
        row["responses"] = " | ".join(
            f"{r.name}: {f'{r.p100_ms} ms' if r.p100_ms else r.response}, {r.verdict}"
            + ", in doubt" * bool(r.doubts)
            for r in responses
        )
        # The eyes' own columns hold the largest checks; `responses` holds every condition.
        for response in sorted(responses, key=lambda r: -(r.check_arcmin or 0)):
            if response.eye in ("right", "left"):
                row.setdefault(f"{response.eye}_p100_ms", response.p100_ms)
                row.setdefault(f"{response.eye}_verdict", response.verdict)
                row.setdefault(f"{response.eye}_in_doubt", bool(doubt_codes(response)))
    return row
