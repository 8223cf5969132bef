"""What is marked on a recording, in the report and in the viewer."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from calcarine.assessment.findings.episodes import struck_episodes
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts
from calcarine.results.episodes import Episode

_NO_ARTIFACTS = (
    "episode", "dismissed", "rejected", "sharp_transient", "note", "gap", "join", "stimulus",
)  # fmt: skip
_NOTE_S, _TRANSIENT_S = 0.05, 0.2
"""How wide a moment is drawn."""


@dataclass(frozen=True)
class Mark:
    kind: str
    start_s: float
    end_s: float
    label: str
    channels: Sequence[str] = ()

    @property
    def is_artifact(self) -> bool:
        return self.kind not in _NO_ARTIFACTS

    @property
    def is_local(self) -> bool:
        return self.kind not in ("mains", "heartbeat")


@dataclass(frozen=True)
class Listed:
    """An episode, and whether the physician struck its finding."""

    episode: Episode
    struck: bool

    @property
    def stands(self) -> bool:
        """It is neither dismissed nor struck."""
        return not (self.struck or self.episode.dismissed)

    @property
    def standing(self) -> str:
        """Its name, with the doubt, the decision or the strike."""
        if self.struck:
            return as_struck(self.episode.name)
        return self.episode.standing


def episodes_of(results: Results) -> list[Listed]:
    """In the order of the results."""
    struck = struck_episodes(results)
    return [Listed(one, place in struck) for place, one in enumerate(results.listed_episodes)]


def is_struck(results: Results, code: str) -> bool:
    """Whether the physician struck the report's one finding with this code."""
    return any(finding.struck for finding in results.findings if finding.code == code)


def as_struck(label: str) -> str:
    """The label of something whose finding is struck."""
    return f"{label}, struck"


def marks_of(results: Results, number: int, names: Mapping[str, str]) -> Iterator[Mark]:
    """`names` has the words for each kind."""
    for listed in episodes_of(results):
        if listed.episode.recording == number:
            yield _episode_mark(listed)
    recording = results.recordings[number]
    for note in recording.notes:
        yield Mark("note", note.onset_s, note.onset_s + _NOTE_S, f"“{note.text}”")
    for gap in recording.gaps:
        yield Mark("gap", gap.start_s, gap.start_s + gap.length_s, names["gap"])
    if isinstance(artifacts := results.artifacts, Artifacts):
        kind, label = "sharp_transient", names["sharp_transient"]
        if is_struck(results, "sharp_transients"):
            kind, label = "dismissed", as_struck(label)
        for wave in artifacts.sharp_transients:
            if wave.recording == number:
                span_s = (wave.peak_s - _TRANSIENT_S / 2, wave.peak_s + _TRANSIENT_S / 2)
                yield Mark(kind, *span_s, label, wave.channels)
        for span in artifacts.spans:
            if span.recording == number:
                yield Mark(span.kind, span.start_s, span.end_s, names[span.kind], span.channels)


def _episode_mark(listed: Listed) -> Mark:
    episode, kind, label = listed.episode, "episode", listed.standing
    if not listed.stands:
        kind = "dismissed"
    elif episode.decision is None:
        label = episode.name
    return Mark(kind, episode.start_s, episode.end_s, label, episode.channels)
