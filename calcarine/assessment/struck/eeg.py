"""The EEG's results, without what their struck findings said."""

from calcarine.assessment.findings.episodes import struck_episodes
from calcarine.assessment.struck.reasons import STRUCK
from calcarine.results.document import Results
from calcarine.results.eeg import Artifacts, Bands, little_is_usable
from calcarine.results.episodes import Decision, Episodes


def without_struck_eeg(results: Results) -> Results:
    """Episodes are dismissed; transients and noted events lose their marks and their pages."""
    changes: dict[str, object] = {}
    artifacts, excerpts = results.artifacts, results.excerpts
    if isinstance(results.episodes, Episodes) and results.has_struck("episode"):
        changes["episodes"] = _dismissed(results, results.episodes)
    if isinstance(artifacts, Artifacts) and results.has_struck("sharp_transients"):
        changes["artifacts"] = artifacts.model_copy(update={"sharp_transients": []})
        excerpts = [page for page in excerpts if page.reason != "sharp_transient"]
    if results.has_struck("noted_event"):
        changes["recordings"] = [
            own.model_copy(update={"notes": [note for note in own.notes if not note.clinical]})
            for own in results.recordings
        ]
        excerpts = [page for page in excerpts if page.reason != "note"]
    if isinstance(results.bands, Bands):
        changes["bands"] = _background(results, results.bands)
    return results.model_copy(update=changes | {"excerpts": excerpts})


def _background(results: Results, bands: Bands) -> Bands:
    """One that was never judged gets no verdict by a strike."""
    changes = {}
    was_spoilt = little_is_usable(results.artifacts)
    if results.has_struck("background_not_measured") or (
        was_spoilt and results.has_struck("mostly_artifact")
    ):
        changes["no_verdict"] = STRUCK
    if bands.posterior_rhythm_hz is None and (changes or results.has_struck("no_posterior_rhythm")):
        changes["posterior_rhythm_note"] = "not assessed: the physician struck what was said of it"
    return bands.model_copy(update=changes)


def _dismissed(results: Results, episodes: Episodes) -> Episodes:
    """The episodes of each struck finding, dismissed by whoever struck it."""
    events = list(episodes.events)
    for place, strike in struck_episodes(results).items():
        decision = Decision(confirmed=False, reason=strike.reason, by=strike.by)
        events[place] = events[place].model_copy(update={"decision": decision})
    return episodes.model_copy(update={"events": events})
