"""What a physician does at the EEG: their word on episodes, and their pages for the report."""

from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.revision import concluded_again
from calcarine.errors import InputError
from calcarine.fileio.text import clock, tidy
from calcarine.results.display import AddedPage
from calcarine.results.document import Results
from calcarine.results.episodes import AsFound, Decision, Episode, Episodes

MOST_PAGES = 10
MOST_ROWS = 80
"""More cannot be labelled on a sheet of paper."""
LONGEST_LABEL = 60
MOST_ADDED_EPISODES = 100
_SHORTEST_S = 0.1
_ROUNDING_S = 0.05
"""A time that is given in tenths of a second can pass the recording's end by so much."""


def decide_episode(
    results: Results, place: int, decision: Decision, atlas: Atlas | None
) -> Results:
    """`place` counts the episodes from 0. A dismissed one stays in the results, and says so."""
    episode = _episode_at(results, place)
    if not (decision.confirmed or decision.reason):
        raise InputError("Say why it is dismissed, such as what it really is.")
    return _with_episode(results, place, episode.model_copy(update={"decision": decision}), atlas)


def add_episode(
    results: Results,
    recording: int,
    start_s: float,
    end_s: float,
    label: str,
    decision: Decision,
    atlas: Atlas | None,
    *,
    seizure_like: bool = False,
) -> Results:
    """Put a physician's own episode after the others. Nothing is measured of it, or again.

    `recording` counts the files from 0, and `decision` must confirm it.
    """
    events = _searched(results).events
    if sum(event.added for event in events) >= MOST_ADDED_EPISODES:
        raise InputError(
            f"A report takes {MOST_ADDED_EPISODES} added episodes. "
            "Describe the others in the impression."
        )
    _check_confirms(decision)
    start_s, end_s = _span_in(results, recording, start_s, end_s)
    episode = Episode(
        recording=recording,
        kind="added",
        start_s=start_s,
        end_s=end_s,
        channels=[],
        frequency_hz=None,
        place=None,
        amplitude_uv=None,
        seizure_like=seizure_like,
        decision=decision,
        added=True,
        label=_needed(_tidied(label)),
    )
    return _with_episode(results, len(events), episode, atlas)


def change_episode(
    results: Results,
    place: int,
    start_s: float,
    end_s: float,
    label: str | None,
    decision: Decision,
    atlas: Atlas | None,
    *,
    seizure_like: bool | None = None,
) -> Results:
    """Give an episode other times or another name. It keeps its measurements.

    `decision` must confirm it. Without a `label`, one that the search found takes the search's
    name, and an added one keeps its own. Without `seizure_like`, that stays as it is.
    """
    episode = _episode_at(results, place)
    _check_confirms(decision)
    start_s, end_s = _span_in(results, episode.recording, start_s, end_s)
    if seizure_like is None:
        seizure_like = episode.seizure_like
    name, found = _tidied(label), _as_found(episode)
    if found is None:
        name = name or episode.label
    elif end_s <= found.start_s or start_s >= found.end_s:
        raise InputError(
            f"It was found from {clock(found.start_s)} to {clock(found.end_s)}, and must keep "
            "part of that time. For another time, add an episode."
        )
    elif name == found.name:
        name = None
    changed = episode.model_copy(
        update={"start_s": start_s, "end_s": end_s, "label": name, "seizure_like": seizure_like}
    )
    if changed != episode:
        changed = changed.model_copy(update={"as_found": found})
    return _with_episode(results, place, changed.model_copy(update={"decision": decision}), atlas)


def _as_found(episode: Episode) -> AsFound | None:
    """What the search said of it. Of an added one it said nothing."""
    if episode.kind == "added":
        return None
    return episode.as_found or AsFound(
        kind=episode.kind,
        start_s=episode.start_s,
        end_s=episode.end_s,
        seizure_like=episode.seizure_like,
    )


def _searched(results: Results) -> Episodes:
    """A report that lists episodes says that they were searched for, so it must be true."""
    if not isinstance(results.episodes, Episodes):
        raise InputError(
            f"The EEG was not searched for episodes ({results.episodes.reason}), so the report "
            "has no list of them. Add the page with a caption, or describe it in the impression."
        )
    return results.episodes


def _episode_at(results: Results, place: int) -> Episode:
    episodes = results.episodes
    if not isinstance(episodes, Episodes) or not 0 <= place < len(episodes.events):
        raise InputError("The study has no such episode.")
    return episodes.events[place]


def _with_episode(results: Results, place: int, episode: Episode, atlas: Atlas | None) -> Results:
    """With `episode` at `place`, which may be one past the last, and concluded again."""
    episodes = _searched(results)
    events = [*episodes.events[:place], episode, *episodes.events[place + 1 :]]
    revised = episodes.model_copy(update={"events": events})
    return concluded_again(results.model_copy(update={"episodes": revised}), atlas)


def _check_confirms(decision: Decision) -> None:
    if not decision.confirmed:
        raise InputError("Adding or changing an episode confirms it. Dismiss it afterwards.")


def _span_in(results: Results, recording: int, start_s: float, end_s: float) -> tuple[float, float]:
    """The start and the end as they are kept, if they make a stretch of that recording."""
    if not 0 <= recording < len(results.recordings):
        raise InputError("The study has no such recording.")
    file = results.recordings[recording]
    length_s = file.duration_s + sum(gap.length_s for gap in file.gaps)
    if not all(0 <= time_s <= length_s + _ROUNDING_S for time_s in (start_s, end_s)):
        raise InputError(f"The episode must lie in the recording, which ends at {clock(length_s)}.")
    if round(end_s - start_s, 4) < _SHORTEST_S:
        raise InputError("The episode must end at least a tenth of a second after it starts.")
    return round(start_s, 4), round(end_s, 4)


def _tidied(label: str | None) -> str | None:
    """A name on one line, or None if it is blank."""
    name = tidy(label or "")
    if len(name) > LONGEST_LABEL:
        raise InputError(f"An episode's name has room for {LONGEST_LABEL} letters. Shorten it.")
    return name or None


def _needed(name: str | None) -> str:
    if name is None:
        raise InputError("Give the episode a name, such as what it is.")
    return name


def add_page(results: Results, page: AddedPage) -> Results:
    if len(results.added_pages) >= MOST_PAGES:
        raise InputError(f"A report takes {MOST_PAGES} added pages. Take one out first.")
    if len(page.rows) > MOST_ROWS:
        raise InputError(f"A page of the report has room for {MOST_ROWS} rows. Change the montage.")
    if not any(row.stretches for row in page.rows):
        raise InputError("Nothing was recorded at this time.")
    return results.model_copy(update={"added_pages": [*results.added_pages, page]})


def remove_page(results: Results, place: int) -> Results:
    if not 0 <= place < len(results.added_pages):
        raise InputError("The report has no such page.")
    pages = [page for number, page in enumerate(results.added_pages) if number != place]
    return results.model_copy(update={"added_pages": pages})
