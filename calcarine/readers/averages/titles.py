"""What a trace's title says: its name and unit, its eye and checks, or that it is no response."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

import numpy as np

from calcarine.fileio.text import key_of, tidy, without_accents
from calcarine.recording import Floats
from calcarine.recording.electrodes import side_of, site_named
from calcarine.recording.units import voltage_unit

_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$|(?:^|[ _/,]+)(\S{0,5}[vV](?:olts?)?)$")

# Words are spelt as `words_in` gives them: in lower case, and without accents.
_EYE = r"eyes?|augen?|oeil|œil|yeux|ojos?|occhio?|olhos?|oog|ogen|oko|глаза?"
_CODES = {"right": "od", "left": "os|og|oi", "both": "ou|binocular|binokular"}
_SIDES = {
    "right": r"right|rechts|rechte[rs]?|droite?|derech[oa]|destr[oa]|direit[oa]|prawe|прав\w+",
    "left": r"left|links|linke[rs]?|gauche|izquierd[oa]|sinistr[oa]|esquerd[oa]|lewe|лев\w+",
    "both": r"both|beide|ambos",
}
_INITIALS = {"right": "r|re|rt", "left": "l|le|lt"}
_PLACE = re.compile(
    r"o[ck]+[cz]?ip\w*|occ|[ck]orte[xk]|hemis\w*|emisfer\w*|parie\w*|tempor\w*|front\w*|lateral\w*"
    r"|poster\w*|lobe|scalp|head|mastoid\w*|ear|ele[ck]tro\w*|elettro\w*|lead|chan(nel)?|kanal"
    r"|(hemi|half)?fields?|half|\w*feld|\w*champ|\w*campo|quadrant|затыл\w*"
)
"""Beside such a word, left and right are sides of the head or of the screen."""
_OF_A_TEST = re.compile(
    rf"{_EYE}|p?r?vep|pev|pattern|reversal|onset|flash|run|trial|trace|step|block|test|table|avg"
    r"|averages?|mean|checks?|arcmin|min|deg|large|small|stimul\w+|responses?|monocular|data|lauf"
    r"|[np]|checkerboard|visual|evoked|potentials?|results?|export"
)
_CHECK = re.compile(r"(\d+(?:[.,]\d+)?) ?(?:['′’]|arcmin)", re.IGNORECASE)
_EYE_AND_NUMBER = re.compile(r"(?:R|L|RE|LE|OD|OS|OU)([ _-]?)([1-9]\d\d?)", re.IGNORECASE)
_USUAL_CHECKS_ARCMIN = (15, 30, 60, 120)

_NO_RESPONSE = re.compile(
    r"sd|sem|std\w+|standard(ab|f|d|e)\w+|deviation|varian(ce|z|za)|ci|confiden\w+|konfidenz\w*"
    r"|iqr|stabw|streuung|ecart|desv\w*|deviazione|spread|noise|rauschen|bruit|residual"
    r"|diff(eren\w+)?|photodiode|snr"
)
_PERHAPS_NO_RESPONSE = re.compile(
    r"se|ds|de|et|ic|ki|err(or)?|fehler|upper|lower|hi(gh)?|low?|min(imum)?|max(imum)?|[ul]cl|[ul]b"
    r"|bound|limit|percentile|plus|minus|ober\w*|unter\w*|sup\w*|inf\w*|rms|n|count|sweeps|stim\w*"
    r"|std|dev|var|sigma|σ|trig(ger)?|markers?"
)
"""These name responses too, such as the upper field's, so the values must bear them out."""


def name_and_unit(titles: Sequence[str]) -> tuple[str, str]:
    """A trace's name and its unit of voltage, from the cells above it."""
    names, unit = [], ""
    for title in (unicodedata.normalize("NFKC", title) for title in titles):
        match = _UNIT.search(title)
        if match and (found := voltage_unit(match[1] or match[2] or "")):
            title, unit = title[: match.start()], found
        if key_of(title) not in ("", "result", "trial", "amplitude", "voltage"):
            names.append(title)
    return tidy(" ".join(names)), unit


