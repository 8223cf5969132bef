"""What a physician does at the EEG: deciding on an episode, and choosing pages for the report."""

from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.revision import concluded_again
from calcarine.errors import InputError
from calcarine.results.display import AddedPage
from calcarine.results.document import Results
from calcarine.results.episodes import Decision, Episodes

MOST_PAGES = 10
MOST_ROWS = 80
"""More cannot be labelled on a sheet of paper."""


def decide_episode(
    results: Results, place: int, decision: Decision, atlas: Atlas | None
) -> Results:
    """`place` counts the episodes from 0. A dismissed one stays in the results, and says so."""
    episodes = results.episodes
    if not isinstance(episodes, Episodes) or not 0 <= place < len(episodes.events):
        raise InputError("The study has no such episode.")
    if not (decision.confirmed or decision.reason):
        raise InputError("Say why it is dismissed, such as what it really is.")
    events = list(episodes.events)
    events[place] = events[place].model_copy(update={"decision": decision})
    decided = episodes.model_copy(update={"events": events})
    return concluded_again(results.model_copy(update={"episodes": decided}), atlas)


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
