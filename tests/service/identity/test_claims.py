"""The pure part: weighing claims, and the table of states."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from calcarine.details.person import Person
from calcarine_service.identity.claims import Claim, weigh
from calcarine_service.identity.states import TABLE, Event, State, Step
from calcarine_service.store.tables import Cause, Source

PEOPLE = [
    Person.from_plain({"id": f"SAMPLE-{n}", "name": name, "birth_date": f"19{n}0-01-02"})
    for n, name in enumerate(["Ann Sample", "Bob Sample", "Cy Example"], 5)
]
ANN, BOB, _ = PEOPLE
NAMING = [Source.DETAILS, Source.FORM, Source.ENCLOSED, Source.HEADER, Source.ORDER]
seeded = settings(max_examples=150, derandomize=True, deadline=None, database=None)


@st.composite
def claims(draw, people=PEOPLE, doubts=(None, None, Cause.EITHER_RECORDING, Cause.DETAILS_REUSED)):
    """Each gives a person's id and some of the rest."""
    source = draw(st.sampled_from([*NAMING, Source.SAME_SAMPLES]))
    whole = draw(st.sampled_from(people)).plain()
    fields = ["id", *draw(st.sets(st.sampled_from(["name", "birth_date"])))]
    doubt = draw(st.sampled_from(doubts)) if source == Source.DETAILS else None
    return Claim(source, Person.from_plain({name: whole[name] for name in fields}), doubt)


@seeded
@given(st.lists(claims(), max_size=6))
def test_a_patient_without_dispute_is_supported_and_contradicted_by_nothing_firm(made):
    verdict = weigh(made)
    firm = [claim for claim in made if not claim.doubt]
    if verdict.patient.is_named and not verdict.disputes:
        assert any(c.source in NAMING and c.person.is_same(verdict.patient) for c in firm)
        assert not any(claim.person.differences(verdict.patient) for claim in firm)


@seeded
@given(st.lists(claims(doubts=[None]), max_size=6), st.randoms(use_true_random=False))
def test_neither_the_order_of_firm_claims_nor_a_repeat_changes_what_is_sent(made, rng):
    def sent_under(some):
        verdict = weigh(some)
        return None if verdict.disputes else verdict.patient

    again = [*made, *rng.sample(made, min(2, len(made)))]
    rng.shuffle(again)
    assert sent_under(again) == sent_under(made)


@seeded
@given(st.lists(claims(), max_size=6), claims())
def test_no_later_claim_but_a_decision_gives_a_study_to_another_patient(made, later):
    before = weigh(made).patient
    after = weigh([*made, later])
    assert after.disputes or not after.patient.differences(before)


@seeded
@given(st.lists(claims([ANN], [None]), max_size=6))
def test_claims_that_agree_hold_nothing(made):
    assert weigh(made).disputes == []


@seeded
@given(st.lists(claims(), max_size=6), st.sampled_from(PEOPLE))
def test_a_decision_answers_all_that_came_before_it(made, person):
    verdict = weigh([*made, Claim(Source.DECISION, person)])
    assert (verdict.patient, verdict.disputes) == (person, [])


def test_a_decision_does_not_answer_what_nobody_had_seen():
    (dispute,) = weigh([Claim(Source.DECISION, ANN), Claim(Source.HEADER, BOB)]).disputes
    assert (dispute.cause, dispute.claim.person) == (Cause.HEADER, BOB)


def test_another_study_of_the_same_samples_gives_no_patient():
    assert weigh([Claim(Source.SAME_SAMPLES, ANN)]).patient == Person()


@pytest.mark.parametrize(
    ("doubt", "is_held"), [(Cause.EITHER_RECORDING, False), (Cause.DETAILS_REUSED, True)]
)
def test_a_header_settles_which_recording_but_not_that_details_are_fresh(doubt, is_held):
    made = [Claim(Source.DETAILS, ANN, doubt), Claim(Source.HEADER, ANN)]
    assert bool(weigh(made).disputes) == is_held


@pytest.mark.parametrize("state", State)
def test_the_table_is_whole_and_no_signed_or_held_report_slips_through(state):
    assert TABLE[state].keys() == set(Event)
    steps = {event: step for event, step in TABLE[state].items() if isinstance(step, Step)}
    assert steps[Event.CONFLICT].to.is_held
    assert not any(steps[e].may_withdraw for e in (Event.DETAILS, Event.CONFLICT, Event.AGREEMENT))
    if state.is_held:
        assert Event.SIGN not in steps
        assert steps[Event.DETAILS].to.is_held
    if state in (State.SIGNED, State.SIGNED_HELD):
        assert not any(step.makes_version for step in steps.values())
