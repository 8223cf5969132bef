"""The cells that belong to no trace, read as statements: a topic, and what is said of it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache

from calcarine.details.values import is_blank
from calcarine.readers.averages.titles import (
    check_in,
    eyes_in,
    names_only_a_test,
    sites_in,
    words_in,
)
from calcarine.readers.text.times import holds_a_time, ms_per_unit
from calcarine.recording.units import voltage_unit

Line = list[tuple[int, str]]
"""The cells of one row, each with its column."""


class Topic(StrEnum):
    """Each is the names that a line may give it, in lower case and without spaces or accents."""

    ID = (
        "(patient(en)?|pat|subject|participant|hospital)(id|no|nr|number|nummer|code)|id|mrn|pid"
        "|id(du|del|de)?pa[ctz]iente?|medicalrecord(no|number)?"
    )
    PATIENT = "patient(in)?|pa[cz]iente|subject|participant|proband|пациент"
    NAME = "(patient(en)?s?|subject|full)?name|nom|nombre|nome|naam|nomdupatient|фио"
    GIVEN_NAME = "(first|given|fore|vor)name|prenom"
    SURNAME = "(last|family|sur|nach)name|apellidos?|cognome"
    BORN = "dob|(dateof)?birth(date|day)?|born|geb(urtsdatum|oren)?|datedenaissance"
    SEX = "sex[eo]?|gender|geschlecht"
    AGE = "age|alter|edad|eta"
    EYE = (
        "(stim(ulated)?|tested|test|recorded)?(eyes?|side)(stimulated|tested)?|auge|seite|oeil|œil"
        "|ojo|occhio|olho|oog|глаз"
    )
    CHECK = "check(s|size|width)?|karogrosse|mustergrosse"
    TEST = (
        "(test|protocol|stimulus|condition|segment|exam(ination)?|step|trace)(name|type)?|stim"
        "|title|label|series|variable|run|trial|block|repeat|modality|type|pattern|reiz|messung"
    )
    SITE = "channels?|montage|derivation|electrodes?|leads?|kanal|ableitung"
    UNIT = "(amplitude|voltage|y|data)?units?|amplitudes?|einheit|unite|unidad"
    TIME_UNIT = "(time|x)units?|zeiteinheit"
    BEFORE = (
        "pre(stim(ulus)?|trig(ger)?|estimulo|stimolo)(time|interval|period|baseline|duration"
        "|length|delay|samples|points)?|(time|samples)?before(the)?(stimulus|trigger)"
        "|(stim(ulus)?|trigger)(onset|time|position)(at)?|(stimulus|trigger|onset)at"
        "|timezero(at)?|vorlauf(zeit)?|prastimulus(zeit)?"
    )
    WINDOW = (
        "(sweep|epoch|analysis|time|acquisition)(time|length|duration|window|range|base)?|window"
        "|duration|(sweep|epoch)?(start|begin)(time)?|analysezeit"
    )
    BASELINE = "baseline(correction|period|window|interval|duration|length)?"
    DELAY = r"\w*(delay|offset|shift|lag|verzogerung)(time)?"
    POLARITY = r"polari\w+|invert(ed)?|negativeup"
    FILTER = r"filters?|band(pass|width)(filter)?|(high|low)(cut|pass|filter)\w*|[hl]ff?"
    RATE = "sampl(e|ing)(rate|freq(uency)?)|fs|abtastrate"
    RECORD = (
        r"(test|exam|recording|recorded|export|study|visit|acquisition)?(date|datum)(and)?(time)?"
        r"|dateof(test|exam\w*|recording)|uhrzeit|fecha|(exported|recorded|created|printed)(on|by|at)?"
        r"|(operator|technician|technologist|examiner|physician|doctor|user|untersucher|arzt)(name|id)?"
        r"|refer\w+(by)?|hospital|clinic|klinik|department|lab(oratory)?|institution|source|room"
        r"|(device|instrument|system|software|amplifier|gerat|manufacturer|model|program|firmware"
        r"|file|format|rig)(name|version|type|id)?|version|serial(no|number)?|sep|page"
        r"|(accession|study|test|exam|visit|session|order)(id|no|number)|accession"
        r"|(n|no|noof|numberof|accepted|rejected|total)?(sweeps|averages|trials|epochs|samples"
        r"|points|runs|traces|artifacts|artefacts)(count|accepted|rejected|averaged|perrun"
        r"|peraverage|perresult)?|accepted|rejected|mittelungen|(artifact|artefact)?reject\w*"
        r"|(sampl(e|ing)|stim(ulus|ulation)?|reversal|repetition)?(rate|freq(uency)?|interval)"
        r"|[np](latency|amplitude)?|notch(filter)?|mains|sensitivity|gain|impedances?\w*|contrast|kontrast"
        r"|(mean)?luminance|(viewing)?distance|field(size)?|ground|(visual)?acuity\w*|pupils?\w*"
        r"|tech|(tested|performed|examined|done)by|operat(eur|ore)|operador|techni(cien|ker)\w*"
        r"|tecnico|medecin|medico|appareil|equipo|apparecchio|(test|exam|recording)time|heure|hora"
        r"|(untersuchungs|mess|aufnahme)datum|datede?l?examen|avgs?|average(count|no)|moyennages?"
        r"|monitor|display|screen|stimulator|height|weight"
    )
    """What a lab keeps on record. None of it moves a trace, or says whose it is."""
    REMARK = (
        "(comment|remark|note|memo|observation|remarque|commentaire|comentario)s?|commenti"
        "|(bemerkung|anmerkung|notiz)(en)?|kommentar|observaciones|комментарий|примечание"
        "|diagnos(is|e|tic|tico|i)|indi[ck]ation|reason|history|medications?|fixation"
        "|cooperation|glasses|refraction|correction|hand(edness)?"
    )
    """Free text for the physician."""
    UNKNOWN = "unknown"


_OF_EACH_COLUMN = (Topic.EYE, Topic.CHECK, Topic.SITE, Topic.UNIT, Topic.TEST, Topic.BEFORE)
_OF_THE_TRACES = (Topic.EYE, Topic.ID, Topic.BEFORE, Topic.DELAY, Topic.POLARITY, Topic.UNIT)
_AMISS = re.compile(
    r"(swap|switch|revers|invert|invers|wrong|mix|mislabel|scal|vertausch|verwechs|falsch|erreur"
    r"|error|equivoc|sbagli|scambi|перепут)\w*|an?other|belongs?|negative|upside|gain|[uμnm]v"
)
_HEADING = re.compile(
    r"p?r?vep|pev|evoked|evoziert\w*|export\w*|report|results?|data|averaged?s?|waveforms?|clinic"
    r"|hospital|klinik\w*|department|lab(oratory)?|\w*physiolog\w*|generated|page|end|header"
    r"|values|settings|parameters?|information"
)
_PEAK = re.compile(r"\b([NP] ?\d{2,3}|peaks?|cursors?|markers)\b", re.IGNORECASE)
_OF_A_PEAK = re.compile(
    r"peaks?|cursors?|markers?|lat(ency|encies|enz)?|implicit|time|amp(l|litudes?)?|to|at|name"
    r"|label|value|ms(ec)?|[uμn]v|chan(nel)?|column|normal|range"
)
_ESPION_INDEX = "Step Column Chan Result"
_ENTRY_WITHIN = 2
"""In rows, from the last line of a list. A row of units may stand between them."""
_CODE = re.compile(r"[^\W\d]+[-_]?\d\d+|[^\W\d]{2,}[-_]\d+|\d{5,}")
"""What may be a patient's id."""
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]")
_KEY_AND_VALUE = re.compile(r"([^:=]*[^\W\d][^:=]*?)(?:=|:(?!\d\d(?:\D|$))|(?<!\d):)\s*(.*)")
_LONGEST_KEY = 4
"""In words."""


