"""What the viewer is told: an outline of the study once, and then a page at a time."""

from collections.abc import Iterator
from datetime import datetime

from pydantic import BaseModel

from calcarine.analysis.display.window import read_page
from calcarine.outputs.marks import Mark
from calcarine.recording import Kind
from calcarine.results.display import Montage, Row, View
from calcarine.results.eeg import Artifacts
from calcarine.results.episodes import Episodes
from calcarine_service.viewer.opened import Shown

POINTS_ON_SCREEN, POINTS_ON_PAPER = 4000, 2000
"""In a row: about two for each pixel of a wide screen, and 280 to the inch on paper."""


class RecordingOutline(BaseModel):
    file: str
    started: datetime | None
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


class Outline(BaseModel):
    recordings: list[RecordingOutline]
    stops: list[Stop]
    episodes: list[EpisodeStop]
    """In the order of the results."""
    mains_hz: float | None


class EegPage(BaseModel):
    view: View
    rows: list[Row]
    marks: list[Mark]


def outline(shown: Shown) -> Outline:
    results = shown.results
    artifacts = results.artifacts if results and isinstance(results.artifacts, Artifacts) else None
    events = results.episodes.events if results and isinstance(results.episodes, Episodes) else []
    episodes = [
        EpisodeStop(recording=e.recording, at_s=e.start_s, end_s=e.end_s, label=e.standing)
        for e in events
    ]
    stops = [*episodes, *_other_stops(shown, artifacts)]
    return Outline(
        recordings=[_outline_of(shown, number) for number in range(len(shown.study.recordings))],
        stops=sorted(stops, key=lambda stop: (stop.recording, stop.at_s)),
        episodes=episodes,
        mains_hz=artifacts.mains_hz if artifacts else shown.study.details.mains_hz,
    )


def _outline_of(shown: Shown, number: int) -> RecordingOutline:
    recording, timeline = shown.study.recordings[number], shown.timelines[number]
    omitted = {}
    for name, lines in shown.montages[number].items():
        used = {index for line in lines for index in line.derivation.weights}
        omitted[name] = [recording.name_of(i) for i in recording.usable(Kind.EEG) if i not in used]
    return RecordingOutline(
        file=recording.file,
        started=recording.started,
        end_s=timeline.end_s,
        calibrated=not recording.unit_doubt,
        montages=omitted,
        faults=shown.faults[number],
        strip=timeline.strip(),
    )


def _other_stops(shown: Shown, artifacts: Artifacts | None) -> Iterator[Stop]:
    for wave in artifacts.sharp_transients if artifacts else ():
        label = ", ".join(filter(None, ("sharp transient", wave.place)))
        yield Stop(recording=wave.recording, at_s=wave.peak_s, label=label)
    for number, recording in enumerate(shown.results.recordings if shown.results else ()):
        for note in recording.notes:
            if note.clinical:
                yield Stop(recording=number, at_s=note.onset_s, label=f"“{note.text}”")


def rows_of(shown: Shown, view: View, points: int) -> list[Row]:
    lines = shown.lines(view.recording, view.montage)
    return read_page(shown.study.recordings[view.recording], lines, view, points)


def page_of(shown: Shown, view: View) -> EegPage:
    rows = rows_of(shown, view, POINTS_ON_SCREEN)
    marks = shown.timelines[view.recording].between(view.start_s, view.end_s)
    return EegPage(view=view, rows=rows, marks=marks)
