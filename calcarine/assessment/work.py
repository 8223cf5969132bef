"""A physician's work on a report, each piece tied to what it was about.

So it can be done again on a new analysis of the same recording, for as long as that is unchanged.
"""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from typing import Annotated, Literal

from pydantic import Field

from calcarine.assessment import eeg_review
from calcarine.assessment.atlas.model import Atlas
from calcarine.assessment.revision import move_peak
from calcarine.assessment.striking import strike_finding
from calcarine.errors import InputError
from calcarine.fileio.text import clock, sentence
from calcarine.results.base import Record
from calcarine.results.display import AddedPage
from calcarine.results.document import Results
from calcarine.results.episodes import Episode
from calcarine.results.review import Review, Strike
from calcarine.results.vep import Move, Response, Vep

_SAME_EPISODE = 0.8
"""The share of their time that two episodes must have in common. Edges move by a second or so."""
_SAME_FINDING = 0.6
"""The share of its text that a finding keeps when only its figures change, with room to spare."""


class _Piece(Record):
    @abstractmethod
    def told(self) -> str:
        """What was done, in a sentence."""

    @abstractmethod
    def change_in(self, results: Results) -> str | None:
        """How its subject differs in these results, if it does."""

    @abstractmethod
    def done_on(self, results: Results, atlas: Atlas | None, by: str | None = None) -> Results:
        """Do it on what is most like its subject, in the name of `by` if that is given.

        Raises InputError if nothing is like it.
        """


class MovedPeaks(_Piece):
    """All moves on one response. They are about its trace, whichever eye that is said to be."""

    kind: Literal["peaks"] = "peaks"
    name: str
    trace: str
    doubts: list[str]
    """The codes of those that the physician saw."""
    moves: list[Move]

    def told(self) -> str:
        last = {move.peak: move for move in self.moves}.values()
        each = (f"{m.peak.upper()} set to {m.to_ms} ms by {m.by} ({m.reason})" for m in last)
        return sentence(f"{self.name}: {'; '.join(each)}")

    def change_in(self, results: Results) -> str | None:
        place = self._place_in(results)
        if place is None or _trace_of(response := _responses(results)[place]) != self.trace:
            return "The trace is no longer the same."
        if not {*_doubts_of(response)} <= {*self.doubts}:
            return "There is a new doubt about this response."
        return None

    def done_on(self, results: Results, atlas: Atlas | None, by: str | None = None) -> Results:
        if (place := self._place_in(results)) is None:
            raise InputError("The report no longer has this response.")
        for move in self.moves:
            author = by or move.by
            results = move_peak(results, place, move.peak, move.to_ms, move.reason, author, atlas)
        return results

    def _place_in(self, results: Results) -> int | None:
        alike = [(_trace_of(r) == self.trace, r.name == self.name) for r in _responses(results)]
        best = max(alike, default=(False, False))
        return alike.index(best) if any(best) else None


