"""A study's states as to its patient, and what each event does to them."""

from dataclasses import dataclass
from enum import Enum, auto

from calcarine_service.errors import Conflict
from calcarine_service.store.tables import SIGNED, Study


class State(Enum):
    DRAFT = auto()
    HELD = auto()
    SIGNED = auto()
    SIGNED_HELD = auto()
    VOID = auto()
    VOID_HELD = auto()

    @property
    def is_held(self) -> bool:
        """Nothing but a notice is sent."""
        return self in (State.HELD, State.SIGNED_HELD, State.VOID_HELD)


class Event(Enum):
    # What the claims show.
    DETAILS = auto()
    CONFLICT = auto()
    AGREEMENT = auto()
    # What a person does.
    KEEP = auto()
    CHOOSE = auto()
    CORRECT = auto()
    SIGN = auto()
    VOID = auto()
    REPORT_ANEW = auto()


@dataclass(frozen=True)
class Step:
    to: State
    makes_version: bool = False
    may_withdraw: bool = False
    """If the patient is now another, the reports so far are taken back."""


_NOT_HELD = "The study is not held."
_IS_HELD = "The study is held. Decide whose it is before you sign."
_NOT_VOID = "Mark the report as entered in error first."
_IS_VOID = "The report was entered in error. The recording can be reported anew."
_IS_SIGNED = "The report is signed and never changes. A correction is an addendum."
_VOID_FIRST = "The report is signed. Mark it as entered in error first."
_CORRECTED = Step(State.DRAFT, makes_version=True, may_withdraw=True)
_ANEW = Step(State.DRAFT, makes_version=True)

TABLE: dict[State, dict[Event, Step | str]] = {
    State.DRAFT: {
        Event.DETAILS: Step(State.DRAFT, makes_version=True),
        Event.CONFLICT: Step(State.HELD),
        Event.AGREEMENT: Step(State.DRAFT),
        Event.KEEP: _NOT_HELD,
        Event.CHOOSE: _NOT_HELD,
        Event.CORRECT: _CORRECTED,
        Event.SIGN: Step(State.SIGNED),
        Event.VOID: Step(State.VOID),
        Event.REPORT_ANEW: _NOT_VOID,
    },
    State.HELD: {
        Event.DETAILS: Step(State.HELD, makes_version=True),
        Event.CONFLICT: Step(State.HELD),
        Event.AGREEMENT: Step(State.DRAFT),
        Event.KEEP: Step(State.DRAFT),
        Event.CHOOSE: _CORRECTED,
        Event.CORRECT: _CORRECTED,
        Event.SIGN: _IS_HELD,
        Event.VOID: Step(State.VOID_HELD),
        Event.REPORT_ANEW: _NOT_VOID,
    },
    State.SIGNED: {
        Event.DETAILS: Step(State.SIGNED),
        Event.CONFLICT: Step(State.SIGNED_HELD),
        Event.AGREEMENT: Step(State.SIGNED),
        Event.KEEP: _NOT_HELD,
        Event.CHOOSE: _NOT_HELD,
        Event.CORRECT: _IS_SIGNED,
        Event.SIGN: Step(State.SIGNED),  # an addendum
        Event.VOID: Step(State.VOID),
        Event.REPORT_ANEW: _NOT_VOID,
    },
    State.SIGNED_HELD: {
        Event.DETAILS: Step(State.SIGNED_HELD),
        Event.CONFLICT: Step(State.SIGNED_HELD),
        Event.AGREEMENT: Step(State.SIGNED),
        Event.KEEP: Step(State.SIGNED),
        Event.CHOOSE: _VOID_FIRST,
        Event.CORRECT: _IS_SIGNED,
        Event.SIGN: _IS_HELD,
        Event.VOID: Step(State.VOID_HELD),
        Event.REPORT_ANEW: _NOT_VOID,
    },
    State.VOID: {
        Event.DETAILS: Step(State.VOID),
        Event.CONFLICT: Step(State.VOID_HELD),
        Event.AGREEMENT: Step(State.VOID),
        Event.KEEP: _NOT_HELD,
        Event.CHOOSE: _NOT_HELD,
        Event.CORRECT: _IS_VOID,
        Event.SIGN: _IS_VOID,
        Event.VOID: _IS_VOID,
        Event.REPORT_ANEW: _ANEW,
    },
    State.VOID_HELD: {
        Event.DETAILS: Step(State.VOID_HELD),
        Event.CONFLICT: Step(State.VOID_HELD),
        Event.AGREEMENT: Step(State.VOID),
        Event.KEEP: Step(State.VOID),
        Event.CHOOSE: _ANEW,
        Event.CORRECT: _IS_VOID,
        Event.SIGN: _IS_VOID,
        Event.VOID: _IS_VOID,
        Event.REPORT_ANEW: _ANEW,
    },
}
"""Text is the reason why the event is refused."""


def state_of(study: Study) -> State:
    free, held = State.DRAFT, State.HELD
    if study.void:
        free, held = State.VOID, State.VOID_HELD
    elif study.state == SIGNED:
        free, held = State.SIGNED, State.SIGNED_HELD
    return held if study.held else free


def step(study: Study, event: Event) -> Step:
    """What the event does to the study. Raises Conflict if its state refuses the event."""
    found = TABLE[state_of(study)][event]
    if isinstance(found, str):
        raise Conflict(found)
    return found
