"""The tables of episodes, blinks and findings. Recordings are counted from 0, as in the JSON."""

from collections.abc import Iterator

from calcarine.assessment.findings.episodes import phase_of
from calcarine.outputs.marks import episodes_of
from calcarine.outputs.tables.columns import Holds, Row, Table, all_of
from calcarine.results.document import Results
from calcarine.results.eeg import Blinks


def _episodes(results: Results) -> Iterator[Row]:
    for episode in (listed.episode for listed in episodes_of(results) if listed.stands):
        phase = phase_of(results, episode)
        yield {
            "recording": episode.recording,
            "kind": episode.kind,
            "start_s": episode.start_s,
            "end_s": episode.end_s,
            "duration_s": round(episode.end_s - episode.start_s, 4),
            "in_doubt": bool(episode.doubt),
            "could_be": episode.doubt,
            # Nothing is measured of one that a physician added.
            "seizure_like": None if episode.added else episode.seizure_like,
            "confirmed": episode.decision is not None,
            "frequency_hz": episode.frequency_hz,
            "amplitude_uv": episode.amplitude_uv,
            "scalp_place": episode.place,
            "electrodes": " | ".join(episode.channels),
            "eeg_phase": phase.kind if phase else None,
            "physicians_label": episode.label,
        }


def _blinks(results: Results) -> Iterator[Row]:
    for blink in results.blinks.events if isinstance(results.blinks, Blinks) else ():
        yield blink.model_dump() | {"duration_s": round(blink.offset_s - blink.onset_s, 4)}


def _findings(results: Results) -> Iterator[Row]:
    for finding in results.findings:
        yield finding.model_dump(include={"severity", "message", "advice", "basis"}) | {
            "finding": finding.code
        }


EPISODES = Table(
    {
        "recording": Holds.COUNT,
        "kind": Holds.WORDS,
        **all_of(Holds.NUMBER, "start_s end_s duration_s"),
        "in_doubt": Holds.FLAG,
        "could_be": Holds.PRIVATE,
        **all_of(Holds.FLAG, "seizure_like confirmed"),
        **all_of(Holds.NUMBER, "frequency_hz amplitude_uv"),
        "scalp_place": Holds.WORDS,
        "electrodes": Holds.LABEL,
        "eeg_phase": Holds.WORDS,
        "physicians_label": Holds.PRIVATE,
    },
    _episodes,
)
BLINKS = Table(
    {
        "recording": Holds.COUNT,
        "kind": Holds.WORDS,
        **all_of(Holds.NUMBER, "onset_s peak_s offset_s duration_s amplitude_uv"),
    },
    _blinks,
)
FINDINGS = Table(
    all_of(Holds.WORDS, "finding severity") | all_of(Holds.PRIVATE, "message advice basis"),
    _findings,
)
