"""A name as it was written, taken apart into its words in each script."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

from calcarine.details.name_words import GENERATIONS, OF_A_MAN, OF_A_WOMAN, TITLES
from calcarine.details.spelling import GAP, LOST, bare, script_of, ungarbled

_WORD = re.compile(r"(?<![^ _,])[bsdwmfa]/[olp](?![^ _,])|[^ _,/]+", re.IGNORECASE)
_APOSTROPHES = "’‘`´ʼʻʹʺ′"
_HALF_A_LETTER = re.compile(r"((?<=[a-z¡-¿])[ÃÄÅÈ]|[ÃÄÅÈ](?= [a-zÃÄÅ])|á[º»])( |$)")
"""UTF-8 that was read as Latin-1, and whose second byte was then removed as a control code."""
_MOST_LOST = 3
"""How many letters in a row may be missing at the end of a word. More spaces are padding."""


@dataclass(frozen=True, eq=False)
class Word:
    """One word in its place: a name may hold the same word twice."""

    text: str
    """In lower case, with a `GAP` at an end where a letter may be missing."""
    key: str
    """Without accents or apostrophes, for looking it up."""
    may_go_on: bool
    """It starts in lower case after a word with a capital, as "ller" does in "M ller"."""


@dataclass(frozen=True)
class WrittenName:
    """The words of a name, and the titles that came with it."""

    by_script: dict[str, list[Word]]
    """Without titles. "Yamada Taro=山田太郎" has two entries."""
    titles: frozenset[str]

    @classmethod
    def of(cls, text: str) -> Self:
        """Nothing is refused: what is neither a letter nor a digit only parts the words."""
        text = ungarbled(_HALF_A_LETTER.sub(2 * GAP, ungarbled(text)))
        by_script: dict[str, list[Word]] = {}
        titles: set[str] = set()
        script = "LATIN"
        for version in text.split("="):
            words = _words(version)
            # "Dr ger" may be Dräger.
            begun = [word for word, after in pairwise(words) if after.may_go_on]
            own = [word for word in words if word.key not in TITLES or word in begun]
            titles |= {word.key for word in words if word not in own}
            has_kanji = any(script_of(word.text) == "CJK" for word in words)
            for word in own or words:
                script = script_of(word.text) or script
                if script == "KATAKANA" and has_kanji:
                    script = "CJK"
                by_script.setdefault(script, []).append(word)
        return cls(by_script, frozenset(titles))

    @property
    def words(self) -> list[Word]:
        """Those of every script."""
        return [word for words in self.by_script.values() for word in words]

    @property
    def sex(self) -> str | None:
        """As its titles give it."""
        if self.titles & OF_A_WOMAN:
            return "F"
        if self.titles & OF_A_MAN:
            return "M"
        return None

    @property
    def is_legible(self) -> bool:
        """Whether more of its letters are left than were lost."""
        text = "".join(word.text for word in self.words)
        return 2 * text.count(LOST) < len(text)


def _words(text: str) -> list[Word]:
    plain = unicodedata.normalize("NFKC", re.sub(f"[{_APOSTROPHES}]", "'", text))
    plain = "".join(map(_sign_for, plain)).replace(", ", ",")
    words, after_capital = [], False
    for match in _WORD.finditer(plain):
        key = bare(match[0]).replace("'", "")
        if not key.strip(LOST):
            continue
        # One space or underscore parts two words. Any more may be letters that EDF lost.
        before, after = plain[: match.start()], plain[match.end() :]
        # In lower case, İ would become two characters.
        lower = GENERATIONS.get(key, match[0].replace("İ", "ı").lower())
        spelt = _gaps(before[::-1]) + lower + _gaps(after)
        may_go_on = after_capital and match[0][0].islower()
        after_capital = may_go_on or match[0][0].isupper()
        words.append(Word(spelt, GENERATIONS.get(key, key), may_go_on))
    return words


def _gaps(beyond: str) -> str:
    """A `GAP` for each letter that may be missing beside a word, from the text leading away."""
    rest = beyond.lstrip(" _")
    count = len(beyond) - len(rest)
    if rest and not rest.startswith(","):
        count -= 1
    return GAP * min(count, _MOST_LOST)


def _sign_for(character: str) -> str:
    """Itself if it can be part of a word. Punctuation becomes a comma."""
    kind = unicodedata.category(character)
    if character == "\ufffd":
        return LOST
    if kind == "Cf":
        return ""
    if kind[0] in "LMN" or character in " _'?/":
        return character
    return ","
