"""What the statements around the traces mean. Any that is not understood is named in a warning."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import date
from typing import TypeVar

import numpy as np

from calcarine.details import values
from calcarine.details.free_text import FreeText
from calcarine.details.model import Details
from calcarine.details.person import Person
from calcarine.errors import InputError
from calcarine.fileio.text import key_of, listed
from calcarine.readers.averages.lines import Statement, Topic, bears_on_the_traces
from calcarine.readers.averages.titles import check_in, eyes_in, names_only_a_test, sites_in
from calcarine.readers.text.times import holds_a_time, ms_per_unit
from calcarine.recording import Floats, Identity
from calcarine.recording.units import voltage_unit

T = TypeVar("T")

_NUMBER = r"\d+(?:[.,]\d+)?"
_FILTERS = {
    "lowpass_hz": "high.?(?:cut|filter)|low.?pass|HFF?",
    "highpass_hz": "low.?(?:cut|filter)|high.?pass|LFF?",
}
_BAND = re.compile(rf"({_NUMBER}) ?(?:Hz)? ?(?:-|–|to|bis|\.\.+) ?({_NUMBER}) ?Hz", re.IGNORECASE)
_AMOUNT = re.compile(
    rf"([-+−]?{_NUMBER}) ?([^\d\s.,–-]*?)(?: ?(?:-|–|to|bis|\.\.+| ) ?\+?{_NUMBER} ?(\S*))?"
)
_NOTHING = re.compile(r"0+([.,]0+)? ?\S{0,4}|off|no|none|false|aus|nein", re.IGNORECASE)
_UPRIGHT = re.compile(r"pos(itive?)?(up(wards?)?)?|neg(ative?)?down|normal")
_KINDS = {"flash": "flash|blitz", "pattern_onset": "onset", "pattern_reversal": "revers|umkehr"}
_OF_THE_PERSON = re.compile(
    r"(visual )?acuity|pupil|doctor|physician|refer|diagnos|indi[ck]ation|history|hand|refraction",
    re.IGNORECASE,
)
"""Such lines name either eye, whichever was tested. OD is an optometrist's degree too."""
_OF_ZERO = re.compile(r"\bpre|before|baseline|onset|trigger|stimulus|delay|zero", re.IGNORECASE)
_SAME_MS = 1.0
"""Two times that differ by no more than this, or by one sample, are the same."""
_SAME_YEARS = 1.5
"""As between an age and a date of birth in the details."""


def _parsed(parse: Callable[[str], T], text: str) -> T | None:
    try:
        return parse(text)
    except ValueError:
        return None


def eyes_of(said: Statement) -> set[str]:
    """The eyes that a statement says were tested."""
    if said.topic is Topic.EYE and (eye := _parsed(values.eye, said.value)):
        return {eye}
    if said.topic in (Topic.EYE, Topic.TEST) and names_only_a_test(said.value):
        return eyes_in(said.value)
    return set()


def check_of(said: Statement) -> float | None:
    """The check size that a statement gives. A bare number may be degrees, and gives none."""
    if said.topic is Topic.TEST:
        return check_in(said.value)
    if said.topic is not Topic.CHECK:
        return None
    if said.value[-1].isdigit():
        return _parsed(values.check_arcmin, f"{said.value} {said.unit or '?'}")
    return check_in(said.value) or _parsed(values.check_arcmin, said.value)


def unit_of(said: Statement) -> str | None:
    return voltage_unit(said.value) if said.topic is Topic.UNIT else None


def lead_of(said: Statement) -> str | None:
    """The electrode, or the pair, that a statement gives. A list of channels gives none."""
    sites = sites_in(said.value) if said.topic in (Topic.SITE, Topic.TEST) else []
    if len(sites) == 1 or (len(sites) == 2 and re.search("[-–]", said.value)):
        return "-".join(sites)
    return None


def filters_of(said: Statement) -> dict[str, float]:
    """From lines such as `High cut: 100 Hz` and `Filter: 1-100 Hz`."""
    text = f"{said.text} {said.unit}"
    found = {
        field: match[1]
        for field, words in _FILTERS.items()
        if (match := re.search(rf"\b(?:{words})\D{{0,15}}({_NUMBER}) ?Hz", text, re.IGNORECASE))
    }
    if not found and said.topic is Topic.FILTER and (band := _BAND.search(text)):
        found = {"highpass_hz": band[1], "lowpass_hz": band[2]}
    return {field: float(digits.replace(",", ".")) for field, digits in found.items()}


