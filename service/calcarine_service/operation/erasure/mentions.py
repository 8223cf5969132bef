"""Finding ids and names in text, however they are spelt, and taking them out."""

import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NamedTuple

ERASED = "erased"
"""What stands in their place. A plain word, since it also goes into file names."""

HEADER_BYTES = 8192
"""A format that names its patient in plain letters does so within this."""
_CHUNK_BYTES, _OVERLAP_BYTES = 1 << 20, 1024

_ALPHANUMERIC, _LETTER, _SIGNS = r"[^\W_]", r"[^\W\d_]", r"[\W_]"
_SPELT_OUT = {"ä": "ae", "ö": "oe", "ü": "ue", "ß": "ss", "å": "aa", "ø": "oe", "æ": "ae"}


class Phrase(NamedTuple):
    text: str
    pattern: str


def words_in(text: str) -> list[str]:
    return re.findall(f"{_ALPHANUMERIC}+", unicodedata.normalize("NFC", text))


def as_id(text: str) -> Phrase:
    """In any case and with any kind of sign, but never as a part of a longer word or number."""
    pattern = re.sub(_SIGNS, lambda _: _SIGNS, text.strip())
    if not re.search(_LETTER, text):
        pattern = rf"(?<!\d[.,:-]){pattern}(?![.,:-]\d)"
    return Phrase(text, f"(?<!{_ALPHANUMERIC}){pattern}(?!{_ALPHANUMERIC})")


def as_name(text: str) -> list[Phrase]:
    """With the family name first or last, and with or without middle names."""
    words = words_in(text)
    if len(words) < 3:
        orders = [words, words[::-1]]
    else:
        # The family name is the first word after which a comma stands, or else the last.
        if "," in text:
            words = [*words[1:], words[0]]
        first, *given, family = words
        orders = [words, [family, first, *given], [first, family], [family, first]]
    return [_in_order(order) for order in orders if order]


def _in_order(words: list[str]) -> Phrase:
    pattern = f"{_SIGNS}{{0,3}}".join("".join(map(_spellings, word)) for word in words)
    before, after = _edge(words[0][0]), _edge(words[-1][-1])
    return Phrase(" ".join(words), f"(?<!{before}){pattern}(?!{after})")


def _edge(character: str) -> str:
    """What may not stand beside it. A digit may follow a letter, as in a file's name."""
    if character.isdigit():
        return _ALPHANUMERIC
    return _LETTER


def _spellings(letter: str) -> str:
    if letter.isascii():
        return letter
    apart = unicodedata.normalize("NFD", letter)
    ways = {letter, apart, apart[0], _SPELT_OUT.get(letter.lower(), letter)}
    return f"(?:{'|'.join(sorted(ways, key=len, reverse=True))})"


class Mentions:
    """Finds the `sought` phrases, except within `spared` ones, which are other people's."""

    def __init__(self, sought: Iterable[Phrase], spared: Iterable[Phrase] = ()) -> None:
        self.sought, self.spared = set(sought), set(spared)
        # The longest is tried first, and of two that are as long, the one that is spared.
        self._phrases = sorted(
            self.sought | self.spared, key=lambda each: (-len(each.text), each not in self.spared)
        )
        either = "|".join(f"({phrase.pattern})" for phrase in self._phrases)
        self._pattern = re.compile(either or "(?!)", re.IGNORECASE)

    def are_in(self, text: str | None) -> bool:
        return any(map(self._is_sought, self._pattern.finditer(text or "")))

    def are_in_tree(self, tree: Any) -> bool:
        return self.are_in(" \n\n\n ".join(texts_in(tree)))

    def are_in_file(self, path: Path, *, only_header: bool = False) -> bool:
        """Also in the files of a zip, and in their names."""
        with path.open("rb") as file:
            if self._are_in_stream(file, only_header):
                return True
        # Each of these is a zip's way to be none, or to be locked or damaged.
        with suppress(zipfile.BadZipFile, RuntimeError, EOFError, zlib.error, ValueError):
            return zipfile.is_zipfile(path) and self._are_in_zip(path, only_header)
        return False

    def taken_from(self, text: str) -> str:
        return self._pattern.sub(self._replacement, text)

    def _replacement(self, match: re.Match[str]) -> str:
        if self._is_sought(match):
            return ERASED
        return match.group()

    def _is_sought(self, match: re.Match[str]) -> bool:
        return self._phrases[(match.lastindex or 1) - 1] not in self.spared

    def _are_in_zip(self, path: Path, only_header: bool) -> bool:
        with zipfile.ZipFile(path) as archive:
            for name in archive.namelist():
                with archive.open(name) as member:
                    if self.are_in(name) or self._are_in_stream(member, only_header):
                        return True
        return False

    def _are_in_stream(self, file: IO[bytes], only_header: bool) -> bool:
        chunk, before = file.read(HEADER_BYTES), b""
        while chunk:
            content = before + chunk
            # Without its zeros, UTF-16 reads as Latin-1 does.
            readings = {
                content.decode(errors="replace"),
                content.replace(b"\0", b"").decode("latin-1"),
            }
            if any(map(self.are_in, readings)):
                return True
            if only_header:
                break
            chunk, before = file.read(_CHUNK_BYTES), content[-_OVERLAP_BYTES:]
        return False


def texts_in(tree: Any) -> Iterator[str]:
    """Every text among the values of what JSON can hold."""
    if isinstance(tree, str):
        yield tree
    elif isinstance(tree, dict):
        yield from texts_in(list(tree.values()))
    elif isinstance(tree, list | tuple):
        for branch in tree:
            yield from texts_in(branch)
