"""Looking up the order before recording, since a mistyped number would be another patient."""

import logging

from calcarine_agent.errors import AgentError
from calcarine_agent.push.client import Client, Refused, Unavailable
from calcarine_agent.record.visit import ACCESSION, Details, id_in, is_same_id

log = logging.getLogger(__name__)


def with_ordered_patient(details: Details, client: Client | None) -> Details:
    """Only an order for another patient stops the recording."""
    if not (number := str(details.get(ACCESSION) or "").strip()):
        return details
    patients, trouble = _patients_of(number, client)
    if not patients:
        log.warning("Order %s is not checked. %s Recording all the same.", number, trouble)
        return details
    whose = " and for ".join(map(_described, patients))
    given, ids = id_in(details), [patient.get("id", "").strip() for patient in patients]
    if given and all(ids) and not any(is_same_id(given, each) for each in ids):
        raise AgentError(
            f"Order {number} is for {whose}, not for {given}. Nothing was recorded. "
            "Check the accession number and the patient's id."
        )
    if len(patients) > 1:
        log.warning("Order %s is for %s, so no patient is taken from it.", number, whose)
        return details
    log.info("Order %s is for %s. If that is not this patient, press Ctrl-C.", number, whose)
    # Whatever else was said of the patient stays unmixed, for the service to check.
    if not details.get("patient") or (details["patient"] == {"id": given} and all(ids)):
        return details | {"patient": patients[0]}
    return details


def _patients_of(number: str, client: Client | None) -> tuple[list[dict[str, str]], str]:
    """Those whom the order names, and what to say if there are none."""
    if client is None:
        return [], "There is no --server to ask."
    try:
        orders, problem = client.orders(number)
    except (Unavailable, Refused, AgentError) as error:
        return [], _printable(str(error))
    # A worklist may take a number for a pattern, and give others that resemble it.
    named = [
        o.patient for o in orders if (o.accession_number or "").casefold() == number.casefold()
    ]
    known = [{field: text for field, text in patient if text} for patient in named]
    patients = [each for place, each in enumerate(known) if each and each not in known[:place]]
    lack = "It names no patient." if named else "The worklist has no such order."
    return patients, _printable(problem or lack)


def _described(patient: dict[str, str]) -> str:
    forms = {"name": "{}", "id": "id {}", "birth_date": "born {}", "sex": "sex {}"}
    return _printable(
        ", ".join(form.format(patient[f]) for f, form in forms.items() if f in patient)
    )


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " for c in text)
