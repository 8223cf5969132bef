"""What the viewer is told: an outline of the study once, and then a page at a time."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from calcarine import Results
from calcarine.analysis.display.montages import montages_of
from calcarine.analysis.display.window import interrupted, read_page
from calcarine.fileio.text import tidy
from calcarine.outputs.marks import Listed, Mark, as_struck, episodes_of, is_struck
from calcarine.outputs.wording import Wording
from calcarine.recording import Kind
from calcarine.results.display import AddedPage, Montage, PageMark, Row, View
from calcarine.results.eeg import Artifacts
from calcarine.results.phases import Phase, PhaseKind
from calcarine_service.viewer.opened import Shown
from calcarine_service.viewer.timeline import joins_s

_POINTS_ON_SCREEN, _POINTS_ON_PAPER = 4000, 2000
"""In a row: about two for each pixel of a wide screen, and 280 to the inch on paper."""


class RecordingOutline(BaseModel):
    file: str
    started: datetime | None
    clock_until_s: float
    """After a join the time of day is no longer known."""
    end_s: float
    calibrated: bool
    montages: dict[Montage, list[str]]
    """Those that can be made, the usual one first, each with the EEG channels that it omits."""
    faults: dict[str, str]
    strip: dict[str, list[tuple[float, float]]]


class Stop(BaseModel):
    """A finding that a reader steps to."""

    recording: int
    at_s: float
    label: str


class EpisodeStop(Stop):
    end_s: float
    name: str
    """Its label, without the doubt or the decision."""
    seizure_like: bool


class Outline(BaseModel):
    recordings: list[RecordingOutline]
    stops: list[Stop]
    episodes: list[EpisodeStop]
    """In the order of the results."""
    phases: list[Phase]
    """In the order of the results."""
    phase_names: dict[PhaseKind, str]
    """Empty while the study has no results."""
    phases_in_brief: dict[PhaseKind, str]
    mains_hz: float | None
    """If it was detected."""
    edits: int = 0
    """The study's count of changes. What is outlined is no older."""


class EegPage(BaseModel):
    view: View
    rows: list[Row]
    marks: list[Mark]


def outline(shown: Shown, edits: int = 0) -> Outline:
    """A finding that was dismissed or struck is still a stop, and its label says so."""
    results = shown.results
    artifacts = results.artifacts if results and isinstance(results.artifacts, Artifacts) else None
    episodes: list[EpisodeStop] = []
    stops: list[Stop] = []
    phases: list[Phase] = []
    phase_names: dict[PhaseKind, str] = {}
    phases_in_brief: dict[PhaseKind, str] = {}
    if results:
        words, phases = Wording(results), results.phases
        phase_names, phases_in_brief = words["phases"], words["phases_in_brief"]
        episodes = [_episode_stop(listed) for listed in episodes_of(results)]
        stops = [*episodes, *_other_stops(results, artifacts)]
    return Outline(
        recordings=[_outline_of(shown, number) for number in range(len(shown.study.recordings))],
        stops=sorted(stops, key=lambda stop: (stop.recording, stop.at_s)),
        episodes=episodes,
        phases=phases,
        phase_names=phase_names,
        phases_in_brief=phases_in_brief,
        mains_hz=artifacts.mains_detected_hz if artifacts else None,
        edits=edits,
    )


def _episode_stop(listed: Listed) -> EpisodeStop:
    episode = listed.episode
    return EpisodeStop(
        recording=episode.recording,
        at_s=episode.start_s,
        end_s=episode.end_s,
        label=listed.standing,
        name=episode.name,
        seizure_like=episode.seizure_like,
    )


def _outline_of(shown: Shown, number: int) -> RecordingOutline:
    recording, timeline = shown.study.recordings[number], shown.timelines[number]
    eeg = [i for i, channel in enumerate(recording.channels) if channel.kind is Kind.EEG]
    omitted = {}
    for name, lines in shown.montages[number].items():
        used = {index for line in lines for index in line.derivation.weights}
        omitted[name] = [recording.name_of(i) for i in eeg if i not in used]
    return RecordingOutline(
        file=recording.file,
        started=recording.started,
        clock_until_s=min(joins_s(recording), default=timeline.end_s),
        end_s=timeline.end_s,
        calibrated=not recording.unit_doubt,
        montages=omitted,
        faults=shown.faults[number],
        strip=timeline.strip(),
    )


def _other_stops(results: Results, artifacts: Artifacts | None) -> Iterator[Stop]:
    def stop(code: str, recording: int, at_s: float, label: str) -> Stop:
        if is_struck(results, code):
            label = as_struck(label)
        return Stop(recording=recording, at_s=at_s, label=label)

    for wave in artifacts.sharp_transients if artifacts else ():
        label = ", ".join(filter(None, ("sharp transient", wave.place)))
        yield stop("sharp_transients", wave.recording, wave.peak_s, label)
    for number, recording in enumerate(results.recordings):
        for note in recording.notes:
            if note.clinical:
                yield stop("noted_event", number, note.onset_s, f"“{note.text}”")


def rows_of(shown: Shown, view: View, points: int) -> list[Row]:
    number, lines = view.recording, shown.lines(view.recording, view.montage)
    recording = shown.study.recordings[number]
    # Else one electrode's lost samples would blank every row.
    if view.montage == "average" and (lost := interrupted(recording, lines, view)):
        lines = montages_of(recording, shown.bad[number] | lost).get("average", lines)
    return read_page(recording, lines, view, points, shown.faulty(number))


def for_the_report(shown: Shown, view: View, per_row: float, caption: str, by: str) -> AddedPage:
    rows = rows_of(shown, view, _POINTS_ON_PAPER)
    marks = [
        PageMark.model_validate(mark, from_attributes=True)
        for mark in shown.timelines[view.recording].between(view.start_s, view.end_s)
        if mark.kind in ("stimulus", "blink", "join")
    ]
    return AddedPage(
        view=view, per_row=per_row, caption=tidy(caption), by=by, rows=rows, marks=marks
    )


def page_of(shown: Shown, view: View) -> EegPage:
    rows = rows_of(shown, view, _POINTS_ON_SCREEN)
    marks = shown.timelines[view.recording].between(view.start_s, view.end_s)
    return EegPage(view=view, rows=rows, marks=marks)