def _amount_ms(said: Statement, times_ms: Floats) -> float | None:
    """A length of time, or the start of a range: in a unit of time, in samples or in percent."""
    match = _AMOUNT.fullmatch(said.value.strip("()[]. "))
    if match is None:
        return None
    amount = float(match[1].replace(",", ".").replace("−", "-"))
    unit, span_ms = (match[2] or match[3] or said.unit).casefold(), float(np.ptp(times_ms))
    step_ms = span_ms / (len(times_ms) - 1)
    unit_ms = {"samples": step_ms, "points": step_ms, "%": (span_ms + step_ms) / 100}.get(unit)
    unit_ms = unit_ms or ms_per_unit(unit)
    return amount * unit_ms if unit_ms else None


def before_ms(said: Statement, times_ms: Floats) -> float | None:
    """How long before the stimulus the sweep starts, if a statement says so."""
    amount_ms = _amount_ms(said, times_ms)
    if amount_ms is None or abs(amount_ms) >= np.ptp(times_ms):
        return None
    if said.topic is Topic.BEFORE or (said.topic is Topic.WINDOW and amount_ms < 0):
        return abs(amount_ms)
    return None


def shift_ms(stated_ms: float, times_ms: Floats, details: Details) -> tuple[float, str | None]:
    """What to take from the times, given the time before the stimulus; and any doubt of it."""
    first_ms, delay_ms = float(times_ms[0]), details.stimulus.delay_ms or 0.0
    slack_ms = max(_SAME_MS, float(np.diff(times_ms).max()))
    if not stated_ms or abs(first_ms + stated_ms) <= slack_ms:
        return 0.0, None
    stated = f"It gives a pre-stimulus time of {stated_ms:g} ms"
    if abs(first_ms) > slack_ms:
        return 0.0, f"{stated}, but its times start at {first_ms:g} ms. The times were used."
    if abs(delay_ms - stated_ms) <= _SAME_MS:
        return 0.0, None
    if delay_ms > stated_ms:
        return 0.0, f"{stated}. The details' delay of {delay_ms:g} ms was taken to include it."
    return stated_ms, None


def is_understood(
    said: Statement, times_ms: Floats, eyes: set[str | None], details: Details
) -> bool:
    """Whether a statement is used, agrees with what is used, or can change no measurement.

    `eyes` are those that the traces are taken for.
    """
    is_nothing = _NOTHING.fullmatch(said.value) is not None
    match said.topic:
        case Topic.ID | Topic.PATIENT | Topic.NAME | Topic.GIVEN_NAME | Topic.SURNAME:
            return True
        case Topic.TIME_UNIT:
            return True
        case Topic.RECORD:
            return not _says_more(said, times_ms, eyes)
        case Topic.REMARK:
            says_more = eyes_in(said.value) or bears_on_the_traces(said.value)
            return not says_more or _OF_THE_PERSON.match(said.text) is not None
        case Topic.BORN:
            return _born(said.value, details) is not None
        case Topic.SEX:
            return _parsed(values.sex, said.value) is not None
        case Topic.AGE:
            ages = (_parsed(values.age_years, said.value), details.patient.age_years)
            return ages[0] is None or ages[1] is None or abs(ages[0] - ages[1]) <= _SAME_YEARS
        case Topic.RATE:
            return not _belies(said, times_ms)
        case Topic.EYE:
            return bool(eyes_of(said))
        case Topic.CHECK:
            stated = [condition.check_arcmin or 0 for condition in details.conditions]
            return bool(check_of(said)) or _parsed(values.check_arcmin, said.value) in stated
        case Topic.TEST:
            is_clear = eyes_in(said.value) == eyes_of(said) and not holds_a_time(said.value)
            return is_clear and _fits_the_stimulus(said.value, details)
        case Topic.SITE:
            return not eyes_in(said.value)
        case Topic.UNIT:
            is_a_size = (
                re.fullmatch(rf"amplitude: {_NUMBER} ?[uµμ]v", said.text, re.IGNORECASE) is not None
            )
            return is_a_size or unit_of(said) is not None or details.unit is not None
        case Topic.BEFORE:
            return is_nothing or times_ms[0] < 0 or before_ms(said, times_ms) is not None
        case Topic.WINDOW:
            return _fits_the_window(said, times_ms) and not _says_more(said, times_ms, eyes)
        case Topic.BASELINE:
            return is_nothing or times_ms[0] < 0 or not re.search(r"\d", said.value)
        case Topic.DELAY:
            allowed_ms = (details.stimulus.delay_ms, float(times_ms[0]))
            return is_nothing or _amount_ms(said, times_ms) in set(allowed_ms) - {None}
        case Topic.POLARITY:
            is_upright = is_nothing or _UPRIGHT.fullmatch(key_of(said.value)) is not None
            return is_upright != bool(details.negative_up)
        case Topic.FILTER:
            return is_nothing or bool(filters_of(said))
        case Topic.UNKNOWN:
            return bool(filters_of(said))