@dataclass(frozen=True)
class Statement:
    topic: Topic
    value: str
    text: str
    """As it is written, for messages."""
    row: int = 0
    column: int = 0
    unit: str = ""
    """What its name gives in brackets, or ends with."""
    where: str = ""
    """Its sheet, if there are several, as words that can follow its text."""


@lru_cache(4096)
def topic_of(key: str) -> Topic | None:
    """The topic that a line's first words, or a column's title, name."""
    words = words_in(_BRACKETS.sub(" ", key))
    if len(words) > 1 and (ms_per_unit(words[-1]) or words[-1] in ("hz", "arcmin")):
        words.pop()
    name = "".join(words)
    return next((t for t in Topic if t is not Topic.UNKNOWN and re.fullmatch(t, name)), None)


def statement(key: str, value: str, row: int = 0, column: int = 0) -> Statement:
    """What is said under a name. Under none, a text may still name the test or head the page."""
    text = f"{key}: {value}" if key else value
    topic = topic_of(key) if key else _topic_of_words(value)
    if (
        topic is Topic.NAME
        and names_only_a_test(value)
        and re.search("(?i)vep|test|run|trace", value)
    ):
        topic = Topic.TEST
    if topic is Topic.UNIT and ms_per_unit(value):
        topic = Topic.TIME_UNIT
    brackets = _BRACKETS.search(key)
    unit = brackets[1] if brackets else "".join(words_in(key)[-1:])
    return Statement(topic or Topic.UNKNOWN, value, text, row, column, unit)


