"""Weighing a study's claims: who its patient is, and what speaks against that."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from calcarine.details.person import Person
from calcarine_service.store.tables import Cause, Source

_STATED = (Source.DETAILS, Source.FORM, Source.ORDER, Source.DECISION)
"""Their patient is written into the study's details. The files only fill in what these lack."""
_IN_ITS_FILES = (Source.HEADER, Source.ENCLOSED)
_CAUSES = {
    Source.DETAILS: Cause.OTHER_PATIENT,
    Source.FORM: Cause.OTHER_PATIENT,
    Source.ENCLOSED: Cause.HEADER,
    Source.HEADER: Cause.HEADER,
    Source.ORDER: Cause.ORDER,
    Source.SAME_SAMPLES: Cause.RECORDING_REUSED,
    Source.SAME_ID: Cause.ID_REUSED,
}
_OF_ANOTHER_RECORDING = (Cause.DETAILS_REUSED, Cause.EITHER_RECORDING, Cause.OUT_OF_ORDER)
"""Doubts whether details are this recording's at all."""


@dataclass(frozen=True)
class Claim:
    """That a study is of this person."""

    source: Source
    person: Person
    doubt: Cause | None = None
    """Why it cannot be believed by itself."""
    other_study_id: str | None = None
    """The study that casts the doubt, or that makes the claim."""
    id: int = 0


@dataclass(frozen=True)
class Dispute:
    claim: Claim
    cause: Cause
    other_study_id: str | None


@dataclass
class Verdict:
    """While it has a dispute, nothing may be sent under its patient."""

    believed: list[Claim] = field(default_factory=list)
    disputes: list[Dispute] = field(default_factory=list)

    @property
    def stated(self) -> Person:
        return self._named_by(_STATED)

    @property
    def patient(self) -> Person:
        """Another study can contradict a patient, but never gives one."""
        return self.stated.over(self._named_by(_IN_ITS_FILES))

    def _named_by(self, sources: Sequence[Source]) -> Person:
        person = Person()
        for claim in self.believed:
            if claim.source in sources:
                person = claim.person.over(person)
        return person


def weigh(claims: Sequence[Claim]) -> Verdict:
    """The patient of a study with these claims, oldest first, and every claim that conflicts.

    The first claim to be believed stands: a later one can complete or dispute it, and only a
    person's decision replaces it.
    """
    verdict, standing = Verdict(), _since_the_decision(claims)
    for place, claim in enumerate(standing):
        if claim.doubt and not _is_borne_out(claim, standing):
            if not _is_replaced(claim, standing[place + 1 :]):
                verdict.disputes.append(Dispute(claim, claim.doubt, claim.other_study_id))
        elif rival := _rival_of(claim, verdict):
            by = claim
            if rival.source == Source.SAME_SAMPLES:
                by = rival
            verdict.disputes.append(Dispute(claim, _CAUSES[by.source], by.other_study_id))
        else:
            verdict.believed.append(claim)
    return verdict


def _since_the_decision(claims: Sequence[Claim]) -> Sequence[Claim]:
    """A decision answers all that came before it. Files that agree with it still complete it."""
    for place in reversed(range(len(claims))):
        if (decision := claims[place]).source == Source.DECISION:
            agreeing: list[Claim] = [decision]
            for claim in claims[:place]:
                differs = any(claim.person.differences(other.person) for other in agreeing)
                if claim.source in _IN_ITS_FILES and not (differs or claim.doubt):
                    agreeing.append(claim)
            return [*agreeing, *claims[place + 1 :]]
    return claims


def _is_borne_out(claim: Claim, claims: Sequence[Claim]) -> bool:
    """Details that could be either recording's are this one's if its header names their patient.

    Not so details that were used before: a rig that kept them may have kept the header too.
    """
    if claim.doubt not in (Cause.EITHER_RECORDING, Cause.OUT_OF_ORDER):
        return False
    headers = (other.person for other in claims if other.source == Source.HEADER)
    return any(map(claim.person.is_same, headers))


def _is_replaced(claim: Claim, later: Sequence[Claim]) -> bool:
    """Details that may be another recording's matter no more once this one's own have come."""
    own = (other for other in later if other.source in (Source.DETAILS, Source.FORM))
    return claim.doubt in _OF_ANOTHER_RECORDING and any(
        not other.doubt and (other.person.is_named or not claim.person.is_named) for other in own
    )


def _rival_of(claim: Claim, verdict: Verdict) -> Claim | None:
    """A believed claim that this one cannot stand beside."""
    for other in verdict.believed:
        if claim.source == other.source == Source.SAME_SAMPLES:
            continue  # Those two studies have their own conflict, and this one may be of neither.
        if claim.person.differences(other.person):
            return other
        # An id alone and a name alone may be two people, unless both came in the study's files.
        are_apart = claim.source not in _IN_ITS_FILES and other.source not in _IN_ITS_FILES
        if are_apart and not claim.person.may_be(other.person.over(verdict.patient)):
            return other
    return None