def words_in(text: str) -> list[str]:
    """The words of a text, in lower case and without accents or digits."""
    plain = without_accents(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)).casefold()
    return re.findall(r"[^\W\d_]+", plain)


def sites_in(text: str) -> list[str]:
    """The electrodes that a text names. OD and OS are eyes, so only whole names count."""
    return [site for word in re.findall(r"[A-Za-z]+\d*", text) if (site := site_named(word))]


def _words_but_sites(text: str) -> list[str]:
    return words_in(re.sub(r"[A-Za-z]+\d*", lambda m: " " if site_named(m[0]) else m[0], text))


def eyes_in(text: str) -> set[str]:
    """The eyes that a text names. The surest way to name one is tried first."""
    words = _words_but_sites(text)
    line = " ".join(words)

    def named(spellings: Mapping[str, str], pattern: str = "(?:{0})") -> set[str]:
        return {e for e, own in spellings.items() if re.search(rf"\b{pattern.format(own)}\b", line)}

    sure = named(_CODES) or named(_SIDES, f"(?:{{0}}) ?(?:{_EYE})")
    sure = sure or named(_SIDES, f"(?:{_EYE}) (?:{{0}})")
    if sure or any(map(_PLACE.fullmatch, words)):
        return sure
    if sum(not _OF_A_TEST.fullmatch(word) for word in words) == 1:
        return named(_SIDES) | named(_INITIALS)
    return named(_SIDES)


def eye_in(text: str) -> str | None:
    """The eye that a text names, if it names only one."""
    eyes = eyes_in(text)
    return eyes.pop() if len(eyes) == 1 else None


def names_only_a_test(text: str) -> bool:
    """Whether a text says which eye and stimulus, and no more. `Left eye patched` says more."""
    known = "|".join([*_CODES.values(), *_SIDES.values(), *_INITIALS.values(), "and"])
    return all(_OF_A_TEST.fullmatch(w) or re.fullmatch(known, w) for w in _words_but_sites(text))


def eyes_of(names: Sequence[str]) -> list[str | None]:
    """The eye of each trace. In `Left O1` beside `Right O2`, the sides are the head's."""

    def is_lateral(name: str) -> bool:
        words = " ".join(_words_but_sites(name))
        return bool(re.fullmatch(_SIDES.get(side_of(sites_in(name)[0]), "-"), words))

    placed = [name for name in names if sites_in(name) and eye_in(name)]
    of_the_head = placed if all(map(is_lateral, placed)) else []
    return [None if name in of_the_head else eye_in(name) for name in names]


def check_in(text: str, others: Sequence[str] = ()) -> float | None:
    """The check size in `OD 15′` or `R60`. Among `others` such as `R59`, 60 numbers a run."""
    if sized := _CHECK.search(text):
        return float(sized[1].replace(",", "."))
    short = _EYE_AND_NUMBER.fullmatch(text)
    if not short:
        return None
    number, before = int(short[2]), text[: short.start(2)]
    if any(f"{before}{number + step}" in others for step in (-1, 1)):
        return None
    return float(number) if not short[1] or number in _USUAL_CHECKS_ARCMIN else None


def is_no_response(name: str, values: Floats, others: Mapping[str, Floats]) -> bool:
    """Whether a column holds a spread, a bound, noise or a count. `others` stand beside it."""
    words = words_in(re.sub(r"(?i)\bs\.([de])\b", r"s\1", name))
    if any(map(_NO_RESPONSE.fullmatch, words)) or re.search(r"±|\+/?-", name):
        return True
    if not (any(map(_PERHAPS_NO_RESPONSE.fullmatch, words)) or "%" in name):
        return False
    return _keeps_its_sign(values) or any(_keeps_its_sign(values - o) for o in others.values())


def seems_a_spread(name: str, values: Floats, others: Mapping[str, Floats]) -> bool:
    """Whether a column adds a word to a trace's title and, unlike that trace, is never negative."""
    return float(np.nanmin(values)) > 0 and any(
        title and title in name and words_in(name.replace(title, " ")) and np.nanmin(other) < 0
        for title, other in others.items()
    )


def _keeps_its_sign(values: Floats) -> bool:
    return not ((values < 0).any() and (values > 0).any())
