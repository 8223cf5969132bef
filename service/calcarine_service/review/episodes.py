"""A physician's own episodes: adding one, or changing the times and the name of one."""

from dataclasses import dataclass

from calcarine import Results
from calcarine.assessment import eeg_review
from calcarine.fileio.text import tidy
from calcarine.outputs.marks import episodes_of
from calcarine.results.episodes import Decision
from calcarine_service.review.edits import Editing


@dataclass(frozen=True)
class Marking:
    """What a physician says of an episode."""

    start_s: float
    end_s: float
    label: str | None
    seizure_like: bool | None
    reason: str


def add_episode(editing: Editing, recording: int, marking: Marking) -> int:
    """Add a revision with one more episode, and return the study's new count of changes."""
    return editing.revise(
        "episode_added",
        lambda results, atlas: eeg_review.add_episode(
            results,
            recording,
            marking.start_s,
            marking.end_s,
            marking.label or "",
            _confirmation(editing, marking),
            atlas,
            seizure_like=bool(marking.seizure_like),
        ),
        lambda results: _logged(results, -1),
    )


def change_episode(editing: Editing, place: int, marking: Marking) -> int:
    """Add a revision with this episode changed, and return the study's new count of changes."""
    return editing.revise(
        "episode_changed",
        lambda results, atlas: eeg_review.change_episode(
            results,
            place,
            marking.start_s,
            marking.end_s,
            marking.label,
            _confirmation(editing, marking),
            atlas,
            seizure_like=marking.seizure_like,
        ),
        lambda results: _logged(results, place),
    )


def _confirmation(editing: Editing, marking: Marking) -> Decision:
    return Decision(confirmed=True, reason=tidy(marking.reason), by=editing.caller.name)


def _logged(results: Results, place: int) -> str:
    """The episode as it now stands, for the audit log."""
    listed = episodes_of(results)
    episode = listed[place].episode
    told = f"episode {place % len(listed) + 1}, “{episode.name}”"
    told += f", {episode.start_s:.1f} to {episode.end_s:.1f} s"
    if episode.seizure_like:
        told += ", like a seizure"
    return told