class DecidedEpisode(_Piece):
    """An episode that was confirmed, dismissed, changed or added."""

    kind: Literal["episode"] = "episode"
    episode: Episode
    recording_s: float
    """The length of its recording, which changes with the sampling rate."""

    def told(self) -> str:
        episode, decision = self.episode, self.episode.decision
        who = ", ".join(filter(None, [decision.by, decision.reason])) if decision else ""
        span = f"from {clock(episode.start_s)} to {clock(episode.end_s)}"
        return sentence(f"The episode {span}: {episode.standing} ({who})")

    def change_in(self, results: Results) -> str | None:
        ours = self.episode
        if [r.duration_s for r in results.recordings[ours.recording :][:1]] != [self.recording_s]:
            return "The recording's times have changed."
        if ours.added:
            return None
        if (place := self._place_in(results)) is None:
            return "The search no longer finds it."
        theirs = results.listed_episodes[place]
        if theirs.decision:
            return f"It has been decided on since: {theirs.standing}."
        was = (ours.kind, ours.place, (ours.as_found or ours).seizure_like)
        if was != (theirs.kind, theirs.place, theirs.seizure_like):
            return "It is now described differently."
        if self._shared_with(theirs) < _SAME_EPISODE:
            return "It now starts or ends elsewhere."
        return None

    def done_on(self, results: Results, atlas: Atlas | None, by: str | None = None) -> Results:
        ours, place = self.episode, self._place_in(results)
        if ours.decision is None or (place is None and ours.dismissed and not ours.added):
            raise InputError("The search no longer finds this episode.")
        decision = ours.decision.model_copy(update={"by": by or ours.decision.by})
        confirming = decision.model_copy(update={"confirmed": True})
        span, like = (ours.start_s, ours.end_s), ours.seizure_like
        if place is None:
            place = len(results.listed_episodes)
            results = eeg_review.add_episode(
                results, ours.recording, *span, ours.name, confirming, atlas, seizure_like=like
            )
        elif ours.as_found:
            results = eeg_review.change_episode(
                results, place, *span, ours.label, confirming, atlas, seizure_like=like
            )
        return eeg_review.decide_episode(results, place, decision, atlas)

    def _place_in(self, results: Results) -> int | None:
        """Of the search's episode that overlaps it most. An added one has none."""
        shares = [
            0.0 if each.added else self._shared_with(each) for each in results.listed_episodes
        ]
        if self.episode.added or max(shares, default=0) <= 0:
            return None
        return shares.index(max(shares))

    def _shared_with(self, other: Episode) -> float:
        ours, theirs = self.episode.as_found or self.episode, other.as_found or other
        if other.recording != self.episode.recording:
            return 0
        starts, ends = (ours.start_s, theirs.start_s), (ours.end_s, theirs.end_s)
        return (min(ends) - max(starts)) / (max(ends) - min(starts))


class ChosenPage(_Piece):
    kind: Literal["page"] = "page"
    page: AddedPage
    signals: str

    def told(self) -> str:
        page = self.page
        caption = f": {page.caption}" if page.caption else ""
        return sentence(f"The page of EEG at {clock(page.view.start_s)}, by {page.by}{caption}")

    def change_in(self, results: Results) -> str | None:
        if _signals_of(results) != self.signals:
            return "The channels, the unit or the rate have changed, so it must be drawn again."
        return None

    def done_on(self, results: Results, atlas: Atlas | None, by: str | None = None) -> Results:
        return eeg_review.add_page(results, self.page)


class StruckFinding(_Piece):
    kind: Literal["strike"] = "strike"
    code: str
    message: str
    strike: Strike

    def told(self) -> str:
        return f"Struck by {self.strike.by} ({self.strike.reason}): {self.message}"

    def change_in(self, results: Results) -> str | None:
        if (place := self._place_in(results)) is None:
            return "The report no longer has this finding."
        if (message := results.findings[place].message) != self.message:
            return f"The finding now says: {message}"
        return None

    def done_on(self, results: Results, atlas: Atlas | None, by: str | None = None) -> Results:
        if (place := self._place_in(results)) is None:
            raise InputError("The report no longer has this finding.")
        strike = Strike(reason=self.strike.reason, by=by or self.strike.by)
        return strike_finding(results, place, strike)

    def _place_in(self, results: Results) -> int | None:
        """Of the finding about the same thing. Another eye's or episode's must never be struck."""
        likeness = {
            place: SequenceMatcher(None, self.message, finding.message, autojunk=False).ratio()
            for place, finding in enumerate(results.findings)
            if (finding.code, _subject(finding.message)) == (self.code, _subject(self.message))
        }
        alike = [place for place, share in likeness.items() if share >= _SAME_FINDING]
        return max(alike, key=likeness.__getitem__, default=None)