def _topic_of_words(text: str) -> Topic | None:
    words = words_in(text)
    codes = (c for c in _CODE.findall(text) if c.isdecimal() or not names_only_a_test(c))
    if holds_a_time(text) or any(codes):
        return None
    if voltage_unit(text):
        return Topic.UNIT
    if (words or check_in(text)) and names_only_a_test(text):
        return Topic.TEST
    says_more = eyes_in(text) or sites_in(text) or any(map(_is_weighty, words))
    if any(map(_HEADING.fullmatch, words)) and not says_more:
        return Topic.TEST
    return None


def _is_weighty(word: str) -> bool:
    weighty = (Topic.ID, Topic.PATIENT, Topic.NAME, Topic.BEFORE, Topic.DELAY, Topic.POLARITY)
    return topic_of(word) in weighty or word in ("negative", "for")


def bears_on_the_traces(remark: str) -> bool:
    """Whether free text may speak of their eye, their patient, their time zero or their scale."""
    words = words_in(remark)
    if holds_a_time(remark) or sites_in(remark) or _CODE.search(remark):
        return True
    return any(topic_of(word) in _OF_THE_TRACES or _AMISS.fullmatch(word) for word in words)


def statements_in(lines: dict[int, Line]) -> Iterator[Statement]:
    """Of lines by their row. What follows the heading of a list of peaks belongs to that list."""
    listing = names = -_ENTRY_WITHIN - 1
    for row, line in lines.items():
        text = " ".join(cell for _, cell in line)
        if row == names + 1:
            continue
        if _lists_peaks(line) or (row - listing <= _ENTRY_WITHIN and _is_an_entry(line)):
            listing = row
        elif not words_in(text):
            if re.search(r"\d", text):
                yield Statement(_topic_of_numbers(text), text, text, row, line[0][0])
        elif below := _values_below(line, lines.get(row + 1, [])):
            names = row
            yield from (statement(key, below[column], row) for column, key in line)
        else:
            for own in (own for own in _along(line, row) if not is_blank(own.value)):
                is_loose = own.topic is Topic.UNKNOWN and own.text == own.value
                yield replace(own, text=text) if is_loose else own


def _lists_peaks(line: Line) -> bool:
    """Whether a line only gives or heads the instrument's own peaks, or Espion's index."""
    text = " ".join(cell for _, cell in line)
    if not _PEAK.search(text):
        return text.startswith(_ESPION_INDEX)
    rest = " ".join(
        word for word in words_in(_PEAK.sub(" ", text)) if not _OF_A_PEAK.fullmatch(word)
    )
    if any(said.topic is Topic.EYE and eyes_in(said.value) for said in _along(line, 0)):
        return False
    is_a_heading = len(line) == 1 and eyes_in(text) and not re.search(r"\d", _PEAK.sub(" ", text))
    return names_only_a_test(rest) and not is_a_heading


