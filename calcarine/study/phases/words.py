"""What a technician's note says of the phases, in the usual spellings and languages."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from calcarine.fileio.text import without_accents
from calcarine.results.phases import NOT_AWAKE, PhaseKind
from calcarine.settings import PhaseSettings

Subject = Literal[PhaseKind, "awake", "recovery"]
"""`recovery` is the time after hyperventilation only where that has just been done."""


def _plain(text: str) -> str:
    """In lower case and without accents."""
    return without_accents(text.casefold())


def _words(*patterns: str) -> str:
    """Each must stand between other letters' ends, so that `HV1` is found and `SHV` is not."""
    return rf"(?<![a-zа-я])(?:{'|'.join(patterns)})(?![a-zа-я])"


def _alone(*patterns: str) -> str:
    """Too short to be trusted but as the whole note, after any type of marker."""
    return rf"(?:^|/|: )(?:{'|'.join(patterns)})\.?(?: ?\d+)?$"


_EYES = (
    r"\b(?:eyes?|yeux|augen|ojos|occhi|olhos|ogen|ogon|[oø]yne|[oø]jne|oczy|goz(?:ler)?|silmat)"
    r"[ -]?"
)
_HV = _words(
    r"hvt?|hpn|hpv|h\.v\.?|(?:hy|hi|i)per[ -]?[vw]ent\w*|(?:hy|hi|i)perpn\w*",
    r"over[ -]?breath\w*|deep breath(?:ing|s)|mehratmung|гв|гипервент\w*",
) + "|过度换气|過度換氣|深呼吸|過呼吸|과호흡"  # fmt: skip
_AFTER = r"post|after|nach|apres|dopo|tras|despues de|apos|pos|na|efter|etter|po|после"
_PATTERNS: dict[Subject, tuple[str, ...]] = {
    "eyes_open": (
        _alone(r"e[./ ]?o|ao|aa|yo|oa|ог|го"),
        rf"{_EYES}(?:are )?(?:open|ouvert|auf|offen|geoffnet|abiert|apert|abert|oppna|apne|abne"
        r"|otwart|ac[iı]k|auki)",
        r"\bopen(?:ed|s)? (?:the |your |his |her )?eyes|ouverture des yeux",
        r"apertura (?:ocul|d\w+ o)|\bclos\w* ?(?:and|&|/) ?open",
        r"глаза откр|откры\w* глаз|睁眼|睜眼|開眼",
    ),
    "eyes_closed": (
        _alone(r"e[./ ]?c|az|yf|oc|зг|гз"),
        rf"{_EYES}(?:are )?(?:clos|shut|ferm|zu\b|geschl|cerrad|chius|fechad|dicht|gesloten|slutna"
        r"|stangda|lukke|zamkni|kapal|kiinni)",
        r"\bclos(?:ed?|es) (?:the |your |his |her )?eyes|fermeture des yeux|cierre ocul|chiusura o",
        r"\bopen\w* ?(?:and|&|/) ?clos",
        r"глаза закр|закры\w* глаз|闭眼|閉眼",
    ),
    "after_hyperventilation": (
        rf"(?<![a-zа-я])(?:{_AFTER})[ -]?(?:the |der |l'|la |de )?(?:hv(?![a-z])|{_HV})",
        rf"(?:{_HV})[ :-]*(?:post(?![a-z])|recovery|\+ ?\d|后|後)",
        _words("p[ -]?hv"),
    ),
    "hyperventilation": (_HV,),
    "recovery": (_alone(r"recovery|recuperation|recuperacion|recuperacao|recupero|erholung"),),
    "photic": (
        _words(r"photic\w*|(?:ph|f)oto?[ -]?(?:e?st[iy]m\w*|reiz\w*)|fotic\w*"),
        _words(r"(?:ph|f)oto?(?=\W*(?:\d|$|(?:on|off|start|stop|ende?|beginn?|aus)\b))"),
        _words(r"strobo?\w*|flicker\w*|flacker\w*|ips|ps|sli|eli|lichtflits\w*|фс|рфс|фотостим\w*"),
        r"stimulation lumineuse|e?stimula(?:cion|zione) luminosa|闪光|閃光|光刺激|광자극",
    ),
    "drowsy": (
        _words(r"drows\w*|doz(?:e[sd]?|ing)|sleepy|somnol\w*|sonn?ol\w*|schlafrig\w*|dos(?:en|t)"),
        _words(r"dosig|mude|mudigkeit|assoupi\w*|endormissement|adormec\w*|slaperig|дрем\w*"),
        r"(?:stage|stadium|stade)[ -]?(?:n? ?1|i)(?![a-z\d])|sleep n1|思睡|困倦|嗜睡|傾眠|入眠",
    ),
    "sleep": (
        _words(r"a?sleep(?:s|ing)?|schlaf|schlaft|eingeschlafen|sommeil|dort|endormie?|sueno|sonn?o"),
        _words(r"dormid[oa]|dorme|duerme|slaapt?|s[oø]vn|somn|сон|спит|уснула?|заснула?"),
        r"^(?:\w+/)?(?:stage|stadium|stade)[ -]*(?:n ?[234]|ii+|rem)(?![a-z\d])|睡眠|入睡",
    ),
    "awake": (
        _words(r"a?wak(?:e|es|ing|ened|ening|efulness)|a?woken?|arous(?:al|ed)|alert|stage[ -]*w"),
        _words(r"(?:auf)?(?:ge|er)?wacht?|geweckt|r?eveil\w*|veille|despiert\w*|despert\w*|vigilia"),
        _words(r"(?:ri)?svegli\w*|veglia|acordad\w*|wakker|va[kg]en|бодр\w*|просн\w*|пробужд\w*"),
        r"清醒|觉醒|唤醒|覚醒",
    ),
    "calibration": (
        _words(r"(?:bio)?cal|(?:bio)?[ck]alib\w*|eich(?:ung|signal)|etalonnage|taratura|ijking|калибр\w*"),
        r"test ?signal|square ?wave|定标|校准|校正",
    ),
}  # fmt: skip
_FLASH = _words(r"flash\w*|blitz\w*|flits\w*|вспышк\w*")
"""These are also a flash VEP's and a colour's words."""
_EVERYDAY = _words(
    r"sleep|schlaf|sommeil|dort|sueno|sonn?o|slaap|s[oø]vn|somn|сон",
    r"flash\w*|blitz\w*|flits\w*|flicker\w*|flacker\w*|ps|eli",
)
"""These mark a phase only among words of one: not in `sleep aid` or `eyelid flicker`."""
_BELONGS = _words(
    r"pt|pat|patient\w*|is|in|into|to|of|at|the|now|still|back|went|f[ae]ll\w*|enter\w*|drift\w*",
    r"light|deep\w*|slow|wave|quiet|active|natural|spindles?|vertex|k|complex\w*|n?rem|[nr]|i+|iv",
    r"sta[gd]\w*|phase|fase|de|du|del|im|leger|lent|profond\w*|profundo|ligero|legger\w|leicht\w*",
    r"tief\w*|rate|freq\w*|train|trig\w*|marker|event|lamp",
)
_ENDS = _words(
    r"end(?:s|ed|e)?|stop\w*|finish\w*|done|complete\w*|offset|abort\w*|beendet|abbruch|fine?|final",
    r"fim|arret\w*|termin\w*|einde?|slutt?|koniec|конец|оконч\w*|стоп|no longer",
) + "|结束|停止|終了"  # fmt: skip
_OFF = _words("off|aus|uit|выкл")
"""An end, but for someone who dozes off."""
_BEGINS = _words(
    r"begin\w*|began|start\w*|on|onset|anfang|debut|inici\w*|inizi\w*|начал\w*|старт"
) + "|开始|開始"  # fmt: skip
_DENIED = re.compile(
    _words(
        r"no|not|non|n't|without|unable|cannot|refus\w*|declin\w*|omit\w*|skip\w*|defer\w*",
        r"[ck]ontra[ -]?indi\w*|nicht|keine?|ohne|pas|sans|sin|senza|sem|nao|geen|niet|не|без",
        r"pre|before|vor|avant|antes|prima|до|перед|next|explain\w*|instruct\w*|tr(?:y|ying|ies)",
        r"cancel\w*|(?:with)?held|n/a|will|later|soon|plan\w*|order\w*|in \d+ ?(?:min|sec)\w*",
        r"during|montage|mom|mum|mother|dad|father|parents?|arms?|legs?|hands?|foot|night",
        r"depriv\w*|privation|apn\w*|history|hx|vep|erg|filter\w*|notch|[hl][fp]f",
    )
    + "|未|无|剥夺"
)
_NOT_OF_THE_PHASE = re.compile(
    r"\b(?:no|not|without) (?:\w+ )?"
    r"(?:driv|respon|build|slow|chang|ppr|distress|complain|sympt|dizz|event|seiz|discharg|abnorm)"
)
"""What did not happen in a phase says nothing against the phase."""
_FILLER = re.compile(rf"^[a-z ]+/|[\d\W]|{_words('min|mins|s|sec|m|hz|stim|stimulation|мин|с')}")
_CLAUSES = re.compile(r"[,;]\s|\s[-/]\s|\.\s|\bthen\b")
_LONGEST_NOTE = 200
"""More is a report, and marks no moment."""


