"""Whether two words of a name are one word, written with other letters.

Each letter stands for the set of its spellings: ü for "u" and "ue". Two words are one if both can
be spelt the same way. So Müller is Muller and Mueller, but it is not Möller.
"""

import re
import unicodedata
from collections import Counter
from contextlib import suppress
from functools import lru_cache

from calcarine.details.romanisation import ROMANISED

Letters = tuple[frozenset[str], ...]

LOST = "?"
"""In a word, a letter that a program could not write."""
GAP = "_"
"""In a word, a space. It may be nothing, or stand where EDF could not hold a letter."""
FULL_GAP = "~"
"""A space that cannot be nothing: it fits only a letter outside ASCII, or an apostrophe."""
ALPHABETS = frozenset({"LATIN", "CYRILLIC", "GREEK"})
"""The scripts whose names can be compared letter by letter with those of the others."""

_NOT_ASCII = "*"
"""The spelling that every letter outside ASCII has, and that only a gap or a lost letter fits."""
_SIGNS = {
    LOST: frozenset({"", LOST, "ae", "oe", "ue", "aa", "ss", "th"}),
    GAP: frozenset({"", GAP}),
    FULL_GAP: frozenset({GAP}),
    "'": frozenset({"", _NOT_ASCII}),
}
_SPELT_OUT = {
    "ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa", "æ": "a", "đ": "dj", "ð": "dh", "ə": "a",
}  # fmt: skip
"""A second custom, beside the one that the transliteration library follows."""
_UMLAUT = r"(?:ae|oe|(?<![qxy])ue)(?=[b-df-hj-np-tv-z][a-z])(?!l[aeio]$)"
"""An umlaut that was spelt out, so that Schaefer is Schafer.

Near a word's end the e is a vowel of its own (Michael, Michaela, Joel, Sue), as it is in Xuemei.
"""
_LETTERS = ("Lu", "Ll", "Lt", "Lo")
_ACCENTS = ("COMBINING", "ARABIC", "HEBREW")
"""Marks that writers leave out at will. The vowel signs of other scripts tell names apart."""
_IN_NO_NAME = re.compile("[\u0250-\u0258\u025a-\u02af\u0340-\u036f]")
"""Phonetic signs, which capitals such as ÉŠ and ÍŽ would become if they were read as UTF-8."""
_AS_KATAKANA = {code: code + 0x60 for code in range(ord("ぁ"), ord("ゖ") + 1)}
_AS_LATIN_1 = {
    ord(letter): byte
    for byte in range(0x80, 0xA0)
    for letter in bytes([byte]).decode("cp1252", errors="ignore")
}


@lru_cache(maxsize=1024)
def script_of(word: str) -> str:
    """The script of most of its letters, by Unicode's name for it. Empty if it has no letter."""
    scripts = _scripts(word)
    if "CJK" in scripts:
        return "CJK"  # Japanese mixes these characters with kana, even within a word.
    return max(scripts, key=scripts.__getitem__, default="")


def _scripts(word: str) -> Counter[str]:
    letters = (c for c in word.translate(_AS_KATAKANA) if unicodedata.category(c) in _LETTERS)
    return Counter(unicodedata.name(letter, "CJK").split()[0] for letter in letters)


def bare(text: str) -> str:
    """In lower case and without accents."""
    parts = unicodedata.normalize("NFKD", text).casefold().translate(_AS_KATAKANA)
    return unicodedata.normalize("NFC", "".join(c for c in parts if not _is_accent(c)))


def _is_accent(sign: str) -> bool:
    name = unicodedata.name(sign, "")
    return bool(unicodedata.combining(sign)) and name.startswith(_ACCENTS) and "KANA" not in name


def ungarbled(text: str) -> str:
    """The text as it was meant, if it is UTF-8 that was read as Latin-1 or Windows-1252."""
    with suppress(UnicodeError):
        meant = text.translate(_AS_LATIN_1).encode("latin-1").decode()
        # MATÚŠ is valid UTF-8 by chance, and would end in an Arabic letter.
        mixed = (_scripts(word) for word in re.findall(r"[^\s,=^()/]+", meant))
        is_odd = any("LATIN" in scripts and len(scripts) > 1 for scripts in mixed)
        if not is_odd and not _IN_NO_NAME.search(meant):
            return meant
    return text


def is_one_word(first: str, second: str) -> bool:
    """Both are in lower case, and may hold `LOST` and `GAP`."""
    return first == second or _can_be_spelt_alike(*_letters_of_both(first, second))


def is_initial(letter: str, word: str) -> bool:
    """Whether a word begins with a single letter, in any of its spellings."""
    if not is_one_letter(letter):
        return False
    ours, theirs = _letters_of_both(letter.strip(GAP), word.strip(GAP))
    return any(_fit(one[0], other[0]) for one in ours[0] - {""} for other in theirs[0] - {""})


def is_one_letter(word: str) -> bool:
    """A single character of Chinese or Korean is a whole name, and no initial."""
    return len(word.strip(GAP)) == 1 and script_of(word) in ALPHABETS


def _letters_of_both(first: str, second: str) -> tuple[Letters, Letters]:
    as_latin = script_of(first) != script_of(second)
    return _letters(first, as_latin), _letters(second, as_latin)


@lru_cache(maxsize=1024)
def _letters(word: str, as_latin: bool) -> Letters:
    if as_latin and script_of(word) in ALPHABETS - {"LATIN"}:
        # The accents of Greek only mark stress, while й and ё are letters of their own.
        if script_of(word) == "GREEK":
            word = bare(word)
        groups = "|".join(sorted(ROMANISED, key=len, reverse=True))
        return tuple(map(_romanised, re.findall(f"{groups}|.", word)))
    return tuple(map(_spellings, re.findall(f"{_UMLAUT}|.", word)))


def _spellings(letter: str) -> frozenset[str]:
    if letter in _SIGNS:
        return _SIGNS[letter]
    if len(letter) > 1:
        return frozenset({letter, letter[0], _NOT_ASCII})
    if letter.isascii() or script_of(letter) != "LATIN":
        return frozenset({bare(letter)})
    plain = _in_ascii(letter)
    return frozenset({plain, _SPELT_OUT.get(letter, plain), _NOT_ASCII})


def _romanised(letters: str) -> frozenset[str]:
    if letters in _SIGNS:
        return _SIGNS[letters]
    usual = _in_ascii(letters)
    return frozenset({usual, *ROMANISED.get(letters, usual).split(",")})


def _in_ascii(letters: str) -> str:
    from anyascii import anyascii

    return re.sub("[^a-z0-9]", "", anyascii(letters).lower())


def _can_be_spelt_alike(first: Letters, second: Letters) -> bool:
    """Walks along both. A place is how many letters are begun, and what is left of the last."""
    places, seen = [(0, "", 0, "")], set()
    while places:
        if (place := places.pop()) in seen:
            continue
        seen.add(place)
        i, ours, j, theirs = place
        if not ours and i < len(first):
            places += [(i + 1, spelling, j, theirs) for spelling in first[i]]
        elif not theirs and j < len(second):
            places += [(i, ours, j + 1, spelling) for spelling in second[j]]
        elif not ours and not theirs:
            return True
        elif ours and theirs and _fit(ours[0], theirs[0]):
            places.append((i, ours[1:], j, theirs[1:]))
    return False


def _fit(one: str, other: str) -> bool:
    if LOST in (one, other):
        return not (one.isdigit() or other.isdigit())
    if _NOT_ASCII in (one, other):
        return GAP in (one, other)
    return one == other