def _topic_of_numbers(text: str) -> Topic:
    is_a_date = re.fullmatch(r"\d+([-./])\d+\1\d+( [\d:]+)?", text)
    return Topic.RECORD if is_a_date else Topic.UNKNOWN


def _is_an_entry(line: Line) -> bool:
    """Whether a line holds numbers, and no more than an eye or a run before them."""
    texts = [cell for _, cell in line]
    return bool(re.match(r"[-+−]?\d", texts[-1])) and names_only_a_test(texts[0])


def _values_below(line: Line, below: Line) -> dict[int, str] | None:
    """The next line's cells by their column, if this line is a row of names for them."""
    cells, known = dict(below), sum(topic_of(cell) is not None for _, cell in line)
    if known < 2 or 2 * known <= len(line) or any(re.search(r"[:=\d]", key) for _, key in line):
        return None
    if not cells or not cells.keys() <= dict(line).keys() or topic_of(below[0][1]):
        return None
    return {column: cells.get(column, "") for column, _ in line}


def _along(line: Line, row: int) -> Iterator[Statement]:
    """A name takes the cells after it, up to the next name."""
    named: list[tuple[int, str, Line]] = []
    for column, cell in line:
        waits = bool(named and named[-1][1] and not named[-1][2])
        for key, value in _pairs(cell.lstrip("#%/; "), waits):
            if key or not named or not named[-1][1]:
                named.append((column, key, []))
            if value:
                named[-1][2].append((column, value))
    for column, key, values in named:
        yield from _of_one_name(key, values, row, column)


def _of_one_name(key: str, values: Line, row: int, column: int) -> Iterator[Statement]:
    whole = statement(key, " ".join(value for _, value in values), row, column)
    texts = [value for _, value in values]
    if whole.topic in _OF_EACH_COLUMN and len(values) > 1 and not _is_one_quantity(texts):
        for own, value in values:
            yield statement(key, value, row, own)
    elif whole.topic is Topic.ID and values:
        yield statement(key, texts[0], row, column)
        yield from _along(values[1:], row)
    elif whole.topic in (Topic.NAME, Topic.PATIENT):
        yield replace(whole, value=", ".join(texts))
    else:
        yield whole


def _is_one_quantity(texts: Sequence[str]) -> bool:
    """Whether a number and its unit stand in two cells."""
    return len(texts) == 2 and texts[0][-1].isdigit() and not re.search(r"\d", texts[1])


def _pairs(cell: str, is_a_value: bool) -> Iterator[tuple[str, str]]:
    """The names and values in one cell. Either may be empty."""
    match = _KEY_AND_VALUE.fullmatch(cell)
    if match is None:
        yield ("", cell) if is_a_value else _without_a_colon(cell)
        return
    key, value = match[1].strip(), match[2]
    # In `Patient: Ann Sample Eye: Left`, the words before a colon start the next pair.
    following = _KEY_AND_VALUE.fullmatch(value)
    words = following[1].split() if following else []
    for count in range(min(_LONGEST_KEY, len(words)), 0, -1):
        if topic_of(name := " ".join(words[-count:])) and not re.search(r"\d", name):
            yield key, " ".join(words[:-count]).rstrip(",;| ")
            yield from _pairs(value[value.index(name) :], False)
            return
    yield key, value


def _without_a_colon(cell: str) -> tuple[str, str]:
    """`Eye` is a name, and `Pre-stimulus 30 ms` a name and its value."""
    turned = re.fullmatch(r"(\d+ ?\w+) (\D+)", cell)
    if turned and topic_of(turned[2]) is Topic.BEFORE:
        return turned[2], turned[1]
    first = re.search(r"(?<!\S)[^\s\d(\[]*\d", cell)
    key, value = (cell[: first.start()].strip(), cell[first.start() :]) if first else (cell, "")
    topic = topic_of(key)
    if topic is None or (topic is Topic.TEST and value):
        return "", cell
    return key, value
