"""Whether a batch may report a study under the patient that its details or headers now name."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from calcarine.batch.ledger import Stamp
from calcarine.batch.survey import Contents
from calcarine.batch.task import Task
from calcarine.details.model import OTHER_PATIENT
from calcarine.details.person import Person
from calcarine.study.fingerprint import Fingerprint, are_same_samples

_OF_ONE_ID = {"name", "birth_date"}
"""Where studies of one id differ in these, the id may have been mistyped."""


@dataclass(frozen=True)
class Claim:
    """That a study's recordings are of a patient."""

    stem: str
    person: Person
    recordings: frozenset[str]
    """Their hashes. Empty where the last report is from a release that kept none."""
    details: str
    """A hash, or empty likewise."""
    samples: tuple[Fingerprint, ...] | None = None
    """One for each recording. None until the study is opened, and in a stamp of 0.2.0."""
    is_in_details: bool = False
    """Whether details name the patient, and not a header alone."""
    overruled: Person | None = None
    """Another patient in its own details file, of whom the report would give no warning."""

    @classmethod
    def of_task(cls, task: Task, stem: str, hashes: dict[Path, str]) -> Self:
        """What can be said before the study is opened."""
        details = task.details()
        # Where companions hold the samples, the headers of two visits can be equal.
        whole = _digest(" ".join(sorted(hashes.values())))
        recordings = [whole] if task.files.companions else hashes.values()
        given = details.model_dump_json(exclude_defaults=True, exclude={"cautions"})
        person = Person.of(details.patient)
        claim = cls(stem, person, frozenset(recordings), _digest(given), None, person.is_named)
        if task.overrides and not any(c.startswith(OTHER_PATIENT) for c in details.cautions):
            own = Person.of(replace(task, overrides=None).details().patient)
            if own.differences(person):
                return replace(claim, overruled=own)
        return claim

    @classmethod
    def of_stamp(cls, stamp: Stamp) -> Self:
        """The last report's claim."""
        person = Person.from_plain(stamp.patient or {})
        if not person.is_named:
            # Release 0.2.0 kept a header's patient only in the summary's row.
            older = {"id": stamp.row.get("patient_id"), "name": stamp.row.get("patient_name")}
            person = person.over(Person.from_plain(older))
        claim = cls(stamp.stem, person, frozenset(stamp.recordings), stamp.details)
        if stamp.samples is None:
            return claim
        return replace(claim, samples=tuple(map(tuple, stamp.samples)))

    def with_contents(self, contents: Contents) -> Self:
        """Completed by what its recordings hold."""
        return replace(self, person=contents.person, samples=contents.samples)

    def has_inputs_of(self, other: "Claim") -> bool:
        """The same files, with the same details."""
        return (self.recordings, self.details) == (other.recordings, other.details)

    @property
    def keys(self) -> set[str]:
        """A study with the same recording has one of these too."""
        return {*self.recordings, *(key for samples in self.samples or () for key in samples)}

    def shares_a_recording_with(self, other: "Claim") -> bool:
        """As an equal file, or as another export of the same samples."""
        return bool(self.recordings & other.recordings) or any(
            are_same_samples(ours, theirs)
            for ours in self.samples or ()
            for theirs in other.samples or ()
        )

    def noted_on(self, stamp: Stamp) -> Stamp:
        """Leaving the patient out does not free the recording for another."""
        last, person = Claim.of_stamp(stamp), self.person
        if not person.is_named and self.shares_a_recording_with(last):
            person = last.person
        return replace(
            stamp,
            patient=person.plain(),
            recordings=sorted(self.recordings),
            details=self.details,
            samples=self.samples,
        )


class Claims:
    """Those of one batch, and of the reports in its folder."""

    def __init__(self, of_the_batch: Iterable[Claim], reported: Iterable[Claim]) -> None:
        self._reported = set(reported)
        self._on: dict[str, list[Claim]] = defaultdict(list)
        self._of_id: dict[str, list[Claim]] = defaultdict(list)
        for claim in (*of_the_batch, *sorted(self._reported, key=lambda claim: claim.stem)):
            for key in claim.keys:
                self._on[key].append(claim)
            if claim.person.id:
                self._of_id[claim.person.id.casefold()].append(claim)

    def doubt_about(self, claim: Claim, last: Claim) -> str | None:
        """`last` is what the study's last report was made of."""
        if not claim.person.is_named:
            return None
        if claim.overruled and not claim.has_inputs_of(last):
            return f"it is given as {claim.person}, but its details file names {claim.overruled}"
        return self._about_the_recording(claim, last) or self._about_the_id(claim)

    def _about_the_recording(self, claim: Claim, last: Claim) -> str | None:
        if last.person.is_named:
            is_new = bool(last.recordings - claim.recordings)
            if is_new and claim.is_in_details and claim.details == last.details:
                return f"the recording is new, but its details are the last one's, of {last.person}"
            if not last.recordings or claim.shares_a_recording_with(last):
                if not claim.person.may_be(last.person):
                    return f"it was reported for {last.person}, but now names {claim.person}"
                if last.recordings == claim.recordings:
                    return None  # It had the recording first, or a person has confirmed it.
        for other in (other for key in sorted(claim.keys) for other in self._on[key]):
            is_rival = other.stem != claim.stem and not claim.person.may_be(other.person)
            if is_rival and claim.shares_a_recording_with(other):
                return (
                    f"it names {claim.person}, but the study {other.stem} has the same recording "
                    f"for {other.person}"
                )
        return None

    def _about_the_id(self, claim: Claim) -> str | None:
        namesakes = self._of_id.get((claim.person.id or "").casefold(), [])
        rivals = [o for o in namesakes if o.stem != claim.stem and _disagree(claim, o)]
        # A new surname is confirmed once, and not at every later visit.
        allies = [o for o in namesakes if o in self._reported and not _disagree(claim, o)]
        for rival in rivals:
            if not any(_disagree(ally, rival) for ally in allies):
                return (
                    f"it names {claim.person}, but the study {rival.stem} has the same id "
                    f"for {rival.person}"
                )
        return None


def _disagree(one: Claim, other: Claim) -> bool:
    return not _OF_ONE_ID.isdisjoint(one.person.differences(other.person))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