class Draft(_Piece):
    """The impression and the class. They are about the whole study, and are read at signing."""

    kind: Literal["draft"] = "draft"
    review: Review

    def told(self) -> str:
        review = self.review
        chosen = f" ({review.classification.replace('_', ' ')})" if review.classification else ""
        return f"The impression{chosen}: {review.impression}"

    def change_in(self, results: Results) -> str | None:
        return None

    def done_on(self, results: Results, atlas: Atlas | None, by: str | None = None) -> Results:
        present = results.review or Review()
        review = Review(
            impression="\n".join(filter(None, (present.impression, self.review.impression))),
            classification=present.classification or self.review.classification,
        )
        return results.model_copy(update={"review": review})


Piece = Annotated[
    MovedPeaks | DecidedEpisode | ChosenPage | StruckFinding | Draft, Field(discriminator="kind")
]


class Waiting(Record):
    """A piece of work that is not in the report, until a physician confirms it again."""

    piece: Piece
    cause: str | None = None
    """Why it waits, where the results cannot show that."""

    def why(self, results: Results) -> str:
        """As the results now stand, so that it names what a confirmation would act on."""
        told = " ".join(filter(None, (self.cause, self.piece.change_in(results))))
        return told or "What it was about had changed, and is now as it was."


def work_in(results: Results) -> Iterator[Piece]:
    """In the order in which it must be done again: a finding is struck as the rest leaves it."""
    for response in _responses(results):
        if response.moves:
            ended = [doubt.code for move in response.moves for doubt in move.doubts_ended]
            doubts, trace = [*ended, *_doubts_of(response)], _trace_of(response)
            yield MovedPeaks(name=response.name, trace=trace, doubts=doubts, moves=response.moves)
    for episode in results.listed_episodes:
        if episode.decision:
            length_s = results.recordings[episode.recording].duration_s
            yield DecidedEpisode(episode=episode, recording_s=length_s)
    for page in results.added_pages:
        yield ChosenPage(page=page, signals=_signals_of(results))
    for finding in results.findings:
        if finding.struck:
            yield StruckFinding(code=finding.code, message=finding.message, strike=finding.struck)
    if review := results.review:
        text = "\n".join([review.impression, *(addendum.text for addendum in review.addenda)])
        yield Draft(review=Review(impression=text, classification=review.classification))


def carry_over(
    work: Sequence[Piece], results: Results, atlas: Atlas | None
) -> tuple[Results, list[Waiting]]:
    """New results with the work done on them, and the work whose subject has changed."""
    waiting = []
    for piece in work:
        if piece.change_in(results):
            waiting.append(Waiting(piece=piece))
            continue
        try:
            results = piece.done_on(results, atlas)
        except InputError as error:
            waiting.append(Waiting(piece=piece, cause=str(error)))
    return results, waiting


def lapsed_strikes(before: Results, after: Results) -> Iterator[Waiting]:
    """Those whose finding an edit has reworded, so that it stands again."""
    said_before, said_after = ({(f.code, f.message) for f in r.findings} for r in (before, after))
    reworded = {code for code, _ in said_after - said_before}
    for piece in work_in(before):
        if piece.kind != "strike" or (piece.code, piece.message) in said_after:
            continue
        if piece.code in reworded:
            yield Waiting(piece=piece)


def _subject(message: str) -> str:
    """A message names its eye, episode or confound before a colon."""
    subject, colon, _ = message.partition(": ")
    return subject if colon else ""


def _responses(results: Results) -> list[Response]:
    return results.vep.responses if isinstance(results.vep, Vep) else []


def _doubts_of(response: Response) -> list[str]:
    return [doubt.code for doubt in (*response.doubts, *response.amplitude_doubts)]


def _trace_of(response: Response) -> str:
    trace = response.trace
    return _digest(trace and (trace.start_ms, trace.step_ms, trace.average))


def _signals_of(results: Results) -> str:
    signals = [(r.duration_s, [c.model_dump() for c in r.channels]) for r in results.recordings]
    return _digest((signals, results.amplitude_unit, results.details.get("unit")))


def _digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
