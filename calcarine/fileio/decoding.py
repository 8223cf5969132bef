"""Decoding text in whatever encoding it was saved."""

import codecs
import re
import unicodedata

from calcarine.errors import InputError
from calcarine.fileio.code_page import is_utf8_by_chance, lab_code_page

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS = "cp1252"
HEAD_BYTES = 65_536
"""How much of a long file is read to tell its encoding and its format."""
_STRAY = re.compile("[\udc80-\udcff]")
# A field of fixed length may end inside a letter of two bytes.
_CUT_LETTER = re.compile(r"(?<=[^\x00-\x7f\udc80-\udcff])[\udc80-\udcff](?=\s*\Z)")
_LEAST_GARBLED = 4  # two Chinese characters; Western words such as "été" have fewer
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]


def encoding_of(head: bytes) -> str:
    """The encoding of text that starts so: as marked, else UTF-16, UTF-8 or Windows-1252."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0:400:2], head[1:400:2]
    if odd.count(0) > len(odd) / 2 and 0 not in even:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and 0 not in odd:
        return "utf-16-be"
    try:
        # The head of a longer file may end inside a character.
        codecs.getincrementaldecoder("utf-8")().decode(head, final=len(head) != HEAD_BYTES)
    except UnicodeDecodeError:
        return WINDOWS
    return "utf-8"


def _is_mostly_utf8(content: bytes) -> bool:
    """As when a line from an older file was pasted into a UTF-8 one."""
    text = content.decode(errors="surrogateescape")
    strays = len(_STRAY.findall(text))
    return len(re.findall(r"[^\x00-\x7f]", text)) >= 3 * strays


def _as_windows(stray: re.Match[str]) -> str:
    return stray[0].encode(errors="surrogateescape").decode(WINDOWS, errors="replace")


def decode(content: bytes) -> str:
    """What is not Unicode is in the lab's code page, or without one in Windows-1252."""
    encoding, code_page = encoding_of(content), lab_code_page()
    is_utf8 = encoding == "utf-8" or (encoding == WINDOWS and _is_mostly_utf8(content))
    if code_page and is_utf8 and is_utf8_by_chance(content, code_page):
        encoding, is_utf8 = WINDOWS, False
    if code_page and encoding == WINDOWS and not is_utf8:
        text = _with_strays(content, code_page)
    elif encoding == WINDOWS and is_utf8:
        text = _STRAY.sub(_as_windows, content.decode(errors="surrogateescape"))
    else:
        text = content.decode(encoding, errors="replace")
    return unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))


def _with_strays(content: bytes, code_page: str) -> str:
    """A byte that the code page lacks is taken for Windows-1252, unless it is half a letter."""
    text = content.decode(code_page, errors="surrogateescape")
    # Makers write their units in Windows-1252, whatever the computer's code page.
    microvolt = re.escape(b"\xb5V".decode(code_page, errors="surrogateescape"))
    text = re.sub(rf"(?<![^\x00-\x7f]){microvolt}(?![^\x00-\x7f])", "µV", text)
    return _STRAY.sub(_as_windows, _CUT_LETTER.sub("", text))


def from_latin_1(text: str) -> str:
    """Text whose bytes a library took for Latin-1, read again in the lab's code page."""
    if lab_code_page() and max(text, default="") <= "\xff":
        return decode(text.encode("latin-1"))
    return text


def looks_garbled(text: str) -> bool:
    """Whether a word is as another script looks in Latin-1: accents and signs, and little else."""
    words = (word for word in re.split(r"[\x00-\x40]+", text) if not word.isascii())
    counts = ((len(re.findall("[\x80-\xff]", word)), len(word)) for word in words)
    return any(
        1 < high == length or (high >= _LEAST_GARBLED and 2 * high > length)
        for high, length in counts
    )


def mended_if_garbled(text: str) -> str:
    """For a format that holds Unicode, into which an importer may have put bytes as Latin-1."""
    return from_latin_1(text) if looks_garbled(text) else text


def decode_typed(content: bytes, name: str) -> tuple[str, str | None]:
    """Decode what a person typed, with a caution if its code page had to be worked out."""
    if (code_page := lab_code_page()) and encoding_of(content) == WINDOWS:
        return _in_code_page(content, code_page, name), None
    text = decode(content)
    if encoding_of(content) != WINDOWS or not re.search(
        r"[^\W\dµ²](?<![\x00-\x7f])|\w[³¹¿]|\ufffd", text
    ):
        return text, None
    encoding = WINDOWS
    # Western European words hold few accented letters in a row, and no stray symbols.
    if re.search(r"[\xa1-\xff]{4}|[a-z][³¹¿£¥¯]|[³¹£¥¯][a-z]|[\ufffdƒ]", text):
        from charset_normalizer import from_bytes

        words = b" ".join(
            word for word in re.split(rb"[\s,;:]+", content[:100_000]) if not word.isascii()
        )
        guess = from_bytes(words, cp_isolation=_CODE_PAGES).best()
        if guess is None:
            raise InputError(
                f"{name} is in a code page that cannot be told. Save it as UTF-8, "
                "or set the lab's 'code_page'."
            )
        encoding = guess.encoding
        text = content.decode(encoding, errors="replace")
    return (
        text,
        f"{name} does not say its encoding and was read as {encoding}; check the names. "
        "The setting 'code_page' fixes which is used.",
    )


def _in_code_page(content: bytes, code_page: str, name: str) -> str:
    try:
        return unicodedata.normalize("NFC", content.decode(code_page).rstrip("\x1a"))
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{name}, line {line} is neither UTF-8 nor in the lab's code page, {code_page}. "
            "Save it as UTF-8."
        ) from None