def _says_more(said: Statement, times_ms: Floats, eyes: set[str | None]) -> bool:
    """Whether a harmless name is followed by another eye, or by a word on time zero."""
    if not eyes_in(said.value) <= eyes and not _OF_THE_PERSON.match(said.text):
        return True
    return bool(times_ms[0] >= 0 and holds_a_time(said.value) and _OF_ZERO.search(said.value))


def _fits_the_window(said: Statement, times_ms: Floats) -> bool:
    """Whether the start that a statement gives the sweep, if any, is used or is the times' own."""
    if re.match("[-−]", said.value):
        return times_ms[0] < 0 or before_ms(said, times_ms) is not None
    start_ms = _amount_ms(said, times_ms) if re.search("(?i)start|begin", said.text) else None
    return start_ms is None or abs(start_ms - float(times_ms[0])) <= _SAME_MS


def _belies(rate: Statement, times_ms: Floats) -> bool:
    """Whether times that count 0, 1, 2 are shown by a stated rate to count samples, and not ms."""
    rate_hz = _parsed(values.number(10, 1e5, "hz", khz=1e3), rate.value)
    counts = times_ms[0] in (0, 1) and bool((np.diff(times_ms) == 1).all())
    return counts and rate_hz not in (None, 1000)


def _fits_the_stimulus(text: str, details: Details) -> bool:
    named = {kind for kind, words in _KINDS.items() if re.search(words, text, re.IGNORECASE)}
    return not named or (details.stimulus.kind or "pattern_reversal") in named


def _born(text: str, details: Details) -> date | None:
    """03/04/1984 is read only if the details' date is one of its two meanings."""
    if day := _parsed(values.day, text):
        return day
    either = (_parsed(values.day, values.in_order(text, order)) for order in values.ORDERS)
    return details.patient.birth_date if details.patient.birth_date in either else None


def patient_in(said: Sequence[Statement], details: Details) -> Identity:
    """Whom the statements name. A table that names two patients is refused."""

    def one(topic: Topic, person: Callable[[str], Person]) -> str | None:
        texts = [own.value for own in said if own.topic is topic and person(own.value).plain()]
        if other := next((t for t in texts if person(t).differences(person(texts[0]))), None):
            raise InputError(
                f"it names more than one patient ({listed([texts[0], other])}). "
                "Export each patient's averages to a file of their own."
            )
        return texts[0] if texts else None

    def by_name(text: str) -> Person:
        return Person(name=text)

    patient_id, loose = one(Topic.ID, Person), one(Topic.PATIENT, Person)
    name, given = one(Topic.NAME, by_name), one(Topic.GIVEN_NAME, by_name)
    name = ", ".join(filter(None, (one(Topic.SURNAME, by_name) or name, given))) or None
    born = _first(_born(own.value, details) for own in said if own.topic is Topic.BORN)
    sex = _first(_parsed(values.sex, own.value) for own in said if own.topic is Topic.SEX)
    # `Patient` may give an id, a name or both. A single word may be either.
    if loose and not re.search(r"\d", loose) and (patient_id or " " in loose):
        name, loose = name or loose, None
    ids = list(dict.fromkeys(filter(None, (patient_id, loose))))
    if len(ids) > 1 or (ids and not name and not re.fullmatch(r"\S*\d\S*", ids[0])):
        return FreeText(" ".join([*ids, name or ""]).strip(), None, born, sex)
    return Identity(_first(ids), name, born, sex)


def _first(found: Iterable[T | None]) -> T | None:
    return next((own for own in found if own is not None), None)
