"""Which recording lone details belong to, when a rig may use one file name for every visit."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from enum import Enum, auto

from calcarine.details.person import Person
from calcarine_service.store.tables import Came

PROMPT = timedelta(minutes=1)
"""Details this close behind a recording were most likely saved with it."""
SAME_VISIT = timedelta(minutes=5)
"""No rig records two patients this close together. If two come so, their times say little."""
CLINIC_DAY = timedelta(hours=12)
"""Longer than a clinic's day, and shorter than the night between two."""


class Whose(Enum):
    LAST = auto()
    LAST_FOR_NOW = auto()
    """The report waits a little, and the next recording may still put it in doubt."""
    NOT_LAST = auto()
    """They contradict the last recording's patient, and no other recording has come."""
    NEXT = auto()
    EITHER = auto()


@dataclass(frozen=True)
class Said:
    """Whom details name, and the key of their order's number."""

    person: Person
    number: str = ""
    is_personal: bool = False
    """They give facts, such as an age or medication, that would be wrong for anyone else."""

    @property
    def names_someone(self) -> bool:
        return self.person.is_named or bool(self.number)

    @property
    def is_of_one_visit(self) -> bool:
        return self.names_someone or self.is_personal

    def is_same(self, other: "Said") -> bool:
        if self.person.is_named:
            return self.person.is_same(other.person)
        return bool(self.number) and self.number == other.number

    def has_another_order(self, other: "Said") -> bool:
        return bool(self.number and other.number) and self.number != other.number

    def is_akin(self, other: "Said") -> bool:
        """They share an id or a name, whatever else differs."""
        parts = (Person(id=self.person.id), Person(name=self.person.name))
        return any(part.is_same(other.person) for part in parts)

    def may_correct(self, other: "Said") -> bool:
        return self.is_akin(other) and not self.has_another_order(other)


@dataclass(frozen=True)
class Visit:
    """A recording that came under the name."""

    at: datetime
    said: Said
    """What is believed of it, apart from the details in question."""
    came: Came | None = None
    """When its details came, if any did."""
    failed: bool = False


@dataclass(frozen=True)
class Lone:
    """Details that came without a recording, and what else is known of their file name."""

    said: Said
    at: datetime
    last: Visit
    """The recording that was sent last before them."""
    other: Visit | None = None
    """The newest other recording."""
    habit: Came | None = None
    """When details came the last time that another recording had any."""
    next_at: datetime | None = None
    """When the next recording came, once it has."""
    is_contested: bool = False
    """Other details for another patient wait too, or a person has turned these down."""


def whose(details: Lone, stated: Came | None, ahead: timedelta) -> Whose:
    """`stated` is the lab's word on the order. Without it, details this far `ahead` may pass."""
    if stated == Came.BEFORE:
        return _when_details_come_first(details)
    so_far = _by_the_past(details, stated)
    if details.next_at is None or stated == Came.AFTER or so_far == Whose.LAST:
        return so_far
    lead, lag = details.next_at - details.at, details.at - details.last.at
    if lead > CLINIC_DAY:
        return Whose.LAST
    if so_far == Whose.NOT_LAST and lead <= ahead:
        is_plain = not (details.is_contested or details.said.is_akin(details.last.said))
        return Whose.NEXT if is_plain else Whose.EITHER
    said, last = details.said, details.last.said
    names_it = said.names_someone and (said.has_another_order(last) or not last.names_someone)
    if so_far == Whose.LAST_FOR_NOW and not names_it and lag <= lead:
        return Whose.LAST
    return Whose.EITHER


def is_out_of_order(came: Came | None, stated: Came | None, habit: Came | None) -> bool:
    """Whether details that arrived with a recording were saved on the wrong side of it.

    After an outage, or a visit that lacks a file, they may then be its neighbour's.
    """
    if stated:
        return came in (Came.BEFORE, Came.AFTER) and came != stated
    return (came, habit) == (Came.AFTER, Came.BEFORE)


def _when_details_come_first(details: Lone) -> Whose:
    """They are the next recording's, unless the last has failed and so was asked for better."""
    said, last = details.said, details.last
    if not last.failed:
        return Whose.NEXT
    if not said.names_someone or said.may_correct(last.said):
        return Whose.LAST
    if last.came and not last.said.names_someone:
        return Whose.EITHER  # Its own could not be read, so these may mend them.
    return Whose.NEXT


def _by_the_past(details: Lone, stated: Came | None) -> Whose:
    said, last = details.said, details.last
    if not said.is_of_one_visit:
        return Whose.LAST
    if said.names_someone and not last.said.names_someone:
        return _as_its_first(details, stated)
    is_soon, is_reordered = details.at - last.at <= SAME_VISIT, said.has_another_order(last.said)
    if said.person.differences(last.said.person):
        return Whose.NOT_LAST
    if is_reordered and not (is_soon or said.person.is_named):
        return Whose.NOT_LAST
    if stated or (is_soon and not is_reordered):
        return Whose.LAST
    return Whose.LAST_FOR_NOW


def _as_its_first(details: Lone, stated: Came | None) -> Whose:
    """For details that would give the last recording its first patient."""
    last, other = details.last, details.other
    is_prompt = details.at - last.at <= PROMPT
    if other and (other.at > last.at or details.said.may_correct(other.said)):
        return Whose.EITHER  # An old recording was sent again, or the visit before is corrected.
    if stated == Came.AFTER:
        return Whose.LAST
    if other is None:
        return Whose.LAST if is_prompt else Whose.LAST_FOR_NOW
    if not is_prompt or Came.BEFORE in (details.habit, last.came):
        return Whose.EITHER
    if last.at - other.at > SAME_VISIT:
        return Whose.LAST
    if not other.said.names_someone:
        return Whose.EITHER
    return Whose.LAST if details.habit == Came.AFTER else Whose.LAST_FOR_NOW
