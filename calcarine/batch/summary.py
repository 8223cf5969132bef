"""`summary.csv`: a row for each study."""

from collections.abc import Iterable
from pathlib import Path

from calcarine.fileio.files import write_whole
from calcarine.fileio.spreadsheet import Value, csv_bytes
from calcarine.outputs.marks import episodes_of
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts, Bands, Blinks
from calcarine.results.episodes import KINDS, Episodes
from calcarine.results.vep import Vep

NAME = "summary.csv"
COLUMNS = (
    "study", "files", "status", "error", "patient_id", "patient_name", "age_years", "sex",
    "recorded_on", "simulated", "duration_s", "usable_fraction", "posterior_rhythm_hz",
    "blinks_per_min", "right_p100_ms", "right_verdict", "left_p100_ms", "left_verdict",
    "responses", "warnings", "confounds", "episodes", "episodes_s", "episode_kinds",
    "birth_date",
)  # fmt: skip


def row_of(results: Results) -> dict[str, Value]:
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
            dict.fromkeys(f.code for f in results.findings if f.severity != "note" and not f.struck)
        ),
        "confounds": " ".join(c.code for c in results.confounds if c.status == "flagged"),
    }
    if isinstance(results.artifacts, Artifacts):
        row["usable_fraction"] = results.artifacts.usable_fraction
    if isinstance(results.bands, Bands):
        row["posterior_rhythm_hz"] = results.bands.posterior_rhythm_hz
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
    return row


def write_summary(out: Path, rows: Iterable[dict[str, Value]]) -> Path:
    ordered = sorted(rows, key=lambda row: str(row["study"]))
    write_whole(out / NAME, csv_bytes(COLUMNS, ([row.get(c) for c in COLUMNS] for row in ordered)))
    return out / NAME