@dataclass(frozen=True)
class Said:
    subject: Subject
    ends: bool = False
    is_remark: bool = False
    """It says more than the phase's name, and not that it begins: `HV, good effort`."""


class Vocabulary:
    """Our words and the lab's. `with_flashes` lets the word flash mean photic stimulation."""

    def __init__(self, lab: PhaseSettings, *, with_flashes: bool) -> None:
        self._labs = {name: _labs_pattern(words) for name, words in lab if words}
        patterns = dict(_PATTERNS)
        if with_flashes:
            patterns["photic"] += (_FLASH,)
        self._patterns = {subject: "|".join(own) for subject, own in patterns.items()}
        self._known: dict[str, list[Said]] = {}

    def said_in(self, note: str) -> list[Said]:
        """A note may tell of several phases: `HV end, eyes open`."""
        if note not in self._known:
            self._known[note] = list(self._read(note))
        return self._known[note]

    def _read(self, note: str) -> Iterator[Said]:
        if len(note) > _LONGEST_NOTE or not any(map(str.isalpha, note)):
            return
        text = _plain(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])|_", " ", note))
        text = " ".join(text.split())
        clauses = [text]
        if len(self._subjects(text)) > 1:
            clauses = _CLAUSES.split(text)
        said = [one for clause in clauses for one in self._of_clause(clause)]
        subjects = {one.subject for one in said}
        # `Eyes open and closed`, or `drowsy or awake`, names no one state.
        for rivals in ({"eyes_open", "eyes_closed"}, {"awake", "drowsy"}):
            if rivals <= subjects:
                said = [one for one in said if one.subject not in rivals]
        yield from said

    def _subjects(self, text: str) -> dict[Subject, str]:
        """Each, with what is left of the text without its words. The lab's own come first."""
        found: dict[Subject, str] = {}
        for patterns in (self._labs, self._patterns):
            for subject in _PATTERNS:
                if subject in patterns and re.search(patterns[subject], text):
                    found.setdefault(subject, re.sub(patterns[subject], " ", text))
            if found:
                break
        for finer, coarser in _FINER:
            if finer in found:
                found.pop(coarser, None)
        return found

    def _of_clause(self, text: str) -> Iterator[Said]:
        for subject, rest in self._subjects(text).items():
            if subject in ("eyes_open", "eyes_closed"):
                yield Said(subject)
                continue
            ends = self._has("end", _ENDS, rest)
            ends |= subject not in NOT_AWAKE and bool(re.search(_OFF, rest))
            begins = self._has("begin", _BEGINS, rest)
            ends &= not begins
            # `HV stopped, pt unable` is denied and still ends it.
            if not ends and (_is_denied(rest) or self._is_everyday(subject, text)):
                continue
            is_remark = not begins and bool(_FILLER.sub("", rest))
            yield Said(subject, ends, is_remark)

    def _is_everyday(self, subject: Subject, text: str) -> bool:
        """Whether its only word for the phase has another meaning, and stands among strangers."""
        if subject in self._labs and re.search(self._labs[subject], text):
            return False
        if re.search(self._patterns[subject], re.sub(_EVERYDAY, " ", text)):
            return False
        # The eyes' patterns end with a word's stem.
        for known in (*self._labs.values(), *self._patterns.values()):
            text = re.sub(f"(?:{known})[a-z]*", " ", text)
        text = re.sub(r"^[a-z ]+[/:]", "", text)
        return bool(_FILLER.sub("", re.sub(f"{_BEGINS}|{_BELONGS}", " ", text)))

    def _has(self, name: str, ours: str, text: str) -> bool:
        return any(re.search(own, text) for own in (ours, self._labs.get(name)) if own)


_FINER: tuple[tuple[Subject, Subject], ...] = (
    ("after_hyperventilation", "hyperventilation"),
    ("after_hyperventilation", "recovery"),
    ("drowsy", "sleep"),
    ("awake", "sleep"),
)
"""`Sleep stage 1` is drowsiness, and `woke from sleep` no sleep."""


def _is_denied(rest: str) -> bool:
    """Whether it says that the phase was not done, is of another time, or is not the patient's."""
    return bool(_DENIED.search(_NOT_OF_THE_PHASE.sub("", rest)))


def _labs_pattern(words: tuple[str, ...]) -> str:
    plain = (" ".join(_plain(word).replace("_", " ").split()) for word in words)
    return _words(*map(re.escape, plain))
